"""The formulas fitted to a fit. Laws are keyed (target, source), or (target, source, "mark") for marks."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.figures import Exhibit, Figure
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import rate_axis
from hawkes_explorer.plots.chart.grid import Chart, Line
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.matrix import pair_title
from hawkes_explorer.words import figure

if TYPE_CHECKING:
    import pandas as pd

    from hawkes_explorer.diagnostics import Law
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.laws.families import Parameter
    from hawkes_explorer.laws.parametric import ParametricFit

REFINED = "refined by likelihood"
_UNITS = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", 86400.0: "days"}


def law_request(fit: Fit, key: tuple[Any, ...], law: Law) -> tuple[str, dict[str, Any]]:
    """The name and the arguments of the request that fits this law over the same range."""
    ends = {"target": fit.names[key[0]], "source": fit.names[key[1]]}
    arguments: dict[str, Any] = ends | {"family": law.family, "low": law.low, "high": law.high}
    if law.family == "sum_of_exponentials":
        arguments["n_terms"] = sum(name.startswith("rate") for name in law.parameters)
    if "latency" in law.parameters:
        arguments["latency"] = True
    return f"{'law' if len(key) == 2 else 'mark_law'}:{pair_title(fit.names, key[:2])}", arguments


def refitted_laws(fit: Fit, laws: Mapping[Any, Law]) -> dict[Any, Law]:
    """The same laws fitted to `fit`, which they may not have come from. Those that do not fit go."""
    found = {}
    for key, law in laws.items():
        with suppress(InputError):
            found[key] = (fit.fit_law if len(key) == 2 else fit.fit_mark_law)(**law_request(fit, key, law)[1])
    return found


def law_parameter_table(fit: Fit, laws: Mapping[Any, Law]) -> pd.DataFrame:
    """A row for each parameter of each law, in the catalog's own units."""
    import pandas as pd

    rows = [
        (
            fit.names[j],
            fit.names[i],
            "mark function" if mark else "kernel",
            law.formula,
            law.low,
            law.high,
            name,
            each.value,
            each.low,
            each.high,
        )
        for (i, j, *mark), law in laws.items()
        for name, each in law.parameters.items()
    ]
    about = ["source", "target", "curve", "formula", "fitted_from", "fitted_to"]
    return pd.DataFrame(rows, columns=[*about, "parameter", "value", "low", "high"])


def plotted_unit(fit: Fit) -> tuple[float, str]:
    """The length of the unit of time in which this fit's kernels are drawn, and words that name it."""
    length = rate_axis("", fit.support, fit.time_unit).factor
    return length, f", with t in {_UNITS[length]}" * (fit.time_unit == "s")


def as_plotted(fit: Fit, key: tuple[Any, ...], law: Law) -> tuple[Mapping[str, Parameter], str]:
    """A law's parameters and its sentence, in the unit of the fit's plots."""
    if len(key) > 2:
        return law.parameters, str(law)
    length, unit = plotted_unit(fit)
    parameters = law.in_unit(length)
    low, high = (format_duration(lag, fit.time_unit) for lag in (law.low, law.high))
    values = ", ".join(f"{name} {parameter.text}" for name, parameter in parameters.items())
    found = f"{law.formula} at lags from {low} to {high}{unit}: {values}."
    return parameters, " ".join([found, f"Intervals are at {100 * law.level:g}%.", *law.notes])


def parameter_rows(parameters: Mapping[str, Parameter]) -> list[tuple[str, str, str]]:
    return [
        (name, figure(each.value), f"{figure(each.low)} to {figure(each.high)}")
        for name, each in parameters.items()
    ]


@dataclass(frozen=True, eq=False)
class Refined:
    """One formula for all the kernels of a fit."""

    fit: Fit
    found: ParametricFit

    @property
    def sentence(self) -> str:
        return str(self.found).replace(", for ", f"{plotted_unit(self.fit)[1]}, for ", 1)

    @property
    def parameters(self) -> dict[tuple[int, int], dict[str, Parameter]]:
        """In the unit of the fit's plots."""
        return self.found.in_unit(plotted_unit(self.fit)[0])

    def drawn_over(self, chart: Chart) -> Chart:
        """A chart of the fit's kernels, with the formula in each cell."""
        lags = (np.geomspace if chart.x.log else np.linspace)(*chart.x.span(np.empty(0), 0), 400)
        values = self.found.model.kernel(lags) * self.found.model.mean_factors[..., None]
        line = partial(Line, lags, label=REFINED, color=style.PURPLE, sets_range=False)
        cells = [replace(cell, series=[*cell.series, line(values[cell.key])]) for cell in chart.cells]
        return replace(chart, cells=cells)

    def exhibit(self) -> Exhibit:
        """Its section of the report."""
        rows = [
            (pair_title(self.fit.names, pair), *row)
            for pair, parameters in sorted(self.parameters.items())
            for row in parameter_rows(parameters)
        ]
        drawn = Figure("Kernels Φ", "The formula over the free estimate.", self._chart)
        header = ("Source → target", "Parameter", "Value", f"{100 * self.found.level:g}% interval")
        return Exhibit("A parametric model", [self.sentence], [drawn], header, rows)

    def _chart(self) -> Chart:
        return self.drawn_over(kernel_chart(self.fit))


def refined_exhibit(fit: Fit, found: ParametricFit, **_: Any) -> Exhibit:
    return Refined(fit, found).exhibit()
