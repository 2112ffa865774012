"""`estimate` and `load_fit`: the two ways to a Fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import ArrayLike

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration
from hawkes_explorer.estimation import Settings, fit_catalog
from hawkes_explorer.estimation.methods import DEFAULT
from hawkes_explorer.fit.fit import Fit
from hawkes_explorer.fit.knowledge import on_clock
from hawkes_explorer.fit.saving import SavedFit, read_fit
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.model import storage
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    import pandas as pd


def estimate(
    catalog: Catalog,
    method: str = DEFAULT,
    support: Duration | None = None,
    bandwidth: Duration | None = None,
    n_quad: int | None = None,
    mark_edges: Sequence[float] | None = None,
    *,
    lag_scale: Duration | None = None,
    baseline: str = "constant",
    period: Duration | None = None,
    allowed: ArrayLike | None = None,
    mirror: Sequence[tuple[str | int, str | int]] | None = None,
    covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
    space: bool = False,
    states: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
    nonlinear: bool = False,
    shape: Callable[[Any], Any] | str | pd.DataFrame | Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate a Hawkes model without assuming the shape of its kernels.

    Whatever is left as None is chosen from the data. A duration is a number in the catalog's unit,
    or text such as "2 h" where that unit is seconds.

    Args:
        catalog: The events, from `read_catalog`, `Catalog.from_arrays` or `examples.load`.
        method: "auto" takes "galerkin", the Wiener–Hopf fit, unless the record is bursty and "likelihood"
            predicts it better, or has so many components that "sparse" suits it. The others are "nystrom",
            as Bacry and Muzy solve it; "em", whose kernels are never negative; "lasso" and "spectral".
        support: A, the longest lag at which one event can affect another.
        bandwidth: h, the width of the lag bins in which the conditional law g is measured. On a
            logarithmic axis it is that of the first bin.
        n_quad: Q, the number of nodes on which each kernel is solved for.
        mark_edges: The inner cut points of the mark bins, or [] to ignore marks.
        lag_scale: c, the lag at which the axis turns from linear to logarithmic; or "linear" or "log".
        baseline: "constant"; "piecewise", for a rate that drifts; "periodic", for one that cycles;
            "trial", for one that follows the time since each realization's start; "realization", for a level
            of its own in each; or "none", for
            cascades that each begin with a given first event.
        period: The period of a periodic baseline.
        allowed: (D, D) of true and false, as [target, source]. The other kernels are exactly 0.
        mirror: Pairs of components, such as [("bid", "ask")], whose swapping leaves the model as it is.
        covariates: A "time" column and one of numbers or categories for each covariate x, where a row holds
            from just after its time until the next. The baseline is then proportional to exp(β · x(t)). With
            the events' column of realizations, or a "realization" from 0, each has its own rows.
        states: A table of the same form, whose exp(β · x(t)) scales the whole rate, kernels included.
        nonlinear: Whether the history may also scale the rate, up or down, as `Fit.factor` then shows.
        shape: Every kernel's known shape, such as a generation time, so that only their sizes are fitted. It
            is a density as a function of the lag; "gamma:MEAN,SD" or "lognormal:MEAN,SD"; or a table with
            the columns "lag" and "weight".
        space: Whether to fit kernels in lag and distance, over a background that varies by place.
        progress: Called with the fraction done and a few words on the step.

    Returns:
        The Fit. Its `method` is the one that was used, and its `reason` says why.

    Raises:
        InputError: For a bad setting or too few events. The message names the remedy.

    >>> from hawkes_explorer import examples
    >>> fit = estimate(examples.load("exponential"))
    >>> fit.norms.round(1)
    array([[0.5]])
    """

    def placed(table: Any, what: str) -> Any:
        return table if table is None or not isinstance(catalog, Catalog) else on_clock(table, catalog, what)

    settings = Settings(
        method,
        support,
        bandwidth,
        n_quad,
        mark_edges,
        lag_scale,
        baseline,
        period,
        allowed,
        mirror,
        placed(covariates, "covariates"),
        space,
        placed(states, "states"),
        nonlinear,
        shape,
    )
    return fit_events(catalog, settings, progress)


def fit_events(catalog: Catalog, settings: Settings, progress: Progress = silent) -> Fit:
    return fit_catalog(catalog, settings, progress, cls=SpaceFit if settings.space else Fit)


@overload
def load_fit(path: storage.Source, catalog: None = None, progress: Progress = silent) -> SavedFit[Fit]: ...
@overload
def load_fit(path: storage.Source, catalog: Catalog, progress: Progress = silent) -> Fit: ...
def load_fit(
    path: storage.Source, catalog: Catalog | None = None, progress: Progress = silent
) -> SavedFit[Fit] | Fit:
    """Open a file that `Fit.save` wrote.

    Args:
        path: The file's path, or its bytes.
        catalog: The events that were fitted, if the whole Fit is wanted.
        progress: Called with the fraction done and a few words on the step.

    Returns:
        With a catalog, the Fit, with the same numbers. Without one, the saved `model`, `settings` and
        `results`, and `restore(catalog)` for later.

    >>> from hawkes_explorer import examples
    >>> fit = estimate(examples.load("exponential", 5000), support=40)
    >>> load_fit(fit.to_json().encode()).settings
    {'support': 40.0}
    """
    saved = read_fit(path, fit_events)
    return saved if catalog is None else saved.restore(catalog, progress)
