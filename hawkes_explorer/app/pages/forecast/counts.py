"""How many events are to come, and how well such forecasts did on time that the model had not seen."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
from scipy.stats import binom

from hawkes_explorer.app import forms
from hawkes_explorer.app.pages.views import Finding, View, events_of
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import help_line
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.durations import format_duration
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.plots.figures.forecast import backtest_chart, forecast_chart
from hawkes_explorer.words import lasting
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model.forecast.results import Backtest, Forecast

_ALL = -1
_FAN = "The fitted model carries on from the observed events many times over. The fan is where it goes."
TEST_HELP = "A model fitted to the first 70% of the time forecasts windows of the rest, each from its past."
_LEVELS = {"80%": 0.8, "90%": 0.9, "95%": 0.95}


class CountsView(View):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.forecast: Forecast | None = None
        self.backtest: Backtest | None = None
        self._catalog: Any = None
        self.horizon = forms.entry("Horizon", "")
        self.start = forms.entry(
            "Start", "Empty: the end of the record. Start earlier to see what then came."
        )
        self.component = forms.choice("Count", {"All events": _ALL}, "Which events are counted.")
        self.level = forms.choice("Interval", _LEVELS, "The share of futures that the fan holds.", value=0.9)
        self.inputs.watch(self.horizon, lambda _: self.refresh())
        self.inputs.watch(self.start, lambda _: self._forecast(self.state.fit) if self._catalog else None)
        for widget in (self.component, self.level):
            self.inputs.watch(widget, self._draw)
        self.fan = Finding(state, "forecast", "Forecast", _FAN)
        self.test = Finding(state, "backtest", "Back-test", TEST_HELP)
        self.follow(self.refresh, "fit")

    def clear(self, sentence: str) -> None:
        self.forecast = self.backtest = self._catalog = None
        self.fan.clear(sentence)
        self.test.clear(sentence)

    def update(self, fit: Fit) -> None:
        catalog = events_of(fit)
        if catalog is not self._catalog:
            self._catalog = catalog
            self.inputs.write(self.horizon, "")
            self.inputs.write(self.start, "")
            listed = {f"Only {name}": k for k, name in enumerate(catalog.names)}
            self.inputs.write(self.component, _ALL, {"All events": _ALL} | listed)
            self.component.visible = catalog.n_components > 1
            form = "such as 30 min or 7 d" if catalog.time_unit == "s" else "in the unit of the times"
            self.horizon.helper_text = f"How far ahead, {form}."
        if not self.horizon.value.strip():
            self.inputs.write(self.horizon, usual_horizon(catalog))
        self.backtest, horizon = None, self.horizon.value
        self._forecast(fit)
        done = partial(self._keep, "backtest")
        self.run(
            "Back-testing", lambda progress: fit.backtest(horizon, progress=progress), done, self.test.clear
        )

    def _forecast(self, fit: Fit) -> None:
        self.forecast = None
        horizon, start = self.horizon.value, self.start.value.strip() or None

        def work(progress: Progress) -> Forecast:
            return fit.forecast(horizon, start=start, progress=progress)

        self.run("Forecasting", work, partial(self._keep, "forecast"), self.fan.clear)

    def _keep(self, name: str, result: Any) -> None:
        setattr(self, name, result)
        self._draw()

    def _draw(self, *_: object) -> None:
        shown = (
            self._catalog,
            None if self.component.value == _ALL else self.component.value,
            self.level.value,
        )
        if self.forecast is not None:
            chart = partial(forecast_chart, self.forecast, *shown)
            self._present(self.fan, Figure("Forecast", _FAN, chart), forecast_sentence(self.forecast, *shown))
        if self.backtest is not None:
            chart = partial(backtest_chart, self.backtest, *shown)
            self._present(
                self.test, Figure("Back-test", TEST_HELP, chart), backtest_sentence(self.backtest, *shown[1:])
            )

    def _present(self, finding: Finding, figure: Figure, sentence: str) -> None:
        """Show a result, and put it in the report."""
        finding.sentence.value = sentence
        finding.plot.draw(figure.make)  # type: ignore[arg-type]
        self.state.exhibit(self.state.fit, Exhibit(f"{figure.title} of counts", [sentence], [figure]))

    def __panel__(self) -> pn.Row:
        caution = help_line(
            "The fan shows chance alone: it takes the fitted model as exact. The back-test shows whether "
            "that is good enough for these events.",
            margin=(14, 10),
        )
        return forms.beside(
            [self.horizon, self.start, self.component, self.level, caution], [self.fan, self.test]
        )


def usual_horizon(catalog: Catalog) -> str:
    """A round time that holds about 100 events, but is short enough for a back-test to have many windows."""
    longest = np.diff(catalog.stored.windows).max()
    horizon = min(100 * catalog.duration / len(catalog), catalog.duration / 100, longest / 4)
    return format_duration(horizon, catalog.time_unit, 1).replace(",", "")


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
    if np.isfinite(came := forecast.observed(component)[-1]):
        sentence += (
            f" There were {came:,.0f}. This model was fitted to them too; the back-test is the fair trial."
        )
    return sentence


def backtest_sentence(backtest: Backtest, component: int | None, level: float) -> str:
    windows, expected = len(backtest.starts), backtest.expected_coverage(level, component)
    inside = round(backtest.coverage(level, component) * windows)
    if windows < 10:
        verdict = "That is too few windows to judge by: shorten the horizon."
    elif binom.cdf(inside, windows, expected) < 0.025:
        verdict = "That is fewer than chance explains, so the fan above is too narrow or off centre."
    elif binom.sf(inside - 1, windows, expected) < 0.025:
        verdict = "That is more than chance explains, so the fan above may be wider than it need be."
    else:
        verdict = "The difference is within chance."
    return (
        f"{inside} of {windows} counts ({inside / windows:.0%}) fell inside their {level:.0%} interval, "
        f"where a true model would hold {expected:.0%}. {verdict}"
    )
