"""The paper's solver: Nyström's method on Gauss–Legendre nodes, with marks as the paper has them."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import linalg

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import Moments, interpolate
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.significance import leave_each_out
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.selection.n_quad import paper_size
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.work import Progress

_legendre = cache(np.polynomial.legendre.leggauss)


class NystromSolver(Solver):
    @serial_blas()
    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """h* (§IV-A), and the paper's rule for Q (§IV-B)."""
        bandwidth = bandwidth or self.contrast.best
        solve = partial(self._solve, self.statistics.blocks.whole, bandwidth)
        return SolverSettings(bandwidth, n_quad or paper_size(solve, self.live_n_quad))

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        blocks = self.statistics.blocks
        one = partial(self._solve, bandwidth=chosen.bandwidth, n_quad=chosen.n_quad)
        solution = one(blocks.whole)
        return SolverResult(solution, solution, partial(leave_each_out, blocks, one))

    def _solve(self, moments: Moments, bandwidth: float, n_quad: int) -> Solution:
        plan = self.statistics.plan
        return solve_nystrom(moments.rebinned(plan.axis.edges(bandwidth)), plan.classes, plan.axis, n_quad)


def solve_nystrom(moments: Moments, classes: Classes, axis: LagAxis, n_quad: int) -> Solution:
    """Steps 6 and 8 (§V-A): φ is the mean of the mark bins' kernels, and f a bin's norm over that of φ."""
    nodes, by_class, condition = nystrom_kernels(moments, classes, axis, n_quad)
    shares = ratio(moments.rates, classes.merge(moments.rates, 0)[classes.component])
    values = classes.merge(by_class * shares[:, None], 1)
    norms = (values @ areas(nodes))[:, classes.component]
    known = (norms != 0) & (shares > 0)
    factors = np.where(known, (by_class @ areas(nodes)) / np.where(known, norms, 1.0), 1.0)
    return Solution(nodes, values, factors, condition)


def nystrom_kernels(
    moments: Moments, classes: Classes, axis: LagAxis, n_quad: int
) -> tuple[Floats, Floats, float]:
    """Step 5: the marked system (§III-B, eq. 29) on Gauss–Legendre nodes (§III-C, eq. 33).

    Returns the nodes with 0 and A added, the kernel of each [target, class] there, and the condition number.
    """
    points, weights = _legendre(n_quad)
    lags = axis.lag((points + 1) * axis.length / 2)
    weights = weights * axis.length / 2 * (1 + lags / axis.scale)
    # Marks are taken to be independent of the past, so targets are components and not classes.
    merged = replace(moments, covariance=classes.merge(moments.covariance, 1))
    operator = _operator(merged, classes, lags, weights)
    free = interpolate(lags, merged.centres, merged.conditional_law).reshape(len(classes.edges), -1)

    rates = np.where(merged.rates > 0, merged.rates, merged.rates.max() or 1.0)
    scale = np.sqrt(rates[:, None] * weights).ravel()
    scaled = operator * scale[:, None] / scale
    factors = linalg.lu_factor(scaled, check_finite=False)
    reciprocal, _ = linalg.lapack.dgecon(factors[0], np.abs(scaled).sum(axis=0).max())
    solved = linalg.lu_solve(factors, (free * scale).T, check_finite=False).T / scale
    nodes = np.concatenate([[0.0], lags, [axis.support]])
    values = interpolate(nodes, lags, solved.reshape(len(free), len(classes), n_quad))
    return nodes, values, 1 / max(reciprocal, 1e-300)


def _operator(moments: Moments, classes: Classes, lags: Floats, weights: Floats) -> Floats:
    """I + K on the nodes, with the jump of K at t = s subtracted and integrated exactly.

    Rows are (class l of j, t) and columns (class m of k, s).
    """
    component, size = classes.component, len(lags)
    component_rates = classes.merge(moments.rates, 0)[component]
    shares = ratio(moments.rates, component_rates)
    later = ratio(shares[None, :], moments.rates[:, None])  # Turns c^lk into p_m G_l^kj.
    earlier = ratio(1.0, component_rates)[:, None]  # Turns c^mj into p_m (Λ^k / Λ^j) G_m^jk.

    gaps = lags[:, None] - lags
    covariance = interpolate(np.abs(gaps), moments.centres, moments.covariance)[:, component]
    kernel = np.where(
        gaps > 0, later[..., None, None] * covariance, earlier[..., None, None] * covariance.swapaxes(0, 1)
    )
    kernel *= weights
    primitive = moments.primitive
    behind = interpolate(lags, moments.edges, primitive)[:, component]
    ahead = interpolate(moments.edges[-1] - lags, moments.edges, primitive)[:, component].swapaxes(0, 1)
    nodes = np.arange(size)
    kernel[..., nodes, nodes] += later[..., None] * behind + earlier[..., None] * ahead - kernel.sum(axis=-1)
    if moments.simultaneous is not None:
        kernel[..., nodes, nodes] += (later * classes.merge(moments.simultaneous, 1)[:, component])[..., None]
    return kernel.transpose(0, 2, 1, 3).reshape(len(classes) * size, -1) + np.eye(len(classes) * size)
