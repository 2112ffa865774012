"""Which files an archive holds, and how to know each one again."""

import hashlib
import os
from collections.abc import Iterable
from glob import glob
from pathlib import Path

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.parsing import NOT_EVENTS

PHY_TIMES = "spike_times.npy"
"""A folder that holds this file is one recording, and not a collection of files."""
_HASHED_BYTES = 1 << 13


def list_files(sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files that paths, folders and patterns stand for. One that is missing stays, to be named later."""
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not given or not all(isinstance(source, str | os.PathLike) for source in given):
        raise InputError("An archive is one or more paths. For events in memory, use estimate.")
    try:
        return [file for source in given for match in _matches(source) for file in _inside(match)]
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"Cannot list the files: {str(error)[:300]}. Check the paths.") from error


def _matches(source: str | os.PathLike[str]) -> list[Path]:
    path = Path(source).expanduser()
    found = [] if path.exists() else sorted(glob(str(path), recursive=True))  # noqa: PTH207
    return [Path(name) for name in found] or [path]


def _inside(path: Path) -> list[Path]:
    if not path.is_dir() or (path / PHY_TIMES).exists():
        return [path]
    entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
    files = [entry for entry in entries if entry.is_file() and entry.suffix != ".counts"]
    return files or [file for entry in entries if entry.is_dir() for file in _inside(entry)] or [path]


def holds_events(path: Path) -> bool:
    """False for what lies beside data, such as a README or LOBSTER's order books."""
    return not NOT_EVENTS.search(path.name)


def size_of(path: Path) -> int:
    """The bytes of a file or of a recording's times, or 0 if it cannot be found."""
    try:
        return _content(path).stat().st_size
    except OSError:
        return 0


def fingerprint(path: Path) -> str:
    """A digest of the name, the size and both ends of a file, which stays the same if its folder moves."""
    try:
        with _content(path).open("rb") as stream:
            head, size = stream.read(_HASHED_BYTES), stream.seek(0, os.SEEK_END)
            stream.seek(max(0, size - _HASHED_BYTES))
            parts = [os.fsencode(path.name), b"%d" % size, head, stream.read()]
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror or error}.") from error
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]


def _content(path: Path) -> Path:
    return path / PHY_TIMES if path.is_dir() else path
