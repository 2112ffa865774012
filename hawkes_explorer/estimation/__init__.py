"""From events to kernels: the lag axis, pair counts, the solvers, the choice of settings and error bars.

`steps.fit_by` shows the steps in their order. Names load on first use, so that the command line can
list the methods without importing numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hawkes_explorer.estimation.automatic import fit_catalog, fit_counts
    from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts, count_pairs
    from hawkes_explorer.estimation.estimate import Estimate
    from hawkes_explorer.estimation.selection.planning import plan_counts
    from hawkes_explorer.estimation.settings import Settings

_HOMES = {
    "CountPlan": "counts.table",
    "Estimate": "estimate",
    "PairCounts": "counts.table",
    "Settings": "settings",
    "count_pairs": "counts.table",
    "fit_catalog": "automatic",
    "fit_counts": "automatic",
    "plan_counts": "selection.planning",
}

__all__ = [
    "CountPlan",
    "Estimate",
    "PairCounts",
    "Settings",
    "count_pairs",
    "fit_catalog",
    "fit_counts",
    "plan_counts",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
