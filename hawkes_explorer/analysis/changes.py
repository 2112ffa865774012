"""The requests that one call cannot say: two groups and their difference, and a path and its forecast."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hawkes_explorer.analysis.events import Events
from hawkes_explorer.analysis.results import Results
from hawkes_explorer.analysis.script import Name, call, event_lines
from hawkes_explorer.analysis.value import Analysis
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.changes.results import Difference
from hawkes_explorer.fit.changes import difference
from hawkes_explorer.work import Progress, portion

FIRST = "these events"


def compute(
    results: Results,
    progress: Progress,
    at: Any = None,
    hours: str | None = None,
    column: str | None = None,
    value: Any = None,
    events: Mapping[str, Any] | None = None,
) -> Difference:
    catalog = _held(results.events)
    if events is None:
        groups = catalog.split_in_two(at, hours=hours, column=column, value=value)
    else:
        groups = {
            FIRST: catalog,
            _label(events): _held(results.other_events(events, portion(progress, 0.0, 0.2))),
        }
    first, second = groups.values()
    return difference(first, second, labels=[*groups], like=results.fit, progress=portion(progress, 0.2, 1.0))


def script(variable: str, events: Mapping[str, Any] | None = None, **split: Any) -> list[str]:
    if events is None:
        lines = [call("groups = catalog.split_in_two", **split)]
        return [*lines, f"{variable} = hx.difference(*groups.values(), labels=list(groups), like=fit)"]
    lines = ["first = catalog", *event_lines(Analysis.from_dict(events))]
    groups, labels = map(Name, ("first", "catalog")), [FIRST, _label(events)]
    return [*lines, call(f"{variable} = hx.difference", *groups, labels=labels, like=Name("fit"))]


def outlook(results: Results, progress: Progress, window: Any = None, horizon: Any = None) -> Any:
    path = results.answer("rolling", portion(progress, 0.0, 0.5), {"window": window})
    return path.forecast(horizon, progress=portion(progress, 0.5, 1.0))


def outlook_script(variable: str, window: Any, horizon: Any) -> list[str]:
    return [call("path = fit.rolling", window), call(f"{variable} = path.forecast", horizon)]


def _label(events: Mapping[str, Any]) -> str:
    title = Analysis.from_dict(events).source.title
    return title if title not in ("", FIRST) else "the other events"


def _held(events: Events) -> Catalog:
    if events.catalog is None:
        raise InputError("A comparison needs the events, and saved counts hold none. Open their files.")
    return events.catalog
