"""The Fit that `estimate(catalog, space=True)` returns."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.diagnostics import FitWarning
from hawkes_explorer.diagnostics.triggering import SLIGHT
from hawkes_explorer.diagnostics.warnings.space import warnings_in_space
from hawkes_explorer.estimation import Settings, fit_catalog
from hawkes_explorer.estimation.estimate import solver_of
from hawkes_explorer.estimation.inference.jackknife import Interval, jackknife_interval
from hawkes_explorer.estimation.methods import IN_SPACE, Method
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import SolverSettings
from hawkes_explorer.fit.fit import Fit
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.forecast.paths import checked_origin
from hawkes_explorer.model.intensity.declustering import Declustering
from hawkes_explorer.model.space.region import Region
from hawkes_explorer.space import maps, summed
from hawkes_explorer.space.fitting import SpaceEstimate
from hawkes_explorer.space.solver import LeftOut, SpaceResult, SpaceSolver
from hawkes_explorer.space.summed import model_of
from hawkes_explorer.words import counted, figure, finite
from hawkes_explorer.work import Progress, lazy, silent


class SpaceFit(Fit):
    """A Hawkes model in space and time. `estimate(catalog, space=True)` makes one.

    It is a `Fit` whose `kernel`, `norms` and `mark_function` are summed over all distances, those beyond the
    region's edge included. Q is the number of time scales in the kernel, and h only bins the conditional law
    that is shown. Distances are in km on the globe, and otherwise in the positions' own unit.

    - Distance: `kernel_by_distance`, `distance_band`, `median_distance`.
    - Place: `region`, `left_out`, `background_map`, `rate_map`, `model.density`.

    >>> from hawkes_explorer import estimate, examples
    >>> fit = estimate(examples.load("new_zealand").select(min_mark=3.5), space=True)
    >>> 1 < fit.median_distance()[0] < 20
    True
    """

    @property
    def _found(self) -> SpaceEstimate:
        return cast(SpaceResult, self._result).estimate

    @property
    def region(self) -> Region:
        """The polygon that was observed: the catalog's own, or else the box around its events."""
        return self._found.space.region

    @property
    def left_out(self) -> LeftOut:
        """How many events were `unplaced`, and how many `outside` the region. `catalog` lacks them."""
        return cast(SpaceSolver, self._solver).left_out

    @lazy
    def model(self) -> HawkesModel:
        """The estimate as a model in space, which can be simulated and saved."""
        return model_of(self._found, self._statistics.events)

    @lazy
    def warnings(self) -> tuple[FitWarning, ...]:
        """Reasons to doubt this fit, each with a `code`, a `message` and maybe a `remedy`."""
        return warnings_in_space(self, self._statistics, self._found, self.left_out)

    def interval_of(self, measure: Callable[[Solution], ArrayLike], level: float = 0.95) -> Interval:
        """As `Fit.interval_of`, but a positive measure stays positive, as the kernel itself does."""
        return _above_zero(np.asarray(measure(self.solution), float), super().interval_of(measure, level))

    def decluster(self, progress: Progress = silent) -> Declustering:
        """As `Fit.decluster`, but by place too.

        The model's background is drawn from these very events, so each would find a peak of it under itself.
        The fit's own probabilities are free of that, and they take the place of the model's.
        """
        found, own = super().decluster(progress), self._found.background
        background = np.where(np.isnan(own) | (found.parent < 0), found.background, own)
        shares = np.minimum(ratio(found.parent_probability, 1 - found.background), 1.0)
        return replace(found, background=background, parent_probability=shares * (1 - background))

    def kernel_by_distance(self, r: ArrayLike, mark: float | None = None) -> Floats:
        """Evaluate the kernels against distance, summed over all lags.

        Args:
            r: Distances.
            mark: That of the source's event; by default, the mean over its marks is taken.

        Returns:
            Shape (D, D, len(r)): events triggered per area. Over the plane they add up to `norms`.
        """
        return summed.kernels_by_distance(self._found, r, mark)[0]

    def distance_band(self, r: ArrayLike, mark: float | None = None, level: float = 0.95) -> Interval:
        """Find the pointwise band around `kernel_by_distance(r, mark)`.

        Args:
            r: Distances.
            mark: That of the source's event.
            level: The probability that the band holds the truth at one distance.

        Returns:
            Low and high, each (D, D, len(r)).
        """
        kernels = summed.kernels_by_distance(self._found, r, mark)
        return _above_zero(kernels[0], jackknife_interval(kernels[0], kernels[0], kernels[1:], level))

    def median_distance(self, mark: float | None = None, level: float = 0.95) -> tuple[float, float, float]:
        """Find the distance from its parent within which half of all triggering falls.

        Args:
            mark: That of the parent; by default, all parents count.
            level: The probability that the interval holds the truth.

        Returns:
            The distance, and the low and high ends of its interval. NaN where nothing is triggered.
        """
        return summed.median_with_interval(self._found, self.rates, mark, level)

    def background_map(self, cells: int = maps.CELLS) -> maps.RateMap:
        """Map the mean rate of the events that no other triggers.

        Args:
            cells: The number along the region's longer side.

        Returns:
            Events per unit of time and of area, of all components together.
        """
        return maps.background_map(self.model, cells)

    def rate_map(self, at: Instant | None = None, cells: int = maps.CELLS) -> maps.RateMap:
        """Map the rate at one time, given the events before it.

        Args:
            at: A time or a date; by default, the end of the record.
            cells: The number along the region's longer side.

        Returns:
            Events per unit of time and of area, of all components together.
        """
        realization, time = checked_origin(self._statistics.events, at, None)
        return maps.rate_map(
            self.model, self._statistics.events, np.nextafter(time, np.inf), realization, cells
        )

    def _asides(self, uncertainty: bool) -> list[str]:
        sentences = []
        if self.triggering().share >= SLIGHT and self.links().any():
            median, low, high = (figure(value, 2) for value in self.median_distance())
            reach = f"{median} {self.region.unit or 'units'}" + f" ({low} to {high})" * uncertainty
            sentences.append(f"Half of the triggered events fall within {reach} of their parent.")
        if left := self.left_out.unplaced + self.left_out.outside:
            sentences.append(f"The fit leaves out {counted(left, 'event')} with no position in the region.")
        return sentences

    def to_dict(self) -> dict[str, Any]:
        """The headline numbers, the settings in force and the warnings, as JSON data."""
        space = {
            "median_distance": finite(self.median_distance()[0]),
            "distance_unit": self.region.unit or None,
            "area": self.region.area,
            "left_out": asdict(self.left_out),
        }
        return super().to_dict() | {"space": space}

    def _afresh(self, catalog: Catalog, settings: Settings, progress: Progress) -> Fit:
        return fit_catalog(catalog, settings, progress, cls=SpaceFit if settings.space else Fit)

    def _at(self, method: Method, chosen: SolverSettings, progress: Progress) -> Self:
        if method.name == self.method:
            return super()._at(IN_SPACE, chosen, progress)
        own = self._statistics
        settings = replace(
            own.settings, space=False, method=method.name, support=self.support, lag_scale=self.lag_scale
        )
        settings = replace(settings, bandwidth=chosen.bandwidth, n_quad=chosen.n_quad)
        statistics = type(own).count(own.events, own.plan, settings)
        solver = solver_of(method, statistics).fine_enough(chosen.bandwidth)
        reason = f"This fit is in time alone, since the {method.label} method knows nothing of places."
        warnings.warn(reason, stacklevel=3)
        return cast(Self, Fit.solving(method, solver, chosen, progress).explained(reason))


def _above_zero(values: Floats, band: Interval) -> Interval:
    """The band, whose lower edge goes on along a scale of logarithms from half of a positive value down."""
    shares = np.minimum(2 * ratio(band[0], values), 1.0)
    return np.where((values > 0) & (shares < 1), values / 2 * np.exp(shares - 1), band[0]), band[1]
