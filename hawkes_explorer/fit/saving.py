"""The fit's section of a saved file: its settings, its headline numbers and what identifies its events."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate, Settings
from hawkes_explorer.estimation.methods import AUTO, METHODS
from hawkes_explorer.estimation.settings import check_choice, checked_n_quad, positive_duration
from hawkes_explorer.model import HawkesModel, storage
from hawkes_explorer.model.space.evaluation import placed
from hawkes_explorer.work import Progress, silent

F = TypeVar("F", bound=Estimate)

UNNAMED = "galerkin"
"""The method of a file that names none. A file names the method that was used, however it was chosen."""
FORMAT_1_METHODS = ("galerkin", "nystrom", "em", "lasso")
FORMAT_2_SETTINGS = {
    *("method", "support", "bandwidth", "n_quad", "mark_edges", "lag_scale", "baseline", "period"),
    *("allowed", "mirror", "covariates", "space"),
}
FORMAT_2_BASELINES = ("constant", "piecewise", "periodic", "none")
FORMAT_2_SECTION = {"settings", "reason", "refitted", "results", "reading", "events"}
SAME_NORMS = 1e-4
"""Iterative solvers stop at slightly different points on different machines."""


def fit_section(fit: Estimate, results: dict[str, Any], reading: dict[str, Any] | None) -> dict[str, Any]:
    settings = fit.settings.to_kwargs() | {"method": fit.first_method}
    events = {"counts": fit.event_counts.tolist(), "duration": fit.duration}
    return {
        "settings": {name: value for name, value in settings.items() if (name, value) != ("method", UNNAMED)},
        **({"reason": fit.reason} if fit.settings.method == AUTO else {}),
        "refitted": dict(fit.refitted),
        "results": results,
        "reading": reading or {},
        "events": events if fit.catalog is None else _signature(fit.catalog),
    }


def sections(fit: Estimate, results: dict[str, Any], reading: dict[str, Any] | None) -> dict[str, Any]:
    """What a document holds beside the model, and the oldest format that can hold that."""
    section, settings = fit_section(fit, results, reading), fit.settings
    is_first = {fit.first_method, fit.method} <= {*FORMAT_1_METHODS} and not settings.knowledge
    is_second = (
        set(section) <= FORMAT_2_SECTION
        and set(section["settings"]) <= FORMAT_2_SETTINGS
        and settings.baseline in FORMAT_2_BASELINES
    )
    return {"fit": section, "format": storage.FORMAT if not is_second else 1 if is_first else 2}


def _signature(catalog: Catalog) -> dict[str, Any]:
    """Sums and not a hash, which the last bit of one time would change."""
    return {
        "counts": catalog.counts.tolist(),
        "duration": catalog.duration,
        "mean_time": float(np.mean(catalog.stored.times - catalog.stored.windows.min()))
        if len(catalog)
        else 0.0,
        "mark_size": 0.0 if catalog.stored.marks is None else float(np.nansum(np.abs(catalog.stored.marks))),
    }


@dataclass(frozen=True, eq=False)
class SavedFit(Generic[F]):
    """A saved fit without its events: the model is ready to use, and `restore` brings back the rest."""

    model: HawkesModel
    settings: dict[str, Any]
    """Keywords of `estimate`. Where they name no method, it was "galerkin"."""
    refitted: dict[str, Any]
    """Keywords of the `refit` that followed, if one did."""
    results: dict[str, Any] = field(repr=False)
    """What `Fit.to_dict` gave: norms, baseline, support, warnings and so on."""
    reading: dict[str, Any]
    """How the events were read, where that was saved."""
    _events: dict[str, np.ndarray] = field(repr=False)
    _reason: str | None = field(repr=False)
    _estimate: Callable[[Catalog, Settings, Progress], F] = field(repr=False)

    def matches(self, catalog: Catalog) -> bool:
        """Whether these are the events that were fitted."""
        events, space = catalog.resolve_ties(), self.model.space
        if space is not None and events.position_kind != space.region.kind:
            return False
        found = _signature(events if space is None else placed(events, space.region))
        return all(
            np.shape(found[key]) == saved.shape and np.allclose(found[key], saved, rtol=1e-9, atol=0)
            for key, saved in self._events.items()
        )

    def restore(self, catalog: Catalog, progress: Progress = silent) -> F:
        """The Fit itself, computed again from its events."""
        if not self.matches(catalog):
            raise InputError(
                f"This fit is of other events ({self._events['counts'].sum():,.0f} of them, and these "
                f"are {len(catalog.resolve_ties()):,}). Read the same files with the same options, "
                "or fit these events afresh with the saved settings."
            )
        fit = self._fitted(catalog, {}, progress)
        support, scale = self.results.get("support"), self.results.get("lag_scale")
        if isinstance(support, float) and isinstance(scale, float | None):
            # Another release may choose another lag axis for the same events. The saved one then stands.
            is_same = np.allclose([fit.support, fit.lag_scale], [support, scale or np.inf], 1e-6, 0)
            if not is_same and not fit.settings.space:
                fit = self._fitted(catalog, {"support": support, "lag_scale": scale or "linear"}, progress)
        if (change := np.abs(fit.norms - self.model.norms).max()) > SAME_NORMS:
            warnings.warn(
                f"The restored norms differ from the saved ones by up to {change:.2g}: the fit was saved by "
                "another version, or made from counts. load_model gives the saved model exactly.",
                stacklevel=2,
            )
        return fit

    def _fitted(self, catalog: Catalog, axis: dict[str, Any], progress: Progress) -> F:
        settings: dict[str, Any] = {"method": UNNAMED, **axis, **self.settings}
        fit = self._estimate(catalog, Settings(**settings), progress)
        if self._reason is not None:
            fit = fit.explained(self._reason, replace(fit.settings, method=AUTO))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The first refit gave them.
            return fit.refit(**self.refitted) if self.refitted else fit


def read_fit(source: storage.Source, estimate: Callable[[Catalog, Settings, Progress], F]) -> SavedFit[F]:
    document = storage.read_document(source)
    if "fit" not in document:
        raise InputError("The file holds a model, but no fit. Open it as a model, with load_model.")
    model = HawkesModel.from_dict(document["model"])
    try:
        section = document["fit"]
        settings, refitted, results, reading, events = (
            {**section[key]} for key in ("settings", "refitted", "results", "reading", "events")
        )
        reason = section.get("reason")
        Settings(**settings)
        _check_refit(**refitted)
        signature = {key: np.array(events[key], float) for key in ("counts", "duration")}
        signature |= {
            key: np.array(events[key], float) for key in ("mean_time", "mark_size") if key in events
        }
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f" {error}" if isinstance(error, InputError) else ""
        raise InputError(
            f"The file is damaged: its fit cannot be read.{cause} Save it again, or open only its model."
        ) from error
    return SavedFit(
        model,
        settings,
        refitted,
        results,
        reading,
        signature,
        None if reason is None else str(reason),
        estimate,
    )


def _check_refit(bandwidth: Any = 1.0, n_quad: Any = 2, method: Any = UNNAMED, penalty: Any = True) -> None:
    positive_duration(bandwidth, "s", "bandwidth")
    checked_n_quad(n_quad)
    check_choice(method, "method", tuple(METHODS))
    if not isinstance(penalty, bool):
        raise InputError(f"penalty is {penalty!r}, and not true or false.")
