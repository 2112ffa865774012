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
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.design import COLLINEAR, covariate_pieces
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.targets import Instants
from hawkes_explorer.estimation.likelihood.terms import Slopes
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import BaselineProfile

COVARIATE_PRECISION = 1e-2
"""Of the effect of one standard deviation of a covariate: too weak to matter unless two copy each other."""
LARGEST_EXPONENT = float(np.log(np.finfo("f4").max) / 4)
CYCLES_AHEAD = 100
"""A cycle under covariates is written out for this many periods past their last row, for forecasts."""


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

    def add_covariates(self, values: Floats) -> None:
        """Add columns [piece, covariate], centred and in units of their standard deviations."""
        observed = self.exposure.sum(axis=0)
        centred = values - np.average(values, axis=0, weights=observed)
        self.units = np.sqrt(np.average(centred**2, axis=0, weights=observed))
        self.add_columns(centred / self.units, np.full(len(self.units), COVARIATE_PRECISION))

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
            "profile": None if self.profile is None else replace(self.profile, rates=rates),
            "effects": ratio(unknowns[:, self.n_levels :][:, : len(self.units)], self.units),
        }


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


def baseline_of(catalog: Catalog, settings: Settings, stretches: Pieces) -> Baseline:
    """The baseline that the settings ask for."""
    classes = Classes.plain(catalog.n_components)
    measured = measure_profile(catalog, classes, settings)
    profile = None if measured is None else measured.mean_rates(classes)
    if settings.covariates is None:
        baseline = Baseline(stretches, profile)
        baseline.n_levels *= settings.baseline != "none"
        return baseline
    rows, values = covariate_pieces(settings, catalog)
    edges = rows
    if profile is not None:
        ahead = 0.0 if profile.period is None else min(CYCLES_AHEAD * profile.period, catalog.duration)
        edges = np.union1d(rows, profile.between(catalog.stored.windows.min(), rows[-1] + ahead)[0])
    middles = (edges[1:] + edges[:-1]) / 2
    baseline = Baseline(stretches, BaselineProfile(edges, np.zeros((1, len(middles)))))
    baseline.levels = np.zeros(len(middles), np.intp) if profile is None else profile.piece_at(middles)
    baseline.n_levels = 1 if profile is None else len(profile.edges) - 1
    baseline.add_covariates(values[np.searchsorted(rows[1:-1], middles, "right")])
    _check_apart(baseline, settings)
    return baseline


def _check_apart(baseline: Baseline, settings: Settings) -> None:
    """Free levels absorb whatever of a covariate is constant within each, and something must be left."""
    observed = baseline.exposure.sum(axis=0)
    totals = np.bincount(baseline.levels, observed)
    means = [ratio(np.bincount(baseline.levels, observed * own), totals) for own in baseline.columns.T]
    left = baseline.columns - np.transpose(means)[baseline.levels]
    if np.linalg.eigvalsh(left.T * observed @ left / observed.sum())[0] < COLLINEAR:
        raise InputError(
            f"A {settings.baseline} baseline can follow a covariate exactly, so their effects cannot be told "
            "apart. Leave that covariate out, or use a constant baseline."
        )


def block_exposure(stretches: Pieces, profile: BaselineProfile | None) -> Floats:
    """[block, piece]: the time observed."""
    if profile is None:
        lengths = np.bincount(stretches.block, stretches.end - stretches.start, N_BLOCKS)
        return np.asarray(lengths, float)[:, None]
    each = [stretches.block == block for block in range(N_BLOCKS)]
    exposure = np.array([profile.time_in_pieces(stretches.start[own], stretches.end[own]) for own in each])
    return np.where(exposure > 1e-12 * exposure.max(), exposure, 0.0)
