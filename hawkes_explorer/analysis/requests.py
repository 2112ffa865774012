"""The table of what can be asked of a fit.

A request is a name and arguments. The name is a kind, alone or with a colon and what tells it from others
of that kind, as in "law:a → b". The app and the script make the same call with the same arguments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hawkes_explorer.errors import InputError


@dataclass(frozen=True)
class Kind:
    """Functions are named as "module:function" within the package, and load when they are first needed."""

    label: str
    """What it is called on screen."""
    call: str
    """A method, as "fit.forecast"; or a public function whose first argument is the fit, as "hx.…"."""
    shown: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that only say how the answer is shown, with their defaults. The call gets the others."""
    prints: str = "{answer}"
    """What the script prints. It may also name those of `shown`."""
    exhibit: str | None = None
    """Makes its section of the report: `(fit, answer, **arguments) -> Exhibit`."""
    table: str | None = None
    """Makes its table: `(fit, answer, **arguments) -> DataFrame`."""
    compute: str | None = None
    """In place of `call`, for what one call cannot say: `(results, progress, **arguments) -> answer`."""
    script: str | None = None
    """With `compute`, the lines that do the same: `(variable, **arguments) -> list[str]`."""


_COUNTS = {"component": None, "level": 0.9}
KINDS = {
    "links": Kind(
        "Links", "fit.links", {"source": None, "target": None}, '"Significant links:", {answer}.tolist()'
    ),
    "cascades": Kind(
        "Cascades",
        "fit.final_size_interval",
        prints='"Final sizes, low, median and high:", *(each.tolist() for each in {answer})',
    ),
    "law": Kind("Law", "fit.fit_law"),
    "mark_law": Kind("Law of the marks", "fit.fit_mark_law"),
    "refined": Kind(
        "Parametric model",
        "fit.refine",
        prints="{answer}, {answer}.to_frame(), sep='\\n'",
        exhibit="export.laws:refined_exhibit",
    ),
    "forecast": Kind(
        "Forecast",
        "fit.forecast",
        _COUNTS,
        '"Forecast:", {answer}.median({component})[-1], '
        "*(end[-1] for end in {answer}.interval({level}, {component})), *{answer}.notes",
        "export.forecasts:forecast_exhibit",
        "export.forecasts:counts_table",
    ),
    "backtest": Kind(
        "Back-test",
        "fit.backtest",
        _COUNTS,
        "{answer}.summary({level}, {component}), *{answer}.rows({level}, {component}), sep='\\n'",
        "export.forecasts:backtest_exhibit",
        "export.forecasts:counts_table",
    ),
    "difference": Kind(
        "Two groups",
        "hx.difference",
        prints="{answer}.summary(), {answer}.to_frame(), sep='\\n'",
        exhibit="export.changes:difference_exhibit",
        table="export.changes:comparison_table",
        compute="analysis.changes:compute",
        script="analysis.changes:script",
    ),
    "rolling": Kind(
        "Through time",
        "fit.rolling",
        prints="{answer}.summary(), {answer}.to_frame(), sep='\\n'",
        exhibit="export.changes:rolling_exhibit",
        table="export.changes:comparison_table",
    ),
    "outlook": Kind(
        "Forecast from the last window",
        "fit.rolling",
        prints='"Forecast:", {answer}.median()[-1], *(end[-1] for end in {answer}.interval(0.9))',
        exhibit="export.changes:outlook_exhibit",
        compute="analysis.changes:outlook",
        script="analysis.changes:outlook_script",
    ),
    "chances": Kind(
        "Chance of a large earthquake",
        "hx.seismology.chances",
        {"span": 1},
        exhibit="export.forecasts:chances_exhibit",
    ),
    "chance_test": Kind(
        "Back-test of the chances", "hx.seismology.backtest", exhibit="export.forecasts:chance_test_exhibit"
    ),
}


def kind_of(name: str) -> Kind:
    if (kind := KINDS.get(name.partition(":")[0])) is None:
        raise InputError(f"This version knows no result called {name[:40]!r}. Upgrade hawkes-explorer.")
    return kind


def call_arguments(name: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that decide the answer."""
    return {
        key: each for key, each in arguments.items() if key not in kind_of(name).shown and each is not None
    }
