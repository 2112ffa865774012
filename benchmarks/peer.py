"""tick's HawkesConditionalLaw, run on our catalogs. It comes with the `benchmark` extra."""

from collections.abc import Callable

import numpy as np
from tick.hawkes import HawkesConditionalLaw

import hawkes_explorer as hx
from hawkes_explorer.work import thread_count


def arrays(catalog: hx.Catalog) -> list[np.ndarray]:
    """The times of each component, from 0."""
    return [
        catalog.times[catalog.components == j] - catalog.windows[0, 0] for j in range(catalog.n_components)
    ]


def learner(support: float, **settings: object) -> HawkesConditionalLaw:
    """tick needs g beyond the support: a little for Gauss's quadrature, and twice as far for the others."""
    reach = 1.1 if settings.get("quad_method", "gauss") == "gauss" else 2.0
    return HawkesConditionalLaw(
        max_support=support, max_lag=reach * support, n_threads=thread_count(), **settings
    )


def kernel_of(fitted: HawkesConditionalLaw, support: float) -> Callable[[np.ndarray], np.ndarray]:
    """Φ at any lags: linear between tick's nodes, flat down to lag 0, and 0 past the support."""
    curves = [[(np.array(x), np.array(y)) for x, y in row] for row in fitted.kernels]
    return lambda lags: np.array(
        [[np.interp(lags, x, y) * (lags <= support) for x, y in row] for row in curves]
    )
