"""Several files' rows as one table, and what the files are to each other."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.table import Column, Table, distinct_names, is_numeric
from hawkes_explorer.readers.times.assembly import MIXED_CALENDARS
from hawkes_explorer.readers.vocabulary import squeezed

_DATE = re.compile(r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d")
_REPEATS = re.compile(
    r"trial|run|day|session|sweep|reali[sz]ation|sim|rep(?![a-z])|episode|seed|cascade|half|period|patient|seq"
    r"|match|game",
    re.IGNORECASE,
)
_PLAUSIBLE_GAP = 1.5
"""Files follow on if no gap between them is more than this many times the longest silence inside them."""


def stack(tables: Sequence[Table]) -> tuple[pa.Table, str | None]:
    """The rows of all tables, with columns matched by name, and the column that tells them apart."""
    if len(tables) == 1:
        return tables[0].data, None
    model = next(table for table in tables if len(table.data))
    parts = [_by_name(table, model) for table in tables]
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        kind = _common_type([part[name] for part in parts if name in part])
        own = [part.get(name, pa.nulls(len(table.data))) for part, table in zip(parts, tables, strict=True)]
        pieces = [_converted(column, kind) for column in own]
        columns[name] = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], kind)
    file_column = distinct_names([*columns, "file"])[-1]
    labels = [
        pa.repeat(label, len(table.data)) for label, table in zip(file_labels(tables), tables, strict=True)
    ]
    calendars = {str(table.data.schema.metadata or "") for table in tables if len(table.data)}
    metadata = model.data.schema.metadata if len(calendars) == 1 else MIXED_CALENDARS
    return pa.table(
        columns | {file_column: pa.chunked_array(labels, pa.string())}, metadata=metadata
    ), file_column


def _by_name(table: Table, model: Table) -> dict[str, Column]:
    """Names match in any case. A file with no header, or with a single column, goes by position."""
    if not len(table.data):
        return {}
    if len(table.columns) == len(model.columns) and (
        not (table.named and model.named) or len(table.columns) == 1
    ):
        return dict(zip(model.columns, table.data.columns, strict=True))
    known = {squeezed(name): name for name in model.columns if name not in table.columns}
    return {
        name if name in model.columns else known.pop(squeezed(name), name): table.data[name]
        for name in table.columns
    }


def _common_type(columns: list[Column]) -> pa.DataType:
    filled = [column for column in columns if column.null_count < len(column)] or columns
    if len({column.type for column in filled}) == 1:
        return filled[0].type
    return pa.float64() if all(map(is_numeric, filled)) else pa.string()


def _converted(column: Column, kind: pa.DataType) -> Column:
    if column.null_count == len(column):
        return pa.chunked_array([pa.nulls(len(column), kind)])
    return as_text(column) if kind == pa.string() else column.cast(kind, safe=False)


def file_labels(tables: Sequence[Table]) -> list[str]:
    """The files' names, as short as keeps them apart."""
    paths = [
        PurePosixPath(table.name.replace("\\", "/").encode(errors="replace").decode()) for table in tables
    ]
    for labels in ([p.stem for p in paths], [p.parent.name for p in paths], [p.name for p in paths]):
        if len(set(labels)) == len(labels) and all(labels):
            return distinct_names(labels)
    return distinct_names(map(str, paths))


def infer_combination(
    names: Sequence[str],
    files: NDArray[np.int32],
    times: NDArray[np.float64],
    dated: bool,
    labels: NDArray[np.int32] | None,
) -> tuple[str, str]:
    """What the files are, and why. `labels` are the events' components, where a column gives them."""
    groups = [np.sort(part) for part in np.split(times, np.flatnonzero(np.diff(files)) + 1)]
    groups.sort(key=lambda group: group[0])
    firsts, lasts = np.array([(group[0], group[-1]) for group in groups]).T
    gaps = firsts[1:] - np.maximum.accumulate(lasts)[:-1]
    days = [match[0] if (match := _DATE.search(PurePosixPath(name).name)) else None for name in names]
    if not dated and None not in days and len(set(days)) == len(days):
        return "realizations", "their names hold different dates"
    overlap = np.minimum(-gaps, (lasts - firsts)[1:]).clip(0).sum()
    if overlap <= 0.01 * (lasts - firsts).sum():
        silence = max(np.diff(group).max(initial=0) for group in groups)
        if gaps.max(initial=0) <= _PLAUSIBLE_GAP * silence or _is_usual_wait(gaps, groups) or not silence:
            return "continuous", "each begins where another ends"
        return "realizations", "long gaps lie between them"
    one_each = labels is not None and len(np.unique(labels)) == len(groups) and _are_disjoint(files, labels)
    if not dated and not one_each and not firsts.any() and not _name_units(names):
        return "realizations", "each starts its clock at its first event"
    if dated and _share_repeated(groups) > 0.5:
        return "continuous", "they overlap, with the same events"
    if labels is not None and _are_disjoint(files, labels):
        return "continuous", "they cover the same time, with different components"
    if dated or (None not in days and len(set(days)) == 1):
        return "components", "they cover the same time"
    if labels is not None:
        return "realizations", "their clocks restart, and they have the same components"
    if all(_REPEATS.search(PurePosixPath(name).stem) for name in names) and not _name_units(names):
        return "realizations", "their clocks restart, and their names suggest repeats"
    return "components", "they cover the same time"


def _name_units(names: Sequence[str]) -> bool:
    """Whether the names differ after a word such as "neuron", as day1_neuron1 and day1_neuron2 do."""
    matches = (re.search(r"(neuron|unit|cell|channel|comp\w*?)\W?_?\d+", name) for name in names)
    units = {match[0] for match in matches if match}
    return len(units) > 1


def _is_usual_wait(gaps: NDArray[np.float64], groups: list[NDArray[np.float64]]) -> bool:
    waits = np.concatenate([np.diff(group) for group in groups])
    return bool(len(waits) and gaps.max(initial=0) <= 12 * waits.mean())


def _share_repeated(groups: list[NDArray[np.float64]]) -> float:
    """Of the stamps in the stretches that neighbouring files share, how many are in both beyond chance."""
    shared, total = 0, 0
    for earlier, later in pairwise(groups):
        both = [np.unique(g[(g >= later[0]) & (g <= min(earlier[-1], later[-1]))]) for g in (earlier, later)]
        waits = np.diff(np.union1d(*both))
        if not len(waits) or np.mean(waits <= 1.5 * waits.min()) < 0.3 or len(waits) < 4:
            shared += len(np.intersect1d(both[0], both[1]))
        total += min(map(len, both))
    return shared / max(total, 1)


def _are_disjoint(files: NDArray[np.int32], labels: NDArray[np.int32]) -> bool:
    pairs = np.unique(labels.astype(np.int64) * (files.max() + 1) + files)
    return len(pairs) == len(np.unique(labels))
