"""HawkesModel, the public face of this package."""

from __future__ import annotations

import os
from functools import partial

from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.model import storage
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.forecast import paths
from hawkes_explorer.model.forecast.ensemble import Ensemble
from hawkes_explorer.model.forecast.results import Backtest, Forecast
from hawkes_explorer.model.intensity import declustering, evaluation, rescaling
from hawkes_explorer.model.parts import number
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation import stationary
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.model.space import parents
from hawkes_explorer.model.space.evaluation import density, evaluator_for
from hawkes_explorer.work import Progress, silent


class HawkesModel(Process):
    """A marked Hawkes process of D components, in which component i has the intensity

        λ_i(t) = max(0, μ_i(t) + Σ φ_ij(t − t_k) · f_ij(m_k)),

    summed over the earlier events k, each of component j, time t_k and mark m_k.

    With `time_unit="s"`, durations may be given as text, such as "2 h". Each method's `progress` is called
    with the fraction done and a few words on the step.

    Args:
        baseline: μ, unless a `profile` makes it vary.
        kernels: `kernels[i][j]` is φ_ij, or None for no link.
        mark_laws: `mark_laws[j]` gives the marks of component j.
        mark_functions: `mark_functions[i][j]` is f_ij, or None for 1.
        space: Where events fall, as a fit with `space=True` gives it. It then rules every method, and
            `kernels` and `mark_functions` describe it summed over distance. Events with no position, or
            outside a region that was given, play no part.
        levels: Multiplies the baseline, by realization and in steps of time.
        states: Multiplies the whole of λ in the same way.
        history_factor: Multiplies λ by a factor that the earlier events set, as `nonlinear=True` fits it.

    >>> from hawkes_explorer.model import Exponential
    >>> HawkesModel([0.05], [[Exponential(0.1, 0.2)]]).spectral_radius
    0.5
    """

    def simulate(
        self,
        end: Duration,
        seed: int = 0,
        method: str = "auto",
        progress: Progress = silent,
        *,
        start: float = 0.0,
    ) -> Catalog:
        """Draw one realization, already in the stationary regime at its start.

        Args:
            end: When it ends.
            seed: The same seed gives the same events.
            method: "branching" needs a model with no negative part, "thinning" takes any, and "auto" chooses.
            start: When it begins.

        Returns:
            The events, with marks and positions where the model has them.

        >>> HawkesModel([2.0], [[None]]).simulate(100).duration
        100.0
        """
        start = number(start, "The start")
        end = number(parse_duration(end, self.time_unit, "The end"), "The end", above=start)
        return stationary.simulate(self, Realization(start=start), end, generator(seed), method, progress)

    def simulate_like(self, catalog: Catalog, seed: int = 0, progress: Progress = silent) -> Catalog:
        """Draw an independent realization over each of a catalog's windows.

        Args:
            catalog: Gives the windows and the clock. Its events play no part.
            seed: The same seed gives the same events.

        Returns:
            The new events.

        >>> HawkesModel([2.0], [[None]]).simulate_like(Catalog.from_arrays([[1.0, 4.0]])).windows
        array([[1., 4.]])
        """
        return stationary.simulate_like(self, catalog, seed, progress)

    def intensity(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Compute λ from the strictly earlier events. In space, it is the total over the region.

        Args:
            catalog: The events.
            t: Times, in any order.
            realization: The index of the realization that they are in.

        Returns:
            Shape (D, len(t)): events per unit of time.

        >>> HawkesModel([2.0], [[None]]).intensity(Catalog.from_arrays([[1.0, 4.0]]), [3.0])
        array([[2.]])
        """
        return evaluation.intensity(partial(evaluator_for, self, catalog), t, realization, progress)

    def density(
        self,
        catalog: Catalog,
        t: ArrayLike,
        positions: ArrayLike,
        realization: int = 0,
        progress: Progress = silent,
    ) -> Floats:
        """Compute the intensity per area of a model in space, from the strictly earlier events.

        It integrates over the region to `intensity`, and is 0 outside a region that was given.

        Args:
            catalog: The events.
            t: n times, or one for all the positions.
            positions: Shape (n, 2): x and y, or longitude and latitude.
            realization: The index of the realization that the times are in.

        Returns:
            Shape (D, n): events per unit of time and of area, which on the globe is km².

        For example, `fit.model.density(catalog, catalog.times, catalog.positions)`.
        """
        return density(self, catalog, t, positions, realization, progress)

    def compensator(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Integrate λ from the start of a realization's window.

        Args:
            catalog: The events.
            t: The times to integrate up to, in any order.
            realization: The index of the realization that they are in.

        Returns:
            Shape (D, len(t)): the number of events expected by each time.

        >>> HawkesModel([2.0], [[None]]).compensator(Catalog.from_arrays([[1.0, 4.0]]), [3.0])
        array([[4.]])
        """
        return evaluation.compensator(partial(evaluator_for, self, catalog), t, realization, progress)

    def residuals(
        self, catalog: Catalog, last: int | None = None, progress: Progress = silent
    ) -> list[Floats]:
        """Integrate λ between events, which gives independent unit exponentials if the model is true.

        Intervals run on from one realization to the next, so that short realizations bias nothing.

        Args:
            catalog: The events.
            last: Keeps that many for each component, and reads only the latest 10 × `last` events or so,
                where a rare component may have fewer.

        Returns:
            An array for each component.

        >>> HawkesModel([2.0], [[None]]).residuals(Catalog.from_arrays([[1.0, 4.0]], start=0))
        [array([6.])]
        """
        return rescaling.residuals(evaluator_for(self, catalog), last, progress)

    def rescale(
        self, catalog: Catalog, low: float = 0.0, high: float = 1.0, progress: Progress = silent
    ) -> rescaling.Rescaled:
        """Compute λ and ∫λ at the events of a stretch, with all earlier events as their history.

        Args:
            catalog: The events.
            low: Where the stretch begins, as a share of the observed time.
            high: Where it ends.

        Returns:
            The stretch's `times`, `intensities`, `compensators` and `totals`.

        >>> HawkesModel([2.0], [[None]]).rescale(Catalog.from_arrays([[1.0, 4.0]])).totals
        array([6.])
        """
        return rescaling.rescale(evaluator_for(self, catalog), low, high, progress)

    def log_likelihood(
        self, catalog: Catalog, low: float = 0.0, high: float = 1.0, progress: Progress = silent
    ) -> float:
        """Score the times of a stretch, given its history. Marks and positions are not scored.

        Args:
            catalog: The events.
            low: Where the stretch begins, as a share of the observed time.
            high: Where it ends.

        Returns:
            Σ log λ − ∫λ, which is −∞ if λ = 0 at an event.

        >>> HawkesModel([1.0], [[None]]).log_likelihood(Catalog.from_arrays([[1.0, 4.0]]))
        -3.0
        """
        return self.rescale(catalog, low, high, progress).log_likelihood()

    def decluster(self, catalog: Catalog, progress: Progress = silent) -> declustering.Declustering:
        """Find each event's probability of being background, and its likeliest parent.

        Args:
            catalog: The events. Only a model in space weighs their distances.

        Returns:
            `background`, `parent` and `parent_probability`, in the catalog's order.

        >>> HawkesModel([2.0], [[None]]).decluster(Catalog.from_arrays([[1.0, 4.0]])).parent
        array([-1, -1])
        """
        return (declustering if self.space is None else parents).decluster(self, catalog, progress)

    def forecast(
        self,
        catalog: Catalog,
        horizon: Duration,
        *,
        start: Instant | None = None,
        realization: int | None = None,
        n_paths: int = 1000,
        n_steps: int = 50,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Forecast:
        """Forecast counts, by simulating many continuations of the events up to a time.

        The parameters are taken as exact, so intervals show chance alone. `Fit.forecast` adds their error.

        Args:
            catalog: The events.
            horizon: How far ahead.
            start: A time or a date inside a window; by default, where the last realization ends.
            realization: The index of the realization to continue, where windows overlap.
            n_paths: The number of continuations.
            n_steps: The number of equal steps at which counts are taken.
            seed: The same seed gives the same paths.

        Returns:
            The counts on each path, with their `mean`, `median` and `interval`.

        >>> forecast = HawkesModel([2.0], [[None]]).forecast(Catalog.from_arrays([[1.0, 4.0]]), 5)
        >>> round(forecast.mean()[-1])
        10
        """
        ahead = paths.window_ahead(catalog, horizon, start, realization)
        return paths.forecast(
            Ensemble(self, catalog, ahead.end - ahead.start, seed), ahead, n_paths, n_steps, progress
        )

    def backtest(
        self,
        catalog: Catalog,
        horizon: Duration | None = None,
        *,
        held_out: float = 0.3,
        n_windows: int = 40,
        n_paths: int = 400,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Backtest:
        """Forecast windows of the latest time, beside what happened.

        The test is fair only if the model was not fitted on that time, which `Fit.backtest` sees to.

        Args:
            catalog: The events.
            horizon: The length of a window; by default, one that holds at most about 100 events.
            held_out: The share of the observed time that the windows are spread over.
            n_windows: The most windows.
            n_paths: The number of continuations in each.
            seed: The same seed gives the same paths.

        Returns:
            The simulated and observed counts of each window, and the intervals' `coverage`.

        >>> model = HawkesModel([2.0], [[None]])
        >>> model.backtest(model.simulate(1000)).coverage() > 0.8
        True
        """
        windows = paths.rolling_windows(catalog, horizon, held_out, n_windows)
        futures = Ensemble(self, catalog, windows[0].end - windows[0].start, seed)
        return paths.backtest([(futures, window) for window in windows], n_paths, seed, progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, as in `model.save("model.json")`, for `load_model`.

        Args:
            path: The file, which appears whole or not at all.
        """
        storage.write_document(path, self)


def load_model(path: storage.Source) -> HawkesModel:
    """Open a file that `HawkesModel.save` or `Fit.save` wrote.

    Args:
        path: Its path, or its bytes.

    Returns:
        The model, exactly as it was saved.

    >>> load_model(storage.document_text(HawkesModel([2.0], [[None]])).encode()).baseline
    array([2.])
    """
    return HawkesModel.from_dict(storage.read_document(path)["model"])
