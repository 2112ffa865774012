"""Direct links: sharp effects on one side of lag 0, which neither common input nor other links explain.

Components that share an input fire together, so each predicts the other. That leaves a hump across
lag 0 in their correlogram. A synapse leaves a narrow peak or trough after it.
"""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.estimation.network.correlograms import N_BINS, Correlograms, bin_widths, correlograms
from hawkes_explorer.estimation.network.features import (
    ONSETS,
    WIDTHS,
    Features,
    burstiness,
    find_features,
    roots,
    rough_scores,
)
from hawkes_explorer.estimation.statistics import Once
from hawkes_explorer.work import Progress, silent

TRIALS = 12
"""The templates overlap, so the best of them all passes a high score as often as the best of so many."""
CLEAR = 0.005
"""The chance that noise alone gives a clear feature at any scale. Only clear features choose the scale."""
RESOLVED = 5.0
"""Features whose mean width is under so many bins are seen whole."""
FADED = 0.4
"""So are those that have fallen to this share of their height by the last quarter of the window."""
SURE, GROWTH, LOOK_AHEAD = 100.0, 3.0, 4
"""One or two features that score under SURE may be the corners of wider ones. Bins up to LOOK_AHEAD times
as wide then take over, if they raise the best score GROWTH times."""
BINS_A_WIDTH = 3.0
"""The final bins are this many to the features' width, which leaves ten widths of background each side."""
DELAY_IN_WIDTHS = 2.5
"""Features that come later than this set the scale by their delay, so that the templates reach them."""
WIDEST = 4
"""No wider template is tried in the final bins, since it could fit the top of a hump."""
WORTH_A_LOOK = 12.0
"""A pair with a lower rough score has no feature that could be significant."""
SURVEYED_PAIRS, TESTED_PAIRS = 300, 20_000
"""The most pairs that are scored in full, at each scale and at the last. They are the most promising."""
PATH_MARGIN = 1.3
"""Other links may explain up to this many times what a linear model gives them."""
EVIDENT = 1 / 3
"""The share of pairs with a hump at which common input is evident."""
CLEAR_HUMP, FAINT_HUMP = 2.5, 1.0
"""In standard errors, on each side of lag 0. Chance gives a faint one to one pair in twenty."""
HUMP_COMPONENTS, HUMP_EVENTS = 30, 300_000
"""Common input that matters shows among so many of the busiest components, in so many events."""
FEW = 3
"""Fewer clear features than this may be accidents, such as a neuron that was sorted twice."""
CROWDED = 0.25
"""Broader features that join a larger share of all pairs are common input, where there are sharper ones."""


@dataclass(frozen=True, eq=False)
class DirectEffects:
    """The test of each pair for a direct effect. Matrices are [target, source]."""

    pvalues: Floats
    """1 on the diagonal, since a component's own correlogram is the same on both sides."""
    sizes: Floats
    """The events that the feature adds to the target, or removes from it, for each event of the source."""
    time_scale: float
    """The typical width of the features. NaN where none was found at any scale."""
    lags: Floats
    """[target, source, 2]: where the feature begins, and where most of it is over."""
    bin_width: float
    """That of the bins that were tested."""
    widest_bins: float
    """The widest that are cheap to count."""

    def signs(self, alpha: float) -> NDArray[np.int64]:
        """1, −1 or 0, at a false discovery rate of `alpha`, though a shared input joins the pairs' tests."""
        found, between = np.zeros(self.sizes.shape, np.int64), ~np.eye(len(self.sizes), dtype=bool)
        if between.any():
            found[between] = np.sign(self.sizes[between]) * discoveries(self.pvalues[between], alpha)
        return found


@dataclass(frozen=True, eq=False)
class _Scored:
    """The features of the pairs worth a look at one scale. Arrays are [side, pair], as in `Features`."""

    table: Correlograms
    targets: NDArray[np.intp]
    sources: NDArray[np.intp]
    features: Features

    @classmethod
    def of(
        cls, table: Correlograms, events: NDArray[np.int64], most: int, usable: NDArray[np.bool_] = WIDTHS > 0
    ) -> _Scored:
        first, second = np.triu_indices(len(table.counts), 1)
        parts = np.array_split(np.arange(len(first)), 1 + len(first) // TESTED_PAIRS)
        rough = np.concatenate([rough_scores(table.both_ways(first[part], second[part])) for part in parts])
        kept = np.argsort(-rough, kind="stable")[: min(most, np.count_nonzero(rough > WORTH_A_LOOK))]
        pairs = np.array([first[kept], second[kept]])
        spectra = burstiness(np.einsum("iib->ib", table.counts) / np.maximum(events, 1)[:, None])[pairs].prod(
            axis=0
        )
        return cls(table, pairs, pairs[::-1], find_features(table.both_ways(*pairs), spectra, usable))

    @property
    def least_pvalue(self) -> float:
        return float(_pvalues(self.features.score).min(initial=1.0))


@dataclass(frozen=True)
class _Scale:
    """What the clear features at one scale say of it."""

    bin_width: float
    count: int
    best: float
    """The highest score."""
    is_whole: bool
    span: float
    """Their typical width, or more if they come late."""

    @classmethod
    def of(cls, scored: _Scored, events: NDArray[np.int64], level: float) -> _Scale | None:
        scores = _unexplained(scored, events)
        is_clear = _pvalues(scores) < level
        clear = scored.features.template[is_clear]
        if len(clear) == 0:
            return None
        width = float(np.exp(np.log(WIDTHS[clear]).mean()))
        span = max(width, float(np.median(ONSETS[clear])) / DELAY_IN_WIDTHS)
        whole = width < RESOLVED or _have_faded(
            scored.table, scored.targets[is_clear], scored.sources[is_clear]
        )
        return cls(scored.table.width, len(clear), float(scores.max()), whole, span * scored.table.width)


_effects: WeakKeyDictionary[Catalog, Once[DirectEffects]] = WeakKeyDictionary()
_humps: WeakKeyDictionary[Catalog, Once[float]] = WeakKeyDictionary()
"""These depend on the events alone, so every fit of a catalog shares them."""


def direct_effects(catalog: Catalog, progress: Progress = silent) -> DirectEffects:
    """Choose the time scale, and test every ordered pair at it."""
    return _effects.setdefault(catalog, Once()).get(lambda: _find_effects(catalog, progress))


def common_humps(catalog: Catalog) -> float:
    """The largest share of pairs, at any time scale, whose correlogram has a hump across lag 0."""

    def measure() -> float:
        sample = catalog.busiest(HUMP_COMPONENTS) if catalog.n_components > HUMP_COMPONENTS else catalog
        if len(sample) > HUMP_EVENTS:
            sample = sample.part(0, HUMP_EVENTS / len(sample))
        return max(hump_shares(table, FAINT_HUMP)[0] for table in correlograms(sample, bin_widths(sample)))

    return _humps.setdefault(catalog, Once()).get(measure)


def _find_effects(catalog: Catalog, progress: Progress) -> DirectEffects:
    size, widths = catalog.n_components, bin_widths(catalog)
    scored, time_scale = _choose_scale(catalog, widths, progress)
    pvalues, sizes = np.ones((size, size)), np.zeros((size, size))
    if np.isfinite(time_scale):
        # Coarse stamps must not force wide bins, in which the cusp of a hump passes for a feature.
        width = max(time_scale / BINS_A_WIDTH, widths[0] / 2)
        scored = _Scored.of(
            next(correlograms(catalog, [width])), catalog.counts, TESTED_PAIRS, WIDTHS <= WIDEST
        )
    pairs = scored.targets, scored.sources
    pvalues[pairs] = _pvalues(_unexplained(scored, catalog.counts))
    if np.isnan(time_scale):  # This scale was picked among all of them for its best score.
        pvalues = np.minimum(1.0, pvalues * len(widths))
    sizes[pairs] = scored.features.excess.sum(axis=-1) / np.maximum(catalog.counts, 1)[scored.sources]
    lags, template = np.zeros((size, size, 2)), scored.features.template
    lags[pairs] = (
        np.stack([ONSETS[template], ONSETS[template] + 2 * WIDTHS[template]], axis=-1) * scored.table.width
    )
    return DirectEffects(pvalues, sizes, time_scale, lags, scored.table.width, widths[-1])


def _pvalues(scores: Floats) -> Floats:
    return np.asarray(np.minimum(1.0, TRIALS * chdtrc(1, np.maximum(scores, 0.0))))


def _choose_scale(catalog: Catalog, widths: list[float], progress: Progress) -> tuple[_Scored, float]:
    """The width of the features at the finest scale that shows clear ones whole.

    It is the finest and not the most significant, since seen from far enough a hump that is off centre
    looks like a sharp feature too. Also gives the most promising scale, for when the width is NaN.
    """
    pairs = max(1, catalog.n_components * (catalog.n_components - 1))
    level = CLEAR / pairs / len(widths)
    promising: _Scored | None = None
    found: _Scale | None = None
    for done, table in enumerate(correlograms(catalog, widths)):
        progress(done / len(widths), "Looking for direct links")
        scored = _Scored.of(table, catalog.counts, SURVEYED_PAIRS)
        if promising is None or scored.least_pvalue <= promising.least_pvalue:
            promising = scored
        scale = _Scale.of(scored, catalog.counts, level)
        if found is None:
            found = scale
            if found is None and min(hump_shares(table)) > EVIDENT:
                break
        elif scale is not None:
            if found.is_whole and scale.count > max(FEW, CROWDED * pairs / 2):
                break
            if not found.is_whole or scale.best > GROWTH * found.best or found.count < FEW <= scale.count:
                found = scale
        if found is None or not found.is_whole or found.count < min(FEW, CROWDED * pairs / 2):
            continue
        if found.count >= FEW or found.best >= SURE or table.width >= LOOK_AHEAD * found.bin_width:
            break
    assert promising is not None
    return promising, np.nan if found is None else found.span


def _have_faded(table: Correlograms, targets: NDArray[np.intp], sources: NDArray[np.intp]) -> bool:
    """Whether most of these pairs are clearly less lopsided at the window's end than at their worst.

    A kernel with a long tail outgrows every template, and is never seen whole in any other way.
    """
    after, before = (
        table.counts[pairs].reshape(len(targets), 4, -1).sum(axis=2)
        for pairs in ((targets, sources), (sources, targets))
    )
    tilts = np.abs(after - before)
    last = tilts[:, -1] + 2 * np.sqrt(after[:, -1] + before[:, -1])
    return bool(np.mean(last < FADED * tilts.max(axis=1)) > 0.5)


def hump_shares(table: Correlograms, clear: float = CLEAR_HUMP) -> tuple[float, float]:
    """The shares of pairs whose correlogram is raised on both sides of lag 0, and that are lopsided."""
    near, far = (
        table.counts[..., part].sum(axis=-1) for part in (slice(N_BINS // 4), slice(-N_BINS // 4, None))
    )
    whole, pairs = table.counts.sum(axis=-1), np.triu_indices(len(near), 1)
    rise = (roots(near) - roots((far + far.T) / 2)) / np.sqrt(1.5)
    tilt = np.abs(roots(whole) - roots(whole.T)) / np.sqrt(2)
    humped, lopsided = np.minimum(rise, rise.T)[pairs] > clear, tilt[pairs] > clear
    return int(humped.sum()) / max(1, len(humped)), int(lopsided.sum()) / max(1, len(lopsided))


def _unexplained(scored: _Scored, events: NDArray[np.int64]) -> Floats:
    """Each feature's score, less what the links with larger features account for.

    A link from k to i copies k's correlogram with any j into that of i with j, as the Wiener–Hopf equation
    has it. So a chain, a shared source, and a source's own bursts each leave a feature where no link is.
    """
    features, table = scored.features, scored.table
    scores = features.score.copy()
    links: dict[int, list[tuple[int, Floats]]] = {}

    def echo(target: int, other: int, skipped: int) -> Floats:
        total = np.zeros(2 * N_BINS)
        for source, kernel in links.get(target, ()):
            if source != skipped:
                counts = table.both_ways(source, other)
                counts -= np.median(counts)
                total += np.convolve(np.pad(counts, (N_BINS, 0)), kernel, "valid")[: 2 * N_BINS]
        return total

    sides, pairs = np.nonzero(scores > WORTH_A_LOOK / 2)
    for k in np.argsort(-np.abs(features.excess[sides, pairs].sum(axis=-1))):
        at = sides[k], pairs[k]
        target, source = int(scored.targets[at]), int(scored.sources[at])
        counts = table.both_ways(target, source)
        explained = max(
            features.probe[at] @ (roots(counts) - roots(counts - other)) / features.height[at]
            for other in (echo(target, source, source), echo(source, target, -1)[::-1])
        )
        scores[at] *= np.clip(1 - PATH_MARGIN * explained, 0, 1) ** 2
        if scores[at] > WORTH_A_LOOK:
            kernel = features.excess[at] / events[source]
            # A lag in bin a after one in bin b falls in a + b or in a + b + 1, as often.
            links.setdefault(target, []).append((source, np.convolve(kernel, [0.5, 0.5])))
    return scores
