"""HawkesModel, the public face of this package."""

from __future__ import annotations

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, parse_duration
from hawkes_explorer.model import simulation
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
        return simulation.simulate(self, start, end, seed, method, progress)
