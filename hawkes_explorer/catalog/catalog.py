"""The Catalog, which holds the events that everything else reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.catalog import building, selection, splitting, ties
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration, format_duration
from hawkes_explorer.work import lazy

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Catalog:
    """Events of D components, in one or more independent realizations.

    Realization r holds the events `offsets[r]:offsets[r + 1]`, in order of time, and was observed
    over `windows[r]`. Build one with `read_catalog`, `from_arrays` or `concat`.
    """

    times: NDArray[np.float64]
    components: NDArray[np.int32]
    """Each event's index into `names`."""
    marks: NDArray[np.float64] | None
    """Each event's mark, NaN where it has none; None when no event has one."""
    offsets: NDArray[np.int64]
    windows: NDArray[np.float64]
    """Shape (R, 2): the start and end of each realization."""
    names: tuple[str, ...]
    time_unit: str | None = None
    """"s" for seconds, or None for plain numbers in a unit of their own."""
    origin: int | None = None
    """For dated events, the instant of time 0 in whole seconds since 1970 UTC."""
    mark_name: str | None = None
    mark_kind: str | None = None
    """"magnitude", "size" or None."""
    ties: str = "jitter"
    """What `resolve_ties` does: "jitter", "merge", or "keep" when there is nothing (more) to do."""
    resolution: float | None = None
    """The step of the time stamps: 0 for continuous times, None until it has been looked for."""
    tied_fraction: float = 0.0
    """The share of events that had the stamp of the one before, as `resolve_ties` found them."""
    table: pd.DataFrame | None = None
    """The user's own rows, where the events came from a table."""
    rows: NDArray[np.int64] | None = None
    """Each event's position in `table`."""
    notes: tuple[str, ...] = ()
    """Plain sentences on how the events were read and shaped."""
    stamps: NDArray[np.float64] | None = None
    """Each event's time as it was read, where `resolve_ties` has moved it."""

    def __post_init__(self) -> None:
        for name, value in building.normalized_fields(self).items():
            object.__setattr__(self, name, value)
        building.check(self)

    @classmethod
    def from_arrays(
        cls,
        times: Sequence[ArrayLike],
        marks: Sequence[ArrayLike | None] | None = None,
        start: float | None = None,
        end: float | None = None,
        names: Sequence[str] | None = None,
        time_unit: str | None = None,
    ) -> Catalog:
        """One realization, from an array of times for each component.

        The times need not be sorted, and a component may be empty. The window runs from the first
        event to the last unless `start` or `end` says otherwise. Pass `time_unit="s"` for seconds.

        >>> len(Catalog.from_arrays([[0.5, 2.0], [1.2]], marks=[None, [3.0]], start=0, end=5))
        3
        """
        return cls(**building.fields_from_arrays(times, marks, start, end, names), time_unit=time_unit)

    @classmethod
    def concat(cls, catalogs: Sequence[Catalog]) -> Catalog:
        """The catalogs as independent realizations of one process. Components are matched by name."""
        return cls(**building.joined_fields(list(catalogs), cls))

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        marks = "" if self.marks is None else f", marks={self.mark_name or 'mark'!r}"
        return (
            f"Catalog(events={len(self)}, components={self.n_components}, "
            f"realizations={self.n_realizations}, "
            f"duration={format_duration(self.duration, self.time_unit)}{marks})"
        )

    @property
    def n_components(self) -> int:
        return len(self.names)

    @property
    def n_realizations(self) -> int:
        return len(self.windows)

    @property
    def duration(self) -> float:
        """The time observed, summed over realizations."""
        return float(np.sum(self.windows[:, 1] - self.windows[:, 0]))

    @lazy
    def counts(self) -> NDArray[np.int64]:
        """The number of events of each component."""
        return np.bincount(self.components, minlength=self.n_components).astype(np.int64)

    @property
    def realizations(self) -> NDArray[np.int32]:
        """The index of each event's realization."""
        return np.repeat(np.arange(self.n_realizations, dtype=np.int32), np.diff(self.offsets))

    def to_frame(self) -> pd.DataFrame:
        """One row for each event, with its time, component (by name), mark and realization."""
        import pandas as pd

        return pd.DataFrame(
            {
                "time": self.times,
                "component": pd.Categorical.from_codes(self.components, list(self.names)),
                "mark": np.full(len(self), np.nan) if self.marks is None else self.marks,
                "realization": self.realizations,
            }
        )

    def select(
        self,
        *,
        min_mark: float | None = None,
        max_mark: float | None = None,
        start: Instant | None = None,
        end: Instant | None = None,
        components: Sequence[str | int] | None = None,
        realizations: Sequence[int] | None = None,
    ) -> Catalog:
        """The events that meet every condition given. Bounds are inclusive.

        `start` and `end` narrow the window: each is a time, a duration since time 0 such as "2 h", or
        a date for dated events. `components` are names or indices, in the order wanted. A bound on
        marks removes an event whose mark is missing, but leaves components with no marks alone.
        """
        catalog = self
        if realizations is not None:
            catalog = selection.of_realizations(catalog, realizations)
        if components is not None:
            catalog = selection.of_components(catalog, components)
        if min_mark is not None or max_mark is not None:
            catalog = selection.within_marks(catalog, min_mark, max_mark)
        if start is not None or end is not None:
            catalog = selection.within_window(catalog, start, end)
        return catalog

    def busiest(self, n: int) -> Catalog:
        """The `n` components with the most events, in their present order."""
        return selection.busiest(self, n)

    def part(self, low: float, high: float) -> Catalog:
        """The stretch between two fractions of the observed time. Neighbouring parts share no event."""
        return selection.part(self, low, high)

    def with_window(self, start: Instant | None = None, end: Instant | None = None) -> Catalog:
        """Set when observation began and ended. Unlike `select`, this can also lengthen the window."""
        return selection.within_window(self, start, end, widen=True)

    def split_by_day(self) -> Catalog:
        """One realization for each day with events, observed over its active hours only."""
        return splitting.by_day(self)

    def split_at_gaps(self, gap: Duration | None = None) -> Catalog:
        """A new realization after each silence longer than `gap`; by default, those that stand out."""
        return splitting.at_gaps(self, gap)

    def with_ties(self, policy: str) -> Catalog:
        """Choose what `resolve_ties` does: "jitter", "merge" or "keep". An earlier jitter is undone."""
        return ties.with_policy(self, policy)

    def resolve_ties(self) -> Catalog:
        """The events as estimators should see them, with rounded stamps jittered or merged."""
        return self if self.ties == "keep" and self.resolution is not None else self._resolved

    @lazy
    def _resolved(self) -> Catalog:
        return ties.resolve(self)

    def noted(self, *notes: str) -> Catalog:
        """The same events, with more sentences in `notes`."""
        return self.changed(notes=(*self.notes, *notes))

    def changed(self, **changes: Any) -> Catalog:
        """The same events, with fields that describe them replaced. The arrays are not checked again."""
        twin = object.__new__(type(self))
        vars(twin).update({field.name: getattr(self, field.name) for field in fields(self)}, **changes)
        return twin

    def take(self, index: NDArray[Any] | slice, **changes: Any) -> Catalog:
        """The events at `index` (a mask, positions or a slice), with `changes` to other fields.

        `offsets` must be among the changes unless `index` keeps the events in order.
        """
        if "offsets" not in changes:
            kept = self.realizations[index]
            changes["offsets"] = np.searchsorted(kept, np.arange(self.n_realizations + 1))
        for name in building.EVENT_FIELDS:
            if name not in changes and (values := getattr(self, name)) is not None:
                changes[name] = values[index]
        return replace(self, **changes)
