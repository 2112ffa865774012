"""The multiplicative link: λ(t) = the sum of the terms × exp(w · z(t)).

z holds the measured states and, in a nonlinear fit, the history as a `HistoryFactor` reads it. ∫ λ then has
no closed form. It is summed over probes, which are laid as densely as a first, linear fit expects events.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles, ratio
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.objective import (
    EXPECTED,
    Detail,
    Expansion,
    Likelihood,
    Parameters,
    rate_at,
    rows_of,
)
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.regression import Regression
from hawkes_explorer.estimation.likelihood.targets import GOLDEN, Instants
from hawkes_explorer.estimation.likelihood.terms import Slopes, Term
from hawkes_explorer.estimation.likelihood.terms.factor import Factor, Features
from hawkes_explorer.estimation.likelihood.terms.history import History
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.measured import LARGEST_EXPONENT
from hawkes_explorer.work import in_threads

PROBES_AN_EVENT, FEWEST_PROBES, MANY_PROBES = 4, 8000, 200_000
"""Past the last, there are only half as many for each event. The jackknife sees the noise that they add."""
CANDIDATES = 4
"""For each probe. Taking every so-manyth in order of time spreads them more evenly than chance would."""
SPARE_SHARE = 0.2
"""Of the probes, this share is spread over all time and as many over all lags, whatever the pilot says."""
PRIOR_EVENTS = 0.5
"""Jeffreys' prior on the baseline, which keeps it, and so the rate, above 0."""
EVIDENCE_ROUNDS, EVIDENCE_STEPS, SETTLED = 3, 5, 4.0
"""The priors' variances are chosen again, in a few steps, until a round gains so few tolerances."""
VARIANCES = 1e-12, 25.0
LEAST_EVIDENCE = 2.0
"""The nats by which a group of weights must beat its absence. Noise does so about once in forty times."""


class ScaledLikelihood(Likelihood):
    """The weights w follow the parameters of the marks, which are exponents too."""

    def __init__(self, pilot: Regression, features: Features) -> None:
        own = pilot.likelihood
        super().__init__(own.record, own.target, own.baseline, own.grid)
        self.passes, self._first = own.passes, len(self.mark_precisions)
        count = max(FEWEST_PROBES, PROBES_AN_EVENT * self.n_events)
        count = max(min(count, MANY_PROBES), count // 2)
        self._stride = max(1, min(PROBES_AN_EVENT, count // max(self.n_events, FEWEST_PROBES // 2)))
        """The curvature is summed over every so-manyth probe."""
        spread = self._spread_out(pilot)
        for view in range(len(self.target.views)):
            self._probes += self._probes_of(view, spread, count // len(self.target.views))
        self.factor = Factor(features, self.record.catalog, self.target, self._events, self._probes)

    def _spread_out(self, pilot: Regression) -> Parameters:
        """The pilot's parameters, with some rate everywhere."""
        best, counts = pilot.best, self.record.catalog.counts
        sizes = np.array([counts[list(own.components)].sum() for own in self.target.views[0].sources])
        decays = np.isinf(best.variances)
        spare = ratio(SPARE_SHARE * self.n_events / max(1, decays.sum()), sizes.astype(float))
        shapes = np.maximum(best.shapes, 0) + decays * spare[:, None]
        baseline = best.baseline + self.baseline.flat(SPARE_SHARE)
        return replace(best, shapes=shapes, baseline=baseline).parameters(pilot.curves)

    def _probes_of(self, view: int, pilot: Parameters, count: int) -> list[Instants]:
        """About `count` probes, at a density that follows the pilot's rate."""
        terms, pieces = self.terms(pilot), self.record.stretches
        history = terms[1]
        assert isinstance(history, History)
        expected = sum(term.integral(False)[0] for term in terms) / len(self.target.views)
        density, windows = CANDIDATES * count / expected, self.record.catalog.stored.windows
        elapsed = np.append(0.0, np.cumsum(windows[:, 1] - windows[:, 0]))
        even = (np.arange(CANDIDATES * count) + 0.5) * (elapsed[-1] / CANDIDATES / count)
        owners = (elapsed.searchsorted(even, "right") - 1).astype(np.int32)
        times = windows[owners, 0] + (even - elapsed[owners])
        masses = self.baseline.term(pilot.baseline).rates[self.baseline.piece_at(times, owners)]
        chosen = _systematic(np.cumsum(masses) * (elapsed[-1] / len(even) * density))
        parts = [(times[chosen], owners[chosen])]
        for source, factors, heights in zip(
            self.target.views[view].sources, history.running_factors(view), history.heights, strict=True
        ):
            areas = np.append(0.0, np.cumsum(heights * np.diff(self.grid.edges)))
            parents = _systematic(factors * (areas[-1] * density))
            lags = np.interp((np.arange(len(parents)) * GOLDEN + 0.5) % 1 * areas[-1], areas, self.grid.edges)
            parts.append((source.times[parents] + lags, source.offsets.searchsorted(parents, "right") - 1))
        times, owners = map(np.concatenate, zip(*parts, strict=True))
        inside = np.flatnonzero(times < windows[owners, 1])
        keys = owners[inside] + 1j * times[inside]  # These sort by both parts in turn.
        keys = np.sort(keys)[CANDIDATES // 2 :: CANDIDATES]
        blocks = pieces.block[(pieces.realization + 1j * pieces.start).searchsorted(keys, "right") - 1]
        at = Instants(keys.imag.copy(), keys.real.astype(np.int32), blocks.astype(np.int8))
        return [
            replace(chunk, durations=CANDIDATES / density / rate_at(terms, chunk)[0])
            for chunk in self._cut(view, at)
        ]

    def guard_floor(self, positive: Parameters) -> None:
        self._set_floors(positive)

    def mean_factor(self, parameters: Parameters) -> float:
        """∫ λ, over the integral of the sum alone."""
        terms, totals = self.terms(parameters), np.zeros(2)
        for chunk in self._probes:
            masses = np.asarray(chunk.durations) * rate_at(terms, chunk)[0]
            totals += masses @ self._factors(self.factor.columns(chunk), parameters)[1], masses.sum()
        return float(totals[0] / totals[1])

    def expand(self, parameters: Parameters, detail: Detail, threads: bool = False) -> Expansion:
        self.passes += 1
        visit = partial(self._add, self.terms(parameters, detail == "cells"), parameters, detail)
        value, chunks = 0.0, self._events + self._probes
        count = N_BLOCKS if detail in ("blocks", "cells") else int(detail != "gradient")
        pulls: Floats | None = None
        for chunk, (own, parts) in zip(
            chunks, in_threads(visit, chunks) if threads else map(visit, chunks), strict=True
        ):
            value += own
            for block, pull, curvature in parts:
                if pulls is None:
                    pulls = np.zeros((2, N_BLOCKS, len(pull)))
                    curvatures = np.zeros((count, len(pull), len(pull)), "f4" if detail == "cells" else "f8")
                pulls[int(chunk.durations is not None), block] += pull
                if curvature is not None:
                    curvatures[block * (count > 1)] += curvature
        assert pulls is not None
        gradients, exposure = pulls[0] - pulls[1], pulls[1]
        if count:
            heights = parameters.kernels @ self.grid.onto_cells.T if detail == "cells" else parameters.kernels
            self._add_missing_events(heights.ravel(), gradients, exposure, curvatures)
        if n_levels := self.baseline.n_levels:
            levels, first = np.maximum(parameters.baseline[:n_levels], 1e-15), np.arange(n_levels)
            value += PRIOR_EVENTS * float(np.log(levels).mean())
            gradients[:, first] += PRIOR_EVENTS / n_levels / levels / N_BLOCKS
            curvatures[:, first, first] += PRIOR_EVENTS / n_levels / levels**2 / max(count, 1)
        return Expansion(value, gradients, curvatures, exposure.sum(axis=0), self.block_events)

    def _factors(self, columns: Singles, parameters: Parameters) -> tuple[Floats, Floats]:
        logs = (columns @ parameters.marks[self._first :].astype("f4")).astype(float) + self.factor.offset
        return logs, np.exp(np.minimum(logs, LARGEST_EXPONENT))

    def _add(
        self, terms: list[Term], parameters: Parameters, detail: Detail, chunk: Instants
    ) -> tuple[float, list[tuple[int, Floats, Singles | None]]]:
        """The chunk's part of the value; and by block, the gradient of Σ log λ or ∫ λ and the curvature."""
        (sums, slopes), columns = rate_at(terms, chunk), self.factor.columns(chunk)
        (logs, factors), floor = self._factors(columns, parameters), chunk.kept.get("floor", 1e-30)
        held, stride = np.maximum(sums, floor), 1
        if chunk.durations is None:
            value = float(np.sum(np.log(held) + sums / held - 1 + logs))
            by_sum, by_log, weights = 1 / held, 1 + 0 * held, np.full(len(held), 1 - EXPECTED)
        else:
            times, shortfall, stride = chunk.durations * self.rate * factors, held - sums, self._stride
            by_sum, by_log = times * (1 - shortfall / floor), times * (sums + shortfall**2 / floor / 2)
            value, weights = -float(by_log.sum()), EXPECTED * stride * times * held
        place = len(slopes) - sum(basis is not None for basis in self.target.marks)  # Before the mark bins.
        cuts = np.flatnonzero(np.diff(chunk.blocks)) + 1 if detail not in ("gradient", "curvature") else ()
        parts: list[tuple[int, Floats, Singles | None]] = []
        for first, stop in pairwise([0, *cuts, len(held)]):
            own, some = slice(first, stop), slice(first, stop, stride)
            pull = [
                Slopes(np.tensordot(by_sum[None, own].astype(x.dtype), x[own], 1), to) for x, to in slopes
            ]
            pull.insert(place, Slopes(by_log[None, own].astype("f4") @ columns[own]))
            curvature = None
            if detail != "gradient":
                each = [Slopes(x[some], to) for x, to in slopes]
                each.insert(place, Slopes(columns[some] * held[some, None].astype("f4")))
                rows = rows_of(each, "f4")
                rows *= (np.sqrt(weights[some]) / held[some]).astype("f4")[:, None]
                curvature = rows.T @ rows
            parts.append((int(chunk.blocks[first]), rows_of(pull, float)[0], curvature))
        return value, parts


def _systematic(cumulative: Floats) -> NDArray[np.intp]:
    """An index for each whole unit of these running totals."""
    return cumulative.searchsorted(np.arange(0.5, cumulative[-1]))


def link(fit: Regression, features: Features, tolerance: float) -> Factor:
    """Turn a linear fit into a scaled one, and maximise that."""
    fit.likelihood = likelihood = ScaledLikelihood(fit, features)
    factor, of_marks = likelihood.factor, fit.best.mark_prior
    baseline = fit.best.baseline + likelihood.baseline.flat(PRIOR_EVENTS / max(likelihood.n_events, 1))
    fit.best = replace(fit.best, baseline=baseline, marks=np.append(fit.best.marks, 0 * factor.variances))
    value = -np.inf
    for _ in range(EVIDENCE_ROUNDS if features.lags is not None else 1):
        fit.best = replace(fit.best, mark_prior=Prior.joined(of_marks, Prior.exponents(1 / factor.variances)))
        expansion = fit.expand("curvature")
        if expansion.value < value + SETTLED * tolerance:
            break
        value, factor.variances = expansion.value, _most_evident(fit, expansion, factor)
        fit.best = replace(fit.best, mark_prior=Prior.joined(of_marks, Prior.exponents(1 / factor.variances)))
        fit.maximise(tolerance, expansion)
    return factor


def normalise(fit: Regression, factor: Factor) -> None:
    """Move the factor's mean into the sum. Then Λ = μ + ΦΛ holds as it does for a linear fit.

    With states alone, Φ stays that of the mean state, and the mean factor is kept for when none is known.
    """
    assert isinstance(fit.likelihood, ScaledLikelihood)
    best, mean = fit.best, fit.likelihood.mean_factor(fit.parameters)
    if factor.features.lags is None:
        factor.usual = mean
        return
    factor.offset -= np.log(mean)
    baseline = best.baseline * (1 + fit.likelihood.baseline.flat(mean - 1))
    fit.best = replace(best, baseline=baseline, shapes=best.shapes * mean, variances=best.variances * mean**2)


def _most_evident(fit: Regression, expansion: Expansion, factor: Factor) -> Floats:
    """The variance of each group of weights with the greatest marginal likelihood, by MacKay's iteration."""
    best, variances, groups = fit.best, factor.variances, factor.groups
    if not (learned := groups >= 0).any():
        return variances
    _, gradient, curvature = fit.quadratic(expansion)
    assert curvature is not None
    own = np.arange(len(gradient)) >= len(gradient) - len(groups)
    events = best.vector * best.pulled_back(expansion.exposure[None], fit.curves)[0]
    free = ~own & (np.isinf(best.room) | (events > 1)) & (np.diag(curvature) > 0)
    # The other unknowns are profiled out.
    inner, across = (
        curvature[np.ix_(free, free)] + np.diag(best.prior.precisions[free]),
        curvature[free][:, own],
    )
    followed = factorise(inner, 1e-6, condition=False).solve(across) if free.any() else across
    information = curvature[np.ix_(own, own)] - across.T @ followed
    slopes = gradient - best.prior.slope(best.vector) * ~own
    pull = information @ best.vector[own] + slopes[own] - slopes[free] @ followed
    variances = np.where(learned, np.maximum(variances, 0.01), variances)
    kept = set(groups[learned].tolist())
    for step in range(EVIDENCE_STEPS + len(kept)):
        covariance = np.linalg.inv(information + np.diag(1 / variances))
        means = covariance @ pull
        if step >= EVIDENCE_STEPS:
            nats = {group: _evidence(means, covariance, variances, groups == group) for group in kept}
            if min(nats.values()) > LEAST_EVIDENCE:
                break
            kept.remove(min(nats, key=nats.__getitem__))
        sums = [
            np.bincount(groups[learned], each[learned])
            for each in (means**2, 1 - np.diag(covariance) / variances)
        ]
        chosen = np.clip(ratio(*sums)[groups] * np.isin(groups, list(kept)), *VARIANCES)
        variances = np.where(learned, chosen, variances)
    return variances


def _evidence(means: Floats, covariance: Floats, variances: Floats, own: NDArray[np.bool_]) -> float:
    """The log Bayes factor of some weights against their being 0, by Savage and Dickey's ratio."""
    spread = covariance[np.ix_(own, own)] / variances[own]
    squares = means[own] @ np.linalg.solve(spread, means[own] / variances[own])
    return float(squares + np.linalg.slogdet(spread)[1]) / 2
