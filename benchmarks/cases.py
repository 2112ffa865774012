"""Models with known kernels, and the error of an estimate against them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import hawkes_explorer as hx
from hawkes_explorer.model import (
    Exponential,
    HawkesModel,
    PiecewiseLinear,
    PowerLaw,
    SumOfExponentials,
    Triangular,
)


class Case(NamedTuple):
    model: HawkesModel
    n_events: float
    support: float

    def simulate(self, seed: int) -> hx.Catalog:
        return self.model.simulate(self.n_events / self.model.rates.sum(), seed)

    def error(self, kernel: Callable[[np.ndarray], np.ndarray]) -> float:
        """The relative L² error of Φ, from lag 0 to well past the support."""
        lags = self.support * np.union1d(np.geomspace(1e-8, 30, 2000), np.linspace(0, 1, 2000))
        truth = self.model.kernel(lags)
        squares = [np.trapezoid(curve**2, lags).sum() for curve in (kernel(lags) - truth, truth)]
        return float(np.sqrt(squares[0] / squares[1]))


def unmarked(name: str) -> HawkesModel:
    """An example's model without its marks."""
    model = hx.examples.get(name).model
    return HawkesModel(model.baseline, model.kernels)


def sparse_network(size: int, seed: int = 0) -> HawkesModel:
    """Each component has two sources drawn at random, with norms of 0.15–0.35 and decay times of 0.5–2."""
    rng = np.random.default_rng(seed)
    kernels = [[None] * size for _ in range(size)]
    for row in kernels:
        for source in rng.choice(size, 2, replace=False):
            rate = rng.uniform(0.5, 2.0)
            row[source] = Exponential(rng.uniform(0.15, 0.35) * rate, rate)
    return HawkesModel(np.full(size, 0.05), kernels)


def _one(baseline: float, kernel: object) -> HawkesModel:
    return HawkesModel([baseline], [[kernel]])


STANDARD = {
    "exponential, 10⁴": Case(unmarked("exponential"), 1e4, 40.0),
    "exponential, 10⁵": Case(unmarked("exponential"), 1e5, 40.0),
    "2-D exponential": Case(unmarked("marked_2d"), 2e5, 40.0),
    "3-D triangles": Case(unmarked("circular_3d"), 3e5, 10.0),
    "power law": Case(unmarked("power_law"), 1e5, 100.0),
}

_WAVE = np.linspace(0, 12, 400)
OTHERS = {
    "inhibitory": Case(unmarked("inhibitory"), 1e5, 10.0),
    "two time scales": Case(_one(0.2, SumOfExponentials([30.0, 0.06], [100.0, 0.2])), 1e5, 40.0),
    "narrow delayed bump": Case(_one(0.2, Triangular(9.3, 9.9, 10.7, 0.7)), 5e4, 20.0),
    "box": Case(_one(0.3, PiecewiseLinear([1.1, 3.3], [0.22, 0.22])), 5e4, 5.0),
    "damped wave": Case(
        _one(0.5, PiecewiseLinear(_WAVE, 0.2 * np.exp(-_WAVE / 3) * (1 + np.cos(3 * _WAVE)))), 1e5, 12.0
    ),
    "milliseconds, dense": Case(_one(2000.0, Exponential(400.0, 500.0)), 2e5, 0.02),
    "heavy tail": Case(_one(0.1, PowerLaw(0.06, 0.01, 1.2)), 1e5, 1000.0),
    "2,000 events": Case(unmarked("exponential"), 2e3, 40.0),
    "sparse network of 8": Case(sparse_network(8), 1e5, 10.0),
}
