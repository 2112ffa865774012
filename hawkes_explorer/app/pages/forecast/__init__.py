"""Using the fitted model: forecasts, its intensity, declustering and simulation."""

from typing import ClassVar

from hawkes_explorer.app.pages.forecast.counts import CountsView
from hawkes_explorer.app.pages.forecast.declustering import DeclusteringView
from hawkes_explorer.app.pages.forecast.intensity import IntensityView
from hawkes_explorer.app.pages.forecast.simulation import SimulationView
from hawkes_explorer.app.pages.views import TabbedPage, View


class ForecastPage(TabbedPage):
    VIEWS: ClassVar[dict[str, type[View]]] = {
        "Counts ahead": CountsView,
        "Intensity": IntensityView,
        "Declustering": DeclusteringView,
        "Simulation": SimulationView,
    }
