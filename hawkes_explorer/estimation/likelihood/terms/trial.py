"""A baseline on each realization's own clock, or under covariates of its own."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline, block_exposure
from hawkes_explorer.estimation.measured import LARGEST_EXPONENT, Measured
from hawkes_explorer.estimation.trials import choose_knots
from hawkes_explorer.model import BaselineProfile, TrialProfile
from hawkes_explorer.model.baseline import Realization

STEP_PRECISION = 0.25
"""Of the change in a trial's log baseline from one knot to the next. It only holds silent stretches."""
PIECES_A_KNOT, MOST_PIECES = 12, 600


class JointBaseline(Baseline):
    """A profile times covariates that no one profile can hold, since they are on another clock or differ by
    realization. Each piece here is a piece of the profile under one row of the table."""

    def __init__(
        self, catalog: Catalog, stretches: Pieces, shape: BaselineProfile | None, covariates: Measured | None
    ) -> None:
        super().__init__(stretches)
        self.profile, self._covariates = (
            shape or BaselineProfile(np.arange(2.0), np.zeros((1, 1))),
            covariates,
        )
        self._shape, each = shape, [Realization.of(catalog, r) for r in range(catalog.n_realizations)]
        self._zeros = np.array([self.profile.zero(own) for own in each])
        self._n_rows = 1 if covariates is None else len(covariates.values)
        if covariates is None:
            zeros = self._zeros[stretches.realization]
            shifted = replace(stretches, start=stretches.start - zeros, end=stretches.end - zeros)
            self.exposure = block_exposure(shifted, self.profile)
            self._keys = np.arange(self.exposure.shape[1])
        else:
            spans = []
            for r, start, end in zip(stretches.realization, stretches.start, stretches.end, strict=True):
                edges = self.profile.between(start - self._zeros[r], end - self._zeros[r])[0] + self._zeros[r]
                spans.append(np.union1d(edges, covariates.steps.changes(start, end, each[r])))
            owners = np.repeat(np.arange(len(spans)), [len(edges) - 1 for edges in spans])
            middles = np.concatenate([(edges[1:] + edges[:-1]) / 2 for edges in spans])
            self._keys, pieces = np.unique(
                self._key(middles, stretches.realization[owners]), return_inverse=True
            )
            self.exposure = np.zeros((N_BLOCKS, len(self._keys)))
            np.add.at(
                self.exposure, (stretches.block[owners], pieces), np.concatenate(list(map(np.diff, spans)))
            )
        self.levels, rows = np.divmod(self._keys, self._n_rows)
        self.profile_pieces = self.levels
        self.columns, self.n_levels = np.empty((len(self._keys), 0)), len(self.profile.edges) - 1
        self._ramps = np.empty((self.n_levels, 0))
        if covariates is not None:
            self.add_covariates(covariates, rows)

    def smooth(self, knots: Floats) -> None:
        """In place of a level for each piece of the profile, let its logarithm be straight between knots."""
        assert self.profile is not None
        middles = (self.profile.edges[1:] + self.profile.edges[:-1]) / 2
        ramps, observed = (
            np.clip((middles[:, None] - knots[:-1]) / np.diff(knots), 0, 1),
            self.exposure.sum(0),
        )
        self._ramps = ramps - np.average(ramps[self.levels], axis=0, weights=observed)
        self.add_columns(self._ramps[self.levels], np.full(len(knots) - 1, STEP_PRECISION))
        self.levels, self.n_levels = 0 * self.levels, 1

    def piece_at(self, times: Floats, realizations: NDArray[np.int32]) -> NDArray[np.intp]:
        return self._keys[:-1].searchsorted(self._key(times, realizations))

    def _key(self, times: Floats, realizations: NDArray[Any]) -> NDArray[np.intp]:
        assert self.profile is not None
        rows = 0 if self._covariates is None else self._covariates.row_at(times, realizations)
        return self.profile.piece_at(times - self._zeros[realizations]) * self._n_rows + rows

    def _parts(self, unknowns: Floats, units: Floats, rates: Floats) -> dict[str, Any]:
        levels, effects, steps = np.split(unknowns, np.cumsum([self.n_levels, len(self.units)]), axis=1)
        rates = units[:, None] * levels * np.exp(np.minimum(steps @ self._ramps.T, LARGEST_EXPONENT))
        found: dict[str, Any] = {"profile": self._shape and replace(self._shape, rates=rates)}
        if self._covariates is not None:
            # With no profile, the factors multiply the mean baseline, so they must average 1.
            factors = self._covariates.scaling(effects, 0 * units).factors[:, self._keys % self._n_rows]
            mean = np.average(factors, axis=1, weights=self.exposure.sum(axis=0))
            found["levels"] = self._covariates.scaling(effects, -np.log(mean))
            found["profile"] = self._shape and replace(self._shape, rates=rates * mean[:, None])
        return found


def trial_baseline(catalog: Catalog, stretches: Pieces, covariates: Measured | None) -> Baseline:
    knots = choose_knots(catalog)
    places = np.linspace(
        0, len(knots) - 1, 1 + (len(knots) - 1) * min(PIECES_A_KNOT, MOST_PIECES // len(knots))
    )
    edges = np.interp(places, np.arange(len(knots)), knots)
    baseline = JointBaseline(catalog, stretches, TrialProfile(edges, 0 * edges[None, 1:]), covariates)
    baseline.smooth(knots)
    return baseline
