"""HawkesModel, the public face of this package."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.model import intensity, rescaling, simulation, storage
from hawkes_explorer.model.parts import Floats, number
from hawkes_explorer.model.process import Process
from hawkes_explorer.work import Progress, silent


class HawkesModel(Process):
    """A marked Hawkes process of D components."""

    def simulate(
        self,
        end: Duration,
        seed: int = 0,
        method: str = "auto",
        progress: Progress = silent,
        *,
        start: float = 0.0,
    ) -> Catalog:
        """Draw one realization from `start` to `end`, already in the stationary regime at `start`."""
        start = number(start, "The start")
        end = number(parse_duration(end, self.time_unit, "The end"), "The end", above=start)
        return simulation.simulate(self, start, end, simulation.generator(seed), method, progress)

    def simulate_like(self, catalog: Catalog, seed: int = 0, progress: Progress = silent) -> Catalog:
        """Draw an independent realization over each of a catalog's windows, on its clock."""
        return simulation.simulate_like(self, catalog, seed, progress)

    def intensity(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Shape (D, len(t)): λ at each time, from the realization's strictly earlier events."""
        return intensity.intensity(self, catalog, t, realization, progress)

    def compensator(
        self, catalog: Catalog, t: ArrayLike, realization: int = 0, progress: Progress = silent
    ) -> Floats:
        """Shape (D, len(t)): ∫λ from the start of the realization's window to each time."""
        return intensity.compensator(self, catalog, t, realization, progress)

    def residuals(self, catalog: Catalog, last: int | None = None, progress: Progress = silent) -> list[Floats]:
        """For each component, ∫λ between its events: independent unit exponentials if the model is true.

        Intervals run on from one realization to the next, so that short realizations bias nothing.
        `last` keeps that many for each component, and reads only the latest `last` × max(10, D)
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
        """Σ log λ − ∫λ over `catalog.part(low, high)`, given its history. −∞ if an event falls where λ = 0."""
        return self.rescale(catalog, low, high, progress).log_likelihood()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, for `load_model`."""
        storage.write_document(path, self)


def load_model(path: storage.Source) -> HawkesModel:
    """The model in a file written by `HawkesModel.save` or `Fit.save`, given its path or its bytes."""
    return HawkesModel.from_dict(storage.read_document(path)["model"])
