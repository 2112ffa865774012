"""The ETAS law of earthquakes, as seen by a network that is briefly blind after each one.

With t in days and x the magnitude above the catalog's cut, shocks occur at the rate

    R(t) = μ + Σ K · exp(α x_j) · (t − t_j + c)^−p,   tapered off near the lag T,

and x is exponential with the slope β = b ln 10. A shock is missed if a larger one came within the blind time
τ, so it is recorded with the chance exp(−τ R e^−βx), and the recorded rate is (1 − e^−τR) / τ. That is
Hainzl's ETASI. The log-likelihood of the times and magnitudes is

    Σ [log R + log β − β x − τ R e^−βx] − ∫ (1 − e^−τR) / τ dt.

Omori's law is written as a mixture of exponentials, so that one pass over the events gives R everywhere.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import SECONDS
from hawkes_explorer.estimation.likelihood.optimiser import LONGEST_LOG_STEP, Prior, Quadratic, maximise
from hawkes_explorer.model.compiled import compiled

LN10 = math.log(10)
LEVEL, LOG_K, ALPHA, P, LOG_C, LOG_T, LOG_TAU, LOG_BETA = range(N_SHARED := 8)
"""The places of the parameters. A sequence adds the p of its leading shocks, and then the log K of each."""
RATES = np.exp(np.arange(14.0, -12.0, -1.0))
"""Per day: time scales from 0.07 s to 160 years. At this spacing the mixture is right to about 0.1%."""
N_NODES = 6
"""Of the quadrature between two events, in the logarithm of the lag."""
MOST_EVENTS = 40_000
"""Only the latest are fitted, which holds a fit to 100 MB."""
USUAL_BLIND_TIME = 30 / SECONDS["d"]
USUAL_MAIN = 6.5
"""The generic productivity was measured on main shocks of about this magnitude, so α pivots there."""
EXPONENTS = (0.1, 6.0)
"""The range of p."""

Window = tuple[float, float, Floats, Floats]
"""A start and an end in days, and the times and magnitudes above the cut of the events between them."""


def day_of(catalog: Catalog) -> float:
    """A day in the catalog's unit. Where that is unknown, the time that holds ten events stands for one."""
    return SECONDS["d"] if catalog.time_unit == "s" else 10 * catalog.duration / max(len(catalog), 1)


def windows_of(catalog: Catalog, excess: Floats, chosen: Ints, is_cut: bool = False) -> list[Window]:
    """Those of the latest `MOST_EVENTS` among the `chosen` events. If `is_cut`, time ends with the last."""
    stored, day, windows = catalog.stored, day_of(catalog), []
    dropped, chosen = len(chosen) > MOST_EVENTS, chosen[-MOST_EVENTS:]
    cuts = chosen.searchsorted(stored.offsets)
    for (start, end), low, high in zip(stored.windows / day, cuts, cuts[1:], strict=False):
        if (dropped and high == 0) or (is_cut and low == len(chosen)):
            continue
        times = stored.times[chosen[low:high]] / day
        start, end = (
            times[0] if dropped and low == 0 else start,
            times[-1] if is_cut and high == len(chosen) else end,
        )
        windows += [(start, end, times, excess[chosen[low:high]])] * bool(end > start)
    return windows


class Gaussian(NamedTuple):
    """A prior on the parameters, or Laplace's approximation of their posterior."""

    mean: Floats
    covariance: Floats


def generic_prior(rate: float, cut: float, has_days: bool) -> Gaussian:
    """What is known of a region before its record is seen, given its mean `rate` and least magnitude.

    K, p, c and α = β = ln 10 are the global averages of the USGS's ETAS forecaster (van der Elst's table in
    opensha-oaf). Its K is for magnitudes from 4.5 to 9.5, and is shared among more shocks below that. The
    rest are vague. So is every time scale where the times have no unit.
    """
    log_k, vague = -2.43 * LN10 + math.log(5 / max(9.5 - cut, 1.0)), 1.0 if has_days else 3.0
    means, spreads = np.transpose(
        [
            (math.log(rate / 100), 2.0),
            (log_k, 0.4 * LN10),
            (LN10, 0.3),
            (0.97, 0.15),
            (-2.57 * LN10, 1.4 * vague),
            (math.log(1000), 2.0 * vague),
            (math.log(USUAL_BLIND_TIME), 1.5 * vague),
            (math.log(LN10), 0.15),
        ]
    )
    root = np.diag(spreads)
    root[LOG_K, ALPHA] = -spreads[ALPHA] * max(USUAL_MAIN - cut, 0.0)
    return Gaussian(means, root @ root.T)


def mixture(theta: Floats) -> Floats:
    """[..., rate]: the kernel of a shock at the cut is Σ mixture · exp(−RATES · t)."""
    log_k, p, log_c, log_t = (theta[..., k, None] for k in (LOG_K, P, LOG_C, LOG_T))
    fading = RATES * np.exp(log_c) + (RATES * np.exp(log_t)) ** -2
    return np.asarray(np.exp(log_k + p * np.log(RATES) - gammaln(p) - fading))


def of_leaders(theta: Floats) -> Floats:
    """The law of a sequence's leading shocks, before each one's own K: their own p, and no taper."""
    own = theta.copy()
    own[..., P], own[..., LOG_K], own[..., LOG_T] = theta[..., N_SHARED], 0.0, -math.log(RATES[-1])
    return own


@compiled
def _accumulate(amounts: Floats, decays: Floats, states: Floats) -> None:
    """states[i] = amounts[i] + states[i − 1] · decays[i − 1], for each rate."""
    for i in range(len(amounts)):
        for k in range(states.shape[1]):
            states[i, k] = amounts[i] + (states[i - 1, k] * decays[i - 1, k] if i else 0.0)


class Shocks:
    """Windows of events, as gaps that each begin at an event or at a window's start.

    A shock at the very start of a window is given, not explained. So are those in the `coda`, which
    runs from one of the events to a later time.
    """

    def __init__(self, windows: list[Window], coda: tuple[float, float] = (0.0, 0.0)) -> None:
        self.starts = np.concatenate([np.append(start, times) for start, _, times, _ in windows])
        ends = np.concatenate([np.append(times, end) for _, end, times, _ in windows])
        sizes = np.concatenate([np.append(np.nan, excess) for *_, excess in windows])
        self.is_event, self.excess = ~np.isnan(sizes), np.nan_to_num(sizes)
        is_scored = np.concatenate([np.append(times > start, False) for start, _, times, _ in windows])
        hidden = np.where(self.starts >= coda[0], np.clip(coda[1] - self.starts, 0, None), 0) * (
            coda[1] > coda[0]
        )
        self.scored = np.flatnonzero(is_scored & (ends >= self.starts + hidden))
        """The gaps that end at an event to be explained."""
        gaps = ends - self.starts
        near = np.quantile(gaps[gaps > 0], 0.01) if gaps.any() else 1.0
        nodes, weights = np.polynomial.legendre.leggauss(N_NODES)
        first = np.log1p(np.minimum(hidden, gaps) / near)[:, None]
        spans = np.log1p(gaps / near)[:, None] - first
        lags = near * np.expm1(first + spans * (1 + nodes) / 2)
        self.weights = (lags + near) * spans * weights / 2
        self.lags = np.column_stack([lags, gaps])
        """[gap, point]: the nodes of the quadrature, and last the gap's end."""
        self.decays = np.exp(-np.minimum(self.lags[..., None] * RATES, 200.0))
        self._carried = self.decays[:, -1] * np.append(self.is_event[1:], False)[:, None]

    def states(self, amounts: Floats) -> Floats:
        """[gap, rate]: the `amounts` of the events up to each gap's start, decayed at each rate."""
        states = np.empty_like(self._carried)
        _accumulate(amounts * self.is_event, self._carried, states)
        return states


@dataclass(frozen=True, eq=False)
class Etas:
    """The likelihood of some shocks, and the posterior that it makes of a prior."""

    shocks: Shocks
    ambient: Floats | float = 1.0
    """[gap, point]: the rate that these shocks do not cause, which exp(LEVEL) scales."""
    leaders: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The gaps that begin at a shock with a productivity of its own."""
    onset: float = 0.0
    """Flattens the kernel at shorter lags, and unlike c leaves the longer ones as they are.

    The chance of being recorded takes no account of a shock's own parent, which hides most children within
    the blind time. With only c to follow that hole, c and p both come out too high.
    """

    def _mixture(self, law: Floats) -> Floats:
        return mixture(law) * np.exp(-((RATES * self.onset) ** 2))

    def groups(self, theta: Floats) -> list[tuple[Floats, Floats]]:
        """The law of the ordinary shocks, with a factor for each gap; then the same of the leaders."""
        ordinary = np.exp(theta[ALPHA] * self.shocks.excess)
        if not len(self.leaders):
            return [(theta, ordinary)]
        leading = np.zeros_like(ordinary)
        leading[self.leaders] = ordinary[self.leaders] * np.exp(theta[N_SHARED + 1 :])
        ordinary[self.leaders] = 0.0
        return [(theta, ordinary), (of_leaders(theta), leading)]

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood; R, as [gap, point]; and the shocks' part of R at the end, by rate."""
        own, tau, beta = self.shocks, math.exp(theta[LOG_TAU]), math.exp(theta[LOG_BETA])
        states = np.sum(
            [own.states(amounts) * self._mixture(law) for law, amounts in self.groups(theta)], axis=0
        )
        rate = math.exp(theta[LEVEL]) * self.ambient + (own.decays @ states[..., None])[..., 0]
        at, excess = rate[own.scored, -1], own.excess[own.scored + 1]
        seen = np.log(at * beta) - beta * excess - tau * at * np.exp(-beta * excess)
        value = seen.sum() + np.vdot(own.weights, np.expm1(-tau * rate[:, :-1])) / tau
        return float(value), rate, states[-1] * own.decays[-1, -1]

    def gain(self, theta: Floats) -> float:
        """The log-likelihood of the times alone, over that of a constant rate."""
        own, tau = self.shocks, math.exp(theta[LOG_TAU])
        recorded, count = -np.expm1(-tau * self.evaluate(theta)[1]) / tau, len(own.scored)
        value = np.log(recorded[own.scored, -1]).sum() - np.vdot(own.weights, recorded[:, :-1])
        return float(value - count * (math.log(max(count, 1) / own.weights.sum()) - 1))

    def expand(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient, and the information, as the outer product of the scores."""
        own, tau, beta = self.shocks, math.exp(theta[LOG_TAU]), math.exp(theta[LOG_BETA])
        (value, rate, _), slopes = self.evaluate(theta), self._slopes(theta)
        at, excess = rate[own.scored, -1], own.excess[own.scored + 1]
        hidden = tau * at * np.exp(-beta * excess)
        scores = slopes[own.scored, -1] * ((1 - hidden) / at)[:, None]
        scores[:, LOG_TAU], scores[:, LOG_BETA] = -hidden, 1 - beta * excess * (1 - hidden)
        between = rate[:, :-1]
        awake = np.exp(-tau * between)
        expected = np.einsum("gq,gqk->k", own.weights * awake, slopes[:, :-1])
        expected[LOG_TAU] = np.vdot(own.weights, between * awake + np.expm1(-tau * between) / tau)
        return value, scores.sum(axis=0) - expected, scores.T @ scores

    def _slopes(self, theta: Floats) -> Floats:
        """[gap, point, parameter]: the derivatives of R."""
        own = self.shocks
        slopes = np.zeros((*own.lags.shape, len(theta)))

        def add(place: int, states: Floats) -> None:
            slopes[..., place] += (own.decays @ states[..., None])[..., 0]

        for leads, (law, amounts) in enumerate(self.groups(theta)):
            mix = self._mixture(law)
            states = own.states(amounts) * mix
            add(ALPHA, own.states(amounts * own.excess) * mix)
            add(N_SHARED if leads else P, states * (np.log(RATES) - digamma(law[P])))
            add(LOG_C, states * -RATES * math.exp(theta[LOG_C]))
            if leads:
                for place, gap in enumerate(self.leaders, N_SHARED + 1):
                    add(place, own.states(amounts * (np.arange(len(amounts)) == gap)) * mix)
            else:
                add(LOG_K, states)
                add(LOG_T, states * 2 * (RATES * math.exp(theta[LOG_T])) ** -2)
        slopes[..., LEVEL] = math.exp(theta[LEVEL]) * self.ambient
        return slopes

    def posterior(self, prior: Gaussian) -> Gaussian:
        """Laplace's approximation. The ascent is in coordinates in which the prior is a standard normal."""
        root, size = np.linalg.cholesky(prior.covariance), len(prior.mean)

        def objective(standard: Floats, _: bool) -> Quadratic:
            if not is_possible(theta := prior.mean + root @ standard):
                return Quadratic(-math.inf, standard, None)
            value, gradient, information = self.expand(theta)
            return Quadratic(value, gradient @ root, root.T @ information @ root)

        limits = Prior.of(np.ones(size), longest_step=LONGEST_LOG_STEP / np.maximum(np.diag(root), 1.0))
        found = maximise(objective, np.zeros(size), limits, tolerance=0.01).vector
        information = objective(found, True).curvature
        assert information is not None
        return Gaussian(prior.mean + root @ found, root @ np.linalg.inv(information + np.eye(size)) @ root.T)


def is_possible(theta: Floats) -> bool:
    exponents = np.append(theta[P], theta[N_SHARED : N_SHARED + 1])
    return bool(((EXPONENTS[0] < exponents) & (exponents < EXPONENTS[1])).all() and theta[LOG_T] > -30)
