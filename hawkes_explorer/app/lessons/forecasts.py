"""The lesson on why an honest forecast is wide."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hawkes_explorer.app.lessons.steps import Lesson, Step
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line
from hawkes_explorer.plots.figures.forecast import forecast_chart

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.forecast.results import Forecast

FEW, MANY, PATHS = 300, 30_000, 1000
AHEAD = 3 * FEW
"""The first two steps look as far ahead as holds this many events."""


def fans(catalog: Catalog, fit: Fit) -> tuple[Forecast, Forecast]:
    """The forecast of chance alone, and the one with all its uncertainty."""
    horizon = AHEAD * catalog.duration / len(catalog)
    return fit.model.forecast(catalog, horizon, n_paths=PATHS), fit.forecast(horizon, n_paths=PATHS)


def after_the_largest(catalog: Catalog, fit: Fit) -> Forecast:
    assert catalog.stored.marks is not None
    start = catalog.stored.times[np.nanargmax(catalog.stored.marks)] + 3600
    return fit.forecast("7 d", start=float(start), prospective=True, n_paths=PATHS)


def _two_fans(catalog: Catalog, fit: Fit) -> Chart:
    bare, whole = fans(catalog, fit)
    t = whole.times - whole.start
    series = [
        Band(t, *whole.interval(), label="with the parameters' error", alpha=0.2),
        Band(t, *bare.interval(), label="chance alone", color=style.ORANGE, alpha=0.3),
        Line(t, whole.median(), label="median"),
    ]
    return Chart([Cell("", series)], Axis("Time ahead"), Axis("Events, with 90% intervals", include=0.0))


FORECASTS = Lesson(
    "Why a forecast is wide",
    "Chance, the parameters' error, and how productive the running burst is.",
    (
        Step(
            "Chance",
            "Even a known model has many futures, since each event may or may not start a cluster. This "
            "record is long, so its model is as good as known.",
            "Compare the two fans below.",
            "They are nearly the same. More data would not narrow them.",
            "exponential",
            MANY,
            figure=_two_fans,
        ),
        Step(
            "The parameters' error",
            "This record is a hundredth as long, and the forecast looks as far ahead. Each simulated future "
            "starts from its own draw of the parameters.",
            "Compare the two fans again, and look at the band around the kernel.",
            "The fan of chance alone is now far too narrow. An error in the rate does not average out: it "
            "adds up for as long as the forecast runs.",
            "exponential",
            FEW,
            figure=_two_fans,
        ),
        Step(
            "This burst",
            "Two earthquakes of one magnitude can differ tenfold in aftershocks, and the network misses "
            "most of the first ones. This forecast starts an hour after Kaikōura, and knows nothing later.",
            "On Forecast, move the start from an hour after the main shock to a day after it.",
            "The top of the fan is several times its bottom, and it holds what came. No length of earlier "
            "record can narrow it. Only the sequence's own events can.",
            "new_zealand",
            figure=lambda catalog, fit: forecast_chart(after_the_largest(catalog, fit), catalog),
        ),
    ),
)
