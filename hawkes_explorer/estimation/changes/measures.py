"""One period's kernels, norms and baseline, with their intervals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import parse_lags
from hawkes_explorer.estimation.changes.periods import Together
from hawkes_explorer.estimation.changes.sizes import Sizes
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.jackknife import (
    Interval,
    check_probability,
    jackknife_error,
)
from hawkes_explorer.estimation.network.pairs import cumulative_at
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution, kernel_at
from hawkes_explorer.model import MarkLaw


class Values(NamedTuple):
    """Several versions of a fit, along axis 0."""

    nodes: Floats
    kernels: Floats
    baseline: Floats


Measure = Callable[[Values], Floats]


def _norms(values: Values) -> Floats:
    return values.kernels @ areas(values.nodes)


def _radius(values: Values) -> Floats:
    norms = _norms(values)
    if norms.shape[1] == 1:
        return norms[:, 0, 0]
    radii = np.abs(np.linalg.eigvals(np.nan_to_num(norms))).max(axis=-1)
    return np.where(np.isnan(norms).all(axis=(1, 2)), np.nan, radii)


def _baseline(values: Values) -> Floats:
    return values.baseline


def _kernel(lags: Floats, cumulative: bool) -> Measure:
    return lambda values: (cumulative_at if cumulative else kernel_at)(lags, values.nodes, values.kernels)


@dataclass(frozen=True, eq=False)
class Shared:
    """What all the periods have in common."""

    catalog: Catalog
    settings: Settings
    solution: Solution
    mark_laws: list[MarkLaw | None]
    parts: Floats
    """[target, source, part, node]."""
    errors: Values
    """How the fit of all periods together moves without each time block."""
    unseen: Floats
    """[target, source]: how many times larger the norm is with the marks that the record may have missed."""
    is_renewal: bool

    @classmethod
    def of(cls, together: Together, parts: Floats, is_renewal: bool) -> Shared:
        problem, solution, each = (
            together.problem,
            together.solution,
            together.replicates or [together.solution],
        )
        kernels, baselines = np.array([own.values for own in each]), np.array([own.baseline for own in each])
        errors = Values(solution.nodes, kernels - kernels.mean(axis=0), baselines - baselines.mean(axis=0))
        unseen = np.maximum(ratio(np.abs(together.stretched.norms), np.abs(solution.norms)), 1.0)
        laws: list[MarkLaw | None] = [basis.law if basis else None for basis in problem.record.bases]
        return cls(problem.catalog, problem.settings, solution, laws, parts, errors, unseen, is_renewal)


class Measures:
    """Numbers with their intervals. Each is NaN where no event bears on it.

    An interval includes the error of the shapes and mark functions, which moves all periods together. To
    compare periods by eye, leave that out with `shared=False`.
    """

    _shared: Shared

    def _value(self, measure: Measure) -> Floats:
        raise NotImplementedError

    def _interval(self, measure: Measure, level: float, shared: bool) -> Interval:
        raise NotImplementedError

    @property
    def norms(self) -> Floats:
        """Shape (..., D, D): the integral of each kernel, as [target, source]."""
        return self._value(_norms)

    @property
    def radius(self) -> Floats:
        """The spectral radius of the norms. With one component it is the norm, which may be negative."""
        return self._value(_radius)

    @property
    def baseline(self) -> Floats:
        """Shape (..., D): the mean baseline."""
        return self._value(_baseline)

    def kernel(self, t: ArrayLike, cumulative: bool = False) -> Floats:
        """Shape (..., D, D, len(t)): φ at each lag, or its integral up to there."""
        return self._value(_kernel(parse_lags(t, self._shared.catalog.time_unit), cumulative))

    def norm_interval(self, level: float = 0.95, shared: bool = True) -> Interval:
        """Low and high around `norms`."""
        return self._interval(_norms, level, shared)

    def radius_interval(self, level: float = 0.95, shared: bool = True) -> Interval:
        """Low and high around `radius`."""
        return self._interval(_radius, level, shared)

    def baseline_interval(self, level: float = 0.95, shared: bool = True) -> Interval:
        """Low and high around `baseline`."""
        return self._interval(_baseline, level, shared)

    def kernel_band(
        self, t: ArrayLike, level: float = 0.95, shared: bool = True, cumulative: bool = False
    ) -> Interval:
        """Low and high around `kernel(t)`, at each lag on its own."""
        return self._interval(
            _kernel(parse_lags(t, self._shared.catalog.time_unit), cumulative), level, shared
        )

    def _numbers(self, level: float) -> dict[str, Any]:
        found = {
            "radius": (self.radius, *self.radius_interval(level)),
            "norms": (self.norms, *self.norm_interval(level)),
            "baseline": (self.baseline, *self.baseline_interval(level)),
        }
        return {
            name + end: np.where(np.isnan(values), np.array(None), values).tolist()
            for name, each in found.items()
            for end, values in zip(("", "_low", "_high"), each, strict=True)
        }


class PeriodFit(Measures):
    """One group or window."""

    def __init__(self, shared: Shared, sizes: Sizes) -> None:
        self._shared, self._sizes = shared, sizes
        self.n_events, self.duration = int(sizes.counts.sum()), sizes.duration

    def _values(self, rows: slice) -> Values:
        """Row 0 is the fit, and each other row is without one block."""
        kernels = np.einsum("bijk,ijkn->bijn", self._sizes.weights[rows], self._shared.parts)
        kernels[:, :, self._sizes.counts == 0] = np.nan
        return Values(self._shared.errors.nodes, kernels, self._sizes.baseline[rows])

    def _bounded(self, measure: Measure, values: Floats) -> Floats:
        inhibits = len(self._sizes.counts) == 1 and self._shared.solution.norms.item() <= 0
        is_size = measure is _baseline or (measure is _radius and not inhibits)
        return np.maximum(values, 0.0) if is_size or self._shared.settings.shape else values

    def _value(self, measure: Measure) -> Floats:
        return self._bounded(measure, measure(self._values(slice(1)))[0])

    def _variance(self, measure: Measure) -> Floats:
        """Given all that the periods share."""
        return jackknife_error(measure(self._values(slice(1, None)))) ** 2

    def _interval(self, measure: Measure, level: float, shared: bool) -> Interval:
        """To its own error it adds that of the fit of all periods together, less its part in that."""
        check_probability(level, "level", 0.95)
        own, errors, upper = self._values(slice(1)), self._shared.errors, (1 + level) / 2
        value, variance = measure(own)[0], self._variance(measure)
        square, unseen = stdtrit(self._sizes.freedom, upper) ** 2 * variance, 0 * value
        if shared:
            moved = Values(own.nodes, own.kernels + errors.kernels, own.baseline + errors.baseline)
            common = jackknife_error(measure(moved)) ** 2 - variance * self.n_events / len(
                self._shared.catalog
            )
            square = square + stdtrit(N_BLOCKS - 1, upper) ** 2 * np.maximum(common, 0.0)
            stretched = own._replace(kernels=own.kernels * self._shared.unseen[..., None])
            unseen = (measure(stretched)[0] - value) * ndtri(upper) / ndtri(0.975)
        low, high = (np.sqrt(square + side(unseen, 0) ** 2) for side in (np.minimum, np.maximum))
        return self._bounded(measure, value - low), self._bounded(measure, value + high)
