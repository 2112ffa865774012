"""The units of a Neurodata Without Borders file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hawkes_explorer.catalog.windows import intersection, outside, union
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.arrays import from_components
from hawkes_explorer.readers.formats.hdf5 import is_stored_here
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Table, counted, listed
from hawkes_explorer.readers.vocabulary import Meaning

_MOST_COLUMNS = 12
_QUALITY = Meaning("quality label good snr isi violations contamination presence cutoff location area")


def parse_nwb(file: File, options: ReadOptions) -> Table | None:
    """None for other HDF5. Only the tables of units and trials are read, so the file may be of any size."""
    import h5py

    with file.reading() as stream, h5py.File(stream, "r") as recording:
        try:
            if not ("nwb_version" in recording.attrs or file.path.suffix == ".nwb" or _has_units(recording)):
                return None
            found = {"units": _inside(recording, "units", file.name)} if _has_units(recording) else {}
            found |= _processed(recording, "processing", 3)
            path = options.sheet or next(iter(found), "units")
            if found and path not in found:
                raise InputError(f"{file.name} has no units in {path!r}. Choose from {listed(list(found))}.")
            table = _with_intervals(_units(found[path], file.name), found[path], recording)
            if len(found) > 1:
                note = f"Read {path!r}. For another of {listed(list(found))}, set {setting('sheet')}."
                table = replace(table, sheets=tuple(found)).implying(sheet=path).noted(note)
            return _with_trials(table, recording)
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(
                f"{file.name} holds no NWB table of units with spike times. Save the events as CSV or npz."
            ) from error


def _processed(parent: Any, key: str, depth: int) -> dict[str, Any]:
    """The tables of units inside a group, by their paths."""
    if not (depth and is_stored_here(parent, key) and hasattr(group := parent[key], "keys")):
        return {}
    if "spike_times_index" in group:
        return {group.name.lstrip("/"): group}
    return {path: units for inner in group for path, units in _processed(group, inner, depth - 1).items()}


def _with_trials(table: Table, recording: Any) -> Table:
    """Each spike's trial, and what the file says of that trial."""
    if not (is_stored_here(recording, "intervals") and is_stored_here(recording["intervals"], "trials")):
        return table
    trials, times = recording["intervals/trials"], table.data["time"].to_numpy()
    ids, starts, stops = (_values(trials, key, table.name) for key in ("id", "start_time", "stop_time"))
    if not len(order := np.flatnonzero(starts < stops)):
        return table
    order = order[np.argsort(starts[order])]
    own = order[starts[order].searchsorted(times, "right") - 1]
    rows = pa.array(own, mask=~((starts[own] <= times) & (times <= stops[own])))
    about = {key: column for key, column in _about(trials, len(ids), table.name).items() if "time" not in key}
    table = table.with_columns({"trial": pa.array(ids)} | about, rows)
    windows = zip(*(values[order].tolist() for values in (ids, starts, stops)), strict=True)
    return replace(table, trials=(("trial", "start", "end"), *windows)).noted(
        f"The file lists {counted(len(order), 'trial')}. To keep only those, as a realization each, "
        f"set {setting('realization')} to 'trial'."
    )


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
    table = table.with_columns(_about(units, len(ids), name), np.repeat(np.arange(len(ids)), counts))
    return replace(table, layout="NWB units").implying(time_unit="s", mark="none")


def _about(group: Any, rows: int, name: str) -> dict[str, pa.Array]:
    """The columns with one value for each unit or trial. Words and measures of quality come first."""
    import h5py

    keys = [key for key in group if is_stored_here(group, key) and getattr(group[key], "shape", 0) == (rows,)]
    keys = [key for key in keys if key != "id" and not key.endswith("_index") and f"{key}_index" not in group]
    words = [key for key in keys if h5py.check_string_dtype(group[key].dtype)]
    keys = [key for key in keys if key in words or group[key].dtype.kind in "biuf"]
    keys.sort(key=lambda key: (not _QUALITY.match(key), key not in words))
    columns = {key: _values(group, key, name) for key in keys[:_MOST_COLUMNS]}
    data = table_of(
        name, {k: [cell[:100] for cell in v] if k in words else v for k, v in columns.items()}
    ).data
    return dict(zip(data.column_names, data.columns, strict=True))
