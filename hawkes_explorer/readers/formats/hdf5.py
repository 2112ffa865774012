"""HDF5 files as trees of variables, with MATLAB's way of keeping cells, structs and text in them."""

from typing import Any

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.trees import DEEPEST, MATLAB_OBJECT, objects
from hawkes_explorer.readers.options import ReadOptions

_MOST_MEMBERS = 10**6
"""References may form loops."""


def load_tree(file: File, options: ReadOptions) -> dict[str, Any]:
    """Where `sheet` names a variable, the others are not loaded, so they may be of any size."""
    import h5py

    with file.reading() as stream, h5py.File(stream, "r") as root:
        try:
            wanted = [key for key in root if key == (options.sheet or "").partition(".")[0]]
            tree = _Loader(root).group(root, wanted or list(root), DEEPEST)
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(f"{file.name} is a damaged HDF5 file. Save it again.") from error
    return {key: value for key, value in tree.items() if value is not None}


def is_stored_here(group: Any, key: str) -> bool:
    """HDF5 can also point at other files, and those are never opened."""
    import h5py

    return isinstance(group.get(key, getlink=True), h5py.HardLink) and _holds_its_data(group[key])


def _holds_its_data(member: Any) -> bool:
    return not (getattr(member, "is_virtual", False) or getattr(member, "external", None))


class _Loader:
    def __init__(self, root: Any) -> None:
        self._root, self._bytes, self._members = root, 0, 0

    def group(self, group: Any, keys: list[str], depth: int) -> dict[str, Any]:
        keys = [key for key in keys if not key.startswith("#") and is_stored_here(group, key)]
        return {key: self._member(group[key], depth - 1) for key in keys}

    def _member(self, member: Any, depth: int) -> Any:
        self._members += 1
        limits.check_count(self._members, _MOST_MEMBERS, "or more variables", "Save the events alone.")
        if not depth or {"MATLAB_object_decode", "MATLAB_sparse"} & set(member.attrs):
            return MATLAB_OBJECT if depth else None
        if hasattr(member, "dtype"):
            return self._dataset(member, depth) if _holds_its_data(member) else None
        fields = self.group(member, list(member), depth)
        shared = fields and not any("MATLAB_class" in member[key].attrs for key in fields)
        if not (shared and "MATLAB_class" in member.attrs):
            return fields
        columns = [
            np.ravel(cells) for cells in fields.values()
        ]  # An array of structs is kept field by field.
        return objects([dict(zip(fields, cells, strict=True)) for cells in zip(*columns, strict=True)])

    def _dataset(self, dataset: Any, depth: int) -> Any:
        import h5py

        if dataset.attrs.get("MATLAB_empty") or not dataset.size:
            return np.empty(0)
        if sum(length > 1 for length in dataset.shape) > 2:
            return None
        self._bytes += dataset.nbytes
        limits.check_bytes(self._bytes, limits.DATA_BYTES, "The decompressed data")
        if h5py.check_string_dtype(dataset.dtype):
            return np.squeeze(np.asarray(dataset.asstr(errors="replace")[()], str))[()]
        values = np.asarray(dataset[()])
        if values.dtype.names:
            return {field: values[field].ravel() for field in values.dtype.names}
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            lines = ["".join(map(chr, line)).rstrip() for line in np.atleast_2d(values.T)]
            return lines[0] if len(lines) == 1 else np.array(lines)
        values = np.squeeze(values.T if "MATLAB_class" in dataset.attrs else values)
        if not h5py.check_ref_dtype(dataset.dtype):
            return values[()]
        cells = [self._member(self._root[reference], depth - 1) for reference in values.flat]
        return objects(cells, values.shape) if values.ndim else cells[0]
