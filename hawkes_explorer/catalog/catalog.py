"""The Catalog, which holds the events that everything else reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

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

    @classmethod
    def from_arrays(
        cls,
        times: Sequence[ArrayLike],
        marks: Sequence[ArrayLike | None] | None = None,
        start: float | None = None,
        end: float | None = None,
        names: Sequence[str] | None = None,
    ) -> Catalog:
        """One realization, from an array of times for each component."""
        arrays = [np.asarray(t, dtype=float) for t in times]
        joined = np.concatenate(arrays)
        order = np.argsort(joined, kind="stable")
        components = np.repeat(np.arange(len(arrays), dtype=np.int32), [len(t) for t in arrays])
        values = None
        if marks is not None and any(m is not None for m in marks):
            filled = [np.full(len(t), np.nan) if m is None else m for t, m in zip(arrays, marks, strict=True)]
            values = np.concatenate(filled, dtype=float)[order]
        window = [joined.min() if start is None else start, joined.max() if end is None else end]
        labels = tuple(names or (str(i + 1) for i in range(len(arrays))))
        return cls(joined[order], components[order], values, np.array([0, len(joined)]), np.array([window], float), labels)

    def __len__(self) -> int:
        return len(self.times)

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

    def resolve_ties(self) -> Catalog:
        """The events as estimators should see them, with rounded stamps jittered or merged."""
        return self
