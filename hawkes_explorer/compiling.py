"""A place for numba's compiled code, even where neither the install nor the home folder can be written."""

import os
import stat
import sys
from pathlib import Path


def ensure_cache_folder() -> None:
    """Fall back on a folder in the temporary directory, where numba would otherwise refuse to load.

    numba tries NUMBA_CACHE_DIR, then `__pycache__` beside the source, then the user's cache folder.
    """
    usual = (Path(__file__).with_name("__pycache__"), _user_cache() / "numba")
    if sys.platform == "win32" or os.environ.get("NUMBA_CACHE_DIR") or any(map(_can_write, usual)):
        return
    folder = os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())
    if config := sys.modules.get("numba.core.config"):
        vars(config)["CACHE_DIR"] = folder


def _user_cache() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  Path.home() raises for a user who has none.
    if sys.platform == "darwin":
        return home / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")


def _can_write(folder: Path) -> bool:
    """Whether the folder can be written, or else made."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)  # noqa: PTH112


def _private_folder() -> Path:
    """The same one at each start. What is in it gets run, so one that others can write is not used."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"hawkes-explorer-{os.getuid()}")
    if not os.path.lexists(folder):
        folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
        return folder
    return Path(tempfile.mkdtemp(prefix="hawkes-explorer-"))
