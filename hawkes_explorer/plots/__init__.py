"""Figures for a notebook. Each function returns a HoloViews object in the data's own units.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential"))
    >>> hx.plots.kernel(fit).opts(frame_width=600)  # doctest: +SKIP

A figure of one cell is an Overlay, and a matrix is a Layout of them, row by row. Where a function takes
`components`, they are names or indices, and the default is all of up to eight, or else six.
"""

from importlib import import_module
from typing import Any

from hawkes_explorer.errors import export

__all__ = [
    "autocorrelation",
    "backtest",
    "completeness",
    "conditional_law",
    "contrast",
    "correlogram",
    "cumulative_norm",
    "declustering",
    "event_map",
    "event_rate",
    "event_times",
    "factor",
    "forecast_fan",
    "gutenberg_richter",
    "intensity",
    "intervals",
    "kernel",
    "kernel_by_distance",
    "links",
    "mark_bin_kernels",
    "mark_distribution",
    "mark_function",
    "norms",
    "qq",
    "rate_map",
    "residual_counts",
    "trials",
]


def __getattr__(name: str) -> Any:
    """They load on first use, because the app draws the same figures without importing HoloViews."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.public.{part}") for part in ("curves", "events", "space"))
    return export(globals(), name, next(getattr(each, name) for each in modules if hasattr(each, name)))


def __dir__() -> list[str]:
    return __all__
