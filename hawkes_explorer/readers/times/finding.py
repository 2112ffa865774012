"""Which columns hold the times. Names and contents each give evidence, and a draw is put to the user."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.numbers import finite_sample, numeric_share
from hawkes_explorer.readers.options import ReadOptions, ambiguity, setting
from hawkes_explorer.readers.table import Column, is_text, listed, sample
from hawkes_explorer.readers.times import counted, pieces, written
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.parts import CLOCK, DATE, EPOCH, INSTANT, NUMBER, name_score

_WEIGHTS = {INSTANT: 5, EPOCH: 3, CLOCK: 2.5, DATE: 2, NUMBER: 0}
_RIVALS = 4
_ZONES_APART = 15 * 3600
"""Two columns that differ by no more than this may tell the same times on different clocks."""


@dataclass(frozen=True)
class _Candidate:
    columns: tuple[str, ...]
    kind: str
    score: float


def find_time(data: pa.Table, options: ReadOptions) -> tuple[tuple[str, ...], list[str]]:
    """The columns of the times, and notes on their rivals."""
    some = sample(data)
    kinds = {name: kind for name in some.column_names if (kind := _kind(some[name], name))}
    groups = pieces.find_groups(some, kinds, options.separator == ",")
    grouped = {name for group in groups for name in group}
    candidates = [_Candidate(group, INSTANT, _group_score(some, group, kinds)) for group in groups] + [
        _Candidate((name,), kind, _score(some[name], name, kind))
        for name, kind in kinds.items()
        if name not in grouped
    ]
    titled = [name for name in some.column_names if name_score(name) > 4 and not _counts_rows(some[name])]
    if len(titled) == 1 and all(c.score < 4 and c.kind not in (INSTANT, EPOCH) for c in candidates):
        # If it holds no times, saying so is better than settling for another column.
        return pieces.checked_whole(some, (titled[0],), kinds), []
    if not candidates:
        raise InputError(
            "No column holds dates or numbers that could be times. "
            f"The columns are {listed(some.column_names)}. "
            f"Check the {setting('separator')}, or write times as 2024-01-31 09:30:00 or as numbers."
        )
    waits = [c for c in candidates if _holds_intervals(some, c)]
    others = [c for c in candidates if c not in waits]
    if waits and (options.rows == "intervals" or not any(_tells_the_time(some, c) for c in others)):
        if len(waits) > 1:
            raise ambiguity("Several columns may hold the intervals.", "time", [c.columns[0] for c in waits])
        return waits[0].columns, []
    dated = any(c.kind in (INSTANT, DATE) and c.score > 0 for c in others)
    candidates = [c for c in others if not (dated and c.kind == NUMBER and _counts_rows(some[c.columns[0]]))]
    best = max(candidate.score for candidate in candidates)
    leaders = [candidate for candidate in candidates if candidate.score > best - 1]
    if len(leaders) > 1 and all(leader.kind in (INSTANT, EPOCH, DATE) for leader in leaders):
        leaders = _distinct(some, leaders, options)
    if len(leaders) == 1 and (best >= 0 or len(some.columns) == 1):
        leader, notes = _against_rivals(some, leaders[0], candidates, options)
        leader = _or_its_epoch(some, leader, candidates, options)
        return pieces.checked_whole(some, leader.columns, kinds), notes
    ranked = sorted(candidates, key=lambda candidate: -candidate.score)
    choices = [c.columns[0] if len(c.columns) == 1 else c.columns for c in ranked]
    raise ambiguity("The data does not show which column holds the times.", "time", choices)


def _kind(column: Column, name: str) -> str | None:
    if pa.types.is_timestamp(column.type):
        return INSTANT if np.any(np.nan_to_num(written.from_timestamps(column).since(0)) % DAY) else DATE
    if numeric_share(column) > 0.5:
        values = finite_sample(column)
        if counted.is_compact_date(values) and not names.IDENTIFIER.match(name):
            return DATE if np.median(values) < 1e8 else INSTANT
        if names.DATE.anywhere & set(names.words(name)) and counted.are_serial_days(values):
            return DATE
        return EPOCH if counted.epoch_unit(values, name) else NUMBER
    dated, timed = written.survey(column) if is_text(column) else (0, 0)
    if dated > 0.5:
        return INSTANT if timed > 0.5 else DATE
    return CLOCK if timed > 0.5 else None


def _score(column: Column, name: str, kind: str) -> float:
    score = name_score(name)
    if kind not in (NUMBER, EPOCH):
        constant = len(column) > 2 and len(column.unique()) == 1
        return _WEIGHTS[kind] + (score if score != -4 else -1) - 6 * constant - 3 * _is_sparse(column)
    values = finite_sample(column)
    if not len(values):
        return score - 9
    if names.CLOCK_PARTS[0].match(name) and np.any(values != np.floor(values)) and values.min() > 1000:
        score = 3
    bonus = _WEIGHTS[kind] * (1 if np.median(values) > 1e11 or score > 0 or _is_ordered(values) else 0.5)
    return score + bonus + _content_score(values, kind) - 3 * _is_sparse(column)


def _holds_intervals(some: pa.Table, candidate: _Candidate) -> bool:
    name = candidate.columns[0]
    if candidate.kind != NUMBER or not names.INTERVAL.match(name):
        return False
    alone = all(map(_says_when, names.words(name))) or names.TIME.match(name) or names.unit_in(name)
    values = finite_sample(some[name])
    return bool(alone and len(values) and values.min() >= 0 and not _is_ordered(values))


def _tells_the_time(some: pa.Table, candidate: _Candidate) -> bool:
    """By holding dates, by being named the time, or by rising, unless its name says otherwise."""
    score = name_score(name := candidate.columns[0])
    if len(candidate.columns) > 1 or score > 4 or (candidate.kind != NUMBER and score > 0):
        return True
    numbers = candidate.kind in (NUMBER, EPOCH)
    return score >= 0 and (not numbers or (candidate.score > 1 and _is_ordered(finite_sample(some[name]))))


def _says_when(word: str) -> bool:
    """The words of inter_event and since_last, but not all those of price_delta."""
    return bool(names.INTERVAL.match(word)) or word in ("since", "event", "events", "arrival", "spike", "t")


def _counts_rows(column: Column) -> bool:
    steps = np.abs(np.diff(finite_sample(column)))
    return len(steps) > 1 and bool(np.mean(steps == 1) > 0.9)


def _is_sparse(column: Column) -> bool:
    return column.null_count > len(column) / 2


def _is_ordered(values: Floats) -> bool:
    """Whether the values rise or fall, all through or within long groups."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    return len(steps) > 0 and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8


def _content_score(values: Floats, kind: str) -> float:
    """Times are ordered and varied. Row counters are ordered too, and labels repeat."""
    distinct = len(np.unique(values))
    if len(values) > 2 and distinct == 1:
        return -6
    whole = bool(np.all(values == np.floor(values)))
    if (
        whole
        and len(values) > 2
        and np.mean(np.abs(np.diff(values)) == 1) > 0.9
        and distinct > 0.9 * len(values)
    ):
        return -3 if kind == EPOCH else -1.5
    if whole and kind == NUMBER and (distinct <= len(values) / 3 or values.max() < len(values) / 2):
        return -1.5 + 0.9 * _is_ordered(values)
    if not _is_ordered(values):
        return 0
    return 1.5 if whole or kind == EPOCH else 2.4 + 1.2 * (distinct > 0.9 * len(values))


def _group_score(some: pa.Table, group: tuple[str, ...], kinds: dict[str, str]) -> float:
    if kinds.get(group[0]) in (INSTANT, EPOCH):
        return _score(some[group[0]], group[0], kinds[group[0]])
    timed = (
        len(group) > 3 or kinds.get(group[0]) == DATE or any(kinds.get(name) != NUMBER for name in group[2:])
    )
    timed = timed or kinds.get(group[-1]) == CLOCK
    if any(map(names.SECONDARY.match, group[:2])):
        return 2
    return 9.6 if timed else 4.5 if len(group) == 2 else 4


def _against_rivals(
    some: pa.Table, leader: _Candidate, candidates: list[_Candidate], options: ReadOptions
) -> tuple[_Candidate, list[str]]:
    """The date of an event beats the stamp of its upload, however fine. Other dates that differ are named."""
    dated = [c for c in candidates if c.kind in (INSTANT, DATE, EPOCH)]
    dated = [c for c in dated if c.kind != EPOCH or name_score(c.columns[0]) > 0]
    rivals = [c for c in dated if c is not leader and name_score(c.columns[0]) != -3 and c.score > 0]
    if not rivals or leader.kind not in (INSTANT, DATE, EPOCH):
        return leader, []
    own = _rough_times(some, leader, options)
    differing = []
    for rival in sorted(rivals, key=lambda rival: -rival.score)[:_RIVALS]:
        times = _rough_times(some, rival, options)
        later = (own - times)[np.isfinite(own - times)]
        allowed = DAY if DATE in (leader.kind, rival.kind) else 0
        if len(later) and np.mean(np.abs(later) > allowed + _ZONES_APART) < 0.1:
            continue
        batches = len(np.unique(own)) < 0.5 * len(np.unique(times))
        if names.DATE.match(rival.columns[0]) == names.EXACT:  # An upload may take a second for each row.
            batches |= len(np.unique(own // DAY)) < 0.5 * len(np.unique(times // DAY))
        named = _happening(rival) > _happening(leader) and not _is_sparse(some[rival.columns[0]])
        if len(later) and np.mean(later > -_ZONES_APART) > 0.9 and (named or batches):
            differing, leader = [leader], rival
            break
        differing.append(rival)
    shown = [",".join(rival.columns) for rival in differing]
    note = f"Other dates stand in {listed(shown)}. To use those, set {setting('time')}."
    return leader, [note] * bool(shown)


def _or_its_epoch(
    some: pa.Table, leader: _Candidate, candidates: list[_Candidate], options: ReadOptions
) -> _Candidate:
    """An epoch beats the same times on a local clock, which jumps for summer time, or cut to the day."""
    epochs = [c for c in candidates if c.kind == EPOCH and name_score(c.columns[0]) != -3]
    if not epochs or leader.kind not in (INSTANT, DATE):
        return leader
    own = _rough_times(some, leader, options)
    for epoch in epochs[:_RIVALS]:
        times = _rough_times(some, epoch, options)
        ahead = (own - times)[np.isfinite(own - times)]
        if len(ahead) < max(int(np.isfinite(own).sum()), 1) or _happening(epoch) < _happening(leader):
            continue
        step: float = next((step for step in (DAY, 60) if not np.any(np.nan_to_num(own) % step)), 1)
        zones = np.round(ahead / 900) * 900
        local = np.all(np.abs(ahead - zones) <= step) and np.ptp(zones) <= max(3600, step)
        finer = len(np.unique(times)) > len(np.unique(own))
        if local and np.abs(zones).max() <= _ZONES_APART + step and (zones.any() or finer):
            return epoch
    return leader


def _happening(candidate: _Candidate) -> int:
    """1 if the name says that this is when something happened, and −1 if when it was recorded."""
    name = candidate.columns[0]
    return -1 if names.RECORDING.match(name) else int(bool(names.HAPPENING.match(name)))


def _rough_times(some: pa.Table, candidate: _Candidate, options: ReadOptions) -> Floats:
    """A column that raises a question is read by each answer in turn, since it may never be used."""
    guess = ReadOptions(date_order=options.date_order, decimal=options.decimal, timezone="UTC")
    for order in (options.date_order, "dmy"):
        with suppress(InputError):
            return read_times(some, candidate.columns, replace(guess, date_order=order)).since(0)
    return np.full(len(some), np.nan)


def _distinct(some: pa.Table, leaders: list[_Candidate], options: ReadOptions) -> list[_Candidate]:
    """One of several columns will do if they tell the same times, or if just one is in order."""
    try:
        guess = ReadOptions(date_order=options.date_order, decimal=options.decimal, timezone=options.timezone)
        times = [read_times(some, leader.columns, guess).since(0) for leader in leaders]
    except InputError:
        return leaders
    lags = [np.nan_to_num(values - times[0]) for values in times]
    if all(np.all(np.abs((lag + 450) % 900 - 450) <= 1) and np.ptp(lag) <= 3602 for lag in lags):
        universal = ["utc" in names.words(leader.columns[0]) for leader in leaders]
        finest = max(range(len(leaders)), key=lambda i: (len(np.unique(times[i] % 1)) > 1, universal[i]))
        return [leaders[finest]]
    if len(happened := [c for c in leaders if _happening(c) == max(map(_happening, leaders))]) == 1:
        return happened
    mixed = [np.any(np.diff(values) < 0) and np.any(np.diff(values) > 0) for values in times]
    ordered = [leader for leader, out in zip(leaders, mixed, strict=True) if not out]
    return ordered if len(ordered) == 1 else leaders


def holds_days(column: Column, name: str) -> bool:
    """Whether a column holds dates of its own, in any form."""
    return _kind(sample(column), name) in (INSTANT, DATE, EPOCH)


def may_be_time(column: Column, name: str) -> bool:
    """Whether a column holds dates, times of day or fractions that rise, whatever its name."""
    kind = _kind(column := sample(column), name)
    return _content_score(finite_sample(column), kind) > 2 if kind == NUMBER else kind is not None


def holds_dates(column: Column) -> bool:
    return _kind(column, "") in (INSTANT, DATE, CLOCK)
