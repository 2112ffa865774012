"""HawkesModel, the public face of this package."""

from __future__ import annotations

import os

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.model import simulation, storage
from hawkes_explorer.model.parts import number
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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, for `load_model`."""
        storage.write_document(path, self)


def load_model(path: storage.Source) -> HawkesModel:
    """The model in a file written by `HawkesModel.save` or `Fit.save`, given its path or its bytes."""
    return HawkesModel.from_dict(storage.read_document(path)["model"])
