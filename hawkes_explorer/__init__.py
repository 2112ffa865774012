"""Hawkes Explorer: see what triggers what in a log of events.

Names load on first use, so importing the package costs nothing and never loads Panel or HoloViews.
"""

from importlib import import_module
from typing import Any

from hawkes_explorer.compiling import ensure_cache_folder as _ensure_cache_folder
from hawkes_explorer.errors import export as _export

__version__ = "0.1.0"

_HOMES = {
    "Catalog": "catalog",
    "Fit": "fit",
    "HawkesModel": "model",
    "InputError": "errors",
    "difference": "fit.changes",
    "estimate": "fit",
    "estimate_archive": "archive",
    "explore": "app",
    "load_fit": "fit",
    "load_model": "model",
    "read_catalog": "readers",
}
_MODULES = ("examples", "model", "plots", "seismology")

__all__ = [*_HOMES, *_MODULES]

_ensure_cache_folder()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return _export(globals(), name, getattr(import_module(f"{__name__}.{_HOMES[name]}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
