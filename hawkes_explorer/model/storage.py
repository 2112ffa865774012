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
FORMAT = 2
"""The newest format. A model is written in format 1 unless it holds a part that format 1 lacks."""
FORMAT_1_TYPES = {
    *("exponential", "power_law", "piecewise_linear", "sum_of_exponentials", "triangular", "tabulated"),
    *("step_function", "linear_function", "exponential_function", "power_function"),
    *("exponential_marks", "empirical_marks", "baseline_profile"),
}
MAX_BYTES = 500_000_000

Source = str | os.PathLike[str] | bytes
"""A path, or the contents of a file."""


def document_text(model: Process, **sections: Any) -> str:
    """The document of a model, with any further sections of plain data, as strict JSON.

    Sections that format 1 cannot hold come with `format=FORMAT`.
    """
    data = model.to_dict()
    document = {"kind": KIND, "format": FORMAT if _is_newer(data) else 1, "model": data, **plain(sections)}
    return json.dumps(document, allow_nan=False) + "\n"


def _is_newer(data: Any) -> bool:
    if isinstance(data, dict):
        return data["type"] not in FORMAT_1_TYPES if "type" in data else any(map(_is_newer, data.values()))
    return isinstance(data, list) and any(map(_is_newer, data))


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
