"""Pair counts on disk: a zip of one JSON header and NumPy arrays, which holds no events and no code."""

import json
import math
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.copies import stored
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.work import replacing

FORMAT = 1
HEADER = "hawkes-explorer-counts.json"
"""The first member of the zip, so its name lies at a fixed place in the file."""
_NAME_OFFSET = 30
_MAX_HEADER_BYTES = 200 << 20
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)

Source = str | os.PathLike[str] | bytes


@dataclass(frozen=True)
class CountedFile:
    """A file of events that the counts hold."""

    path: str
    fingerprint: str
    block: int | None
    """The time block that it went into, or None if it was spread over all of them."""
    remarks: dict[str, int] = field(default_factory=dict)
    """How many of its rows were skipped for each reason, and how many events were tied or merged."""


@dataclass(frozen=True, eq=False)
class SavedCounts:
    """Counts, with what is needed to fit them again or to add more files."""

    counts: PairCounts
    settings: Settings = field(default_factory=Settings)
    notes: tuple[str, ...] = ()
    """Plain sentences on how the events were read."""
    files: tuple[CountedFile, ...] = ()
    """Empty unless the counts were made one file at a time."""
    reading: dict[str, Any] = field(default_factory=dict)
    """The keywords given for reading those files."""
    inferred: dict[str, Any] = field(default_factory=dict)
    """The keywords that were chosen from a sample of them."""


def is_counts(source: Source) -> bool:
    """Whether a path, or a file's content, starts as saved counts do."""
    stop = _NAME_OFFSET + len(HEADER)
    if not isinstance(source, bytes):
        try:
            if not Path(source).is_file():
                return False
            with Path(source).open("rb") as stream:
                source = stream.read(stop)
        except (OSError, TypeError, ValueError):
            return False
    return source.startswith(b"PK") and source[_NAME_OFFSET:stop] == HEADER.encode()


def save_counts(path: str | os.PathLike[str], saved: SavedCounts) -> None:
    """Write the file whole, or leave what was there."""
    if saved.counts.pairs.shape[-1] == 0:
        raise InputError("A sparse fit does not count every pair, so it has no counts to save. Save the fit.")
    header = {
        "format": FORMAT,
        "plan": _plan_to_dict(saved.counts.plan),
        "settings": saved.settings.to_kwargs(),
        "reading": saved.reading,
        "inferred": saved.inferred,
        "notes": saved.notes,
        "files": [asdict(file) for file in saved.files],
    }
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
    ):
        packed.writestr(HEADER, json.dumps(header, indent=1, allow_nan=False))
        for name in _layout(saved.counts.plan):
            if (values := getattr(stored(saved.counts), name)) is not None:
                with packed.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, values, (1, 0), allow_pickle=False)


def load_counts(source: Source) -> SavedCounts:
    """Read a path, or a file's content."""
    label = "This file" if isinstance(source, bytes) else os.fspath(source)
    if not is_counts(source):
        raise InputError(f"{label} does not hold saved counts. Write them with `fit --save-counts`.")
    try:
        with zipfile.ZipFile(BytesIO(source) if isinstance(source, bytes) else source) as packed:
            with packed.open(HEADER) as member:
                header = json.loads(member.read(_MAX_HEADER_BYTES))
            if header["format"] <= FORMAT:
                return _read(packed, header)
    except _DAMAGE as error:
        cause = str(error)[:200].rstrip(".")
        raise InputError(f"{label} holds damaged counts ({cause}). Copy or count them again.") from error
    raise InputError(
        f"{label} holds counts of format {header['format']}, and this version reads up to {FORMAT}. "
        "Upgrade Hawkes Explorer."
    )


def _read(packed: zipfile.ZipFile, header: dict[str, Any]) -> SavedCounts:
    plan = _plan_from_dict(header["plan"])
    layout = _layout(plan)
    if "expected.npy" not in packed.namelist():
        del layout["expected"]
    arrays = {name: _read_array(packed, name, *form) for name, form in layout.items()}
    for name, values in arrays.items():
        is_negative = name in ("pairs", "events", "duration") and values.min() < 0
        if is_negative or (name != "marks" and not np.isfinite(values).all()):
            raise ValueError(f"{name} is negative or not finite")
    files = tuple(CountedFile(**file) for file in header["files"])
    if any(file.block not in (None, *range(N_BLOCKS)) for file in files):
        raise ValueError("a file lies in no block")
    if not arrays["events"].any() or not arrays["duration"].any():
        raise ValueError("they are empty")
    return SavedCounts(
        PairCounts(plan, **arrays),
        Settings(**header["settings"]),
        tuple(map(str, header["notes"])),
        files,
        dict(header["reading"]),
        dict(header["inferred"]),
    )


def _layout(plan: CountPlan) -> dict[str, tuple[tuple[int, ...], type]]:
    """The shape and type of each array of PairCounts."""
    size, bins = len(plan.classes), len(plan.edges) - 1
    return {
        "pairs": ((N_BLOCKS, size, size, bins), np.int64),
        "exposure": ((N_BLOCKS, size, bins), np.float64),
        "events": ((N_BLOCKS, size), np.int64),
        "duration": ((N_BLOCKS,), np.float64),
        "probe_pairs": ((N_BLOCKS, size, bins), np.float64),
        "probe_exposure": ((N_BLOCKS, bins), np.float64),
        "marks": ((3, size), np.float64),
        "expected": ((N_BLOCKS, size, size, bins), np.float64),
    }


def _read_array(packed: zipfile.ZipFile, name: str, shape: tuple[int, ...], kind: type) -> NDArray[Any]:
    """The shape is checked first, so a file cannot ask for more memory than its plan is allowed."""
    with packed.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        found, _, dtype = np.lib.format.read_array_header_1_0(member)
        if found != shape or dtype.newbyteorder("=") != kind:
            raise ValueError(f"{name} has the wrong shape or type")
        member.seek(0)
        return np.ascontiguousarray(np.lib.format.read_array(member, allow_pickle=False), kind)


def _plan_to_dict(plan: CountPlan) -> dict[str, Any]:
    components = zip(plan.names, plan.classes.edges, plan.classes.has_unmarked, strict=True)
    return {
        "support": plan.axis.support,
        "lag_scale": None if plan.axis.is_linear else plan.axis.scale,
        "fine_width": plan.fine_width,
        "time_unit": plan.time_unit,
        "resolution": plan.resolution,
        "components": [
            {"name": name, "mark_edges": None if cuts is None else cuts.tolist(), "has_unmarked": bool(extra)}
            for name, cuts, extra in components
        ],
    }


def _plan_from_dict(data: dict[str, Any]) -> CountPlan:
    support, width, resolution = (float(data[name]) for name in ("support", "fine_width", "resolution"))
    scale = math.inf if data["lag_scale"] is None else float(data["lag_scale"])
    if not (0 < support < math.inf and 0 < width < math.inf and scale > 0 and 0 <= resolution < math.inf):
        raise ValueError("the lag bins are not positive")
    components = data["components"]
    names = tuple(str(component["name"]) for component in components)
    if not names or len(set(names)) < len(names) or data["time_unit"] not in (None, "s"):
        raise ValueError("the components or the time unit are wrong")
    cuts = [Settings(mark_edges=component["mark_edges"]).mark_edges for component in components]
    classes = Classes(
        tuple(None if own is None else np.array(own) for own in cuts),
        tuple(bool(component["has_unmarked"]) for component in components),
    )
    return CountPlan(LagAxis(support, scale), width, classes, names, data["time_unit"], resolution)
