"""The roughness penalty, with a weight and a shape of its own for each kernel.

A kernel minimises its misfit to the unpenalised solution, in units of that solution's noise V,
plus the penalty θᵀK⁻¹θ. The minimiser is K (K + V)⁻¹ times the unpenalised solution, so a penalty is
stored as that filter. K is a Matérn covariance along the lag axis under an envelope, which lets a
peak stay sharp while a tail is smoothed hard. Its parameters maximise the marginal likelihood.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.optimize import minimize
from scipy.special import softmax

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.hats import areas, projection
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.work import Progress, silent

SHAPED_BELOW = 0.01
"""A kernel whose p-value is larger has too little signal to choose a penalty from."""
MASS_SPREAD = 0.06
"""This and the other lengths are shares of the lag axis."""
MAX_LENGTH = 2.0
SEARCH = {"maxiter": 150, "ftol": 1e-7, "maxcor": 20}
BROAD_HEIGHT, BROAD_SPREAD = -4.0, 1.5
"""The likely log height of the broad term, in units of the noise."""
BAND_INFLATION = 16.0
BAND_LENGTH = 0.25
"""The light penalty is the full one made weaker, and frees any smooth curve of the noise's size."""


@dataclass(frozen=True, eq=False)
class Smoother:
    """Filters as [target, source, node out, node in]."""

    nodes: Floats
    filters: Floats
    light_filters: Floats
    """Filters that smooth far less. They keep the norm, and their bias is slight, so bands stand on them."""

    def apply(self, nodes: Floats, values: Floats, strength: float, light: bool = False) -> Floats:
        """Smooth kernels `values[..., target, source, node]`, fully at strength 1 and not at all at 0."""
        filters = self.light_filters if light else self.filters
        smooth = (filters @ (values @ projection(nodes, self.nodes))[..., None])[..., 0]
        return strength * (smooth @ projection(self.nodes, nodes)) + (1 - strength) * values


def tune_smoother(unpenalised: UnpenalisedFit, rates: Floats, progress: Progress = silent) -> Smoother:
    """Choose the penalty of each kernel of an unpenalised fit, whose components have the mean `rates`."""
    covariances = unpenalised.scaled_covariances()
    observed = np.einsum("ijpp->ijp", covariances).min(axis=-1) > 0
    shaped = observed & (unpenalised.pvalues() < SHAPED_BELOW)
    priors = _weak_priors(unpenalised, covariances, observed & ~shaped)
    for done, (i, j) in enumerate(np.argwhere(shaped)):
        progress(done / shaped.sum(), "Choosing each kernel's smoothness")
        priors[i, j] = _Evidence(unpenalised.nodes, unpenalised.values[i, j], covariances[i, j]).best_prior()

    spread = np.sqrt(np.einsum("ijpp->ijp", covariances))
    floor = (
        _matern(_distances(len(unpenalised.nodes)) / BAND_LENGTH) * spread[..., None] * spread[..., None, :]
    )
    light = BAND_INFLATION * priors + floor
    filters = np.zeros((2, *priors.shape))
    filters[:, observed] = [_filter(prior[observed], covariances[observed]) for prior in (priors, light)]
    widths = areas(unpenalised.nodes)
    even = areas(np.linspace(0, 1, len(widths))) / widths
    filters[1] += even[:, None] * (widths - widths @ filters[1])[..., None, :] * observed[..., None, None]
    return Smoother(unpenalised.nodes, _restoring_mass(filters[0], unpenalised, rates), filters[1])


def _restoring_mass(filters: Floats, unpenalised: UnpenalisedFit, rates: Floats) -> Floats:
    """Give back, spread along the lag axis, any mass that the filters remove beyond what noise explains.

    Slow, low tails can be too faint to shape any one kernel's penalty, and still add up to many events.
    So the loss is tested for each kernel, for each target, and for the whole matrix.
    """
    widths, removed = areas(unpenalised.nodes), np.eye(len(unpenalised.nodes)) - filters
    lost = np.sum((widths @ removed) * unpenalised.values, axis=-1) * rates
    replicates = unpenalised.replicates @ widths * rates
    share = np.zeros(filters.shape[:2])
    for axes, chance in (((), 2.5), ((-1,), 2.0), ((-2, -1), 1.5)):
        error = jackknife_error(replicates.sum(axis=axes, keepdims=True))
        score = ratio(np.abs(lost.sum(axis=axes, keepdims=True)), error)
        share = np.clip(score - chance, share, 1.0)
    spread = np.exp(-0.5 * (_distances(len(widths)) / MASS_SPREAD) ** 2)
    spread[[0, -1]] /= 2  # The end nodes stand for half a step.
    spread = spread / spread.sum(axis=0) * widths / widths[:, None]
    return filters + share[..., None, None] * (spread @ removed)


def _weak_priors(unpenalised: UnpenalisedFit, covariances: Floats, weak: NDArray[np.bool_]) -> Floats:
    """Priors that leave a weak kernel one plain decay, and the shape that all the weak kernels share.

    They are not shrunk to 0, since many links that are each too weak to see can add up to a large norm.
    """
    priors, count = np.zeros_like(covariances), int(weak.sum())
    if count == 0:
        return priors
    size = len(unpenalised.nodes)
    decay = np.exp(-4 * np.linspace(0, 1, size)) / areas(unpenalised.nodes)
    decay[[0, -1]] /= 2
    decay /= decay @ areas(unpenalised.nodes)
    norm_variances = covariances[weak] @ areas(unpenalised.nodes) @ areas(unpenalised.nodes)
    priors[weak] = 4 * norm_variances[:, None, None] * np.outer(decay, decay)
    if count > 3:
        shares = 1 / norm_variances / np.sum(1 / norm_variances)
        mean, covariance = shares @ unpenalised.values[weak], np.tensordot(shares**2, covariances[weak], 1)
        shape = _filter(_Evidence(unpenalised.nodes, mean, covariance).best_prior(), covariance) @ mean
        priors[weak] += count * np.outer(shape, shape)
    return priors


def _filter(prior: Floats, covariance: Floats) -> Floats:
    """K (K + V)⁻¹, for one kernel or a stack of them."""
    scale = np.sqrt(np.einsum("...pp->...p", covariance))
    outer = scale[..., None] * scale[..., None, :]
    solved = np.linalg.solve((prior + covariance) / outer, prior / outer)
    return np.asarray(np.swapaxes(solved, -1, -2) * scale[..., None] / scale[..., None, :])


def _distances(size: int) -> Floats:
    position = np.linspace(0, 1, size)
    return np.abs(position[:, None] - position)


def _matern(distance: Floats) -> Floats:
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


class _Evidence:
    """The marginal likelihood of one kernel, in units of its noise at each node.

    The parameters are the log of the correlation length, the log of the height of a broad second
    term, and the coefficients of the log envelope. That is a quadratic in t plus a multiple of u,
    which covers exponential decays, power laws and delayed bumps.
    """

    def __init__(self, nodes: Floats, values: Floats, covariance: Floats) -> None:
        self.spread = np.sqrt(np.diag(covariance))
        self.values = values / self.spread
        self.correlation = covariance / np.outer(self.spread, self.spread)
        self.distances = _distances(len(nodes))
        position, lag = self.distances[0], nodes / nodes[-1]
        is_log = lag[1] < 0.9 * position[1]
        terms = np.array([lag**0, position, lag, lag**2] if is_log else [lag**0, lag, lag**2]).T
        # Steps of the optimiser are measured where the kernel has signal.
        self.relevance = np.maximum(self.values**2 - 4, 0) ** 0.25 + 0.02
        coefficients = np.linalg.inv(np.linalg.qr(terms * self.relevance[:, None], mode="r"))
        self.design = terms @ coefficients
        # On a logarithmic axis, cutting a tail short has a price, so that noise alone does not do it.
        self.cutoffs = coefficients[2:] * is_log
        level = np.exp(np.polynomial.Polynomial.fit(position, np.log(self.spread), 1)(position)) / self.spread
        self.broad = _matern(self.distances / 0.15) * np.outer(level, level)

    def best_prior(self) -> Floats:
        """There is often one optimum at a short length and one at a long. Each is sought by itself and
        weighed by its likelihood, so that a rounding error in the times cannot flip the fit between them.
        """
        size = len(self.values)
        heights = np.log(np.maximum(np.abs(self.values), 0.1) * self.spread) * self.relevance
        envelope = (self.design * self.relevance[:, None]).T @ heights
        others = [(-6.0, 6.0)] + [(None, None)] * len(envelope)
        search = partial(minimize, self._cost, jac=True, method="L-BFGS-B", options=SEARCH)
        shortest, middle, longest = np.log([0.3 / size, MAX_LENGTH / 4, MAX_LENGTH])
        rough = search([np.log(2 / size), -2.0, *envelope], bounds=[(shortest, longest), *others])
        smooth = search([longest, *rough.x[1:]], bounds=[(middle, longest), *others])
        weights = softmax([-rough.fun, -smooth.fun])
        priors = [np.add(*self._terms(trial.x)[:2]) for trial in (rough, smooth)]
        return np.tensordot(weights, priors, 1) * np.outer(self.spread, self.spread)

    def _terms(self, parameters: Floats) -> tuple[Floats, ...]:
        """The two terms of K, and the first one's derivative in the log of its length."""
        envelope = np.exp(np.clip(self.design @ parameters[2:] - np.log(self.spread), -30, 11))
        outer, distance = np.outer(envelope, envelope), self.distances / np.exp(parameters[0])
        decay = outer * np.exp(-distance)
        peak = decay * (1 + distance + distance**2 / 3)
        return peak, np.exp(2 * parameters[1]) * self.broad, decay * distance**2 * (1 + distance) / 3

    def _cost(self, parameters: Floats) -> tuple[float, Floats]:
        """Minus the log marginal likelihood, and its gradient."""
        peak, broad, stretched = self._terms(parameters)
        factor, failed = linalg.lapack.dpotrf(peak + broad + self.correlation, lower=True)
        if failed:
            return 1e30, np.zeros_like(parameters)
        root, _ = linalg.lapack.dtrtri(factor, lower=True)
        whitened = root @ self.values
        solved = root.T @ whitened
        slope = root.T @ root - np.outer(solved, solved)
        cutoffs = self.cutoffs @ parameters[2:]
        by_envelope = (slope * peak).sum(axis=1) @ self.design + cutoffs / (1 + cutoffs**2) @ self.cutoffs
        gradient = np.array([np.vdot(slope, stretched) / 2, np.vdot(slope, broad), *by_envelope])
        cost = whitened @ whitened / 2 + np.log(np.diag(factor)).sum() + np.log1p(cutoffs**2).sum() / 2
        # A gentle pull on the broad term's height, in which the likelihood is flat once it is low.
        pull = (parameters[1] - BROAD_HEIGHT) / BROAD_SPREAD
        gradient[1] += pull / BROAD_SPREAD
        return float(cost + pull**2 / 2), gradient
