"""Futures from a model and from draws of its parameters, at the level at which the process is running.

Real bursts are more or less productive than the model says. So the count of a window is taken to be Poisson
about the model's compensator times a random factor, which carries over in part from one window to the next.
The record's own past gives that factor's variance and how much carries over, and the latest window gives its
present value. Under a true model the variance is 0, and the factor plays no part.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.model.forecast.continuations import (
    NEAR_CRITICAL,
    Continuations,
    damped_radii,
    largest_family,
)
from hawkes_explorer.model.forecast.paths import Batches, check_total
from hawkes_explorer.model.intensity.records import Stretch, times_of
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.model.space.evaluation import evaluator_for
from hawkes_explorer.work import Progress, portion

SPARE_GROWTH = 30.0
"""A draw whose families grow this many times larger than the model's is left out. Such draws would hold
nearly all the simulated events, and the record shows nothing like them."""
PAST_WINDOWS = (10, 200)
"""The level is measured on a number of windows in this range, each as long as the horizon if that fits."""
LARGEST_FAMILY = 10.0
"""Bounds the events that one is taken to bring within the horizon, where the process is near critical."""


class Ensemble:
    """Shares paths that last at most `longest` among the `draws`. With none, the model is taken as exact."""

    def __init__(
        self, model: Process, catalog: Catalog, longest: float, seed: int, draws: Sequence[Process] = ()
    ) -> None:
        self._model, self._rng, self._is_exact = model, generator(seed), not draws
        if self._is_exact and model.space is None:  # In space, events are lost over the edge.
            model._require_stable()
        until = float(catalog.stored.windows.max()) + longest
        self._evaluator = evaluator_for(model, catalog, until)
        self.catalog, self.names = self._evaluator.catalog, model.names
        self._central = Continuations(self._evaluator, longest, self._rng)
        if math.isinf(self._central.family) and draws:
            raise LimitError(
                f"With a spectral radius of {model.spectral_radius:.3g}, the rate would grow too far within "
                "the horizon to be simulated. Shorten the horizon."
            )
        self._members = [
            Continuations(evaluator_for(own, catalog, until), longest, self._rng)
            for own in draws
            if largest_family(own, longest) < SPARE_GROWTH * self._central.family
        ] or [self._central]

    def batches(self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress) -> Batches:
        model, size = self._model, min(len(self._members), n_paths)
        check_total(
            n_paths
            * (model.baseline if model.spectral_radius > NEAR_CRITICAL else model.rates).sum()
            * lags[-1]
        )
        mean, spread = self._drive(ahead)
        normal = self._rng.permutation(ndtri((np.arange(size) + 0.5) / size))
        scales, cuts = mean * np.exp(spread * normal - spread**2 / 2), np.arange(size + 1) * n_paths // size
        for member, scale, first, last in zip(self._members, scales, cuts, cuts[1:], strict=False):
            report = portion(progress, first / n_paths, last / n_paths)
            asked = ahead, lags, int(last - first), report, scale
            if member is self._central:
                yield from member.batches(*asked)
                continue
            try:
                batches = list(member.batches(*asked))
            except LimitError:  # A draw with inhibition can run away though its spectral radius is below 1.
                batches = list(self._central.batches(*asked))
            yield from batches

    def notes(self, ahead: Stretch) -> tuple[str, ...]:
        if self._is_exact:
            return ("The intervals show chance alone: the model is taken as exact.",)
        found = [
            "The intervals allow for chance, the parameters' error, and how productive the running burst is."
        ]
        if self._model.is_explosive:
            found.append(
                "The process is growing. The forecast assumes that nothing slows it within the horizon."
            )
        return tuple(found)

    def _drive(self, ahead: Stretch) -> tuple[float, float]:
        """The mean and the log spread of the factor on the baseline and the history.

        An excess in the whole rate is as many more immigrants as there are events for each of them.
        """
        if self._is_exact:
            return 1.0, 0.0
        excess, variance = level_ahead(*self._past_windows(ahead))
        radius = damped_radii(self._model, ahead.end - ahead.start, np.array([2.0]))[0]
        family = 1 / max(1 - radius, 1 / LARGEST_FAMILY)
        shift = family * excess
        return 1 + shift if shift > 0 else math.exp(shift), math.sqrt(math.log1p(family**2 * variance))

    def _past_windows(self, ahead: Stretch) -> tuple[Floats, Floats, float]:
        """The events that came in equal windows up to the start, those expected, and the windows ahead."""
        evaluator, elapsed = self._evaluator, ahead.start - self.catalog.stored.windows[ahead.realization, 0]
        if not (length := min(ahead.end - ahead.start, elapsed / PAST_WINDOWS[0])) > 0:
            return np.zeros(2), np.zeros(2), 1.0
        edges = ahead.start - length * np.arange(min(int(elapsed / length), PAST_WINDOWS[1]), -1, -1)
        totals, before = [], 0.0
        for chunk in evaluator.chunks(ahead._replace(start=edges[0], end=ahead.start), edges):
            areas = before + evaluator.sweep(chunk, edges[chunk.queries])[1].sum(axis=1)
            totals.append(areas[:-1])
            before = areas[-1]
        came = np.diff(times_of(self.catalog, ahead.realization).searchsorted(edges, "right"))
        return came.astype(float), np.diff(np.concatenate(totals)), (ahead.end - ahead.start) / length


def factor_variance(came: Floats, expected: Floats) -> float:
    """That of a random factor on the means of Poisson counts, by weighted moments."""
    beyond_chance, variance = ratio((came - expected) ** 2 - expected, expected**2), 0.0
    for _ in range(5):
        weights = (expected / (1 + variance * expected)) ** 2
        variance = max(float(ratio(weights @ beyond_chance, weights.sum())), 0.0)
    return variance


def level_ahead(came: Floats, expected: Floats, n_ahead: float) -> tuple[float, float]:
    """The mean and the variance of the factor less 1, over the windows ahead, by linear prediction."""
    excess, variance = ratio(came - expected, expected), factor_variance(came, expected)
    precision = expected / (1 + variance * expected)
    pairs = precision[1:] * precision[:-1]
    carried = float(np.clip(ratio(pairs @ (excess[1:] * excess[:-1]), pairs.sum()), 0.0, variance))
    kept = float(ratio(carried, variance))
    lasting = 1 / (1 + (1 - kept) * (n_ahead - 1))  # The share of the horizon for which one value holds.
    return lasting * carried * precision[-1] * excess[-1], lasting * max(
        variance - carried**2 * precision[-1], 0.0
    )
