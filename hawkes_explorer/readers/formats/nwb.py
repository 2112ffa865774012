"""The units of a Neurodata Without Borders file."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.arrays import from_components
from hawkes_explorer.readers.table import Table

_TEXT_COLUMNS = 6


def parse_nwb(file: File) -> Table:
    """Only the table of units is read, so the raw recording beside it may be of any size."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{file.name} is an HDF5 file. To read NWB, install h5py: pip install 'hawkes-explorer[nwb]'."
        ) from None
    with file.reading() as stream, h5py.File(stream, "r") as recording:
        try:
            return _units(_inside(recording, "units", file.name), file.name)
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(
                f"{file.name} holds no NWB table of units with spike times. Save the events as CSV or npz."
            ) from error


def _inside(group: Any, key: str, name: str) -> Any:
    """A member stored in this file. HDF5 can also point at other files, and those are never opened."""
    import h5py

    link = group.get(key, getlink=True)
    if link is None:
        raise KeyError(key)
    if isinstance(link, h5py.HardLink):
        member = group[key]
        if not isinstance(member, h5py.Dataset) or not (member.is_virtual or member.external):
            return member
    raise InputError(f"{name} keeps {key!r} behind a link, which is not followed. Save it as one whole file.")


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
    table = replace(table, data=data, layout="NWB units").implying(time_unit="s", mark="none")
    if "obs_intervals" in units:
        return table.noted(
            "The file lists when each unit was observed. That is not applied: check the window."
        )
    return table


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
