"""A forecast that carries one period's triggering forward."""

from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.changes.measures import PeriodFit
from hawkes_explorer.model import HawkesModel, PiecewiseLinear
from hawkes_explorer.model.forecast import paths
from hawkes_explorer.model.forecast.ensemble import Ensemble
from hawkes_explorer.model.forecast.results import Forecast
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.work import Progress

EVENTS, MOST_PATHS, N_STEPS = 2_000_000, 2000, 50
NOTE = (
    "This carries the last window's triggering and baseline forward. The intervals allow for chance and for "
    "their error, but not for a further change."
)


class _Unchanging(Ensemble):
    def _drive(self, ahead: Stretch) -> tuple[float, float]:
        """Earlier windows had other sizes, so they say nothing of how this one's model errs."""
        return 1.0, 0.0


def carried_forward(period: PeriodFit, horizon: Duration, seed: int, progress: Progress) -> Forecast:
    """The draws are the jackknife's replicates and their mirror images, spread to its variance."""
    shared, (nodes, kernels, baselines) = period._shared, period._values(slice(None))
    catalog, functions, each = shared.catalog, shared.solution.mark_functions, range(len(baselines[0]))
    if not period.n_events:
        raise InputError(
            "The last window holds no events to measure the triggering by. Give a longer window."
        )

    def drawn(values: Floats) -> Floats:
        moves = (values[1:] - values[1:].mean(axis=0)) * np.sqrt(len(values) - 2)
        return np.concatenate([values[:1], values[0] + moves, values[0] - moves])

    least = 0.0 if shared.settings.shape else -np.inf
    model, *draws = (
        HawkesModel(
            baseline,
            [[PiecewiseLinear(nodes, own) if own.any() else None for own in row] for row in values],
            shared.mark_laws,
            [[functions.get((i, j)) for j in each] for i in each],
            catalog.names,
            catalog.time_unit,
        )
        for values, baseline in zip(
            drawn(np.nan_to_num(kernels)).clip(least), drawn(baselines).clip(0), strict=True
        )
    )
    ahead = paths.window_ahead(catalog, horizon, None, None)
    futures = _Unchanging(model, catalog, ahead.end - ahead.start, seed, draws)
    n_paths = paths.affordable(futures, ahead, EVENTS, MOST_PATHS)
    return replace(paths.forecast(futures, ahead, n_paths, N_STEPS, progress), notes=(NOTE,))
