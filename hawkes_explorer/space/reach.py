"""How far triggering reaches: the kernel against distance, with its band."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.inference.jackknife import jackknife_interval
from hawkes_explorer.model.parts import frozen_array, number
from hawkes_explorer.model.space.parts import gaussians
from hawkes_explorer.space.fitting import SpaceEstimate
from hawkes_explorer.space.summed import median_distance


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
