"""Which columns hold the time, the component, the mark and the realization."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import restarts, windows
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import Labels, distinct_texts
from hawkes_explorer.readers.numbers import finite_sample, numeric_share
from hawkes_explorer.readers.options import NONE, RESTARTS, Columns, ReadOptions, setting
from hawkes_explorer.readers.positions import Place, find_place
from hawkes_explorer.readers.table import Column, find_columns, is_text, listed, sample
from hawkes_explorer.readers.times.finding import find_time, holds_dates

_NARROW = 3
"""In a table with at most this many other columns, content alone can make one a component or a mark."""
_FEW_KINDS = 50
_REPEATED = 0.9
"""A column with more distinct values than this share of the rows names the rows, and groups nothing."""


@dataclass(frozen=True)
class Roles:
    time: tuple[str, ...]
    component: tuple[str, ...]
    mark: str | None
    realization: tuple[str, ...]
    mark_kind: str | None
    seismic: bool
    """Whether the table has magnitudes, even if they are not the mark."""
    place: Place
    notes: tuple[str, ...]
    """On the columns that were passed over."""


def assign(data: pa.Table, options: ReadOptions, ignored: Sequence[str] = ()) -> Roles:
    """The columns that `options` name, and the likeliest for the rest. `ignored` ones are never inferred."""
    columns = data.column_names
    given = {role: _given(columns, getattr(options, role)) for role in ("time", "component", "mark")}
    given["realization"] = _given_realization(columns, options)
    if given["time"] == ():
        raise InputError("Every event needs a time. Name the column that holds it.")
    if len(given["mark"] or ()) > 1:
        raise InputError("Several columns are given for the mark. Give one.")
    taken = {*ignored, *windows.columns_of(options, columns)}
    taken |= {name for chosen in given.values() for name in chosen or ()}
    untaken = data.select([name for name in columns if name not in taken])
    time, notes = (given["time"], []) if given["time"] else find_time(untaken, options)
    place = find_place(data, options, [*taken, *time])
    taken |= {name for name in place.columns if not names.is_known(name)}
    some = sample(data)
    others = {name: some[name] for name in columns if name not in (*time, *ignored)}
    free = {name: c for name, c in others.items() if name not in taken and c.null_count < len(c)}
    magnitude = _magnitude(others)
    realization = given["realization"]
    if realization is None:
        realization = _realization(data, free, time, options)
    free = {name: column for name, column in free.items() if name not in realization}
    mark = given["mark"] if given["mark"] is not None else _mark(free, magnitude)
    free = {name: column for name, column in free.items() if name not in mark}
    component = given["component"]
    if component is None:
        component = _component(free, bool(magnitude), any(map(names.SUBJECT.match, realization)))
        notes += _other_components(component, free) if not magnitude else []
    kind = _mark_kind(mark[0], some[mark[0]], magnitude) if mark else None
    return Roles(
        time, component, next(iter(mark), None), realization, kind, bool(magnitude), place, tuple(notes)
    )


def _given_realization(columns: Sequence[str], options: ReadOptions) -> tuple[str, ...] | None:
    """A table of windows names the column too."""
    if options.realization == RESTARTS and RESTARTS not in columns:
        return (RESTARTS,)
    key = windows.key_of(options)
    if options.realization is None and key and set(key.split(",")) <= set(columns):
        return find_columns(columns, key)
    return _given(columns, options.realization)


def _given(columns: Sequence[str], wanted: Columns | None) -> tuple[str, ...] | None:
    if wanted is None:
        return None
    return () if isinstance(wanted, str) and wanted.lower() == NONE else find_columns(columns, wanted)


def _best(columns: dict[str, Column], meaning: names.Meaning) -> str | None:
    """The first of the columns whose names match best."""
    best = max(columns, key=meaning.match, default=None)
    return best if best is not None and meaning.match(best) else None


def _measures(columns: dict[str, Column]) -> dict[str, Column]:
    """The numeric columns, but for those that describe another, as magError and magNst do."""
    return {name: c for name, c in columns.items() if not names.ABOUT.match(name) and numeric_share(c) > 0.5}


def _magnitude(columns: dict[str, Column]) -> str | None:
    measures = {name: column for name, column in _measures(columns).items() if _is_logarithmic(column)}
    located = any(map(names.PLACE.match, columns))
    scales = [
        n for n in measures if names.MAGNITUDE_SCALE.match(n) and (located or n.lower() not in ("m", "ms"))
    ]
    return _best(measures, names.MAGNITUDE) or min(scales, key=lambda n: measures[n].null_count, default=None)


def _is_logarithmic(column: Column) -> bool:
    values = finite_sample(column)
    return bool(np.sum(np.abs(values) <= 10) > np.sum((np.abs(values) > 10) & (np.abs(values) < 99)))


def _mark_kind(name: str, column: Column, magnitude: str | None) -> str | None:
    if name == magnitude or (names.MAGNITUDE_SCALE.match(name) and magnitude and _is_logarithmic(column)):
        return "magnitude"
    return "size" if names.SIZE.match(name) else None


def _realization(
    data: pa.Table, free: dict[str, Column], time: tuple[str, ...], options: ReadOptions
) -> tuple[str, ...]:
    """A patient, a trial, and each further column that is named as a sequence and restarts the clock."""
    found = []
    subject, trial = _best(free, names.SUBJECT), _best(free, names.REALIZATION)
    if (
        subject
        and names.is_identity(subject, names.SUBJECT)
        and 1 < len(data[subject].unique()) <= _REPEATED * len(data)
    ):
        found.append(subject)
    if trial and len(free[trial].unique()) < len(free[trial]):
        found.append(trial)
    for name in [n for n in free if names.SIMULATION.match(n) and names.is_identity(n, names.SIMULATION)][:1]:
        codes, texts = distinct_texts(free[name])
        runs = restarts.sample_times(sample(data), time, options, dated=True)
        numbered = all(map(str.isdecimal, texts)) and 1 < len(texts) <= _REPEATED * len(codes)
        found += [name] if numbered and runs is not None and restarts.overlap_with(codes, runs) else []
    sizes = {name: len(column.unique()) for name, column in free.items() if names.SEQUENCE.match(name)}
    sequences = sorted((n for n in sizes if sizes[n] <= _REPEATED * len(free[n])), key=lambda n: -sizes[n])
    times = restarts.sample_times(sample(data), time, options) if sequences else None
    if times is None:
        return tuple(sorted(found, key=data.column_names.index))
    for name in sequences:
        rest = {other: column for other, column in free.items() if other != name}
        if names.squeezed(name) == "id" and not _component(rest, False):
            continue  # These may as well be the components, listed one after another.
        groups = [
            len(Labels.of([free[n] for n in chosen]).names) if chosen else 1
            for chosen in (found, [*found, name])
        ]
        codes, texts = distinct_texts(free[name])
        numbered = all(any(map(str.isdecimal, text)) for text in texts if text)  # A game may be "chess".
        own_clock = numbered and names.OWN_CLOCK.match(name) and names.is_identity(name, names.OWN_CLOCK)
        restart = restarts.overlap_with if own_clock else restarts.restart_with
        if groups[1] > groups[0] and restart(codes, times):
            found.append(name)
    return tuple(sorted(found, key=data.column_names.index))


def _mark(free: dict[str, Column], magnitude: str | None) -> tuple[str, ...]:
    measures = _measures(free)
    name = _best(measures, names.MARK) or (magnitude if magnitude in free else None)
    name = name or _best(measures, names.MAGNITUDE) or _best(measures, names.SIZE)
    if name:
        return (name,)
    unknown = [name for name in measures if _is_anonymous(name) and _is_measure(free[name])]
    return (unknown[0],) if len(unknown) == 1 and len(free) <= _NARROW else ()


def _is_anonymous(name: str) -> bool:
    return not names.is_known(name) and not names.SECONDARY.match(name)


def _is_measure(column: Column) -> bool:
    values = finite_sample(column)
    steps = np.diff(values)
    return bool(np.any(values != np.floor(values)) and np.any(steps < 0) and np.any(steps > 0))


def _component(free: dict[str, Column], seismic: bool, clinical: bool = False) -> tuple[str, ...]:
    """An earthquake's type or source is not a component: those catalogs are split only where they say so."""
    if name := _best(
        {n: c for n, c in free.items() if names.COMPONENT.match(n) == names.EXACT}, names.COMPONENT
    ):
        return (_in_words(name, free),)
    if seismic:
        return ()
    counts = {name: count for name, column in free.items() if (count := _label_count(column))}
    labels = {name: free[name] for name in counts}
    kinds = {name: free[name] for name in counts if counts[name] <= _FEW_KINDS}
    actors = {name: column for name, column in labels.items() if names.ACTOR.match(name) == names.EXACT}
    kind = _best(kinds, names.KIND)
    copied = any(map(names.ORIGINATOR.match, actors)) and not any(map(names.TARGET.match, free))
    if copied and (kind := kind or next(filter(_names_a_kind, kinds), None)):
        actors = {name: column for name, column in actors.items() if not names.ORIGINATOR.match(name)}
    kind = kind or (_best(labels, names.KIND) or _best(labels, names.CLINICAL) if clinical else None)
    name = _best(actors, names.ACTOR) or kind or _best(labels, names.ACTOR)
    if name:
        return (_in_words(name, labels),)
    unknown = [n for n in labels if _is_anonymous(n) or names.IDENTIFIER.match(n) or names.KIND.match(n)]
    unknown = [name for name in unknown if counts[name] <= max(len(free[name]) / 2, 2)]
    return (unknown[0],) if len(unknown) == 1 and len(free) <= _NARROW else ()


def _names_a_kind(name: str) -> bool:
    return bool(names.KIND.match(name)) or any(word.endswith("type") for word in names.words(name))


def _part_alike(one: Column, other: Column) -> bool:
    return len(one.unique()) == len(other.unique()) == len(Labels.of([one, other]).names)


def _in_words(name: str, labels: dict[str, Column]) -> str:
    """The column that names what this one only numbers or codes, as type.name does for type.id."""
    if numeric_share(labels[name]) <= 0.5 and not {"id", "code"} & set(names.words(name)):
        return name
    stem = set(names.words(name)) - {"id", "code", "no", "number"}
    for other, column in labels.items():
        words = set(names.words(other))
        naming = names.NAMING.match(other) and {w for w in words if not names.NAMING.match(w)} <= stem
        related = other != name and ((stem and stem <= words) or naming)
        if related and numeric_share(column) <= 0.5 and _part_alike(labels[name], column):
            return other
    return name


def _other_components(chosen: tuple[str, ...], free: dict[str, Column]) -> list[str]:
    """A note on the columns that are also named as kinds of event, and part the events in another way."""
    named = [name for name in free if _names_a_kind(name) or names.ACTOR.match(name) == names.EXACT]
    rivals = [name for name in named if name not in chosen and _label_count(free[name])]
    rivals = [name for name in rivals if not (chosen and _part_alike(free[name], free[chosen[0]]))]
    note = f"Kinds of event also stand in {listed(rivals, 4)}. To use those, set {setting('component')}."
    return [note] * bool(rivals)


def _label_count(column: Column) -> int:
    """How many names the column holds, or 0 if it holds something else, or only one name."""
    if not is_text(column) or numeric_share(column) > 0.5:
        values = finite_sample(column)
        if not len(values) or np.any(values != np.floor(values)):
            return 0
    elif holds_dates(column):
        return 0
    count = len(column.unique())
    return count if 1 < count <= max(0.9 * len(column), 10) else 0
