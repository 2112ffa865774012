"""The Catalog, which holds the events that everything else reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.catalog import building, halves, selection, splitting, ties
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.catalog.record import Record
from hawkes_explorer.durations import Duration, format_duration
from hawkes_explorer.errors import InputError, checked
from hawkes_explorer.work import lazy

if TYPE_CHECKING:
    import pandas as pd


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Catalog(Record):
    """Events of D components, in one or more independent realizations.

    Realization r holds the events `offsets[r]:offsets[r + 1]`, in order of time, and was observed
    over `windows[r]`. Build one with `read_catalog`, `from_arrays` or `concat`.

    A catalog never changes. It copies the arrays that it is given, and each attribute that is an array
    or a table is read as a new copy, so read one once before a loop.

    >>> catalog = Catalog.from_arrays([[2.0, 3.5]])
    >>> times = catalog.times
    >>> times -= times[0]
    >>> times.tolist(), catalog.times.tolist()
    ([0.0, 1.5], [2.0, 3.5])
    """

    @classmethod
    def from_arrays(
        cls,
        times: Sequence[ArrayLike],
        marks: Sequence[ArrayLike | None] | None = None,
        start: float | None = None,
        end: float | None = None,
        names: Sequence[str] | None = None,
        time_unit: str | None = None,
        *,
        positions: Sequence[ArrayLike | None] | None = None,
        position_kind: str = "planar",
        region: ArrayLike | None = None,
    ) -> Catalog:
        """Build one realization from an array of times for each component.

        Args:
            times: An array for each component. It need not be sorted, and may be empty.
            marks: An array or None for each component. NaN stands for an event with no mark.
            start: When observation began; by default, at the first event.
            end: When it ended; by default, at the last event.
            names: The components' names; by default "1", "2" and so on.
            time_unit: "s" for seconds, or None for any other unit.
            positions: An (n, 2) array or None for each component. NaN stands for an unknown position.
            position_kind: "planar" for x and y, or "geographic" for longitude and latitude in degrees.
            region: The corners, in order, of the polygon that was observed.

        Returns:
            The events in order of time.

        >>> len(Catalog.from_arrays([[0.5, 2.0], [1.2]], marks=[None, [3.0]], start=0, end=5))
        3
        """
        fields = building.fields_from_arrays(
            times, marks, start, end, names, positions, position_kind, region
        )
        return cls.adopting(**fields, time_unit=time_unit)

    @classmethod
    def concat(cls, catalogs: Sequence[Catalog]) -> Catalog:
        """Join catalogs as independent realizations of one process.

        Args:
            catalogs: One or more, in the same unit of time. Their components are matched by name.

        Returns:
            A catalog with all their realizations, in the order given.

        >>> day = Catalog.from_arrays([[1.0, 2.0]], start=0, end=5)
        >>> Catalog.concat([day, day]).duration
        10.0
        """
        catalogs = list(catalogs)
        if not catalogs or not all(isinstance(catalog, cls) for catalog in catalogs):
            raise InputError("concat takes a list of one or more catalogs.")
        if len({catalog.ties for catalog in catalogs}) > 1:
            catalogs = [catalog.resolve_ties() for catalog in catalogs]
        return cls.adopting(**building.joined_fields(catalogs))

    def __repr__(self) -> str:
        marks = "" if self.stored.marks is None else f", marks={self.mark_name or 'mark'!r}"
        positions = f", positions={self.position_kind!r}" if self.position_kind else ""
        return (
            f"Catalog(events={len(self)}, components={self.n_components}, "
            f"realizations={self.n_realizations}, "
            f"duration={format_duration(self.duration, self.time_unit)}{marks}{positions})"
        )

    def to_frame(self) -> pd.DataFrame:
        """List the events.

        Returns:
            A row for each event, with its time, component (by name), mark and realization.

        >>> Catalog.from_arrays([[0.5], [1.2]], names=["a", "b"]).to_frame()["component"].tolist()
        ['a', 'b']
        """
        import pandas as pd

        stored = self.stored
        return pd.DataFrame(
            {
                "time": stored.times,
                "component": pd.Categorical.from_codes(stored.components, list(self.names)),
                "mark": np.full(len(self), np.nan) if stored.marks is None else stored.marks,
                "realization": self.realizations,
            },
            copy=True,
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
        region: ArrayLike | None = None,
    ) -> Catalog:
        """Keep the events that meet every condition given. Bounds are inclusive.

        Args:
            min_mark: The smallest mark. A bound on marks removes an event whose mark is missing, but
                leaves components with no marks alone.
            max_mark: The largest mark.
            start: Narrows the window: a time, a duration since time 0 such as "2 h", or a date.
            end: Likewise. A date with no time of day is the start of that day, so its events are left to a
                selection that starts there, unless the record ends with them.
            components: Names or indices, in the order wanted.
            realizations: Indices, from 0.
            region: The corners of a polygon, in order, each as (x, y) or (longitude, latitude). A side
                goes the shorter way round the globe, so it may cross the 180th meridian. Events with no
                position are removed, and the polygon becomes the catalog's `region`.

        Returns:
            Those events, with a note on what was removed.

        >>> Catalog.from_arrays([[1, 2, 3]], marks=[[2.5, 4.0, 3.1]]).select(min_mark=3).times.tolist()
        [2.0, 3.0]
        """
        catalog = self
        if realizations is not None:
            catalog = selection.of_realizations(catalog, realizations)
        if region is not None:
            catalog = selection.within_region(catalog, region)
        if components is not None:
            catalog = selection.of_components(catalog, components)
        if min_mark is not None or max_mark is not None:
            catalog = selection.within_marks(catalog, min_mark, max_mark)
        if start is not None or end is not None:
            catalog = selection.within_window(catalog, start, end)
        return catalog

    def busiest(self, n: int) -> Catalog:
        """Keep the components with the most events.

        Args:
            n: How many to keep.

        Returns:
            Their events, with the components in their present order.

        >>> Catalog.from_arrays([[1.0], [2.0, 3.0]], names=["a", "b"]).busiest(1).names
        ('b',)
        """
        return selection.busiest(self, n)

    def part(self, low: float, high: float) -> Catalog:
        """Keep the stretch between two fractions of the observed time.

        Args:
            low: Where it starts, from 0 to 1.
            high: Where it ends.

        Returns:
            That stretch. Neighbouring parts share no event.

        >>> Catalog.from_arrays([[1, 4, 9]], start=0, end=10).part(0.5, 1).windows.tolist()
        [[5.0, 10.0]]
        """
        return selection.part(self, low, high)

    def with_window(self, start: Instant | None = None, end: Instant | None = None) -> Catalog:
        """Set when observation began and ended. Unlike `select`, this can also lengthen the window.

        Args:
            start: A time, a duration since time 0 such as "2 h", or a date. None leaves it as it is.
            end: Likewise.

        Returns:
            The events inside that window.

        >>> Catalog.from_arrays([[1, 4, 9]]).with_window(0, 20).duration
        20.0
        """
        return selection.within_window(self, start, end, widen=True)

    def split_by_day(self) -> Catalog:
        """Leave the nights out of the time observed.

        Returns:
            One realization for each day with events, observed over its active hours only. Days and
            hours are those of the catalog's `timezone`.

        >>> hours = np.array([9, 12, 16, 33, 36, 40])
        >>> (Catalog.from_arrays([3600 * hours], time_unit="s").split_by_day().windows / 3600).tolist()
        [[9.0, 16.0], [33.0, 40.0]]
        """
        return splitting.by_day(self)

    def split_at_gaps(self, gap: Duration | None = None) -> Catalog:
        """Leave long silences out of the time observed.

        Args:
            gap: The longest silence that a realization may hold; by default, those that stand out go.

        Returns:
            The same events, with a new realization after each longer silence.

        >>> Catalog.from_arrays([[1, 2, 50, 52]]).split_at_gaps(10).windows.tolist()
        [[1.0, 2.0], [50.0, 52.0]]
        """
        return splitting.at_gaps(self, gap)

    def split_in_two(
        self,
        at: Instant | None = None,
        *,
        hours: str | None = None,
        column: str | None = None,
        value: str | float | None = None,
    ) -> dict[str, Catalog]:
        """Make two groups for `difference`, in one of three ways. Every event belongs to exactly one.

        Args:
            at: The time or date at which the second group begins.
            hours: The first group's hours of each day, such as "22:00-06:00"; or "12:00" for those before.
            column: One of the table that the events were read from.
            value: The first group's in that column. It may be left out where there are two.

        Returns:
            The two catalogs, by their labels.

        >>> [len(each) for each in Catalog.from_arrays([[1, 2, 3, 4, 5]]).split_in_two(3).values()]
        [2, 3]
        """
        return halves.in_two(self, at, hours, column, value)

    def with_ties(self, policy: str) -> Catalog:
        """Choose what `resolve_ties` does. An earlier jitter is undone.

        Args:
            policy: "jitter", "merge", "keep", or "together" for events that share a stamp to be simultaneous.

        Returns:
            The same events.

        >>> Catalog.from_arrays([[1, 1, 2, 3]]).with_ties("merge").ties
        'merge'
        """
        return ties.with_policy(self, policy)

    def resolve_ties(self) -> Catalog:
        """Jitter or merge rounded stamps, as `ties` says.

        Returns:
            The events as estimators should see them. A merged event keeps the first one's position.

        >>> len(Catalog.from_arrays([[1, 1, 2, 3]]).with_ties("merge").resolve_ties())
        3
        """
        is_done = self.is_simultaneous or (self.ties == "keep" and self.resolution is not None)
        return self if is_done else self._resolved

    @property
    def is_simultaneous(self) -> bool:
        """Whether ties were resolved by "together", so that events at one time are not linked."""
        return self.ties == "together" and self.stored.stamps is not None

    @lazy
    def _resolved(self) -> Catalog:
        return ties.resolve(self)
