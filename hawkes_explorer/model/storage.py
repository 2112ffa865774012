"""Saved models and fits: one versioned JSON document, which appears whole or not at all."""

import json
import os
from pathlib import Path
from typing import Any

from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.model.parts import plain
from hawkes_explorer.model.process import Process
from hawkes_explorer.work import replacing

KIND = "hawkes-explorer"
FORMAT = 3
"""The newest format. A file is written in the oldest that can hold it, so that earlier releases open it."""
_FORMAT_OF_TYPE = {
    **dict.fromkeys(("exponential", "power_law", "piecewise_linear", "sum_of_exponentials"), 1),
    **dict.fromkeys(("triangular", "tabulated", "exponential_marks", "empirical_marks"), 1),
    **dict.fromkeys(("step_function", "linear_function", "exponential_function", "power_function"), 1),
    "baseline_profile": 1,
    **dict.fromkeys(("smooth_function", "bent_exponential", "local_cycle", "space", "region"), 2),
}
_FORMAT_2_FIELDS = {
    *("names", "time_unit", "mark_name", "mark_kind", "baseline", "profile"),
    *("kernels", "mark_laws", "mark_functions", "space"),
}
MAX_BYTES = 500_000_000

Source = str | os.PathLike[str] | bytes
"""A path, or the contents of a file."""


def document_text(model: Process, format: int = 1, **sections: Any) -> str:
    """The document of a model as strict JSON, with any further sections, which need at least `format`."""
    data = model.to_dict()
    format = max(format, _format_of(data) if set(data) <= _FORMAT_2_FIELDS else FORMAT)
    document = {"kind": KIND, "format": format, "model": data, **plain(sections)}
    return json.dumps(document, allow_nan=False) + "\n"


def _format_of(data: Any) -> int:
    if isinstance(data, dict):
        return _FORMAT_OF_TYPE.get(data["type"], FORMAT) if "type" in data else _format_of([*data.values()])
    return max(map(_format_of, data), default=1) if isinstance(data, list) else 1


def write_document(path: str | os.PathLike[str], model: Process, **sections: Any) -> None:
    text = document_text(model, **sections)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_document(source: Source) -> dict[str, Any]:
    """The sections of a saved file, whose kind, format and model have been checked."""
    name = "The file" if isinstance(source, bytes) else os.fspath(source)
    try:
        document = json.loads(source if isinstance(source, bytes) else _contents(Path(source)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is damaged, or is not a saved model: it is not complete JSON. "
            "Choose a .json file saved by Hawkes Explorer, or save it again."
        ) from error
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{name} is not a saved model. Choose a .json file saved by Hawkes Explorer.")
    version = document.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{name} is damaged: it has no format number. Save it again.")
    if version > FORMAT:
        raise InputError(
            f"{name} has format {version}, from a newer Hawkes Explorer, and this one reads up to "
            f"format {FORMAT}. Upgrade hawkes-explorer to open it."
        )
    try:
        Process.from_dict(document.get("model", {}))
    except InputError as error:
        raise InputError(f"{name} is damaged. {error} Correct the file, or save it again.") from error
    return document


def _contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise LimitError(
                f"{path} is over {MAX_BYTES // 10**6} MB, too large to be a saved model. Choose another file."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error
