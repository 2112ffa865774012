"""The spectral method of Bacry, Dayri and Muzy (arXiv:1112.1838), which §VI of the paper discusses.

Scaled by the mean rates, the spectrum of the counts is |1 − φ̂|⁻² (§II-B, eq. 10), and 1 − φ̂ is its only
factor of minimal phase. Several components are served where one rotation, the same at every lag, turns
them into independent processes: two that mirror each other become their sum and their difference.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import stdtr

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments, interpolate, ratio
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import leave_each_out
from hawkes_explorer.estimation.selection.planning import plan_counts
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solvers.base import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.solvers.basis import areas, hats
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.work import Progress, portion

Floats = NDArray[np.float64]

GRID_STEPS = 1024
"""Steps of the Fourier grid in one support."""
PADDING = 16
"""The grid is this many supports long, so that the tail of g does not wrap round."""
EVEN_SCALES = 100
"""A support of up to this many lag scales is still resolved by an even grid."""
LEAST_POWER = 1e-3
"""Noise can make a measured spectrum negative, where it has no logarithm."""
MAX_ROUNDS, TOLERANCE = 200, 1e-5
"""For the tail of g: it is settled when no norm moves by more than this."""
SYMMETRY_WINDOWS = (1, 4, 16)
"""The support is cut into this many stretches of lags, in turn, to look for asymmetry."""
FALSE_REFUSALS = 1e-3
SLIGHT_ASYMMETRY = 0.02
"""A smaller share of the covariance's mass moves no norm by much, however significant it is."""


class SpectralSolver(Solver):
    def __init__(self, statistics: Statistics) -> None:
        super().__init__(statistics)
        if not statistics.plan.classes.is_plain:
            raise InputError(
                "The spectral method has no mark functions, since marks add noise of their own to the "
                'spectrum. Ignore the marks with mark_edges=[], or use method="galerkin".'
            )
        if not statistics.plan.axis.is_linear:
            raise InputError(
                "The spectral method needs evenly spaced lags for its Fourier transform, and this lag axis "
                'is logarithmic. Use method="galerkin", or give lag_scale="linear" and a short support.'
            )
        if _is_asymmetric(statistics.blocks):
            raise InputError(
                "The spectral method needs components that act on one another symmetrically, with the same "
                'pattern at every lag, and these do not. Use method="galerkin", or fit one component.'
            )

    @classmethod
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """An axis that is left open is made linear, unless the kernels span too many decades for that."""
        plan = plan_counts(catalog, settings, portion(progress, 0.0, 0.5))
        axis = plan.axis
        if settings.lag_scale is None and axis.support / EVEN_SCALES <= axis.scale < math.inf:
            plan = plan_counts(catalog, replace(settings, support=axis.support, lag_scale="linear"))
        return cls(Statistics.count(catalog, plan, settings, portion(progress, 0.5, 1.0)))

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        blocks = self.statistics.blocks
        one = partial(solve_spectral, axis=self.statistics.plan.axis, chosen=chosen)
        solution = one(blocks.whole)
        return SolverResult(solution, solution, partial(leave_each_out, blocks, one))


def solve_spectral(moments: Moments, axis: LagAxis, chosen: SolverSettings) -> Solution:
    """Rotate, factorise each spectrum, rotate back, and keep the nearest curves on Q nodes."""
    rotation = _rotation(moments)
    binned = moments.rebinned(axis.edges(chosen.bandwidth)).sloped()
    lags = np.linspace(0.0, axis.support, GRID_STEPS + 1)
    cuts = np.r_[0.0, (lags[1:] + lags[:-1]) / 2, axis.support]
    masses = np.diff(interpolate(cuts, binned.edges, _scaled(binned.primitive, moments.rates)))
    own, converged = minimal_phase(np.einsum("ak,abt,bk->kt", rotation, masses, rotation))

    nodes = axis.nodes(chosen.n_quad)
    onto = hats(nodes, lags)
    curves = np.linalg.lstsq((onto * areas(lags)) @ onto.T, onto @ own.T)[0].T
    roots = np.sqrt(moments.rates)
    values = np.einsum("ik,kp,jk->ijp", rotation, curves, rotation) * ratio(roots[:, None], roots)[..., None]
    return Solution(nodes, values, np.ones(values.shape[:2]), converged=converged)


def minimal_phase(masses: Floats) -> tuple[Floats, bool]:
    """From the mass of g around each of some even lags, from 0 to the support, to that of φ, row by row.

    The spectrum needs g at every lag, and g outlasts φ. So its unmeasured tail is the one that the
    kernel found so far implies, until the two agree. The second result says whether they did.
    """
    steps = masses.shape[1] - 1
    size = fft.next_fast_len(PADDING * steps, real=True)
    causal = np.r_[0.5, np.ones(size // 2 - 1), 0.0]
    law, norms = np.zeros((len(masses), size // 2 + 1)), np.full(len(masses), np.inf)
    for _ in range(MAX_ROUNDS):
        law[:, : steps + 1] = masses
        law[:, steps] *= 2
        power = np.maximum(1 + 2 * fft.rfft(law, size).real, LEAST_POWER)
        cepstrum = fft.irfft(np.log(power), size)[:, : size // 2 + 1]
        kernels = fft.irfft(1 - np.exp(-fft.rfft(cepstrum * causal, size)), size)[:, : steps + 1]
        if np.abs(kernels.sum(axis=1) - norms).max() < TOLERANCE:
            return kernels * np.r_[np.ones(steps), 0.5], True
        norms = kernels.sum(axis=1)
        implied = np.maximum(np.abs(1 - fft.rfft(kernels, size)) ** 2, LEAST_POWER**2) ** -1
        law = fft.irfft(implied, size)[:, : size // 2 + 1]
    return kernels, False


def _scaled(values: Floats, rates: Floats) -> Floats:
    """Covariances [a, b, lag] over √(Λ^a Λ^b)."""
    return ratio(values, np.sqrt(np.outer(rates, rates))[..., None])


def _window_masses(moments: Moments) -> Floats:
    """[a, b, window]: the scaled covariance's mass in each stretch of lags."""
    primitive, support = _scaled(moments.primitive, moments.rates), moments.edges[-1]
    cuts = [np.linspace(0, support, count + 1) for count in SYMMETRY_WINDOWS]
    return np.concatenate([np.diff(interpolate(each, moments.edges, primitive)) for each in cuts], axis=-1)


def _rotation(moments: Moments) -> Floats:
    """[component, direction]: the eigenvectors of the pattern that varies most among the components."""
    masses = _window_masses(moments)
    size = len(masses)
    patterns = masses + masses.swapaxes(0, 1) - 2 * np.eye(size)[..., None] * np.trace(masses) / size
    leading = np.linalg.svd(patterns.reshape(size * size, -1), full_matrices=False)[0][:, 0]
    return np.asarray(np.linalg.eigh(leading.reshape(size, size))[1])


def _is_asymmetric(blocks: BlockMoments) -> bool:
    """Whether the rotated components are still correlated, by more than noise and more than slightly."""
    rotation = _rotation(blocks.whole)
    if len(rotation) == 1 or len(blocks.blocks) < 2:
        return False

    def rotated(moments: Moments) -> Floats:
        return np.asarray(np.einsum("ak,abt,bl->klt", rotation, _window_masses(moments), rotation))

    whole, across = rotated(blocks.whole), ~np.eye(len(rotation), dtype=bool)
    sizes, errors = np.abs(whole[across]), jackknife_error(leave_each_out(blocks, rotated))[across]
    is_real = 2 * stdtr(len(blocks.blocks) - 1, -ratio(sizes, errors)) < FALSE_REFUSALS / sizes.size
    return bool((is_real & (sizes > SLIGHT_ASYMMETRY * np.abs(whole).max())).any())
