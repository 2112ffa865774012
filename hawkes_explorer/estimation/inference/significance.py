"""An unpenalised fit with its noise, and what stands out of that noise.

The support, the lag axis, Q and the tests of links are all read from such a fit.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments
from hawkes_explorer.estimation.counts.table import CountPlan
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.wiener_hopf.mark_product import kernel_covariances, solve_near, solve_product
from hawkes_explorer.estimation.wiener_hopf.system import System, system_builder
from hawkes_explorer.work import Progress, in_threads, silent

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class UnpenalisedFit:
    """Kernels on nodes, as [target, source, node], with two measures of their noise."""

    nodes: Floats
    values: Floats
    replicates: Floats
    """The values with each block left out in turn, along axis 0."""
    covariances: Floats
    """[target, source, node, node]: the covariance that each kernel would have under a steady intensity."""

    def pooled(self, weights: Floats) -> "UnpenalisedFit":
        """The sum of all the kernels, each source's weighted, in which many weak links can show."""
        sums = [(np.swapaxes(each, -1, -2) @ weights).sum(axis=-2) for each in (self.values, self.replicates)]
        covariance = np.tensordot(weights**2, self.covariances.sum(axis=0), 1)
        return UnpenalisedFit(self.nodes, sums[0][None, None], sums[1][:, None, None], covariance[None, None])

    def measure(self, functionals: Floats) -> tuple[Floats, Floats]:
        """Each row of `functionals` applied to each kernel, and the p-value of its being 0.

        A result must stand out by both measures. The jackknife allows for clustering, and the closed
        form for lags with too few pairs for blocks to differ.
        """
        estimates = self.values @ functionals.T
        jackknife = jackknife_error(self.replicates @ functionals.T)
        by_blocks = stdtr(len(self.replicates) - 1, -ratio(np.abs(estimates), jackknife))
        return estimates, 2 * np.maximum(
            by_blocks, ndtr(-ratio(np.abs(estimates), self.steady_error(functionals)))
        )

    def steady_error(self, functionals: Floats) -> Floats:
        """The standard error of each result, by the closed form."""
        variances = np.einsum("ijwp,wp->ijw", functionals @ self.covariances, functionals)
        return np.asarray(np.sqrt(np.maximum(variances, 0.0)))

    def with_own_noise(self, rates: Floats) -> "UnpenalisedFit":
        """A kernel adds pairs, and so noise, at its own lags. Otherwise two would pass for a sharp peak."""
        spread = np.sqrt(1 + ratio(np.maximum(self.values, 0.0), rates[:, None, None]))
        return replace(self, covariances=self.covariances * spread[..., None] * spread[..., None, :])

    def scaled_covariances(self) -> Floats:
        """The closed-form covariances, rescaled along the lag axis to match the jackknife's variances."""
        excess = ratio(jackknife_error(self.replicates) ** 2, np.einsum("ijpp->ijp", self.covariances))
        index = np.arange(len(self.nodes))
        window = np.exp(-0.5 * ((index[:, None] - index) / 2.0) ** 2)
        scale = np.sqrt(np.maximum(excess @ (window / window.sum(axis=0)), 0.7))
        return self.covariances * scale[..., None] * scale[..., None, :]

    def pvalues(self) -> Floats:
        """For each kernel, the p-value of its being 0 at every lag.

        Its mass is tested in windows of every width, so lobes that cancel in the norm are still
        found. Each width gets an equal share of the error rate.
        """
        widths = [
            max(1, round(len(self.nodes) / 2**level)) for level in range(len(self.nodes).bit_length() - 1)
        ]
        smallest = []
        for width in widths:
            _, windows = mass_windows(self.nodes, [width], stride=max(1, width // 2))
            smallest.append(len(windows) * self.measure(windows)[1].min(axis=-1))
        return np.minimum(1.0, len(widths) * np.min(smallest, axis=0))


def mass_windows(nodes: Floats, widths: Iterable[int], stride: int = 1) -> tuple[NDArray[np.int64], Floats]:
    """The first node of each run of `widths` nodes, and the functional that gives a kernel's mass there."""
    index = np.arange(len(nodes))
    runs = np.array([(k, k + width) for width in widths for k in range(0, len(nodes) - width // 2, stride)])
    return runs[:, 0], ((index >= runs[:, :1]) & (index < runs[:, 1:])) * areas(nodes)


def leave_each_out(
    blocks: BlockMoments, solve: Callable[[Moments], T], progress: Progress = silent, step: str = ""
) -> list[T]:
    """`solve` on the moments with each block left out in turn, on all cores."""
    results = []
    for result in in_threads(lambda block: solve(blocks.without([block])), blocks.blocks):
        results.append(result)
        progress(len(results) / len(blocks.blocks), step)
    return results


def fit_unpenalised(
    blocks: BlockMoments, size: int, progress: Progress = silent, step: str = ""
) -> UnpenalisedFit:
    """The unpenalised fit on `size` nodes."""
    build = fine_system_builder(blocks.counts.plan, size)
    system = build(blocks.whole)
    whole = solve_product(system)
    replicates = leave_each_out(blocks, lambda part: solve_near(build(part), whole).values, progress, step)
    return UnpenalisedFit(
        whole.nodes, whole.values, np.array(replicates), kernel_covariances(system, whole.factors)
    )


def fine_system_builder(plan: CountPlan, size: int) -> Callable[[Moments], System]:
    """Builds systems on `size` nodes, from bins that are fine enough to lose nothing there."""
    edges = plan.axis.edges(max(1, len(plan.edges) // (4 * size)) * plan.fine_width)
    return system_builder(plan.classes, plan.axis.nodes(size), edges)


def discoveries(pvalues: Floats, alpha: float) -> NDArray[np.bool_]:
    """Benjamini and Yekutieli's rule, which holds the false discovery rate under any dependence."""
    ranks = np.arange(1, pvalues.size + 1)
    ordered = np.sort(pvalues, axis=None)
    passing = ordered[ordered <= alpha * ranks / (pvalues.size * np.sum(1 / ranks))]
    return pvalues <= passing.max(initial=-1.0)


def affordable_nodes(n_classes: int, n_events: int) -> int:
    """The most nodes that such a fit can afford, and that the events can fill."""
    affordable = np.clip(800 // n_classes, min(25, 1500 // n_classes), 129)
    filled = min(np.sqrt(n_events), 2 * np.sqrt(n_events / n_classes))
    return int(min(affordable, max(filled, 17 if n_classes < 20 else 8)))
