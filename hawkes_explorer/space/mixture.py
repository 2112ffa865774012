"""The term of a fit in space: a mix of known shapes, whose likelihood is Σ log(w · x) − Σ w for w ≥ 0.

Each shape is scaled to an integral of 1, so its weight is the number of events that it explains. Few of the
hundreds end above 0, so the optimiser is given those, and the few that would gain the most.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Ints, Singles
from hawkes_explorer.estimation.likelihood.covariance import ROUNDING
from hawkes_explorer.estimation.likelihood.optimiser import LARGEST_FALL, Maximum, Prior, Quadratic, maximise

EM_STEPS = 4
"""They come before the first of Newton's, which needs a rate of the right size at every event."""
NEWCOMERS = 48
MAX_ROUNDS = 100
AT_ONCE = 2048
"""So many events' rows fit in a core's cache."""
CANCELLED = 1e-4
"""The relative error of a sum over earlier events, from the table of decays and from single precision."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """One target's shapes at its events. The first must be positive everywhere."""

    tables: list[Singles]
    """[shape, event], for the target's component and for its mirror image, if that is another."""
    images: Ints | None = None
    """Each shape's mirror image, with which it shares its weight."""
    change: Singles | None = None
    """[channel, new rate, old rate, width]: makes the kernel's shapes from those that the tables hold."""

    @property
    def n_events(self) -> int:
        return sum(table.shape[1] for table in self.tables)

    def rows(self, chosen: Ints) -> Singles:
        """[chosen shape, event]: the densities."""
        own = self._rows(self.tables[0], chosen)
        if self.images is None:
            return own
        other = self._rows(self.tables[-1], self.images[chosen])
        return np.asarray((np.hstack([own, other]) if len(self.tables) > 1 else own + other) / 2)

    def sums(self, factors: Floats) -> Floats:
        """[shape]: the sum of its densities times a factor for each event."""
        parts = np.split(factors.astype("f4"), [self.tables[0].shape[1]])
        sums = [(table @ part).astype(float) for table, part in zip(self.tables, parts, strict=False)]
        if self.change is not None:
            for kernel in map(self._kernel, sums):
                kernel[:] = np.einsum("cnol,col->cnl", self.change, kernel)
        return sums[0] if self.images is None else (sums[0] + sums[-1][self.images]) / 2

    def rates(self, weights: Floats) -> Floats:
        """[event]."""
        used = np.flatnonzero(weights)
        if 3 * len(used) > len(weights) and self.change is None and self.images is None:
            return np.maximum(weights.astype("f4") @ self.tables[0], 1e-30, dtype=float)
        batches = np.array_split(used, 1 + len(used) // NEWCOMERS)
        rates = sum((weights[own].astype("f4") @ self.rows(own) for own in batches), np.zeros(1))
        return np.maximum(rates, 1e-30)

    def changed(self) -> Mixture:
        """The same, with the change written into the tables."""
        assert self.change is not None
        for kernel in map(self._kernel, self.tables):
            for channel, level in np.ndindex(self.change.shape[::3]):
                kernel[channel, :, level] = _mixed(
                    self.change[channel, ..., level], kernel[channel, :, level]
                )
        return Mixture(self.tables, self.images)

    def _kernel(self, rows: NDArray[np.floating]) -> NDArray[np.floating]:
        """A view of the last rows, by channel, rate and width."""
        assert self.change is not None
        shape = self.change[:, 0].shape
        return rows[len(rows) - np.prod(shape) :].reshape(*shape, *rows.shape[1:])

    def _rows(self, table: Singles, chosen: Ints) -> Singles:
        rows = table[chosen]
        if self.change is not None:
            kernel = self._kernel(table)
            for row, index in zip(rows, chosen - len(table) + self.change[:, 0].size, strict=True):
                if index >= 0:
                    channel, rate, level = np.unravel_index(index, kernel.shape[:3])
                    row[:] = _mixed(
                        self.change[channel, rate, : rate + 1, level], kernel[channel, : rate + 1, level]
                    )
        return rows


def _mixed(weights: Singles, rows: NDArray[np.floating]) -> NDArray[np.floating]:
    """What is left of terms that cancel is rounding, and must not pass for a density."""
    mixed = weights @ rows
    return np.where(mixed > CANCELLED * np.abs(weights) @ rows, mixed, 0.0)


def best_weights(
    mixture: Mixture, allowed: NDArray[np.bool_], start: Floats | None, tolerance: float
) -> Maximum:
    """The maximum with only `allowed` weights. The search ends with a step that gains under `tolerance`."""
    count = mixture.n_events
    if start is None:
        weights = allowed * (count / allowed.sum())
        for _ in range(EM_STEPS):
            weights *= mixture.sums(1 / mixture.rates(weights))
        active = np.argsort(-weights)[: min(NEWCOMERS, allowed.sum())]
    else:
        weights = start * allowed
        weights[0] += max(count - weights.sum(), 1.0)
        active = np.flatnonzero(weights)
    rates, gain = mixture.rates(weights), 0.0
    for _ in range(MAX_ROUNDS if count else 0):
        slopes = mixture.sums(1 / rates) - 1.0
        gaining = np.flatnonzero(allowed & (slopes > 0))
        chosen = np.union1d(active, gaining[np.argsort(-slopes[gaining])[:NEWCOMERS]])
        # The present mix is one more shape, so that the step can do no worse than stay.
        rows, total = mixture.rows(np.append(chosen, 0)), weights.sum()
        rows *= (1 / rates).astype("f4")
        rows[-1] = 1 / total
        present, prior = np.append(0.0 * chosen, total), Prior.of(np.zeros(len(rows)), low=0.0)
        found = maximise(partial(_against_present, rows), present, prior, 0.0, max_steps=1)
        weights, rates = weights * (found.vector[-1] / total), rates * (found.vector.astype("f4") @ rows)
        weights[chosen] += found.vector[:-1]
        active = chosen[found.vector[:-1] > 0]
        del rows
        if (gain := found.value + total) < tolerance:
            break
    weights[weights < (1e-4 if count else np.inf)] = 0.0
    return Maximum(weights, float(np.log(mixture.rates(weights)).sum() - weights.sum()), gain < tolerance)


def _against_present(rows: Singles, weights: Floats, with_curvature: bool) -> Quadratic:
    """The log-likelihood of shapes whose `rows` are over the present rate. No event's rate may collapse."""
    growth = weights.astype("f4") @ rows
    if growth.min() < 0.99 * (1 - LARGEST_FALL):
        return Quadratic(-np.inf, weights, None)
    value, curvature = float(np.log(growth.astype(float)).sum() - weights.sum()), None
    if with_curvature:
        parts = (rows[:, k : k + AT_ONCE] / growth[k : k + AT_ONCE] for k in range(0, len(growth), AT_ONCE))
        curvature = sum((part @ part.T).astype(float) for part in parts) * (1 + ROUNDING * np.eye(len(rows)))
    return Quadratic(value, (rows @ (1 / growth)).astype(float) - 1, curvature)
