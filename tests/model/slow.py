"""Slow, obvious versions of what the model computes, and models that exercise every kind of part."""

from itertools import pairwise

import numpy as np

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model import (
    BaselineProfile,
    EmpiricalMarks,
    Exponential,
    ExponentialFunction,
    ExponentialMarks,
    HawkesModel,
    LinearFunction,
    PiecewiseLinear,
    PowerFunction,
    PowerLaw,
    StepFunction,
    SumOfExponentials,
    Tabulated,
    Triangular,
)

MODELS = {
    "straight": HawkesModel(
        [0.4, -0.05],
        [
            [
                PiecewiseLinear([0, 0.7, 1.3, 1.3, 3.1], [-0.9, 0.3, 0.2, -0.1, 0.1]),
                Triangular(0.5, 1, 2.2, 0.4),
            ],
            [Tabulated([0.2, 1.1, 2.7], [0.6, -0.1]), None],
        ],
        mark_laws=[EmpiricalMarks([0.5, 1.5, 2.5, np.nan], [3, 2, 1, 1]), None],
        mark_functions=[[StepFunction([1, 2], [0.5, 1.5, -0.5]), None], [LinearFunction(0.5, 0.2), None]],
    ),
    "curved": HawkesModel(
        [0.5, 0.3],
        [
            [SumOfExponentials([-2.0, 0.6], [4.0, 0.9]), PowerLaw(0.06, 0.05, 1.4)],
            [PowerLaw(0.1, 0.1, 0.6, cutoff=2.3), Exponential(-1.5, 2.0)],
        ],
        mark_laws=[None, ExponentialMarks(1.0, maximum=4.0)],
        mark_functions=[[None, ExponentialFunction(0.3, scale=0.7)], [None, PowerFunction(0.5)]],
    ),
    "mixed": HawkesModel(
        [0.35, 0.35],
        [
            [Exponential(0.5, 1.5), Triangular(0, 0.4, 1.9, -0.8)],
            [Triangular(0, 0, 2, 0.4), Exponential(0.2, 1)],
        ],
        profile=BaselineProfile([0, 1.7, 4.3], [[0.8, 0.1], [-0.1, 0.6]], period=4.3),
    ),
}


def scattered(n_events, end, seed=0, n_components=2, start=0.0):
    """Events that follow no model, so that they often fall where an intensity is floored."""
    rng = np.random.default_rng(seed)
    size = n_events // n_components
    times = [rng.uniform(start, end, size) for _ in range(n_components)]
    marks = [np.where(rng.random(size) < 0.2, np.nan, rng.exponential(size=size) * 1.5) for _ in times]
    return Catalog.from_arrays(times, marks, start=start, end=end)


def contributions(model, catalog, target, t):
    """Shape (len(t), J): what each event of a one-realization catalog adds to the target at each time."""
    marks = np.full(len(catalog), np.nan) if catalog.marks is None else catalog.marks
    lags = np.asarray(t)[:, None] - catalog.times
    added = np.zeros(lags.shape)
    for source, kernel in enumerate(model.kernels[target]):
        own = catalog.components == source
        if kernel is not None:
            added[:, own] = kernel(lags[:, own]) * model.mark_function(marks[own])[target, source]
    return np.where(lags > 0, added, 0.0)


def unfloored(model, catalog, t):
    baseline = model.baseline[:, None] if model.profile is None else model.profile(t)
    return baseline + [contributions(model, catalog, i, t).sum(axis=1) for i in range(model.n_components)]


def intensity(model, catalog, t):
    return np.maximum(unfloored(model, catalog, t), 0)


def compensator(model, catalog, t):
    """Gauss–Legendre panels between all the moments at which the floored intensity is not smooth."""
    start, end = catalog.windows[0, 0], max(t)
    corners = [0.0, *np.geomspace(0.01, 2, 8)]
    for term in (term for row in model.kernels for kernel in row if kernel for term in kernel.terms):
        corners += [*getattr(term, "lags", []), getattr(term, "cutoff", 0.0)]
    cuts = np.concatenate([np.add.outer(catalog.times, corners).ravel(), t, np.linspace(start, end, 200)])
    if model.profile is not None:
        cuts = np.append(cuts, model.profile.between(start, end)[0])
    cuts = np.unique(np.clip(cuts, start, end))
    cuts = np.union1d(cuts, _zeros(model, catalog, cuts))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(cuts)[:, None] / 2
    values = intensity(model, catalog, (cuts[:-1, None] + halves * (1 + nodes)).ravel())
    areas = (values.reshape(-1, len(halves), 8) * halves * weights).sum(axis=2)
    return np.pad(areas.cumsum(axis=1), [(0, 0), (1, 0)])[:, np.searchsorted(cuts, t)]


def _zeros(model, catalog, cuts):
    grid = np.concatenate([np.linspace(a + 1e-11, b - 1e-11, 4) for a, b in pairwise(cuts) if b - a > 1e-10])
    positive = unfloored(model, catalog, grid) > 0
    target, place = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high = grid[place], grid[place + 1]
    for _ in range(30):
        middle = (low + high) / 2
        same = (unfloored(model, catalog, middle)[target, np.arange(len(low))] > 0) == positive[target, place]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low


def heavy_tailed(n_nodes=400, baseline=1e-3):
    """A kernel like a fitted one: jagged, about 1/t over nine decades, with a step mark function."""
    lags = np.append(0, np.geomspace(1e-3, 1e6, n_nodes - 1))
    values = 0.03 / (1e-3 + lags) * np.random.default_rng(0).uniform(0.5, 1.5, n_nodes)
    marks, factors = EmpiricalMarks([0.5, 1.5, 2.5], [90, 9, 1]), StepFunction([1, 2], [0.7, 3.1, 9.7])
    return HawkesModel([baseline], [[PiecewiseLinear(lags, values)]], [marks], [[factors]])
