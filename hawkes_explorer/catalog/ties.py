"""Equal and rounded stamps, which look like instant excitation unless they are merged or spread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog.record import AnyRecord, Record
from hawkes_explorer.catalog.resolution import grid_step, intervals, sampled_intervals
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError

_SEED = 20140903
_OPENING = "Stamps have a resolution of"


@dataclass(frozen=True)
class Stamping:
    """How finely a catalog's events are stamped."""

    resolution: float
    """The step of the stamps, or 0 for continuous times."""
    tied_fraction: float
    """The share of events that have the stamp of the one before."""


def examine(catalog: Record) -> Stamping:
    """Ties among stamps that lie on no grid are taken to be as close as the closest distinct ones."""
    times, offsets = catalog.stored.times, catalog.stored.offsets
    joins = np.unique(offsets[(offsets > 0) & (offsets < len(times))])
    tied = np.count_nonzero(times[1:] == times[:-1]) - np.count_nonzero(times[joins] == times[joins - 1])
    if tied and tied == len(times) - 1 - len(joins):
        raise InputError(
            "All the events have the same time stamp, so there are no lags to measure. "
            "Choose a time column with finer stamps."
        )
    resolution = catalog.resolution
    if resolution is None and len(times) > 1:
        waits = intervals(times, offsets) if tied > len(times) / 2 else sampled_intervals(times, joins)
        ends = np.clip(np.concatenate([offsets - 1, offsets]), 0, len(times) - 1)
        resolution = grid_step(waits, float(np.abs(times[ends]).max()))
    if tied and not resolution:
        waits = intervals(times, offsets)
        resolution = float(waits[waits > 0].min())
    return Stamping(float(resolution or 0), float(tied / max(len(catalog), 1)))


def describe(catalog: Record, stamping: Stamping) -> str | None:
    """A sentence on the stamps and on what `resolve` does with them; None for continuous times."""
    if not stamping.resolution:
        return None
    step = format_duration(stamping.resolution, catalog.time_unit)
    share = "under 0.1%" if stamping.tied_fraction < 0.001 else f"{stamping.tied_fraction:.1%}"
    found = (
        f"{share} of events share a stamp with the one before" if stamping.tied_fraction else "none is tied"
    )
    marks = "keeping the largest magnitude" if catalog.mark_kind == "magnitude" else "summing their marks"
    merged = "a component's events with one stamp are merged" + (
        "" if catalog.stored.marks is None else f", {marks}"
    )
    action = {
        "jitter": "they are jittered across that step",
        "merge": f"{merged}, and stamps are then jittered across that step",
        "together": "events with one stamp are simultaneous, and are jittered across that step together",
        "keep": "they are left as they are",
    }[catalog.ties]
    return f"{_OPENING} {step}, and {found}. For fitting, {action}. Shorter lags are not measured."


def resolve(catalog: AnyRecord) -> AnyRecord:
    stamping = examine(catalog)
    note = describe(catalog, stamping)
    notes = catalog.notes if note is None or note in catalog.notes else (*catalog.notes, note)
    done = {"ties": "keep", "resolution": stamping.resolution, "tied_fraction": stamping.tied_fraction}
    if catalog.ties == "keep" or not stamping.resolution:
        return catalog.changed(notes=notes, **done)
    if catalog.ties == "merge" and stamping.tied_fraction:
        before, catalog = len(catalog), _merged(catalog)
        notes = (*notes, f"Merging equal stamps left {len(catalog):,} of {before:,} events.")
    if catalog.ties == "together":
        done["ties"] = "together"
    return _jittered(catalog, stamping.resolution, notes=notes, **done)


def with_policy(catalog: AnyRecord, policy: str) -> AnyRecord:
    notes = tuple(note for note in catalog.notes if not note.startswith(_OPENING))
    if catalog.stored.stamps is None:
        return catalog.replaced(ties=policy, notes=notes)
    order = ordering(catalog.stored.stamps, catalog.realizations)
    windows = catalog.stored.windows.copy()
    np.minimum.at(windows[:, 0], catalog.realizations, catalog.stored.stamps)
    return catalog.take(
        order, times=catalog.stored.stamps[order], stamps=None, windows=windows, ties=policy, notes=notes
    )


def ordering(
    times: NDArray[np.float64],
    realizations: NDArray[Any] | None,
    components: NDArray[np.int32] | None = None,
    marks: NDArray[np.float64] | None = None,
) -> NDArray[np.intp]:
    """The order by realization, then time, component and mark. Quick on events nearly in order."""
    moved = bool(np.any(times[1:] < times[:-1]))
    order = np.argsort(times, kind="stable") if moved else np.arange(len(times))
    if realizations is not None and len(times) and realizations.max() > realizations.min():
        order, moved = order[np.argsort(realizations[order], kind="stable")], True
    if components is None:
        return order
    same = repeats(times[order] if moved else times)
    if realizations is not None:
        same &= repeats(realizations[order])
    tied = np.flatnonzero(same | np.roll(same, -1))
    members = order[tied]
    groups = np.cumsum(~same[tied]) * (int(components.max(initial=0)) + 1) + components[members]
    by_component = np.argsort(groups, kind="stable")
    members, groups = members[by_component], groups[by_component]
    if marks is not None:
        same = repeats(groups)
        still = np.flatnonzero(same | np.roll(same, -1))
        keys = groups[still].astype(complex)  # These sort by both parts in one pass, unlike lexsort.
        keys.imag = np.fmin(marks[members[still]], np.inf)
        members[still] = members[still[np.argsort(keys, kind="stable")]]
    order[tied] = members
    return order


def repeats(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each value equals the one before."""
    same = np.zeros(len(values), bool)
    same[1:] = values[1:] == values[:-1]
    return same


def _merged(catalog: AnyRecord) -> AnyRecord:
    realizations = catalog.realizations
    order = ordering(catalog.stored.times, realizations, catalog.stored.components)
    leaders = np.flatnonzero(
        ~(repeats(catalog.stored.times) & repeats(realizations) & repeats(catalog.stored.components[order]))
    )
    if catalog.stored.marks is None:
        return catalog.take(order[leaders])
    marks = catalog.stored.marks[order]
    combined = np.fmax.reduceat(marks, leaders)
    if catalog.mark_kind != "magnitude":
        combined = np.where(np.isnan(combined), np.nan, np.add.reduceat(np.nan_to_num(marks), leaders))
    return catalog.take(order[leaders], marks=combined)


def _jittered(catalog: AnyRecord, step: float, **changes: Any) -> AnyRecord:
    """Move each event uniformly into the step that its stamp opens."""
    shares = np.random.default_rng(_SEED).random(len(catalog))
    if catalog.ties == "together":
        shares = shares[np.cumsum(~repeats(catalog.stored.times)) - 1]
    moved = catalog.stored.times + step * shares
    order = ordering(moved, catalog.realizations if catalog.n_realizations > 1 else None)
    windows, held = catalog.stored.windows.copy(), np.diff(catalog.stored.offsets) > 0
    windows[held, 1] = np.maximum(
        windows[held, 1], catalog.stored.times[catalog.stored.offsets[1:][held] - 1] + step
    )
    return catalog.take(
        order,
        times=moved[order],
        stamps=catalog.stored.times[order],
        offsets=catalog.stored.offsets,
        windows=windows,
        **changes,
    )
