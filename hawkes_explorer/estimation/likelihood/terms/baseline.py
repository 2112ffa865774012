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
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.targets import Instants
from hawkes_explorer.estimation.likelihood.terms import Slopes
from hawkes_explorer.estimation.measured import COLLINEAR, LARGEST_EXPONENT, Measured
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.trials import choose_knots
from hawkes_explorer.model import BaselineProfile, Scaling, TrialProfile
from hawkes_explorer.model.baseline import Realization

STEP_PRECISION = 0.25
"""Of the change in a trial's log baseline from one knot to the next. It only holds silent stretches."""
PIECES_A_KNOT, MOST_PIECES = 12, 600
MOST_LEVELS = 200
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


class JointBaseline(Baseline):
    """A profile times covariates that no one profile can hold, since they are on another clock or differ by
    realization. Each piece here is a piece of the profile under one row of the table."""

    def __init__(
        self, catalog: Catalog, stretches: Pieces, shape: BaselineProfile | None, covariates: Measured | None
    ) -> None:
        super().__init__(stretches)
        self.profile, self._covariates = shape or BaselineProfile(np.arange(2), np.zeros((1, 1))), covariates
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


def baseline_of(catalog: Catalog, settings: Settings, stretches: Pieces) -> Baseline:
    """The baseline that the settings ask for."""
    covariates = (
        None if settings.covariates is None else Measured.of(settings.covariates, catalog, "covariates")
    )
    classes = Classes.plain(catalog.n_components)
    measured = measure_profile(catalog, classes, settings)
    profile = None if measured is None else measured.mean_rates(classes)
    baseline: Baseline
    if settings.baseline == "trial":
        knots = choose_knots(catalog)
        places = np.linspace(
            0, len(knots) - 1, 1 + (len(knots) - 1) * min(PIECES_A_KNOT, MOST_PIECES // len(knots))
        )
        edges = np.interp(places, np.arange(len(knots)), knots)
        baseline = JointBaseline(catalog, stretches, TrialProfile(edges, 0 * edges[None, 1:]), covariates)
        baseline.smooth(knots)
    elif settings.baseline == "realization":
        baseline = RealizationBaseline(catalog, stretches)
    elif covariates is None:
        baseline = Baseline(stretches, profile)
        baseline.n_levels *= settings.baseline != "none"
    elif covariates.steps.realizations is None:
        baseline = _under_covariates(catalog, stretches, profile, covariates)
    elif settings.space:
        raise InputError(
            "A fit in space cannot take covariates that differ by realization. Fit in time alone."
        )
    else:
        baseline = JointBaseline(catalog, stretches, profile, covariates)
    if covariates is not None and settings.baseline != "constant":
        _check_apart(baseline, settings)
    return baseline


def _under_covariates(
    catalog: Catalog, stretches: Pieces, profile: BaselineProfile | None, covariates: Measured
) -> Baseline:
    """One profile, with a piece wherever the covariates or the given profile change."""
    starts = covariates.steps.starts
    edges = np.append(starts, max(covariates.end, np.nextafter(starts[-1], np.inf)))
    if profile is not None:
        ahead = 0.0 if profile.period is None else min(CYCLES_AHEAD * profile.period, catalog.duration)
        edges = np.union1d(edges, profile.between(catalog.stored.windows.min(), edges[-1] + ahead)[0])
    middles = (edges[1:] + edges[:-1]) / 2
    baseline = Baseline(stretches, BaselineProfile(edges, np.zeros((1, len(middles)))))
    baseline.levels = np.zeros(len(middles), np.intp) if profile is None else profile.piece_at(middles)
    baseline.n_levels = 1 if profile is None else len(profile.edges) - 1
    baseline.add_covariates(covariates, covariates.row_at(middles, np.empty(0)))
    return baseline


def _check_apart(baseline: Baseline, settings: Settings) -> None:
    """Free levels absorb whatever of a covariate is constant within each, and something must be left."""
    observed, columns = baseline.exposure.sum(axis=0), baseline.columns[:, np.flatnonzero(baseline.units)]
    groups = baseline.profile_pieces if isinstance(baseline, JointBaseline) else baseline.levels
    totals = np.bincount(groups, observed)
    means = [ratio(np.bincount(groups, observed * own), totals) for own in columns.T]
    left = columns - np.reshape(means, (-1, len(totals))).T[groups]
    if np.linalg.eigvalsh(left.T * observed @ left / observed.sum()).min(initial=1.0) < COLLINEAR:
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
