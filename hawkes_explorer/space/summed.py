"""A kernel in lag and distance, summed over one or the other."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.inference.jackknife import jackknife_interval
from hawkes_explorer.model import EmpiricalMarks, HawkesModel, MarkFunction, SumOfExponentials
from hawkes_explorer.model.parts import frozen_array, number
from hawkes_explorer.model.space.parts import BentExponential, Space, gaussians
from hawkes_explorer.space.basis import of_pair
from hawkes_explorer.space.fitting import SpaceEstimate

MOST_MARKS = 1000
"""The law of the marks keeps this many values: the largest half exactly, since they trigger the most."""


def by_source(space: Space, weights: Floats) -> Floats:
    """[target, source, rate, width]: weights shaped like `space.weights`, on average over the marks."""
    belongs = np.equal.outer(np.arange(len(weights)), space.sources).astype(float)
    return np.einsum("jc,ickl->ijkl", belongs, weights)


def mark_functions(space: Space, weights: Floats) -> dict[tuple[int, int], MarkFunction]:
    """f by (target, source), for the sources whose marks play a part."""
    norms, found = np.maximum(weights.sum(axis=(2, 3)), 0.0), dict[tuple[int, int], MarkFunction]()
    for source in range(len(weights)):
        tents = {
            c: f
            for c, f in enumerate(space.functions)
            if space.sources[c] == source and isinstance(f, BentExponential)
        }
        for target, shares in enumerate(norms[:, list(tents)]):
            if shares.any():
                values = np.average([tent.values for tent in tents.values()], axis=0, weights=shares)
                found[target, source] = replace(tents[min(tents)], values=values)
    return found


def model_of(estimate: SpaceEstimate, catalog: Catalog) -> HawkesModel:
    space, each = estimate.space, range(catalog.n_components)
    masses, functions = by_source(space, space.weights).sum(axis=3), mark_functions(space, space.weights)
    marks = catalog.stored.marks
    return HawkesModel(
        estimate.baseline,
        [
            [SumOfExponentials(own * space.rates, space.rates) if own.any() else None for own in row]
            for row in masses
        ],
        [None if marks is None else mark_law(marks[of_pair(catalog, estimate.twins, j)]) for j in each],
        [[functions.get((i, j)) for j in each] for i in each],
        catalog.names,
        catalog.time_unit,
        estimate.profile,
        catalog.mark_name,
        catalog.mark_kind,
        space,
    )


def mark_law(marks: Floats) -> EmpiricalMarks | None:
    """The law of these marks, NaN included, or None if there are none."""
    if np.isnan(marks).all():
        return None
    values, counts = np.unique(marks, return_counts=True)
    if len(values) > MOST_MARKS:
        ordered, half = np.sort(marks), MOST_MARKS // 2
        top = np.count_nonzero(~np.isnan(marks)) - half
        groups = np.array_split(ordered[:top], half)
        largest, times = np.unique(ordered[top:], return_counts=True)
        values = np.append([group[len(group) // 2] for group in groups], largest)
        counts = np.append([len(group) for group in groups], times)
    return EmpiricalMarks(values, counts.astype(float))


def share_within(widths: Floats, distances: ArrayLike) -> Floats:
    """[width, distance]: the mass of a Gaussian of each width within each distance."""
    return np.asarray(-np.expm1(-0.5 * (np.asarray(distances, float) / widths[:, None]) ** 2))


def median_distance(widths: Floats, masses: Floats) -> float:
    """The distance that holds half of a mix of Gaussians, or NaN if it has no mass."""
    if not masses.sum() > 0:
        return np.nan
    distances = np.geomspace(widths.min(), 1.2 * widths.max(), 400)
    return float(np.interp(masses.sum() / 2, masses @ share_within(widths, distances), distances))


def masses_by_width(estimate: SpaceEstimate, mark: float | None) -> Floats:
    """[version, target, source, width]: the norms, for the fit itself and then for each replicate."""
    space = estimate.space
    weights = np.array([space.weights, *(each.weights for each in estimate.replicates)]).sum(axis=3)
    sources = np.arange(len(space.weights), dtype=np.int32)
    marks = None if mark is None else np.full(len(sources), number(mark, "The mark"))
    return np.maximum(np.einsum("jc,vicl->vijl", space.factors(sources, marks), weights), 0.0)


def kernels_by_distance(estimate: SpaceEstimate, distances: ArrayLike, mark: float | None) -> Floats:
    """[version, target, source, distance]: events triggered per area, over all lags."""
    return masses_by_width(estimate, mark) @ gaussians(frozen_array(distances, "r"), estimate.space.widths).T


def median_with_interval(
    estimate: SpaceEstimate, shares: Floats, mark: float | None, level: float
) -> tuple[float, float, float]:
    """The median distance of all triggering, where each source has this share of the events."""
    masses = np.einsum("vijl,j->vl", masses_by_width(estimate, mark), shares)
    median, *others = (median_distance(estimate.space.widths, own) for own in masses)
    if not np.isfinite([median, *others]).all():
        return median, math.nan, math.nan
    centre = math.log(median)
    low, high = np.exp(jackknife_interval(centre, centre, np.log(others), level))
    return median, float(low), float(high)
