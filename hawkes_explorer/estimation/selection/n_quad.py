"""Choose h and Q."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.hats import gram, projection
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.selection.penalty import SHAPED_BELOW, Smoother
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.wiener_hopf.mark_product import solve_product
from hawkes_explorer.estimation.wiener_hopf.system import system_builder

PAPER_TOLERANCE = 0.01
PAPER_SIZES = (10, 15, 20, 30, 40, 50, 70, 100)
USUAL_N_QUAD = 30
SPARE_ERROR = 0.05
"""The share of the penalised fit's variance that coarser bins or fewer nodes may add to its error."""


class Discretisation(NamedTuple):
    """The automatic h and Q of a method that has a penalty."""

    bandwidth: float
    n_quad: int

    def penalty_strength(self, bandwidth: float, n_quad: int) -> float:
        """Full at this h and Q, and fading past them, so that the sliders still show under-smoothing."""
        return min(1.0, bandwidth / self.bandwidth) * min(1.0, self.n_quad / n_quad) ** 2


def tune_discretisation(
    blocks: BlockMoments, unpenalised: UnpenalisedFit, smoother: Smoother, best_bandwidth: float
) -> Discretisation:
    """The fewest nodes, and the widest of h*, h*/2, …, that leave the smoothing to the penalty."""
    plan, nodes = blocks.counts.plan, unpenalised.nodes
    metric = gram(nodes)
    smooth = smoother.apply(nodes, unpenalised.values, 1.0)
    replicates = smoother.apply(nodes, unpenalised.replicates, 1.0)
    allowed = SPARE_ERROR * _jackknife_energy(replicates, metric).sum()

    n_quad = len(nodes)
    for size in _sizes(min(USUAL_N_QUAD, n_quad), n_quad):
        coarse = plan.axis.nodes(size)
        kept = smoother.apply(coarse, unpenalised.values @ projection(nodes, coarse), 1.0)
        if _energy(kept @ projection(coarse, nodes) - smooth, metric).sum() <= allowed:
            n_quad = size
            break

    multiple = round(best_bandwidth / plan.fine_width)
    while multiple > 1:
        build = system_builder(plan.classes, nodes, plan.axis.edges(multiple * plan.fine_width))
        binned = smoother.apply(nodes, solve_product(build(blocks.whole)).values, 1.0)
        if _energy(binned - smooth, metric).sum() <= allowed or multiple * 4 * len(nodes) <= len(plan.edges):
            break
        multiple //= 2
    return Discretisation(multiple * plan.fine_width, n_quad)


def held_out_size(unpenalised: UnpenalisedFit, axis: LagAxis) -> int:
    """The Q of least held-out contrast, for a solver that has no penalty to smooth for it.

    Scoring each replicate on the block that it left out comes to the squared size of the fit, negated,
    plus twice its jackknife variance. Kernels that are all noise have no say.
    """
    fewest = min(len(unpenalised.nodes), 8 if axis.is_linear else max(8, math.ceil(axis.length / axis.scale)))
    clear = unpenalised.pvalues() < SHAPED_BELOW

    def contrast(size: int) -> float:
        nodes = axis.nodes(size)
        onto, metric = projection(unpenalised.nodes, nodes), gram(nodes)
        variance = _jackknife_energy(unpenalised.replicates[:, clear] @ onto, metric)
        return float(np.sum(2 * variance - _energy(unpenalised.values[clear] @ onto, metric)))

    return min(_sizes(fewest, len(unpenalised.nodes)), key=contrast)


def paper_size(solve: Callable[[int], Solution], most: int) -> int:
    """The paper's rule (§IV-B): the least Q with R_Q below 1%, or if noise prevents that, of least R_Q."""
    changes = {}
    for size in [size for size in PAPER_SIZES if 2 * size <= most]:
        changes[size] = relative_change(solve(size), solve(2 * size))
        if changes[size] < PAPER_TOLERANCE:
            break
    return min(changes, key=changes.__getitem__, default=min(most, PAPER_SIZES[0]))


def relative_change(coarse: Solution, fine: Solution) -> float:
    """R_Q (§IV-B, eq. 48): the L² distance between two estimates of Φ, relative to the first."""
    nodes = np.union1d(coarse.nodes, fine.nodes)
    metric, values = gram(nodes), coarse.kernel(nodes)
    return math.sqrt(ratio(_energy(fine.kernel(nodes) - values, metric).sum(), _energy(values, metric).sum()))


def _sizes(fewest: int, most: int) -> list[int]:
    """Numbers of nodes that rise by about a fifth each time."""
    return np.unique(
        np.geomspace(fewest, most, 2 + int(5 * math.log(most / fewest))).round().astype(int)
    ).tolist()


def _energy(values: Floats, metric: Floats) -> Floats:
    """∫ φ² of each curve."""
    return np.asarray(np.sum((values @ metric) * values, axis=-1))


def _jackknife_energy(replicates: Floats, metric: Floats) -> Floats:
    """∫ var φ of each curve."""
    return (len(replicates) - 1) * _energy(replicates - replicates.mean(axis=0), metric).mean(axis=0)
