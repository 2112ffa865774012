"""An unpenalised fit with its noise, and what stands out of that noise.

The support, the lag axis, Q and the tests of links are all read from such a survey.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr

from hawkes_explorer.estimation.bands import jackknife_error
from hawkes_explorer.estimation.basis import areas, hat_weights
from hawkes_explorer.estimation.classes import Classes
from hawkes_explorer.estimation.galerkin import System, assemble
from hawkes_explorer.estimation.linear import check_size
from hawkes_explorer.estimation.moments import BlockMoments, Moments, ratio
from hawkes_explorer.work import Progress, in_threads, silent

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Survey:
    """Kernels on nodes, as [target, source, node], with two measures of their noise."""

    nodes: NDArray[np.float64]
    values: NDArray[np.float64]
    replicates: NDArray[np.float64]
    """The values with each block left out in turn, along axis 0."""
    noise: NDArray[np.float64]
    inverse: NDArray[np.float64]
    """`noise[i] * inverse[j]` is the covariance that kernel (i, j) would have under a steady intensity."""

    def measure(self, functionals: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each row of `functionals` applied to each kernel, and the p-value of its being 0.

        A result must stand out by both measures. The jackknife allows for clustering, and the closed
        form for lags with too few pairs for blocks to differ.
        """
        estimates = self.values @ functionals.T
        steady = np.einsum("jwp,wp->jw", functionals @ self.inverse, functionals)
        closed_form = np.sqrt(self.noise[:, None, None] * np.maximum(steady, 0.0))
        jackknife = jackknife_error(self.replicates @ functionals.T)
        by_blocks = stdtr(len(self.replicates) - 1, -ratio(np.abs(estimates), jackknife))
        return estimates, 2 * np.maximum(by_blocks, ndtr(-ratio(np.abs(estimates), closed_form)))

    def pvalues(self) -> NDArray[np.float64]:
        """For each kernel, the p-value of its being 0 at every lag.

        Its mass is tested in windows of every width, so lobes that cancel in the norm are still
        found. Each width gets an equal share of the error rate.
        """
        widths = [max(1, round(len(self.nodes) / 2**level)) for level in range(len(self.nodes).bit_length() - 1)]
        smallest = []
        for width in widths:
            _, windows = mass_windows(self.nodes, [width], stride=max(1, width // 2))
            smallest.append(len(windows) * self.measure(windows)[1].min(axis=-1))
        return np.minimum(1.0, len(widths) * np.min(smallest, axis=0))


def mass_windows(
    nodes: NDArray[np.float64], widths: Iterable[int], stride: int = 1
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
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


def survey_components(blocks: BlockMoments, size: int, progress: Progress = silent, step: str = "") -> Survey:
    """Survey the kernels on `size` nodes, with marks ignored."""
    plan = blocks.counts.plan
    plain = Classes.plain(len(plan.names))
    check_size(len(plain), size)
    edges = plan.axis.edges(max(1, len(plan.edges) // (4 * size)) * plan.fine_width)
    weights = hat_weights(plan.axis.nodes(size), edges)

    def system(moments: Moments) -> System:
        return assemble(moments.merged(plan.classes).rebinned(edges), plain, weights)

    whole = system(blocks.whole)
    replicates = leave_each_out(blocks, lambda moments: system(moments).solve()[0], progress, step)
    return Survey(weights.nodes, whole.solve()[0], np.array(replicates), whole.noise, whole.inverse_blocks())


def discoveries(pvalues: NDArray[np.float64], alpha: float) -> NDArray[np.bool_]:
    """Benjamini and Yekutieli's rule, which holds the false discovery rate under any dependence."""
    ranks = np.arange(1, pvalues.size + 1)
    ordered = np.sort(pvalues, axis=None)
    passing = ordered[ordered <= alpha * ranks / (pvalues.size * np.sum(1 / ranks))]
    return pvalues <= passing.max(initial=-1.0)
