"""Forecasts and their back-tests in sentences and figures, for their page and the report alike."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.model.forecast.results import HEADER
from hawkes_explorer.plots.figures.earthquakes import chance_test_chart
from hawkes_explorer.plots.figures.forecast import backtest_chart, forecast_chart
from hawkes_explorer.plots.maps.scene import rate_scene
from hawkes_explorer.seismology.forecasts import chance_text
from hawkes_explorer.words import lasting, quoted

if TYPE_CHECKING:
    import pandas as pd

    from hawkes_explorer import seismology
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.forecast.results import Backtest, Forecast

FAN = "The observed events are carried on many times over. The fan is where they go."
TEST_HELP = "Windows in the last 30% of the time, each forecast from the events before it alone."
WHERE = "Where the first such event would fall. It adds up to the chance above."
SCORES = (
    "The interval score is the interval's width in log counts, plus a penalty for any miss. "
    "CSEP's number test fails a window whose count lies in the outer 2.5% of either tail."
)
SPANS = ("a day", "a week", "a month")


def _shown(fit: Fit, component: str | None, level: float) -> tuple[Any, int | None, float]:
    if component is not None and component not in fit.names:
        raise InputError(f"These events have no component {quoted(str(component))}. Choose another.")
    return fit.catalog, None if component is None else fit.names.index(component), level


def forecast_exhibit(fit: Fit, forecast: Forecast, component: str | None, level: float, **_: Any) -> Exhibit:
    shown = _shown(fit, component, level)
    fan = Figure("Forecast", FAN, partial(forecast_chart, forecast, *shown))
    return Exhibit("Forecast of counts", [forecast_sentence(forecast, *shown), *forecast.notes], [fan])


def backtest_exhibit(fit: Fit, backtest: Backtest, component: str | None, level: float, **_: Any) -> Exhibit:
    shown = _shown(fit, component, level)
    figures = [Figure("Back-test", TEST_HELP, partial(backtest_chart, backtest, *shown))]
    if (largest := backtest.after_largest) is not None:
        about = "Windows that start just after the largest events."
        figures.append(Figure("After the largest events", about, partial(backtest_chart, largest, *shown)))
    sentences = [backtest.summary(level, shown[1]), SCORES]
    return Exhibit("Back-test of counts", sentences, figures, HEADER, backtest.rows(level, shown[1]))


def counts_table(fit: Fit, counts: Forecast | Backtest, level: float, **_: Any) -> pd.DataFrame:
    return counts.to_frame(level)


def chances_exhibit(fit: Fit, chances: seismology.Chances, span: int, **_: Any) -> Exhibit:
    question = f"At least one event of magnitude {chances.magnitude:g} or more, after {chances.labels[0]}."
    rows, maps = chance_rows(chances), chances.maps[span : span + 1]
    header = ("Within", "Chance", "At the mean rate") + ("There were",) * bool(rows[0][-1])
    figures = [Figure(f"Within {SPANS[span]}", WHERE, partial(rate_scene, each)) for each in maps]
    table = [row[: len(header)] for row in rows]
    return Exhibit("Chance of a large earthquake", [question, *chances.notes], figures, header, table)


def chance_test_exhibit(fit: Fit, test: seismology.ChanceTest, horizon: str = "7 d", **_: Any) -> Exhibit:
    windows = Figure(f"Windows of {horizon}", TEST_HELP, partial(chance_test_chart, test, fit.catalog))  # type: ignore[arg-type]
    return Exhibit("Back-test of the chances", [str(test)], [windows])


def forecast_sentence(forecast: Forecast, catalog: Catalog, component: int | None, level: float) -> str:
    low, high = (bound[-1] for bound in forecast.interval(level, component))
    horizon = lasting(forecast.times[-1] - forecast.start, catalog.time_unit)
    at_end = forecast.start == catalog.stored.windows[-1, 1]
    start = (
        "the end of the record" if at_end and catalog.origin is None else format_time(catalog, forecast.start)
    )
    sentence = (
        f"In the {horizon} after {start}, the median forecast is {forecast.median(component)[-1]:,.0f} "
        f"events, with {low:,.0f} to {high:,.0f} in {level:.0%} of futures."
    )
    came = forecast.observed(component)[-1]
    return sentence + f" There were {came:,.0f}." * bool(np.isfinite(came))


def chance_rows(chances: seismology.Chances) -> list[tuple[str, str, str, str]]:
    """For each horizon: its name, the chance, the chance at the mean rate, and how many there were."""
    columns = zip(SPANS, chances.probabilities, chances.usual, chances.observed, strict=True)
    return [
        (span, chance_text(own), chance_text(usual), "" if math.isnan(came) else f"{came:,.0f}")
        for span, own, usual, came in columns
    ]
