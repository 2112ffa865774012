"""The units of a Neurodata Without Borders file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hawkes_explorer.catalog.windows import intersection, outside, union
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.arrays import from_components
from hawkes_explorer.readers.formats.hdf5 import is_stored_here
from hawkes_explorer.readers.table import Table

_TEXT_COLUMNS = 6


def parse_nwb(file: File) -> Table | None:
    """None for other HDF5. Only the table of units is read, so the raw recording may be of any size."""
    import h5py

    with file.reading() as stream, h5py.File(stream, "r") as recording:
        try:
            if not ("nwb_version" in recording.attrs or file.path.suffix == ".nwb" or _has_units(recording)):
                return None
            units = _inside(recording, "units", file.name)
            return _with_intervals(_units(units, file.name), units, recording)
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(
                f"{file.name} holds no NWB table of units with spike times. Save the events as CSV or npz."
            ) from error


def _has_units(recording: Any) -> bool:
    if recording.get("units", getlink=True) is None:
        return False
    return (
        not is_stored_here(recording, "units")
        or "spike_times_index" in getattr(recording["units"], "keys", tuple)()
    )


def _inside(group: Any, key: str, name: str) -> Any:
    if group.get(key, getlink=True) is None:
        raise KeyError(key)
    if not is_stored_here(group, key):
        raise InputError(
            f"{name} keeps {key!r} behind a link, which is not followed. Save it as one whole file."
        )
    return group[key]


def _with_intervals(table: Table, units: Any, recording: Any) -> Table:
    """When each unit was observed, and the times that the file calls invalid for all."""
    observed, name = {}, table.name
    if "obs_intervals" in units:
        intervals, ends = (_values(units, key, name) for key in ("obs_intervals", "obs_intervals_index"))
        parts = np.split(intervals.astype(float).reshape(-1, 2), ends[:-1].astype(np.int64))
        sound = [part[part[:, 0] < part[:, 1]] for part in parts]
        observed = {
            unit: union(part) for unit, part in zip(table.components, sound, strict=True) if len(part)
        }
    if is_stored_here(recording, "intervals") and is_stored_here(recording["intervals"], "invalid_times"):
        bounds = [
            _values(recording["intervals/invalid_times"], f"{key}_time", name) for key in ("start", "stop")
        ]
        gaps = np.column_stack(bounds).astype(float)
        valid = outside(gaps[gaps[:, 0] < gaps[:, 1]])
        observed = {unit: intersection(own, valid) for unit, own in observed.items()} or {"": valid}
    note = "The file says when its units were observed, and other times are not counted."
    return replace(table, observed=observed).noted(note) if observed else table


def _values(units: Any, key: str, name: str) -> np.ndarray:
    dataset = _inside(units, key, name)
    limits.check_table(dataset.size)
    limits.check_bytes(dataset.nbytes, limits.DATA_BYTES, "The decompressed data")
    return dataset[:]


def _units(units: Any, name: str) -> Table:
    times, ends, ids = (_values(units, key, name) for key in ("spike_times", "spike_times_index", "id"))
    counts: np.ndarray = np.diff(ends.astype(np.int64), prepend=0)
    if len(ids) != len(ends) or (counts < 0).any() or counts.sum() != len(times):
        raise InputError(f"The index of the spike times in {name} does not match them. Save the file again.")
    table = from_components(name, np.split(times, np.cumsum(counts)[:-1]), [str(unit) for unit in ids])
    data, owners = table.data, np.repeat(np.arange(len(ids)), counts)
    for key, labels in list(_text_columns(units, len(ids), name).items())[:_TEXT_COLUMNS]:
        data = data.append_column(key, labels.take(owners))
    return replace(table, data=data, layout="NWB units").implying(time_unit="s", mark="none")


def _text_columns(units: Any, n_units: int, name: str) -> dict[str, pa.Array]:
    """What the file says of each unit in words, such as its location and quality."""
    import h5py

    found = {}
    for key in units:
        if key not in ("time", "component") and isinstance(units.get(key, getlink=True), h5py.HardLink):
            member = units[key]
            if getattr(member, "shape", None) == (n_units,) and h5py.check_string_dtype(member.dtype):
                found[key] = pa.array(
                    [value.decode(errors="replace")[:100] for value in _values(units, key, name)]
                )
    return found
