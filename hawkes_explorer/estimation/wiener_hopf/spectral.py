"""The spectral method of Bacry, Dayri and Muzy (arXiv:1112.1838), which §VI of the paper discusses.

Scaled by the mean rates, the spectrum of the counts is |1 − φ̂|⁻² (§II-B, eq. 10), and 1 − φ̂ is its only
factor of minimal phase. Several components are served where one rotation, the same at every lag, turns
them into independent processes: two that mirror each other become their sum and their difference.
"""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from scipy import fft, linalg
from scipy.integrate import cumulative_trapezoid
from scipy.special import stdtr

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.conditional_law import Moments, interpolate
from hawkes_explorer.estimation.hats import areas, hats
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import leave_each_out
from hawkes_explorer.estimation.selection.planning import plan_counts
from hawkes_explorer.estimation.selection.support import last_clear_lags
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.work import Progress, portion

GRID_STEPS = 2048
"""Steps of the Fourier grid in one support."""
PADDING = 16
"""The grid is this many supports long, so that the tail of g does not wrap round."""
EVEN_SCALES = 100
"""A support of up to this many lag scales is still resolved by an even grid."""
TAIL_MARGIN = 2.5
"""An even grid cannot afford the margin that a power law gets, so it runs this far past the tail seen."""
SYMMETRY_WINDOWS = (1, 4, 16)
"""The support is cut into this many stretches of lags, in turn, to look for asymmetry."""
FALSE_REFUSALS = 1e-3
SLIGHT_ASYMMETRY = 0.005
"""Asymmetry that holds less mass moves no norm by much, however significant it is."""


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
        if statistics.counts.simultaneous is not None:
            raise InputError('The spectral method cannot take simultaneous events. Use method="galerkin".')
        if _is_asymmetric(statistics):
            raise InputError(
                "The spectral method needs components that act on one another symmetrically, with the same "
                'pattern at every lag, and these do not. Use method="galerkin", or fit one component.'
            )

    @classmethod
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """An axis that is left open is made linear, unless the kernels span too many decades for that."""
        plan = plan_counts(catalog, settings, portion(progress, 0.0, 0.5))
        if settings.lag_scale is None and plan.classes.is_plain and not plan.axis.is_linear:
            support = plan.axis.support
            if settings.support is None:
                pilot = Statistics.count(catalog, plan, settings).measure_noise()
                support = min(support, TAIL_MARGIN * last_clear_lags(pilot).max() or support)
            if support <= EVEN_SCALES * plan.axis.scale:
                plan = plan_counts(catalog, replace(settings, support=support, lag_scale="linear"))
        return cls(Statistics.count(catalog, plan, settings, portion(progress, 0.5, 1.0)))

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        blocks = self.statistics.blocks
        one = partial(solve_spectral, axis=self.statistics.plan.axis, chosen=chosen)
        solution = one(blocks.whole)
        return SolverResult(solution, solution, partial(leave_each_out, blocks, one))


def solve_spectral(moments: Moments, axis: LagAxis, chosen: SolverSettings) -> Solution:
    """Rotate, factorise each spectrum, rotate back, and keep the nearest curves on Q nodes."""
    rotation = _rotation(_in_windows(moments.edges, _scaled(moments.primitive, moments.rates)))
    binned = moments.rebinned(axis.edges(chosen.bandwidth)).sloped()
    lags = np.linspace(0.0, axis.support, GRID_STEPS + 1)
    cuts = np.r_[0.0, (lags[1:] + lags[:-1]) / 2, axis.support]
    masses = np.diff(interpolate(cuts, binned.edges, _scaled(binned.primitive, moments.rates)))
    laws = np.einsum("ak,abt,bk->kt", rotation, masses, rotation)
    own = np.array([minimal_phase(spectrum(law)) for law in laws])
    own[:, -1] /= 2

    nodes = axis.nodes(chosen.n_quad)
    onto = hats(nodes, lags)
    curves = np.linalg.lstsq((onto * areas(lags)) @ onto.T, onto @ own.T)[0].T
    roots = np.sqrt(moments.rates)
    values = np.einsum("ik,kp,jk->ijp", rotation, curves, rotation) * ratio(roots[:, None], roots)[..., None]
    return Solution(nodes, values, np.ones(values.shape[:2]))


def spectrum(masses: Floats) -> Floats:
    """The spectrum of a process of unit rate, from the mass of its g around even lags from 0 to the support.

    It depends on g at every lag, and g outlasts φ: cutting g off at the support would spoil the kernel of
    any strongly excited process. So this is the spectrum of greatest entropy that agrees with the masses.
    """
    covariance = masses * np.r_[2.0, np.ones(len(masses) - 2), 2.0]
    covariance[0] += 1
    inverse = linalg.solve_toeplitz(covariance, np.eye(1, len(masses))[0])
    size = fft.next_fast_len(PADDING * GRID_STEPS, real=True)
    return np.asarray(abs(inverse[0]) / np.abs(fft.rfft(inverse, size)) ** 2)


def minimal_phase(power: Floats) -> Floats:
    """The mass of φ around each lag of the grid, where 1 − φ̂ is the causal factor of 1 / `power`.

    The logarithm of that factor is the causal half of the spectrum's, which is Hilbert's transform.
    """
    cepstrum = fft.irfft(np.log(power))
    causal = np.r_[0.5, np.ones(len(cepstrum) // 2 - 1), 0.5, np.zeros(len(cepstrum) // 2 - 1)]
    return np.asarray(fft.irfft(1 - np.exp(-fft.rfft(cepstrum * causal)))[: GRID_STEPS + 1])


def _scaled(values: Floats, rates: Floats) -> Floats:
    """Covariances [a, b, lag] over √(Λ^a Λ^b)."""
    return ratio(values, np.sqrt(np.outer(rates, rates))[..., None])


def _in_windows(lags: Floats, primitive: Floats) -> Floats:
    """[..., window]: a curve's mass in each stretch of lags, from its integral up to `lags`."""
    cuts = [np.linspace(0, lags[-1], count + 1) for count in SYMMETRY_WINDOWS]
    return np.concatenate([np.diff(interpolate(each, lags, primitive)) for each in cuts], axis=-1)


def _rotation(masses: Floats) -> Floats:
    """[component, direction]: the eigenvectors of the leading pattern among matrices [a, b, window]."""
    size = len(masses)
    patterns = masses + masses.swapaxes(0, 1) - 2 * np.eye(size)[..., None] * np.trace(masses) / size
    leading = np.linalg.svd(patterns.reshape(size * size, -1), full_matrices=False)[0][:, 0]
    return np.asarray(np.linalg.eigh(leading.reshape(size, size))[1])


def _is_asymmetric(statistics: Statistics) -> bool:
    """Whether no rotation parts the components, by more than noise and more than slightly.

    It is asked of free kernels, whose noise is far less than that of g where excitation is strong.
    """
    roots, n_blocks = np.sqrt(statistics.blocks.whole.rates), len(statistics.blocks.blocks)
    if len(roots) == 1 or n_blocks < 2:
        return False
    free = statistics.measure_noise()
    scaled = np.array([free.values, *free.replicates]) * ratio(roots, roots[:, None])[..., None]
    masses = _in_windows(free.nodes, cumulative_trapezoid(scaled, free.nodes, initial=0))
    rotation = _rotation(masses[0])
    rotated = np.einsum("ak,rabt,bl->rklt", rotation, masses, rotation)
    across = rotated[:, ~np.eye(len(roots), dtype=bool)]
    sizes, errors = np.abs(across[0]), jackknife_error(across[1:])
    is_real = 2 * stdtr(n_blocks - 1, -ratio(sizes, errors)) < FALSE_REFUSALS / sizes.size
    return bool((is_real & (sizes > SLIGHT_ASYMMETRY)).any())
