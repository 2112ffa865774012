"""HawkesModel, the public face of this package."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.model import storage
from hawkes_explorer.model.forecast import paths
from hawkes_explorer.model.forecast.results import Backtest, Forecast
from hawkes_explorer.model.intensity import declustering, evaluation, rescaling
from hawkes_explorer.model.parts import Floats, number
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation import stationary
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.work import Progress, silent


class HawkesModel(Process):
    """A marked Hawkes process of D components, in which component i has the intensity

        λ_i(t) = max(0, μ_i(t) + Σ φ_ij(t − t_k) · f_ij(m_k)),

    summed over the earlier events k, each of component j, time t_k and mark m_k.

    `baseline` is μ, unless a `profile` makes it vary. `kernels[i][j]` is φ_ij, or None for no link.
    `mark_laws[j]` gives the marks of component j, and `mark_functions[i][j]` is f_ij, or None for 1.
    With `time_unit="s"`, durations may be given as text, such as "2 h".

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
        """Draw one realization from `start` to `end`, already in the stationary regime at `start`.

        "branching" needs a model with no negative part, "thinning" takes any, and "auto" chooses.
        """
        start = number(start, "The start")
        end = number(parse_duration(end, self.time_unit, "The end"), "The end", above=start)
        return stationary.simulate(self, start, end, generator(seed), method, progress)

    def simulate_like(self, catalog: Catalog, seed: int = 0, progress: Progress = silent) -> Catalog:
        """Draw an independent realization over each of a catalog's windows, on its clock."""
        return stationary.simulate_like(self, catalog, seed, progress)

    def intensity(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Shape (D, len(t)): λ at each time, from the realization's strictly earlier events."""
        return evaluation.intensity(self, catalog, t, realization, progress)

    def compensator(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Shape (D, len(t)): ∫λ from the start of the realization's window to each time."""
        return evaluation.compensator(self, catalog, t, realization, progress)

    def residuals(
        self, catalog: Catalog, last: int | None = None, progress: Progress = silent
    ) -> list[Floats]:
        """For each component, ∫λ between its events: independent unit exponentials if the model is true.

        Intervals run on from one realization to the next, so that short realizations bias nothing.
        `last` keeps that many for each component, and reads only the latest 10 × `last`
        events or so, where a rare component may have fewer.
        """
        return rescaling.residuals(self, catalog, last, progress)

    def rescale(
        self, catalog: Catalog, low: float = 0.0, high: float = 1.0, progress: Progress = silent
    ) -> rescaling.Rescaled:
        """λ and ∫λ at the events of `catalog.part(low, high)`, with all earlier events as their history."""
        return rescaling.rescale(self, catalog, low, high, progress)

    def log_likelihood(
        self, catalog: Catalog, low: float = 0.0, high: float = 1.0, progress: Progress = silent
    ) -> float:
        """Σ log λ − ∫λ over `catalog.part(low, high)`, given its history; −∞ if λ = 0 at an event."""
        return self.rescale(catalog, low, high, progress).log_likelihood()

    def decluster(self, catalog: Catalog, progress: Progress = silent) -> declustering.Declustering:
        """Each event's probability of being background, and its likeliest parent."""
        return declustering.decluster(self, catalog, progress)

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
        """Counts over the `horizon` after `start`, given the events up to then.

        By default it starts where the last realization ends.
        """
        origin, size = (start, realization), (n_paths, n_steps)
        return paths.forecast(self, catalog, horizon, origin, size, seed, progress)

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
        """Forecasts of up to `n_windows` windows in the last `held_out` of the time, beside what happened.

        The test is fair only if the model was not fitted on that time, which `Fit.backtest` sees to.
        """
        return paths.backtest(self, catalog, horizon, held_out, (n_paths, n_windows), seed, progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, for `load_model`."""
        storage.write_document(path, self)


def load_model(path: storage.Source) -> HawkesModel:
    """The model in a file written by `HawkesModel.save` or `Fit.save`, given its path or its bytes."""
    return HawkesModel.from_dict(storage.read_document(path)["model"])
