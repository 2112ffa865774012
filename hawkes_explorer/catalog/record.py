"""The fields of a Catalog, and the few ways to derive one record from another."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, fields
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import places, zones
from hawkes_explorer.catalog.stored import EVENT_FIELDS, Stored, check, sealed
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TIE_POLICIES = ("jitter", "merge", "together", "keep")


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """What a Catalog holds. The modules that select, split and join catalogs know only this much.

    Reading an array or the table gives a copy, which is the reader's to edit. The package's own code
    reads `stored`, which copies nothing and cannot be written to.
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
    """What `resolve_ties` does: "jitter", "merge", "together", or "keep" if there is nothing to do."""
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
    positions: NDArray[np.float64] | None = None
    """Shape (n, 2): where each event happened, NaN where that is unknown; None when it is for all."""
    position_kind: str | None = None
    """"geographic" for longitude and latitude in degrees, "planar" for x and y, or None."""
    region: NDArray[np.float64] | None = None
    """Shape (k, 2): the corners of the polygon that was observed, where one was given or selected."""
    timezone: str | None = None
    """For dated events, the zone that tells the days and hours, such as "Europe/Paris"; None for UTC."""
    windows_guessed: bool = False
    """Whether only the events told when the realizations began or ended."""
    clock: tuple[tuple[str, Any], ...] = ()
    """The reading options that say how the file wrote its times, so that tables beside it are read alike."""

    if TYPE_CHECKING:

        @property
        def stored(self) -> Stored: ...

    def __post_init__(self) -> None:
        values = sealed(vars(self), copy=True)
        if values["positions"] is not None:
            values["position_kind"] = places.checked_kind(values["position_kind"] or "planar")
            values |= sealed({"positions": places.sound(values["positions"], values["position_kind"])})
        if values["region"] is not None:
            values |= sealed({"region": places.polygon(values["region"], values["position_kind"])})
        self._hold(values)._check()

    @classmethod
    def adopting(cls, **values: Any) -> Self:
        """Like the constructor, for arrays that nobody else holds: they are taken over, and not copied."""
        return object.__new__(cls)._hold(sealed(values))._check()

    def _hold(self, values: dict[str, Any]) -> Self:
        own = _DEFAULTS | values
        own |= {"names": tuple(map(str, own["names"])), "notes": tuple(own["notes"])}
        if own["positions"] is None:
            own["position_kind"] = None
        vars(self).update(own, stored=Stored(*(own[name] for name in Stored._fields)))
        return self

    def _check(self) -> Self:
        if not self.names or len(set(self.names)) < len(self.names):
            raise InputError("The components' names are missing or repeated. Give each its own name.")
        if self.time_unit not in ("s", None):
            raise InputError(
                f"time_unit is {self.time_unit!r}. Use 's' for seconds, or None for any other unit."
            )
        if self.ties not in TIE_POLICIES:
            raise InputError(f"ties is {self.ties!r}. Use one of {', '.join(TIE_POLICIES)}.")
        if self.timezone is not None:
            zones.zone_named(self.timezone)
        check(self.stored, len(self.names))
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: vars(self)[field.name] for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(sealed(state))

    def __len__(self) -> int:
        return len(self.stored.times)

    @property
    def n_components(self) -> int:
        return len(self.names)

    @property
    def n_realizations(self) -> int:
        return len(self.stored.windows)

    @property
    def duration(self) -> float:
        """The time observed, summed over realizations."""
        return float(np.sum(self.stored.windows[:, 1] - self.stored.windows[:, 0]))

    @property
    def counts(self) -> NDArray[np.int64]:
        """The number of events of each component."""
        if "_counts" not in vars(self):
            vars(self)["_counts"] = np.bincount(self.stored.components, minlength=self.n_components)
        return vars(self)["_counts"].astype(np.int64)

    @property
    def realizations(self) -> NDArray[np.int32]:
        """The index of each event's realization."""
        return np.repeat(np.arange(self.n_realizations, dtype=np.int32), np.diff(self.stored.offsets))

    def noted(self, *notes: str) -> Self:
        """The same events, with more sentences in `notes`."""
        return self.changed(notes=(*self.notes, *notes))

    def changed(self, **changes: Any) -> Self:
        """The same events, with fields that describe them replaced. The arrays are not checked again."""
        return object.__new__(type(self))._hold(self.__getstate__() | sealed(changes, copy=True))

    def replaced(self, **changes: Any) -> Self:
        """Like `dataclasses.replace`, but the arrays that stay are shared, and not copied."""
        return self.changed(**changes)._check()

    def take(self, index: NDArray[Any] | slice, **changes: Any) -> Self:
        """The events at `index` (a mask, indices or a slice), with `changes` to other fields.

        `offsets` must be among the changes unless `index` keeps the events in order.
        """
        changes = sealed(changes, copy=True)
        if "offsets" not in changes:
            kept = self.realizations[index]
            changes["offsets"] = np.searchsorted(kept, np.arange(self.n_realizations + 1))
        for name in EVENT_FIELDS:
            if name not in changes and (values := getattr(self.stored, name)) is not None:
                changes[name] = values[index] if values.ndim == 1 else _pairs_at(values, index)
        return self.adopting(**self.__getstate__() | changes)


def _pairs_at(pairs: NDArray[np.float64], index: NDArray[Any] | slice) -> NDArray[np.float64]:
    """`pairs[index]`. NumPy gathers numbers much faster than rows, so each pair poses as one number."""
    return np.ascontiguousarray(pairs.view(np.complex128)[:, 0][index]).view(np.float64).reshape(-1, 2)


class _Copied:
    """A field that is read as a copy, so that no write to it reaches a catalog that others share."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, record: Record | None, owner: type | None = None) -> Any:
        value = None if record is None else vars(record)[self.name]
        return None if value is None else value.copy()

    def __set__(self, record: Record, value: Any) -> None:
        vars(record)[self.name] = value


for _name in Stored._fields:
    setattr(Record, _name, _Copied(_name))

_DEFAULTS = {field.name: field.default for field in fields(Record) if field.default is not MISSING}
AnyRecord = TypeVar("AnyRecord", bound=Record)
