"""Files that hold variables, as MATLAB's, R's and HDF5's do. The events are one variable among others."""

import re
from collections import Counter, defaultdict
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
_TRIALS = names.Meaning("trial trials stim stimulus sweep sweeps rep repeat repeats session sessions")
_UNITS = names.Meaning("unit units cell cells channels")
_LOOKED_AT = 2000
MATLAB_OBJECT = object()
"""Stands in a tree for what only MATLAB can read."""
_Axes = tuple[tuple[str, str], ...]
"""For each way in which a value repeats, its name and this value's place."""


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
    leaves = defaultdict(list)
    for path, axes, leaf in _leaves(tree, "", ()):
        leaves[path].append((axes, leaf))
    nests = [_nest(path, group, name) for path, group in leaves.items()]
    found = {v.path: v for v in (*_variables(tree, "", name, options), *filter(None, nests))}
    unread = [path for path, group in leaves.items() if group[0][1] is MATLAB_OBJECT]
    remark = (
        f"MATLAB's tables, datetimes, strings and sparse matrices are not read: {listed(unread)}. If the "
        "events are there, save them with writetable, or as table2struct and datenum give them."
    ) * bool(unread)
    if not found or (unread and not options.sheet and not any(v.timely for v in found.values())):
        remedy = remark or "Save the events as one of those."
        remedy += f" Or set {setting('sheet')} to one of {listed(list(found))}." * bool(found)
        raise InputError(f"{name} holds no vector, matrix, list or table of times. {remedy}")
    if options.sheet is None:
        chosen = max(
            found.values(), key=lambda variable: (variable.timely, variable.size, "*" in variable.path)
        )
    elif named := [v for path, v in found.items() if options.sheet in (path, path.rpartition(".")[2])]:
        chosen = named[0]
    else:
        raise InputError(f"{name} has no variable {options.sheet!r}. Choose from {listed(list(found), 30)}.")
    table = chosen.table().noted(*filter(None, [remark]))
    if len(found) == 1:
        return table
    table = replace(table, sheets=tuple(found)).implying(sheet=chosen.path)
    joined = chosen.path.rpartition(".")[2].split("+")
    others = [path for path in found if path != chosen.path and path.rpartition(".")[2] not in joined]
    note = f"Read the variable {chosen.path!r}. For one of {listed(others)}, set {setting('sheet')}."
    return table.noted(note) if others and options.sheet is None else table


def _variables(value: Any, path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    label = path.rpartition(".")[2]
    if isinstance(value, dict):
        yield from _together(value, path, name, options)
        for key, inner in value.items():
            yield from _variables(inner, f"{path}.{key}".lstrip("."), name, options)
    elif isinstance(value, pd.DataFrame) and len(value) > 1:
        timely = any(c.dtype.kind == "M" or _is_timely(str(key), c.to_numpy()) for key, c in value.items())
        yield _Variable(path, timely, value.size, partial(arrays.from_frame, value, options, name))
    elif not isinstance(value, np.ndarray) or value.size < 2 or value.ndim > 2:
        return
    elif value.dtype != object:
        lines = [value] if value.ndim == 1 else list(value.T if len(value) >= value.shape[1] else value)[:30]
        timely = any(_is_timely(label if value.ndim == 1 else "", line) for line in lines)
        matrix = partial(arrays.from_array, name, value, options)
        build = partial(table_of, name, {label: value}) if value.ndim == 1 else matrix
        if value.dtype.kind in "iufMm" or timely:
            yield _Variable(path, timely, max(value.shape), build)
    elif any(isinstance(cell, dict | pd.DataFrame) for cell in value.flat):
        records = [cell.to_dict("list") if isinstance(cell, pd.DataFrame) else cell for cell in value.flat]
        fields = [(key, np.ravel(v)) for r in records if isinstance(r, dict) for key, v in r.items()]
        timely = any(_is_timely(str(key), inner) for key, inner in fields)
        if names.ACTOR.match(label) or names.REALIZATION.match(label):  # Each is a neuron, say, or a trial.
            records = [
                r | {label: at} if isinstance(r, dict) and not _is_named(r) else r
                for at, r in enumerate(records, 1)
            ]
        size = sum(inner.size for _, inner in fields)
        yield _Variable(path, timely, size, partial(documents.from_records, records, name, options))
    elif not all(map(_is_train, value.flat)) or sum(map(np.size, value.flat)) <= value.size:
        yield from _cells(value, path, name, options)


def _cells(cells: np.ndarray, path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    """Single values in cells, which make a column or a table."""
    if cells.ndim == 1 and all(map(_is_cell, cells)) and {c.shape for c in cells} == {(cells[0].size,)}:
        cells = np.stack(list(cells))
    rows, labels = cells.tolist(), [path.rpartition(".")[2], *map(str, np.ravel(cells[:1]))]
    timely = any(_is_timely(label[:99], np.empty(0)) for label in labels[cells.ndim - 1 :])
    if cells.ndim == 2 and not all(isinstance(cell, np.ndarray) for cell in cells.flat):
        yield _Variable(path, timely, len(rows), partial(arrays.from_rows, name, rows, options))
    elif cells.ndim == 1 and not any(map(_is_cell, cells)):
        yield _Variable(path, timely, len(rows), partial(table_of, name, [rows]))


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _is_train(value: Any) -> bool:
    empty = value is None or not np.size(value)
    return empty or (np.ndim(value) < 2 and np.asarray(value).dtype.kind in "iufMm")


def _leaves(value: Any, path: str, axes: _Axes) -> Iterator[tuple[str, _Axes, Any]]:
    """Everything inside, under a path that repeats share: a cell's items, or keys such as unit1, unit2."""
    label = path.rpartition(".")[2]
    if isinstance(value, dict):
        stems = {key: re.sub(r"\d+", "*", str(key).replace(".", "")) for key in value}
        listing = _role(label) and not axes and len(set(stems.values())) == len(value)
        if listing and all(map(_nests, value.values())) and not any(map(names.is_known, value)):
            stems = dict.fromkeys(value, f"{label}*")  # Neurons by their names, say.
        repeated = Counter(stems.values())
        for key, inner in value.items():
            step, more = (stems[key], [(stems[key], key)]) if repeated[stems[key]] > 1 else (key, [])
            yield from _leaves(inner, f"{path}.{step}".lstrip("."), (*axes, *more))
    elif _is_cell(value) and _holds_lists(value, bool(axes)):
        used = bool(axes) and axes[-1][0] == label
        title = label if value.ndim == 1 and not used else ""
        for index, cell in np.ndenumerate(value):
            yield from _leaves(cell, path, (*axes, *((title, str(at + 1)) for at in index)))
    else:
        yield path, axes, value


def _nests(value: Any) -> bool:
    return isinstance(value, dict) or _is_cell(value)


def _holds_lists(cells: np.ndarray, inside: bool) -> bool:
    """A list of flat records is a table, unless it is itself `inside` something that repeats."""
    some = cells.flat[:50]
    records = [cell for cell in some if isinstance(cell, dict)]
    deep = any(inside or any(map(_nests, record.values())) for record in records)
    return deep or any(isinstance(cell, np.ndarray) for cell in some)


def _role(title: str) -> str | None:
    if _TRIALS.match(title) or names.REALIZATION.match(title):
        return "realization"
    return "component" if _UNITS.match(title) or names.ACTOR.match(title) else None


def _nest(path: str, group: list[tuple[_Axes, Any]], name: str) -> _Variable | None:
    """Vectors of times that repeat in one way, as neurons do, or in several, as neurons and trials do."""
    titles = [title for title, _ in group[0][0]]
    plain = len(titles) == 1 and "*" in path.rpartition(".")[2] and _role(titles[0]) != "realization"
    if not titles or plain or not all(_is_train(leaf) and len(axes) == len(titles) for axes, leaf in group):
        return None
    trains = [np.empty(0) if leaf is None else np.ravel(leaf) for _, leaf in group]
    if (size := sum(map(len, trains))) <= len(trains):
        return None
    places = [[place for _, place in axes] for axes, _ in group]
    timely = _is_timely(path.rpartition(".")[2], max(trains, key=len))
    return _Variable(path, timely, size, partial(_from_nest, trains, titles, places, path, name))


def _from_nest(
    trains: list[np.ndarray], titles: list[str], places: list[list[str]], path: str, name: str
) -> Table:
    """Where the names do not say which way the components run, it is the shorter."""
    roles, lengths = list(map(_role, titles)), [len(set(own)) for own in zip(*places, strict=True)]
    unknown = [axis for axis, role in enumerate(roles) if role is None]
    if unknown and "component" not in roles:
        roles[min(reversed(unknown), key=lengths.__getitem__)] = "component"
    grid = defaultdict[str, dict[str, np.ndarray]](dict)
    for place, train in zip(places, trains, strict=True):
        kind = [own for own, role in zip(place, roles, strict=True) if role == "component"]
        trial = [own for own, role in zip(place, roles, strict=True) if role != "component"]
        grid[" ".join(trial)][" ".join(kind) or "1"] = train
    kinds = list(dict.fromkeys(kind for trial in grid.values() for kind in trial))
    rows = [[trial.get(kind, np.empty(0)) for kind in kinds] for trial in grid.values()]
    if len(rows) == 1:
        return arrays.from_components(name, rows[0], kinds)
    return arrays.from_realizations(name, rows, kinds).noted(
        f"The lists in {path!r} are taken as {len(rows):,} realizations of {len(kinds):,} components. "
        f"For the reverse, set {setting('component')} to 'realization' and "
        f"{setting('realization')} to 'component'."
    )


def _together(fields: dict[str, Any], path: str, name: str, options: ReadOptions) -> Iterator[_Variable]:
    """Vectors of one length that make a table, and vectors of times that make a component each."""
    vectors = {key: v for key, v in fields.items() if isinstance(v, np.ndarray) and v.ndim == 1}
    vectors = {key: v for key, v in vectors.items() if not any(map(np.ndim, v[:9]))}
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
        steps = _steps(values)
        if len(steps) and np.ptp(steps) <= 1e-3 * abs(steps[0]):
            return False
    named = any(m.match(name) for m in (names.TIME, names.DATE, names.SPIKES, _EVENTS, names.CLOCK_PARTS[0]))
    return named or values.dtype.kind in "Mm" or (_is_rising(values) and not names.PLACE.match(name))


def _is_rising(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf":
        return False
    steps = _steps(values)
    return len(steps) > 1 and bool(
        np.mean(steps > 0) > 0.5 and np.mean(steps < 0) < 0.1 and np.ptp(steps) > 1e-3 * abs(steps[0])
    )


def _steps(values: np.ndarray) -> np.ndarray:
    some = values[:_LOOKED_AT].astype(float)
    return np.diff(some[np.abs(some) < 1e100])


def objects(items: list[Any], shape: tuple[int, ...] | None = None) -> np.ndarray:
    """An array with one of these in each cell, which NumPy's own constructor would try to unpack."""
    cells = np.empty(len(items), object)
    for at, item in enumerate(items):
        cells[at] = item
    return cells if shape is None else cells.reshape(shape)
