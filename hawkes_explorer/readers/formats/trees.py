"""Files that hold variables, as MATLAB's, R's and HDF5's do. The events are one variable among others."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.formats import arrays, documents
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Table, listed

DEEPEST = 8
_EVENTS = names.Meaning("event events")
_LOOKED_AT = 2000


@dataclass(frozen=True)
class _Variable:
    path: str
    timely: bool
    """Whether its names or its order suggest the times of events."""
    size: int
    table: Callable[[], Table]


def from_tree(tree: dict[str, Any], name: str, options: ReadOptions) -> Table:
    """The variable that `sheet` names, or else the largest that looks like events.

    A tree holds dicts, data frames, arrays and plain values. Cells and lists are arrays of objects.
    """
    found = {variable.path: variable for variable in _variables(tree, "", name, options)}
    if not found:
        raise InputError(
            f"{name} holds no vector, matrix, list or table of numbers. Save the events as one of those."
        )
    if options.sheet is None:
        chosen = max(found.values(), key=lambda variable: (variable.timely, variable.size))
    elif named := [v for path, v in found.items() if options.sheet in (path, path.rpartition(".")[2])]:
        chosen = named[0]
    else:
        raise InputError(f"{name} has no variable {options.sheet!r}. Choose from {listed(list(found), 30)}.")
    table = chosen.table()
    if len(found) == 1:
        return table
    table = replace(table, sheets=tuple(found)).implying(sheet=chosen.path)
    others = [
        path
        for path in found
        if path != chosen.path and path.rpartition(".")[2] not in chosen.path.rpartition(".")[2].split("+")
    ]
    note = f"Read the variable {chosen.path!r}. For one of {listed(others)}, set {setting('sheet')}."
    return table.noted(note) if others and options.sheet is None else table


def _variables(value: Any, path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    label = path.rpartition(".")[2]
    if isinstance(value, dict):
        yield from _together(value, path, name, options)
        for key, inner in value.items():
            yield from _variables(inner, f"{path}.{key}".lstrip("."), name, options)
    elif isinstance(value, pd.DataFrame) and len(value) > 1:
        timely = any(_is_timely(str(key), value.iloc[:, at].to_numpy()) for at, key in enumerate(value))
        yield _Variable(path, timely, value.size, partial(arrays.from_frame, value, options, name))
    elif not isinstance(value, np.ndarray) or value.size < 2 or value.ndim > 2:
        return
    elif value.dtype != object:
        lines = [value] if value.ndim == 1 else list(value.T if len(value) >= value.shape[1] else value)[:30]
        timely = any(_is_timely(label if value.ndim == 1 else "", line) for line in lines)
        build = (
            partial(table_of, name, {label: value})
            if value.ndim == 1
            else partial(arrays.from_array, name, value, options)
        )
        if value.dtype.kind in "iufM" or timely:
            yield _Variable(path, timely, max(value.shape), build)
    elif any(isinstance(cell, dict | pd.DataFrame) for cell in value.flat):
        records = [cell.to_dict("list") if isinstance(cell, pd.DataFrame) else cell for cell in value.flat]
        fields = [
            (key, np.ravel(inner))
            for record in records
            if isinstance(record, dict)
            for key, inner in record.items()
        ]
        timely = any(_is_timely(str(key), inner) for key, inner in fields)
        if names.ACTOR.match(label) or names.REALIZATION.match(label):  # Each is a neuron, say, or a trial.
            records = [
                r | {label: at} if isinstance(r, dict) and not _is_named(r) else r
                for at, r in enumerate(records, 1)
            ]
        size = sum(inner.size for _, inner in fields)
        yield _Variable(path, timely, size, partial(documents.from_records, records, name, options))
    else:
        yield from _cells(value, path, name, options)


def _cells(cells: np.ndarray, path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    """Lists of times, a cell for each component or for each pair of a trial and a component; or a table."""
    nested = all(isinstance(cell, np.ndarray) and cell.dtype == object for cell in cells.flat)
    if nested and cells.ndim == 1 and {cell.shape for cell in cells} == {(cells[0].size,)}:
        cells = np.stack(list(cells))
    trains = [np.ravel(cell) for cell in cells.flat]
    size = sum(map(len, trains))
    if size <= cells.size or not all(train.dtype.kind in "iufM" or not len(train) for train in trains):
        rows = cells.tolist()
        timely = any(_is_timely(str(cell), np.empty(0)) for cell in np.ravel(cells[:1]))
        build = (
            partial(arrays.from_rows, name, rows, options)
            if cells.ndim == 2
            else partial(table_of, name, [rows])
        )
        yield _Variable(path, timely, len(rows), build)
        return
    timely = _is_timely(path.rpartition(".")[2], max(trains, key=len))
    yield _Variable(path, timely, size, partial(_from_trains, trains, cells.shape, path, name, options))


def _from_trains(
    trains: list[np.ndarray], shape: tuple[int, ...], path: str, name: str, options: ReadOptions
) -> Table:
    if len(shape) == 1 and not names.REALIZATION.match(path.rpartition(".")[2]):
        return arrays.from_components(name, trains, [str(at + 1) for at in range(len(trains))])
    grid = np.arange(len(trains)).reshape(shape[0], -1)
    grid = grid if len(grid) >= grid.shape[1] else grid.T
    table = arrays.from_lists(name, [[trains[at] for at in row] for row in grid], options, rows_allowed=False)
    return table.noted(
        f"The cells of {path!r} are taken as {len(grid):,} realizations of {grid.shape[1]:,} components. "
        f"For the reverse, set {setting('component')} to 'realization' and "
        f"{setting('realization')} to 'component'."
    )


def _together(fields: dict[str, Any], path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    """Vectors of one length that make a table, and vectors of times that make a component each."""
    vectors = {
        key: value
        for key, value in fields.items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and not any(map(np.ndim, value[:9]))
    }
    by_length = defaultdict[int, dict[str, np.ndarray]](dict)
    for key, value in vectors.items():
        by_length[len(value)][key] = value
    trains = {key: value for key, value in vectors.items() if value.dtype.kind == "f" and _is_rising(value)}
    alike = len({bool(names.TIME.match(key)) for key in trains}) == 1
    for group in (*by_length.values(), *[trains] * alike):
        if len(group) > 1 and max(map(len, group.values())) > 1:
            timely = any(_is_timely(key, value) for key, value in group.items())
            keys = "+".join(list(group)[:6]) + "+…" * (len(group) > 6)
            build = partial(arrays.from_mapping, name, group, options)
            yield _Variable(f"{path}.{keys}".lstrip("."), timely, sum(map(len, group.values())), build)


def _is_named(record: dict[Any, Any]) -> bool:
    """Whether a record says which component or trial it is."""
    roles = (names.COMPONENT, names.ACTOR, names.KIND, names.REALIZATION)
    return any(role.match(str(key)) and np.isscalar(value) for role in roles for key, value in record.items())


def _is_timely(name: str, values: np.ndarray) -> bool:
    """The evenly spaced clock of a sampled signal is no list of events, whatever its name."""
    if values.dtype.kind in "iuf" and len(values) > 9:
        steps = np.diff(values[:_LOOKED_AT].astype(float))
        if np.ptp(steps) <= 1e-3 * abs(steps[0]):
            return False
    named = any(m.match(name) for m in (names.TIME, names.DATE, names.SPIKES, _EVENTS, names.CLOCK_PARTS[0]))
    return named or values.dtype.kind == "M" or (_is_rising(values) and not names.PLACE.match(name))


def _is_rising(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf":
        return False
    steps = np.diff(values[:_LOOKED_AT].astype(float))
    return len(steps) > 1 and bool(
        np.mean(steps > 0) > 0.5 and np.mean(steps < 0) < 0.1 and np.ptp(steps) > 1e-3 * abs(steps[0])
    )


def objects(items: list[Any], shape: tuple[int, ...] | None = None) -> np.ndarray:
    """An array with one of these in each cell, which NumPy's own constructor would try to unpack."""
    cells = np.empty(len(items), object)
    for at, item in enumerate(items):
        cells[at] = item
    return cells if shape is None else cells.reshape(shape)
