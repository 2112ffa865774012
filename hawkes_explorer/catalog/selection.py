"""Parts of a Catalog: by mark, time, place, component or realization."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.catalog import places
from hawkes_explorer.catalog.instants import DAY, Instant, clock_times, format_time, is_date, to_time
from hawkes_explorer.catalog.record import AnyRecord
from hawkes_explorer.errors import InputError


def within_marks(catalog: AnyRecord, low: float | None, high: float | None) -> AnyRecord:
    marks, name = catalog.stored.marks, catalog.mark_name or "mark"
    if marks is None:
        raise InputError("These events have no marks to select by. Choose a mark column when reading them.")
    keep = np.ones(len(catalog), bool)
    bounds: list[str] = []
    for bound, sign, test in ((low, "≥", np.greater_equal), (high, "≤", np.less_equal)):
        if bound is None:
            continue
        if not isinstance(bound, Real):
            raise InputError(f"A bound on the marks is {bound!r}. Give a number.")
        keep &= test(marks, bound)
        bounds.append(f"{name} {sign} {bound:g}")
    wanted, missing = " and ".join(bounds), np.isnan(marks)
    if not keep.any():
        raise InputError(
            f"No event has {wanted}. Choose a bound between {np.nanmin(marks):g} and {np.nanmax(marks):g}."
        )
    marked = np.bincount(catalog.stored.components[~missing], minlength=catalog.n_components) > 0
    keep |= ~marked[catalog.stored.components]
    note = f"Kept the {np.count_nonzero(keep):,} of {len(catalog):,} events with {wanted}."
    if unknown := np.count_nonzero(missing & ~keep):
        note += f" Those left out include {unknown:,} with no {name}."
    return catalog.take(keep, notes=(*catalog.notes, note))


def within_region(catalog: AnyRecord, corners: ArrayLike) -> AnyRecord:
    positions, kind = catalog.stored.positions, catalog.position_kind
    if positions is None:
        raise InputError(
            "These events have no positions to select by. Name the columns of the position when reading them."
        )
    region = places.polygon(corners, kind)
    keep = places.inside(positions, region, kind)
    if catalog.stored.region is not None:
        keep &= places.inside(positions, catalog.stored.region, kind)
    if not keep.any():
        (left, bottom), (right, top) = np.nanmin(positions, axis=0), np.nanmax(positions, axis=0)
        x, y = ("longitude", "latitude") if kind == "geographic" else "xy"
        raise InputError(
            f"No event lies in the region. They have {x} {left:g} to {right:g} and {y} {bottom:g} to "
            f"{top:g}. Choose corners around some of them, each with its {x} first."
        )
    if catalog.stored.region is not None:
        region = places.overlap(catalog.stored.region, region, kind)
    note = f"Kept the {np.count_nonzero(keep):,} of {len(catalog):,} events inside the region."
    if unknown := np.count_nonzero(np.isnan(positions[:, 0])):
        note += f" Those left out include {unknown:,} with no position."
    return catalog.take(keep, region=region, notes=(*catalog.notes, note))


def of_components(catalog: AnyRecord, wanted: Sequence[str | int]) -> AnyRecord:
    listed = [wanted] if isinstance(wanted, str | Integral) else list(wanted)
    chosen = list(dict.fromkeys(component_index(catalog.names, one) for one in listed))
    if not chosen:
        raise InputError("No component is selected. Choose at least one.")
    renumbered = np.full(catalog.n_components, -1, np.int32)
    renumbered[chosen] = np.arange(len(chosen))
    components = renumbered[catalog.stored.components]
    keep = components >= 0
    note = (
        f"Kept {len(chosen):,} of {catalog.n_components:,} components, "
        f"with {np.count_nonzero(keep):,} of {len(catalog):,} events."
    )
    names = tuple(catalog.names[i] for i in chosen)
    return catalog.take(keep, components=components[keep], names=names, notes=(*catalog.notes, note))


def component_index(names: Sequence[str], wanted: str | int) -> int:
    if isinstance(wanted, str) and wanted in names:
        return names.index(wanted)
    if isinstance(wanted, Integral) and 0 <= int(wanted) < len(names):
        return int(wanted)
    shown = ", ".join(map(repr, names[:20])) + (", …" if len(names) > 20 else "")
    raise InputError(f"There is no component {wanted!r}. Choose from {shown}.")


def busiest(catalog: AnyRecord, n: int) -> AnyRecord:
    if not isinstance(n, Integral) or n < 1:
        raise InputError(f"The number of busiest components is {n!r}. Give a whole number, 1 or more.")
    if n >= catalog.n_components:
        return catalog
    return of_components(catalog, np.sort(np.argsort(-catalog.counts, kind="stable")[:n]).tolist())


def of_realizations(catalog: AnyRecord, wanted: Sequence[int]) -> AnyRecord:
    chosen = np.unique(wanted)
    if (
        not chosen.size
        or chosen.dtype.kind not in "iu"
        or chosen[0] < 0
        or chosen[-1] >= catalog.n_realizations
    ):
        raise InputError(f"realizations is {wanted!r}. Give indices from 0 to {catalog.n_realizations - 1}.")
    return _cut(catalog, chosen, catalog.stored.windows[chosen], closed=np.ones(len(chosen), bool))


def within_window(
    catalog: AnyRecord, start: Instant | None, end: Instant | None, widen: bool = False
) -> AnyRecord:
    """Cut each realization to the window. With `widen`, the outermost ones are stretched to it too."""
    low = -np.inf if start is None else to_time(catalog, start, "The start")
    high = np.inf if end is None else to_time(catalog, end, "The end")
    if not low < high:
        raise InputError(f"The window's end ({end}) is not after its start ({start}). Choose a later end.")
    first, last = catalog.stored.windows.min(), catalog.stored.windows.max()
    windows = np.clip(catalog.stored.windows, low, high)
    chosen = np.flatnonzero(windows[:, 1] > windows[:, 0])
    if not chosen.size:
        raise InputError(
            f"The window holds none of the record, which runs from {format_time(catalog, first)} "
            f"to {format_time(catalog, last)}. Choose a start and an end between those."
        )
    if widen:
        together = catalog.stored.windows[:, 0].max() < catalog.stored.windows[:, 1].min()
        for side, bound, outermost in ((0, low, first), (1, high, last)):
            if np.isfinite(bound):
                windows[together | (catalog.stored.windows[:, side] == outermost), side] = bound
    # A date alone names the instant at which its day opens, so events stamped with it belong to what follows.
    opens_day = is_date(catalog, end) and not clock_times(catalog, np.array([high]))[0] % DAY
    goes_on = opens_day & (high < catalog.stored.windows[chosen, 1])
    cut = _cut(catalog, chosen, windows[chosen], closed=~goes_on)
    if widen and end is not None and catalog.n_realizations == 1:
        cut = cut.changed(windows_guessed=False)
    opens, closes = (format_time(cut, t) for t in (cut.stored.windows.min(), cut.stored.windows.max()))
    return cut.noted(f"The window from {opens} to {closes} holds {len(cut):,} of {len(catalog):,} events.")


def part(catalog: AnyRecord, low: float, high: float) -> AnyRecord:
    if not 0 <= low < high <= 1:
        raise InputError(
            f"The part from {low!r} to {high!r} is empty. Give fractions with 0 ≤ low < high ≤ 1."
        )
    starts, ends = catalog.stored.windows.T
    elapsed = np.concatenate([[0], np.cumsum(ends - starts)])

    def reached(fraction: float) -> NDArray[np.float64]:
        """How far into each realization a fraction of the whole observed time comes."""
        time = fraction * elapsed[-1]
        return np.where(time >= elapsed[1:], ends, np.clip(starts + (time - elapsed[:-1]), starts, ends))

    windows = np.column_stack([reached(low), reached(high)])
    chosen = np.flatnonzero(windows[:, 1] > windows[:, 0])
    if not chosen.size:
        raise InputError("The catalog covers no time, so it has no parts. Give it a longer window.")
    return _cut(catalog, chosen, windows[chosen], closed=(windows[:, 1] == ends)[chosen])


def _cut(
    catalog: AnyRecord, chosen: NDArray[np.int64], windows: NDArray[np.float64], closed: NDArray[np.bool_]
) -> AnyRecord:
    """The `chosen` realizations over new windows. An event at a window's end stays if that end is closed."""
    spans = []
    for r, (start, end), inclusive in zip(chosen, windows, closed, strict=True):
        first = catalog.stored.offsets[r]
        times = catalog.stored.times[first : catalog.stored.offsets[r + 1]]
        spans.append(
            (
                first + times.searchsorted(start),
                first + times.searchsorted(end, "right" if inclusive else "left"),
            )
        )
    offsets = np.concatenate([[0], np.cumsum([stop - begin for begin, stop in spans])])
    begin, stop = spans[0][0], spans[-1][1]
    index = (
        slice(begin, stop) if stop - begin == offsets[-1] else np.concatenate([np.arange(*s) for s in spans])
    )
    return catalog.take(index, offsets=offsets, windows=windows)
