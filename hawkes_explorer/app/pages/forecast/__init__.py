"""Using the fitted model: forecasts, its intensity, declustering and simulation."""

from typing import ClassVar

from hawkes_explorer.app.pages.forecast.counts import CountsView
from hawkes_explorer.app.pages.forecast.declustering import DeclusteringView
from hawkes_explorer.app.pages.forecast.intensity import IntensityView
from hawkes_explorer.app.pages.forecast.magnitudes import MagnitudeView
from hawkes_explorer.app.pages.forecast.simulation import SimulationView
from hawkes_explorer.app.pages.views import TabbedPage, View
from hawkes_explorer.app.state import State
from hawkes_explorer.export.earthquakes import has_magnitudes


class ForecastPage(TabbedPage):
    VIEWS: ClassVar[dict[str, type[View]]] = {
        "Counts ahead": CountsView,
        "Intensity": IntensityView,
        "Declustering": DeclusteringView,
        "Simulation": SimulationView,
        "Chance of a large earthquake": MagnitudeView,
    }

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.follow(self._offer, "first_fit")

    def _offer(self) -> None:
        """The last tab is only for earthquakes."""
        names = list(self.VIEWS)
        names = names if self.state.fit is None or has_magnitudes(self.state.fit) else names[:-1]
        if names != self.menu.items:
            self.menu.param.update(
                active=self.menu.active if self.menu.active < len(names) else 0, items=names
            )
