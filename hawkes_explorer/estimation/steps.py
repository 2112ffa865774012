"""The steps of a fit, in their order (§V-A of the paper). docs/method.md maps each to its function."""

from typing import TypeVar

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.estimate import Estimate
from hawkes_explorer.estimation.methods import Method
from hawkes_explorer.estimation.selection.planning import checked_catalog
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solver import Solver
from hawkes_explorer.work import Progress, portion

E = TypeVar("E", bound=Estimate)


def fit_by(method: Method, catalog: Catalog, settings: Settings, progress: Progress, cls: type[E]) -> E:
    """Estimate from events, by one method."""
    spec.check(settings.options, method.name)
    # Resolve tied stamps.
    catalog = checked_catalog(catalog)
    # Steps 1 to 4: choose the mark bins, the support and the lag axis, then count events and pairs.
    share = method.solver.first_share
    solver = method.solver.of_catalog(catalog, settings, portion(progress, 0.0, share))
    return choose_and_solve(method, solver, portion(progress, share, 1.0), cls)


def choose_and_solve(method: Method, solver: Solver, progress: Progress, cls: type[E]) -> E:
    """The steps that follow the counting."""
    settings = solver.statistics.settings
    bandwidth = settings.duration("bandwidth", solver.statistics.plan.time_unit)
    if bandwidth is not None:
        solver = solver.fine_enough(bandwidth)
    # Steps 4 and 5: choose h by cross-validation, then the penalty and Q.
    chosen = solver.choose(bandwidth, settings.n_quad, portion(progress, 0.0, 0.6))
    # Steps 5, 6 and 8: solve for the kernels and the mark functions.
    estimate = cls.solving(method, solver, chosen, portion(progress, 0.6, 1.0))
    # Step 7, the check of stability, is among the warnings. They and the bands are computed on first use.
    progress(1.0, "Solving")
    return estimate
