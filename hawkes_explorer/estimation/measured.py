"""Tables of what was measured beside the events: covariates, which drive the baseline, and states."""

from __future__ import annotations

import reprlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time, to_time
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import Scaling
from hawkes_explorer.model.baseline import time_before
from hawkes_explorer.words import listed, quoted

Table = tuple[tuple[str, tuple[Any, ...]], ...]
"""Each column's name and values."""

TIME, INDEX = "time", "#realization"
"""The second is the column that `numbered` puts in place of the realizations' labels."""
MOST_CATEGORIES = 50
LAST_ROW_STEPS = 2.0
"""The last row holds for at most this many times as long as any other does."""
COLLINEAR = 1e-8
"""Columns whose correlations have a smaller eigenvalue copy one another."""
LARGEST_EXPONENT = float(np.log(np.finfo("f4").max) / 4)
EFFECT_PRECISION = 1e-2
"""Of the effect of one standard deviation: too weak to matter unless two columns copy each other."""


def checked_table(value: Any, what: str) -> Table:
    """The table as plain data that can be compared and saved. Dates and categories become text."""
    advice = 'Give a DataFrame or a dict with a "time" column, and one of numbers or categories for each.'
    try:
        items = list(value.items() if isinstance(value, Mapping) or hasattr(value, "columns") else value)
        columns = {str(name): np.asarray(column) for name, column in items}
    except (TypeError, ValueError):
        raise InputError(f"{what} is {reprlib.repr(value)}. {advice}") from None
    if len(columns) < max(2, len(items)):
        raise InputError(f"The {what}' columns are {reprlib.repr([name for name, _ in items])}. {advice}")
    shape, *others = {column.shape for column in columns.values()}
    if others or len(shape) != 1 or shape[0] < 2:
        raise InputError(f"The {what} need columns of one length, with two rows or more. {advice}")
    categories = {str(name) for name, column in items if str(getattr(column, "dtype", "")) == "category"}
    return tuple((name, _cells(name, own, name in categories, what)) for name, own in columns.items())


def _cells(name: str, column: NDArray[Any], is_category: bool, what: str) -> tuple[Any, ...]:
    import pandas as pd

    is_missing = np.asarray(pd.isna(column))
    if column.dtype.kind == "M":
        cells = np.datetime_as_string(column, "us").tolist()
    elif column.dtype.kind == "m":
        cells = (column / np.timedelta64(1, "s")).tolist()
        cells = [f"{seconds!r} s" for seconds in cells] if name == TIME else cells
    elif is_category or (name == TIME and all(isinstance(each, str | date) for each in column)):
        # Text that reads as a number would be taken for one when a saved fit is opened.
        cells = [f"#{each}" if name != TIME and _is_number(each) else str(each) for each in column]
    else:
        try:
            numbers = np.where(is_missing, 0, column).astype(float)
            cells, is_missing = numbers.tolist(), is_missing | np.isinf(numbers)
        except (TypeError, ValueError, OverflowError):
            cells = [str(each) for each in column]
            words = [k for k, each in enumerate(cells) if not (is_missing[k] or _is_number(each))]
            if 2 * len(words) < len(cells) or name == TIME:  # A stray word among numbers is no category.
                is_missing[words] = True
    if is_missing.any():
        raise InputError(
            f"The {what}' column {quoted(name)} has no finite number or category in row "
            f"{is_missing.argmax() + 1:,}. Fill it in, or remove that row, so that the one before holds on."
        )
    return tuple(cells)


def _is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def numbered(table: Table, catalog: Catalog, what: str) -> Table:
    """The table with each row's realization as its index, which stays true of the record's earlier part.

    Realizations are named by the column that told them apart in the events' own table, or else by their
    index in a column "realization". Rows of other realizations are left out.
    """
    columns = dict(table)
    # A measurement may differ between all realizations too, so words and whole numbers are tried first.
    likeliest = sorted(table, key=lambda own: isinstance(own[1][0], float) and 1 + np.mod(own[1], 1).any())
    for name, cells in () if INDEX in columns else likeliest:
        labels = _labels(catalog, name)
        if labels is None and name == "realization":
            labels = {_label(index): index for index in range(catalog.n_realizations)}
        if labels is not None and name != TIME:
            del columns[name]
            indices = [labels.get(_label(cell), -1) for cell in cells]
            columns[INDEX] = tuple(map(float, indices))
            kept = [row for row, index in enumerate(indices) if index >= 0]
            if absent := sorted(set(range(catalog.n_realizations)) - set(indices)):
                label = next((own for own, index in labels.items() if index == absent[0]), None)
                raise InputError(
                    f"The {what} have no row for {name} {quoted(label)}. Give rows for every realization."
                    if label is not None
                    else f"A realization has no events, so its {name} is unknown. In place of that column, "
                    f"give the {what} one named “realization” that counts them from 0."
                )
            return tuple((name, tuple(own[row] for row in kept)) for name, own in columns.items())
    return table


def _label(cell: Any) -> str:
    text = str(cell).strip()
    return f"{float(bare):.17g}" if _is_number(bare := text.removeprefix("#")) else text


def _labels(catalog: Catalog, name: str) -> dict[str, int] | None:
    """Each realization's index by its value in that column of the events, if the column tells them apart."""
    table, rows, offsets = catalog.stored.table, catalog.stored.rows, catalog.stored.offsets
    if table is None or rows is None or catalog.n_realizations < 2 or list(table.columns).count(name) != 1:
        return None
    cells, held = table[name].astype(str).to_numpy()[rows], np.flatnonzero(np.diff(offsets))
    labels = {_label(cells[offsets[index]]): int(index) for index in held}
    is_key = len(labels) == len(held) and (cells == cells[offsets[catalog.realizations]]).all()
    return labels if is_key else None


def effect_columns(table: Table | None) -> dict[str, Floats]:
    """A column for each effect. A category has one for each value but its commonest, as "weather=rain"."""
    columns = {}
    for name, cells in table or ():
        if name not in (TIME, INDEX) and not isinstance(cells[0], str):
            columns[name] = np.array(cells, float)
        elif name not in (TIME, INDEX):
            if not 2 <= len(counts := Counter(cells)) <= MOST_CATEGORIES:
                raise InputError(
                    f"The column {quoted(name)} has {len(counts):,} different words, and a category takes "
                    f"from 2 to {MOST_CATEGORIES}. Group them, or leave that column out."
                )
            for value in sorted(set(counts) - {max(sorted(counts), key=counts.__getitem__)}):
                columns[f"{name}={value.removeprefix('#')}"] = (np.array(cells) == value).astype(float)
    return columns


@dataclass(frozen=True, eq=False)
class Measured:
    """A table on a catalog's clock. Each row holds from just after its time until the next."""

    steps: Scaling
    """When each row begins, with no factors yet."""
    values: Floats
    """[row, effect]: centred on the mean over the observed time, and in `units`."""
    units: Floats
    """The standard deviation of each."""
    end: float
    """Where the last row stops holding."""

    @classmethod
    def of(cls, table: Table, catalog: Catalog, what: str) -> Measured:
        table = numbered(table, catalog, what)
        columns, effects = dict(table), effect_columns(table)
        if not effects or not {TIME, INDEX} & set(columns):
            raise InputError(
                f"The {what}' columns are {listed(list(columns), 6)}. Give one named “time”, or one that "
                "names the realizations, or both; and one of numbers or categories for each effect."
            )
        values = np.column_stack(list(effects.values()))
        owners = np.array(columns.get(INDEX, np.zeros(len(values))))
        if INDEX in columns and not np.isin(np.arange(catalog.n_realizations), owners).all():
            raise InputError(f"The {what} have no rows for some realizations. Give rows for every one.")
        times = _times(columns[TIME], catalog, what) if TIME in columns else np.zeros(len(values))
        order = np.lexsort((times, owners))
        order = order[_last_at_each_time(times[order], owners[order], catalog, what)]
        times, owners, values = times[order], owners[order], values[order]
        end = _check_cover(times, owners, catalog, what, INDEX in columns) if TIME in columns else np.inf
        starts = times + _delay(times, catalog)
        steps = Scaling(np.ones((1, len(times))), starts, owners if INDEX in columns else None)
        observed = _time_observed(steps, catalog)
        _check_variation(list(effects), values[observed > 1e-9 * catalog.duration], set(columns), what)
        centred = values - np.average(values, axis=0, weights=observed)
        units = np.sqrt(np.average(centred**2, axis=0, weights=observed))
        units *= np.ptp(values[observed > 0], axis=0) > 0
        return cls(steps, ratio(centred, units), units, end)

    @property
    def precisions(self) -> Floats:
        return np.full(len(self.units), EFFECT_PRECISION)

    def row_at(self, times: Floats, realizations: NDArray[Any]) -> NDArray[np.intp]:
        starts, owners = self.steps.starts, self.steps.realizations
        if owners is None:
            return starts[1:].searchsorted(times, "right")
        # Complex numbers sort by both parts in turn.
        rows = (owners + 1j * starts).searchsorted(realizations + 1j * times, "right") - 1
        return np.maximum(rows, owners.searchsorted(realizations))

    def scaling(self, effects: Floats, offsets: Floats, after: Floats | None = None) -> Scaling:
        """The factors for effects [component, column], in `units`. Those of `after` hold past the end."""
        factors = np.exp(np.minimum(effects @ self.values.T + offsets[:, None], LARGEST_EXPONENT))
        if after is None or self.steps.realizations is not None:
            return Scaling(factors, self.steps.starts, self.steps.realizations)
        end = max(self.end, np.nextafter(self.steps.starts[-1], np.inf))
        return Scaling(np.column_stack([factors, after]), np.append(self.steps.starts, end))


def _time_observed(steps: Scaling, catalog: Catalog) -> Floats:
    """[row]."""
    starts, ends = catalog.stored.windows.T
    if steps.realizations is None:
        inner = np.clip(steps.starts[1:], starts.min(), ends.max())
        return np.maximum(np.diff(time_before(starts, ends, np.r_[starts.min(), inner, ends.max()])), 0)
    owners = steps.realizations.astype(int)
    own, is_first = np.minimum(owners, len(starts) - 1), np.diff(owners, prepend=-1) > 0
    low = np.clip(np.where(is_first, -np.inf, steps.starts), starts[own], ends[own])
    return (np.where(np.append(is_first[1:], True), ends[own], np.roll(low, -1)) - low) * (owners == own)


def _times(cells: tuple[Any, ...], catalog: Catalog, what: str) -> Floats:
    if isinstance(cells[0], str):
        return np.array([to_time(catalog, each, f"A time of the {what}") for each in cells])
    return np.array(cells)


def _stamps(catalog: Catalog) -> Floats:
    return catalog.stored.times if catalog.stored.stamps is None else catalog.stored.stamps


def _rounding(catalog: Catalog) -> float:
    """Two times closer than this may have been written alike."""
    return 4 * float(np.spacing(abs(catalog.origin or 0) + np.abs(catalog.stored.windows).max()))


def _is_among(times: Floats, others: Floats, catalog: Catalog) -> NDArray[np.bool_]:
    others, margin = np.sort(others), _rounding(catalog)
    return others.searchsorted(times - margin) < others.searchsorted(times + margin, "right")


def _last_at_each_time(times: Floats, owners: Floats, catalog: Catalog, what: str) -> NDArray[np.bool_]:
    """Events that share a stamp may each have written a row, and the last then holds. No others may."""
    is_last = np.append((np.diff(times) > _rounding(catalog)) | (np.diff(owners) > 0), True)
    repeated = times[~is_last]
    if len(repeated) and not (catalog.tied_fraction or _is_among(repeated, _stamps(catalog), catalog).all()):
        raise InputError(
            f"The {what} have two rows for {format_time(catalog, repeated[0])}. Keep one, or add a column "
            "that names each row's realization."
        )
    return is_last


def _delay(times: Floats, catalog: Catalog) -> float:
    """How long after its time a row takes effect, so that no event is explained by a row that it wrote.

    Coarse stamps are spread over their step. A daily table of the weather holds for that day's events, but
    rows that come with the events wait until the step is over. So do rows to which a step is nothing.
    """
    step, stamps, waits = catalog.resolution or 0.0, catalog.stored.stamps, np.diff(np.unique(times))
    if stamps is None or not len(waits):
        return _rounding(catalog)
    components, are_sparse = catalog.stored.components, 2 * step * len(waits) < waits.sum()
    on_rows = np.bincount(components, _is_among(stamps, times, catalog), catalog.n_components)
    come_with_events = are_sparse and (on_rows > np.maximum(0.95 * catalog.counts, 10)).any()
    return _rounding(catalog) + step * bool(come_with_events or 100 * step < np.quantile(waits, 0.1))


def _check_cover(times: Floats, owners: Floats, catalog: Catalog, what: str, is_owned: bool) -> float:
    """Returns the time until which the last row holds."""
    starts, ends = catalog.stored.windows.T
    longest = np.diff(times).max(initial=0.0)
    firsts = times[owners.searchsorted(np.arange(len(starts)) * is_owned).clip(max=len(times) - 1)]
    # A table that the events write begins with the first of them, and is taken to hold from the start.
    opening = np.append(_stamps(catalog), np.inf)[catalog.stored.offsets[:-1]]
    late = firsts > np.clip(opening, starts, starts + longest) + _rounding(catalog)
    if late.any() or (not is_owned and ends.max() > times[-1] + LAST_ROW_STEPS * longest):
        shown = (firsts[late.argmax()], times.max(), starts[late].min(initial=starts.max()), ends.max())
        first, last, start, end = (format_time(catalog, each) for each in shown)
        raise InputError(
            f"The {what} do not cover the record: they run from {first} to {last}, and the events "
            f"from {start} to {end}. Add rows up to both ends, or select the stretch that they cover."
        )
    return float(max(ends.max() + _rounding(catalog), times.max() + longest))


def _check_variation(names: list[str], values: Floats, numeric: set[str], what: str) -> None:
    """A value of a category may be absent from a part of the record, and its effect is then 0."""
    varies = np.ptp(values, axis=0) > 0
    if flat := [name for name, own in zip(names, varies, strict=True) if not own and name in numeric]:
        raise InputError(
            f"The {what[:-1]} {quoted(flat[0])} is constant over the record, so it has no effect to find. "
            "Leave it out."
        )
    numbers = values[:, [name in numeric for name in names]]
    if numbers.shape[1] > 1 and np.linalg.eigvalsh(np.corrcoef(numbers.T))[0] < COLLINEAR:
        raise InputError(
            f"One of the {what} {listed(names, 10)} follows from the others, so their effects cannot be "
            "told apart. Leave one out."
        )
