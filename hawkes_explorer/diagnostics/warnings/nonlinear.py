"""Whether a history that also scales the rate would predict clearly better, found without fitting one."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.estimation import Estimate, spec
from hawkes_explorer.estimation.likelihood.fitting import MOST_SOURCES
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.intensity.records import Stretch, times_of
from hawkes_explorer.model.space.evaluation import evaluator_for
from hawkes_explorer.words import figure

MOST_EVENTS, MOST_CELLS = 12_000, 1_500_000
"""Only the latest events are read, and fewer where components are many."""
N_LAGS, N_LEVELS, N_FOLDS = 10, 8, 16
PRIOR_EVENTS = 10.0
"""Each correction is shrunk towards 1, as if this many events had come as expected."""
FLAT_SHARE = 0.01
"""As in the held-out score, the model is mixed with this share of a Poisson process."""
CLEARLY, STANDARD_ERRORS = 0.01, 3.0
"""The least gain worth a slower fit, in nats an event, and how sure it must be."""


def check_nonlinear(fit: Estimate) -> FitWarning | None:
    """Corrects the fit's rate by tables of observed over expected events, and scores that on other time.

    The tables are by the time since the target's latest event, by the latest event of all, and by the rate.
    """
    options = [*fit.settings.options, spec.OPTIONS["nonlinear"]]
    if (
        fit.catalog is None
        or fit.settings.nonlinear
        or spec.refusal(options)
        or fit.n_components > MOST_SOURCES
    ):
        return None
    gains, count = _gains(fit.model, fit.catalog)
    gain = gains.sum() / max(count, 1)
    if not (gain > CLEARLY and gains.mean() > STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(N_FOLDS)):
        return None
    return FitWarning(
        "nonlinear",
        "The history does more than add to the rate, as with refractoriness or saturation. Letting it also "
        f"scale the rate predicts better, by about {figure(gain, 1)} nats an event or more.",
        Remedy(
            "Let the history scale the rate",
            {"nonlinear": True, "method": "auto", "bandwidth": None, "n_quad": None},
        ),
    )


def _gains(model: HawkesModel, catalog: Catalog) -> tuple[Floats, int]:
    """The gain in log-likelihood on each fold from tables made of the folds between; and the events read."""
    size = catalog.n_components
    first = max(0, len(catalog) - min(MOST_EVENTS, MOST_CELLS // (size * N_LAGS // 2)))
    waits = np.diff(catalog.stored.times[first:])
    lags = np.quantile(np.append(waits[waits > 0], catalog.duration), np.geomspace(0.003, 0.97, N_LAGS - 1))
    cells = _cells(model, catalog, first, np.unique(lags))
    if cells is None:
        return np.zeros(N_FOLDS), 0
    lengths, latest, ages, rates, expected, came = cells
    means, ended = catalog.counts / catalog.duration, np.cumsum(came >= 0)
    folds, gains = np.minimum(ended * N_FOLDS // max(ended[-1], 1), N_FOLDS - 1), np.zeros(N_FOLDS)
    for i in np.unique(came[came >= 0]):
        observed, base = came == i, (1 - FLAT_SHARE) * expected[:, i] + FLAT_SHARE * means[i] * lengths
        tables = [latest, _classes(ages[:, i], observed, N_LAGS), _classes(rates[:, i], observed, N_LEVELS)]
        for tested in (folds % 2 == 0, folds % 2 == 1):
            # The overall level is no matter of linearity, so both sides are given it.
            level = base * (observed[~tested].sum() + 1) / (base[~tested].sum() + 1)
            scaled = level.copy()
            for classes in tables:
                seen, due = (np.bincount(classes, own * ~tested) + PRIOR_EVENTS for own in (observed, scaled))
                scaled *= (seen / due)[classes]
            each = observed * np.log(ratio(scaled, level) + (level == 0)) - scaled + level
            gains += np.bincount(folds, each * tested, N_FOLDS)
    return gains, int(ended[-1])


def _classes(values: Floats, observed: NDArray[np.bool_], count: int) -> NDArray[np.intp]:
    """Classes that are finest where the values at events are least."""
    shares = np.append(0, np.geomspace(0.01, 0.9, count - 1))
    return np.unique(np.quantile(values[observed], shares, method="nearest")).searchsorted(values, "right")


def _cells(model: HawkesModel, catalog: Catalog, first: int, lags: Floats) -> list[np.ndarray] | None:
    """The waits after the events from `first` on, cut at the lags. For each cell: its length; its class by
    the latest event; each component's age and rate as it begins, and expected events; and whose event ends
    it, or −1."""
    evaluator, stored, found = evaluator_for(model, catalog), catalog.stored, []
    lags, each = np.append(0.0, lags), np.arange(catalog.n_components)
    for r in range(int(catalog.realizations[first]), catalog.n_realizations):
        times, components = times_of(catalog, r), stored.components[stored.offsets[r] : stored.offsets[r + 1]]
        skipped, ends = max(0, first - stored.offsets[r]), np.append(times[1:], stored.windows[r, 1])
        after = np.nextafter(times[skipped:, None] + lags, np.inf)
        event, lag = np.nonzero(after < ends[skipped : len(times), None])
        if not len(event):
            continue
        starts, event = after[event, lag], event + skipped
        parts = [
            evaluator.sweep(own, starts[own.queries])
            for own in evaluator.chunks(Stretch(r, starts[0], ends[-1]), starts)
        ]
        before = np.cumsum([0 * parts[0][1][-1], *(areas[-1] for _, areas in parts)], axis=0)
        areas = np.vstack(
            [*(own[:-1] + base for (_, own), base in zip(parts, before, strict=False)), before[-1]]
        )
        last = np.maximum.accumulate(np.where(components[:, None] == each, times[:, None], -1e300), axis=0)
        came = np.where(np.diff(event, append=-1) != 0, np.append(components[1:], -1)[event], -1)
        found.append(
            (
                np.diff(starts, append=ends[-1]),
                components[event] * len(lags) + lag,
                starts[:, None] - last[event],
                np.vstack([rates for rates, _ in parts]),
                np.maximum(np.diff(areas, axis=0), 0),
                came,
            )
        )
    return [np.concatenate(column) for column in zip(*found, strict=True)] or None
