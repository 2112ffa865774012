"""`difference`: did the triggering change between two groups of events?"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import parse_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings
from hawkes_explorer.estimation.changes.comparing import compare_groups, joined
from hawkes_explorer.estimation.changes.results import Difference
from hawkes_explorer.estimation.measured import INDEX
from hawkes_explorer.estimation.shape import checked_shape
from hawkes_explorer.fit.fit import Fit
from hawkes_explorer.fit.knowledge import on_clock
from hawkes_explorer.work import Progress, silent

UNSHARED = ("method", "bandwidth", "n_quad")
"""The settings of `estimate` that have no bearing on a comparison."""


def difference(
    first: Catalog,
    second: Catalog,
    *,
    labels: Sequence[str] = ("first", "second"),
    like: Fit | None = None,
    renewal: bool | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Difference:
    """Fit two groups of events with shared settings and a baseline each, and test if their kernels differ.

    A different rate alone is no change. A group of three realizations or more is resampled by them, and any
    other by blocks of time. If the second begins where the first ends, the first's events still act in it.

    Args:
        first: One group, such as the control or the time before.
        second: The other. Their components are matched by name.
        labels: What to call them.
        like: A fit whose `settings` to take, where none are given here.
        renewal: As for `Fit.rolling`.
        progress: Called with the fraction done and a few words on the step.
        settings: As for `estimate`: support, mark_edges, lag_scale, baseline, period, allowed, mirror,
            covariates and shape. The fit is always by likelihood.

    Returns:
        The second less the first, as `norms`, `radius` and `kernel(t)` with their intervals; the `pvalue` of
        no change in any kernel; the `links()` that changed; and each group's own as `first` and `second`.

    >>> from hawkes_explorer import examples
    >>> events = examples.load("exponential", 5000)
    >>> difference(events.part(0, 0.5), events.part(0.5, 1)).norms.round(1)
    array([[0.]])
    """
    known = [each.name for each in fields(Settings) if each.name not in UNSHARED]
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"A comparison takes no {unknown[0]}. Leave it out.")
    if not isinstance(labels, list | tuple) or len(labels) != 2:
        raise InputError(f"labels is {labels!r}. Give two names.")
    kept = (
        {}
        if like is None
        else {name: each for name, each in like.settings.to_kwargs().items() if name in known}
    )
    covariates = settings.pop("covariates", None)
    shared = Settings(**kept | settings)
    catalog = joined(first, second, shared)
    if covariates is not None:
        shared = replace(shared, covariates=on_clock(covariates, catalog, "covariates"))
    elif (
        like
        and shared.covariates
        and (INDEX in kept["covariates"] or like._events("That").origin != catalog.origin)
    ):
        raise InputError(
            "The fit's covariates are for other realizations or times than the groups'. Leave them out."
        )
    return compare_groups(catalog, first.n_realizations, shared, tuple(map(str, labels)), renewal, progress)


def read_shape(source: Any, catalog: Catalog) -> dict[str, Any]:
    """A file's two columns, of lags and of weights. The first may be headed by its unit, such as "days"."""
    from hawkes_explorer.readers import ReadOptions, parse  # They load pandas.
    from hawkes_explorer.readers.columns import to_frame

    frame = to_frame(parse(source, ReadOptions(layout="table")).data)
    if frame.shape[1] != 2:
        raise InputError(
            f"The shape's table needs two columns, of lags and of weights. It has {frame.shape[1]}."
        )
    table = dict(checked_shape({"lag": frame.iloc[:, 0], "weight": frame.iloc[:, 1]}, None))
    unit = 1.0
    with suppress(InputError):
        unit = parse_duration(f"1 {frame.columns[0]}", catalog.time_unit)
    return {"lag": [unit * lag for lag in table["lag"]], "weight": list(table["weight"])}


def for_second_file(reading: dict[str, Any], first: Catalog) -> dict[str, Any]:
    """The options that a second file is read with: the first's, but for when that one was observed."""
    own = ("windows",) if first.origin is None else ("windows", "start", "end")
    return {name: value for name, value in reading.items() if name not in own}
