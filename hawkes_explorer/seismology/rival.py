"""The Reasenberg–Jones forecast, which agencies issue, as a yardstick for back-tests.

One main shock has 10^(a + b (M − m₀)) (t + c)^−p aftershocks a day, over the rate of the 90 days before it.
Generic priors are updated on those above the completeness M − 4.5 − 0.75 log₁₀ t (Page and others, 2016).
"""

import numpy as np
from scipy.special import softmax

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import rounding_of
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.seismology.aftershocks import OLDEST, left_to_trigger
from hawkes_explorer.seismology.etas import LN10, day_of
from hawkes_explorer.seismology.magnitudes import magnitudes_of

MEANS, SPREADS = np.array([-2.3, 1.05, -2.0]), np.array([0.6, 0.15, 0.5])
"""Of a, p and log₁₀ c."""
UNSIMULATED = 0.4
"""The spread of a log factor that stands for the aftershocks of aftershocks."""
N_DRAWS, N_CELLS, BEFORE = 10_000, 40, 90.0


def reasenberg_jones(catalog: Catalog, ahead: Stretch, n_paths: int, rng: np.random.Generator) -> Ints:
    """Counts in the window, from the events up to its start."""
    stored, day = catalog.stored, day_of(catalog)
    own = slice(*stored.offsets[ahead.realization : ahead.realization + 2])
    times, marks = (stored.times[own] - ahead.start) / day, magnitudes_of(catalog)[own]
    known = (times <= 0) & ~np.isnan(marks)
    times, marks, length = times[known], marks[known], (ahead.end - ahead.start) / day
    if not len(times):
        return np.zeros(n_paths, np.int64)
    main = np.argmax(left_to_trigger(-times, marks) * (times > min(-OLDEST, times[-1] - 1)))
    excess, lags = marks - marks.min(), times - times[main]
    b_value = 1 / (LN10 * max(excess.mean() + rounding_of(marks) / 2, 0.1))
    watched = min(BEFORE, times[main] + (ahead.start - stored.windows[ahead.realization, 0]) / day)
    usual = np.count_nonzero((lags > -BEFORE) & (lags < 0)) / max(watched, 1.0)
    a, p, log_c = rng.normal(MEANS, SPREADS, (N_DRAWS, 3)).T

    def unseen(lag: Floats) -> Floats:
        return np.maximum(excess[main] - 4.5 - 0.75 * np.log10(lag), 0.0)

    def cells(first: float, last: float) -> tuple[Floats, Floats, Floats]:
        """Their edges, and in each the rate and the time for which it counts."""
        edges = np.geomspace(first, last, N_CELLS + 1)
        middles = np.sqrt(edges[1:] * edges[:-1])
        rates = usual + 10 ** (a + b_value * excess[main]) * (middles[:, None] + 10**log_c) ** -p
        return edges, rates, np.diff(edges) * 10 ** (-b_value * unseen(middles))

    age = max(-times[main], 2e-5)
    edges, rates, exposures = cells(1e-5, age)
    counts = np.histogram(lags[(lags > 0) & (excess >= unseen(np.maximum(lags, 1e-5)) - 1e-9)], edges)[0]
    weights = softmax(counts @ np.log(rates) - exposures @ rates)
    _, rates, exposures = cells(age, age + length)
    return rng.poisson(
        rng.choice(exposures @ rates, n_paths, p=weights) * rng.lognormal(0, UNSIMULATED, n_paths)
    )
