"""Test each likely source, given the target's other sources and the rest of the network as one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import polygamma, stdtr, xlogy

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.conditional_law import Moments
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.inference.significance import mass_windows
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.network.neighbourhoods import Hats, Indices, Neighbourhood, pairs_of
from hawkes_explorer.estimation.network.screening import POOLED_FROM, LikelySources
from hawkes_explorer.work import Progress

PROMISING = 0.01
"""A source with a larger p-value is dropped before the others are tested again, since it dilutes them."""
KEPT_RATE = 0.1
"""The false discovery rate of the kernels that are fitted. `links` reports fewer, by a stricter rule."""
MOST_BORROWED = 60
"""The degrees of freedom that one link's noise may borrow from all the others'."""
FEWEST_LENDERS = 10
INDEPENDENT_SHARE = 0.5
"""The windows of lag overlap, so each counts as this much of a test."""


@dataclass(frozen=True, eq=False)
class Network:
    """The links that stand out, and what they leave unexplained."""

    neighbourhoods: list[Neighbourhood]
    """Of the targets that have any source."""
    pvalues: Floats
    """[target, source]. 1 for a pair that screening passed over."""
    diffuse_share: float
    """The share of events that follow the network's activity as a whole, beyond these links."""
    diffuse_error: float


def find_network(
    moments: Moments,
    hats: Hats,
    likely: list[LikelySources],
    count: Callable[[int, Indices], Neighbourhood],
    progress: Progress,
) -> Network:
    """Keep the likely sources that pass the tests. `count` gives a target's neighbourhood."""
    size, test = len(likely), _Test(moments, hats)
    neighbourhoods = []
    for target, own in enumerate(likely):
        progress(target / size, "Testing the links")
        sources = own.sources
        if len(sources):
            # The steady error is the least that the noise can be, so this drops no source that would pass.
            scores = np.abs(test.scores(*test.in_pairs(target, sources))).max(axis=1)
            sources = sources[test.pvalues(scores, np.inf) < PROMISING]
        if len(sources):
            neighbourhoods.append(count(target, sources))
    pvalues = np.ones((size, size))
    if neighbourhoods:
        found = pvalues[pairs_of(neighbourhoods)] = test.with_noise(neighbourhoods)
        ordered = np.sort(found)
        limit = ordered[ordered <= KEPT_RATE * np.arange(1, len(found) + 1) / size**2].max(initial=-1.0)
        kept = (each.keeping(pvalues[each.target, each.sources] <= limit) for each in neighbourhoods)
        neighbourhoods = [each for each in kept if len(each.sources)]
        pvalues[pvalues > limit] = np.maximum(
            pvalues[pvalues > limit], KEPT_RATE * (len(found) + 1) / size**2
        )
    return Network(neighbourhoods, np.minimum(pvalues, 1.0), *test.diffuse(neighbourhoods))


class _Test:
    """A kernel's mass in windows of lag, as a number of pairs to be judged by Poisson's law.

    The jackknife alone is too blunt here. Its variance includes that of the link itself, and with 19
    degrees of freedom it cannot reach the p-values that a hundred thousand tests call for.
    """

    def __init__(self, moments: Moments, hats: Hats) -> None:
        self.moments, self.hats = moments, hats
        widths = {max(1, round(hats.size / 2**level)) for level in range(hats.size.bit_length() - 1)}
        runs = [mass_windows(hats.nodes, [width], max(1, width // 2))[1] for width in sorted(widths)]
        self.windows = np.concatenate(runs)
        self.from_all, self.to_all = moments.covariance.sum(axis=0), moments.covariance.sum(axis=1)

    def solve(self, target: int, sources: Indices) -> tuple[Floats, Floats, Floats]:
        """The kernels, their steady covariances and the sources' rates. The last source is all the rest."""
        covariance, rates = self.moments.covariance, self.moments.rates
        size = len(sources)
        among, right = (
            np.zeros((size + 1, size + 1, covariance.shape[2])),
            np.zeros((size + 1, covariance.shape[2])),
        )
        among[:size, :size], right[:size] = covariance[np.ix_(sources, sources)], covariance[sources, target]
        rest = 0.0
        if len(rates) >= max(POOLED_FROM, 2 * size) and rates.sum() > (1 + 1e-9) * rates[sources].sum():
            among[:size, size] = self.to_all[sources] - among[:size, :size].sum(axis=1)
            among[size, :size] = self.from_all[sources] - among[:size, :size].sum(axis=0)
            among[size, size] = self.to_all.sum(axis=0) - among.sum(axis=(0, 1))
            right[size], rest = self.from_all[target] - right.sum(axis=0), rates.sum() - rates[sources].sum()
        own = np.append(rates[sources], rest)
        factored = factorise(self.hats.matrix(among, own))
        values = factored.solve((right @ self.hats.single).reshape(-1, 1)).reshape(size + 1, -1)
        return values, factored.inverse_blocks(self.hats.size) * rates[target] / self.moments.duration, own

    def in_pairs(self, target: int, sources: Indices) -> tuple[Floats, Floats]:
        """[source, window]: the pairs that each kernel adds, and those that chance would give."""
        values, covariances, rates = (each[:-1] for each in self.solve(target, sources))
        events = rates[:, None] * self.moments.duration
        variances = np.einsum("jwp,wp->jw", self.windows @ covariances, self.windows)
        return values @ self.windows.T * events, np.maximum(variances, 0.0) * events**2

    @staticmethod
    def scores(excess: Floats, expected: Floats) -> Floats:
        """The signed root of Poisson's deviance for an excess, and the plain score for a shortfall."""
        seen = expected + np.maximum(excess, 0.0)
        deviance = 2 * (xlogy(seen, ratio(seen, expected)) - (seen - expected)) * (expected > 0)
        return np.where(excess > 0, np.sqrt(np.fmax(deviance, 0.0)), ratio(excess, np.sqrt(expected)))

    def pvalues(self, scores: Floats, freedom: float) -> Floats:
        """For the best score of all the windows."""
        return np.asarray(2 * INDEPENDENT_SHARE * len(self.windows) * stdtr(freedom, -scores))

    def with_noise(self, neighbourhoods: list[Neighbourhood]) -> Floats:
        """[link]: p-values that allow for clustering, which the jackknife measures."""
        counted = [self.in_pairs(each.target, each.sources) for each in neighbourhoods]
        excess, expected = (np.concatenate(parts) for parts in zip(*counted, strict=True))
        errors = np.concatenate(
            [jackknife_error(each.replicates(self.hats) @ self.windows.T) for each in neighbourhoods]
        )
        events = self.moments.rates[pairs_of(neighbourhoods)[1], None] * self.moments.duration
        dispersion = ratio((errors * events) ** 2, expected + np.maximum(excess, 0.0))
        scores = np.abs(self.scores(excess, expected))
        usual, borrowed = _usual_dispersion(dispersion[np.arange(len(scores)), scores.argmax(axis=1)])
        freedom = N_BLOCKS - 1 + borrowed
        dispersion = np.maximum(1.0, ((N_BLOCKS - 1) * dispersion + borrowed * usual) / freedom)
        return self.pvalues((scores / np.sqrt(dispersion)).max(axis=1), freedom)

    def diffuse(self, neighbourhoods: list[Neighbourhood]) -> tuple[float, float]:
        """The share of all events that the rest of the network explains, and its steady error."""
        sources = {each.target: each.sources for each in neighbourhoods}
        widths, total, variance = areas(self.hats.nodes), 0.0, 0.0
        for target in range(len(self.moments.rates)):
            values, covariances, rates = self.solve(target, sources.get(target, np.empty(0, np.intp)))
            total += values[-1] @ widths * rates[-1]
            variance += widths @ covariances[-1] @ widths * rates[-1] ** 2
        # Each pair of events counts for two targets, which doubles the variance of the sum.
        return float(total / self.moments.rates.sum()), float(
            np.sqrt(2 * variance) / self.moments.rates.sum()
        )


def _usual_dispersion(dispersions: Floats) -> tuple[float, float]:
    """The typical ratio of a link's variance to Poisson's, and the degrees of freedom that it is worth.

    It is worth many where the ratios differ no more than the jackknife's own noise explains.
    """
    logs = np.log(dispersions[dispersions > 0])
    if len(logs) < FEWEST_LENDERS:
        return 1.0, 0.0
    spread = logs.var(ddof=1) * (1 + np.sqrt(2 / len(logs))) - polygamma(1, (N_BLOCKS - 1) / 2)
    return float(np.exp(logs.mean() + 1 / (N_BLOCKS - 1))), float(2 / max(spread, 2 / MOST_BORROWED))
