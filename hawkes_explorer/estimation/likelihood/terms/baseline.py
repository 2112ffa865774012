"""The baseline term: μ(t) = a level × exp(β · x), where the level and x hold over each piece of time.

Levels give a constant, a drift or a cycle. Columns x give covariates, or any other smooth function of time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.targets import Instants
from hawkes_explorer.estimation.likelihood.terms import Slopes
from hawkes_explorer.estimation.measured import LARGEST_EXPONENT, Measured
from hawkes_explorer.model import BaselineProfile, Scaling

MOST_LEVELS = 200


class Baseline:
    """The pieces of time, and how the unknowns set the rate on each: the levels first, and then β.

    As made, each piece of the `profile` has a level of its own, and there is one piece if there is none.
    """

    def __init__(self, stretches: Pieces, profile: BaselineProfile | None = None) -> None:
        self.profile = profile
        self.exposure = block_exposure(stretches, profile)
        """[block, piece]: the time observed."""
        self.levels = np.arange(self.exposure.shape[1])
        """[piece]: the index of its level."""
        self.n_levels = len(self.levels)
        self.columns = np.empty((self.n_levels, 0))
        """[piece, column]: x."""
        self.precisions = np.empty(0)
        """Of each β."""
        self.units = np.empty(0)
        """The standard deviation of each covariate. They are the first columns."""

    def add_columns(self, values: Floats, precisions: Floats) -> None:
        self.columns, self.precisions = (
            np.hstack([self.columns, values]),
            np.append(self.precisions, precisions),
        )

    def add_covariates(self, covariates: Measured, rows: NDArray[np.intp]) -> None:
        """Add their columns, where `rows` has each piece's row of the table."""
        self.units = covariates.units
        self.add_columns(covariates.values[rows], covariates.precisions)

    @property
    def prior(self) -> Prior:
        return Prior.joined(Prior.rates(self.n_levels), Prior.exponents(self.precisions))

    @property
    def size(self) -> int:
        return self.n_levels + len(self.precisions)

    def piece_at(self, times: Floats, realizations: NDArray[np.int32]) -> NDArray[np.intp]:
        return np.zeros(len(times), np.intp) if self.profile is None else self.profile.piece_at(times)

    def flat(self, rate: float) -> Floats:
        """The unknowns of a constant rate."""
        return np.where(np.arange(self.size) < self.n_levels, rate, 0.0)

    def term(self, unknowns: Floats, n_views: int = 1) -> BaselineTerm:
        factors = np.exp(np.minimum(self.columns @ unknowns[self.n_levels :], LARGEST_EXPONENT))
        rates = unknowns[self.levels] * factors if self.n_levels else 0 * factors
        return BaselineTerm(self, rates, factors, n_views)

    def results(self, unknowns: Floats, units: Floats) -> dict[str, Any]:
        """The fields of a `Solution`, from each component's unknowns and its unit of rate."""
        observed, unknowns = self.exposure.sum(axis=0), np.array(unknowns)
        if self.n_levels:  # A level that was never observed is the mean of the others.
            seen, levels = np.bincount(self.levels, observed, self.n_levels), unknowns[:, : self.n_levels]
            levels[:, seen == 0] = (levels @ seen / seen.sum())[:, None]
        rates = np.array([self.term(own).rates for own in unknowns]) * units[:, None]
        return {
            "baseline": rates @ observed / observed.sum(),
            **self._parts(unknowns, units, rates),
            "effects": ratio(unknowns[:, self.n_levels :][:, : len(self.units)], self.units),
        }

    def _parts(self, unknowns: Floats, units: Floats, rates: Floats) -> dict[str, Any]:
        return {"profile": None if self.profile is None else replace(self.profile, rates=rates)}


@dataclass(frozen=True, eq=False)
class BaselineTerm:
    baseline: Baseline
    rates: Floats
    factors: Floats
    """[piece]: μ, and exp(β · x)."""
    n_views: int
    """The components that share this baseline."""

    def at(self, instants: Instants) -> tuple[Floats, list[Slopes]]:
        own = self.baseline
        if (pieces := instants.kept.get("pieces")) is None:
            pieces = instants.kept["pieces"] = own.piece_at(instants.times, instants.realizations)
        by_level = (own.levels[pieces, None] == np.arange(own.n_levels)) * self.factors[pieces, None]
        rates = self.rates[pieces]
        return rates, [Slopes(by_level), Slopes(rates[:, None] * own.columns[pieces])]

    def integral(self, by_block: bool) -> tuple[float, list[Slopes]]:
        own = self.baseline
        times = self.n_views * (own.exposure if by_block else own.exposure.sum(axis=0, keepdims=True))
        by_level = np.array([np.bincount(own.levels, time * self.factors, own.n_levels) for time in times])
        slopes = [Slopes(by_level[:, : own.n_levels]), Slopes((times * self.rates) @ own.columns)]
        return float(times.sum(axis=0) @ self.rates), slopes


class RealizationBaseline(Baseline):
    """A free level for each realization. It takes in some triggering where each holds few events."""

    def __init__(self, catalog: Catalog, stretches: Pieces) -> None:
        if (count := catalog.n_realizations) > MOST_LEVELS:
            raise LimitError(
                f"A likelihood fit gives at most {MOST_LEVELS} realizations a baseline each, and there are "
                f"{count:,}. Leave the method out, and any option that needs the likelihood."
            )
        super().__init__(stretches)
        self.exposure = np.zeros((N_BLOCKS, count))
        np.add.at(self.exposure, (stretches.block, stretches.realization), stretches.end - stretches.start)
        self.levels, self.n_levels, self.columns = np.arange(count), count, np.empty((count, 0))

    def piece_at(self, times: Floats, realizations: NDArray[np.int32]) -> NDArray[np.intp]:
        return realizations.astype(np.intp)

    def _parts(self, unknowns: Floats, units: Floats, rates: Floats) -> dict[str, Any]:
        rates = np.maximum(rates, 0.0)
        means = np.average(rates, axis=1, weights=self.exposure.sum(axis=0), keepdims=True)
        return {"levels": Scaling.by_realization(ratio(rates, means))}


def block_exposure(stretches: Pieces, profile: BaselineProfile | None) -> Floats:
    """[block, piece]: the time observed."""
    if profile is None:
        lengths = np.bincount(stretches.block, stretches.end - stretches.start, N_BLOCKS)
        return np.asarray(lengths, float)[:, None]
    each = [stretches.block == block for block in range(N_BLOCKS)]
    exposure = np.array([profile.time_in_pieces(stretches.start[own], stretches.end[own]) for own in each])
    return np.where(exposure > 1e-12 * exposure.max(), exposure, 0.0)
