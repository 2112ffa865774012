"""The yardstick for speed: plain maximum likelihood for a positive sum of exponentials, two to a decade."""

import numba
import numpy as np
from scipy.optimize import minimize

import hawkes_explorer as hx


@numba.njit
def decays(times: np.ndarray, sources: np.ndarray, weights: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """[event, source, rate]: what the earlier events add, under exponentials of norm 1."""
    out = np.zeros((len(times), sources.max() + 1, len(rates)))
    for n in range(1, len(times)):
        out[n] = out[n - 1]
        out[n, sources[n - 1]] += weights[n - 1] * rates
        out[n] *= np.exp(-rates * (times[n] - times[n - 1]))
    return out


def textbook(catalog: hx.Catalog) -> None:
    """Fit it in time alone. Marks act as exp(αm), which is tried at 11 values of α."""
    t, sources, marks, end = catalog.times, catalog.components, catalog.marks, catalog.duration
    shortest = np.quantile(np.diff(t), 0.002)
    rates = 1 / np.geomspace(shortest, end / 30, int(2 * np.log10(end / 30 / shortest)) + 1)
    belongs = sources == np.arange(catalog.n_components)[:, None]
    for alpha in [0.0] if marks is None else np.arange(0.4, 2.5, 0.2):
        weights = np.ones(len(t)) if marks is None else np.exp(alpha * (marks - marks.min()))
        masses = np.append(end, belongs * weights @ -np.expm1(np.outer(t - end, rates)))
        columns = np.column_stack([np.ones(len(t)), decays(t, sources, weights, rates).reshape(len(t), -1)])
        for own in belongs:
            start = np.full(len(masses), len(masses) ** -0.5)
            minimize(_loss, start, (columns[own] / masses,), jac=True, method="L-BFGS-B")


def _loss(root: np.ndarray, shapes: np.ndarray) -> tuple[float, np.ndarray]:
    rate, count = shapes @ root**2 + 1e-300, len(shapes)
    return (root**2).sum() * count - np.log(rate).sum(), 2 * root * (count - shapes.T @ (1 / rate))
