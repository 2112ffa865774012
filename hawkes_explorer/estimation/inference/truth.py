"""What an estimate should have found, where the model behind the events is known."""

import math

import numpy as np
from scipy import fft

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments
from hawkes_explorer.estimation.estimate import Estimate
from hawkes_explorer.model import HawkesModel

MAX_GRID_CELLS = 2**22
PADDING = 16
"""The Fourier grid is this many supports long, so that the tail of g does not wrap round."""


def true_moments(model: HawkesModel, axis: LagAxis) -> Moments | None:
    """The exact covariance densities on a fine, even grid. None if the axis spans too many decades for one.

    The spectrum of the counts is R (Λ + E) R*, with R = (I − Φ)⁻¹, where E is the noise that marks add.
    """
    n_bins = max(2048, math.ceil(10 * axis.support / axis.scale))
    size, dimension = fft.next_fast_len(PADDING * n_bins, real=True), model.n_components
    if size * dimension**2 > MAX_GRID_CELLS or model.is_explosive:
        return None
    step = axis.support / n_bins
    cuts = np.maximum(step * (np.arange(size // 2 + 1) - 0.5), 0.0)
    integrals = [[0 * cuts if k is None else k.integral(cuts) for k in row] for row in model.kernels]
    kernels = np.moveaxis(fft.rfft(np.diff(integrals), size), -1, 0)
    response = np.linalg.inv(np.eye(dimension) - kernels * model.mean_factors)
    noise = np.einsum("wij,wkj,ikj->wik", kernels, kernels.conj(), _mark_covariances(model) * model.rates)
    spectrum = response @ (np.diag(model.rates) + noise) @ response.conj().swapaxes(1, 2)
    at_lags = fft.irfft(spectrum, size, axis=0)[: n_bins + 1].T / step
    at_lags[..., 0] = (
        2 * at_lags[..., 1] - at_lags[..., 2]
    )  # Lag 0 itself holds each event's pair with itself.
    covariance = (at_lags[..., 1:] + at_lags[..., :-1]) / 2
    return Moments(np.linspace(0.0, axis.support, n_bins + 1), covariance, model.rates, math.inf)


def true_error(fit: Estimate, model: HawkesModel) -> Floats | None:
    """M(h) = Σ ∫ (ĝ − g)² at each h of `fit.contrast`, which M*(h) follows up to a constant.

    None where the true g cannot be computed.
    """
    truth = true_moments(model, fit.axis) if model.n_components == fit.n_components else None
    if truth is None:
        return None
    measured = BlockMoments(fit.counts).whole.merged(fit.classes)

    def error(bandwidth: float) -> float:
        edges = fit.axis.edges(bandwidth)
        law = measured.rebinned(edges).conditional_law
        return float(np.sum(law * (law - 2 * truth.rebinned(edges).conditional_law) * np.diff(edges)))

    energy = np.sum(truth.conditional_law**2 * np.diff(truth.edges))
    return energy + np.array([error(bandwidth) for bandwidth in fit.contrast.bandwidths])


def _mark_covariances(model: HawkesModel) -> Floats:
    """[target i, target k, source j]: the covariance of f^ij and f^kj over the source's marks."""
    covariances = np.zeros((model.n_components,) * 3)
    for source, law in enumerate(model.mark_laws):
        function = next((row[source] for row in model.mark_functions if row[source] is not None), None)
        if law is not None and function is not None:
            marks, probabilities = law.quadrature(function)
            factors = model.mark_function(marks)[:, source]
            covariances[..., source] = np.cov(factors, aweights=probabilities, ddof=0)
    return covariances
