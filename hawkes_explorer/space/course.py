"""The background's course in time, in a fit in space: the engine's baseline term, with a mean of 1."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.optimiser import Quadratic, maximise
from hawkes_explorer.estimation.likelihood.targets import Instants
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline

PRIOR_EVENTS = 0.5
"""Jeffreys's prior on each level, so that no time is impossible."""
CLOSE = 0.01
"""The nats that may be left to gain."""


class Course:
    """Of one target, whose events have these times."""

    def __init__(self, baseline: Baseline, times: Floats, realizations: NDArray[np.int32]) -> None:
        self.baseline, self.unknowns = baseline, baseline.flat(1.0)
        self._events = Instants(times, realizations, np.zeros(len(times), np.int8))
        self._duration = baseline.exposure.sum()

    def fit(self, background: Floats) -> Floats:
        """Maximise the likelihood with all else held, from each event's chance of being background.

        Returns the course at the events.
        """
        if self.baseline.profile is None or not len(background):
            return np.ones(len(background))
        own, total = self.baseline, background.sum()
        scale, seen = (
            background / self._at(self.unknowns)[0],
            self._integrals(self.unknowns)[1].sum(axis=0) > 0,
        )
        added = PRIOR_EVENTS * (seen & (np.arange(own.size) < own.n_levels))

        def objective(unknowns: Floats, _: bool) -> Quadratic:
            (course, slopes), (mean, exposures) = self._at(unknowns), self._integrals(unknowns)
            rates, levels = scale * course + 1 - background, np.where(added > 0, unknowns, 1.0)
            rows = slopes * (scale / rates)[:, None]
            value = np.log(rates).sum() - total * mean + added @ np.log(levels)
            gradient = rows.sum(axis=0) - total * exposures.sum(axis=0) + added / levels
            return Quadratic(value, gradient, rows.T @ rows + np.diag(added / levels**2))

        self.unknowns = maximise(objective, self.unknowns, own.prior, CLOSE).vector.copy()
        self.unknowns[: own.n_levels] /= self._integrals(self.unknowns)[0]
        return self._at(self.unknowns)[0]

    def slopes(self) -> tuple[Floats, Floats, Floats]:
        """Each block's share of the background. Then, if there are covariates, with the mean held at 1:
        the slopes of the course's logarithm as [unknown, event], and of that share as [block, unknown]."""
        shares = self.baseline.exposure @ self.baseline.term(self.unknowns).rates / self._duration
        if not len(self.baseline.units):
            return shares, np.empty((0, len(self._events.times))), np.empty((N_BLOCKS, 0))
        (course, slopes), exposures = self._at(self.unknowns), self._integrals(self.unknowns)[1]
        mean = exposures.sum(axis=0)
        # The levels cannot all move, since their mean is held. The one that was seen longest stays.
        moves = np.arange(len(mean)) != np.argmax(mean[: self.baseline.n_levels])
        return (
            shares,
            ((slopes / course[:, None] - mean) * moves).T,
            (exposures - np.outer(shares, mean)) * moves,
        )

    def moved(self, moves: Floats) -> Floats:
        """[block, unknown]: after moves along `slopes`."""
        return self.unknowns + (moves if moves.size else np.zeros((len(moves), 1)))

    def _at(self, unknowns: Floats) -> tuple[Floats, Floats]:
        course, slopes = self.baseline.term(unknowns).at(self._events)
        return course, np.hstack([each.values for each in slopes])

    def _integrals(self, unknowns: Floats) -> tuple[float, Floats]:
        """The course's mean, and the slopes of each block's part of it."""
        integral, slopes = self.baseline.term(unknowns).integral(by_block=True)
        return integral / self._duration, np.hstack([each.values for each in slopes]) / self._duration
