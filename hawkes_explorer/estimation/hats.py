"""Hat functions on the nodes, and their exact integrals against binned functions of the lag.

Each integral is a Gauss rule on pieces where the integrand is a polynomial. Differences of
repeated primitives would be shorter, but cancel badly when the nodes span many decades.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.conditional_law import interpolate

GAUSS = (0.5 - 0.5 / np.sqrt(3.0), 0.5 + 0.5 / np.sqrt(3.0))


def hats(nodes: Floats, lags: Floats) -> Floats:
    """[p, lag]: the value of e_p."""
    return interpolate(lags, nodes, np.eye(len(nodes)))


def areas(nodes: Floats) -> Floats:
    """∫ e_p."""
    widths = np.diff(nodes)
    return (np.append(widths, 0.0) + np.append(0.0, widths)) / 2


def gram(nodes: Floats, others: Floats | None = None) -> Floats:
    """[p, q]: ∫ e_p e_q, where e_q is a hat on `others` if they are given."""
    others = nodes if others is None else others
    cuts = np.union1d(nodes, others)
    points = (cuts[:-1, None] + np.diff(cuts)[:, None] * GAUSS).ravel()
    return (hats(nodes, points) * np.repeat(np.diff(cuts) / 2, 2)) @ hats(others, points).T


def projection(source: Floats, target: Floats) -> Floats:
    """[source node, target node]: takes values on `source` to the nearest curve, in L², on `target`."""
    if np.array_equal(source, target):
        return np.eye(len(source))
    scale = areas(target)[:, None]
    return np.asarray(np.linalg.solve(gram(target) / scale, gram(target, source) / scale).T, dtype=float)


@dataclass(frozen=True, eq=False)
class HatWeights:
    """The integrals that turn binned covariances into a Galerkin system."""

    nodes: Floats
    gram: Floats
    single: sparse.csr_array
    """[p, bin]: the integral of e_p over the bin."""
    double: sparse.csr_array
    """[p·Q + q, bin]: the integral of e_p(t) e_q(s) over the strip where t − s is in the bin."""


def hat_weights(nodes: Floats, edges: Floats) -> HatWeights:
    size, n_bins = len(nodes), len(edges) - 1
    cuts = np.union1d(nodes, edges)
    middles, widths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    left = np.clip(np.searchsorted(nodes, middles) - 1, 0, size - 2)
    bins = np.clip(np.searchsorted(edges, middles) - 1, 0, n_bins - 1)
    rising = widths * (middles - nodes[left]) / np.diff(nodes)[left]
    where = (np.append(left, left + 1), np.tile(bins, 2))
    single = sparse.csr_array((np.append(widths - rising, rising), where), shape=(size, n_bins))

    # Hats p and q meet only in a run of bins, so the table is stored by runs.
    below, above = np.append(nodes[0], nodes[:-1]), np.append(nodes[1:], nodes[-1])
    first = np.clip(np.searchsorted(edges, below[:, None] - above, side="right") - 1, 0, n_bins)
    stop = np.clip(np.searchsorted(edges, above[:, None] - below, side="right"), first, n_bins)
    starts = np.append(0, np.cumsum(stop - first))
    slots = starts[:-1].reshape(size, size) - first
    weights = np.zeros(starts[-1])
    _integrate_strips(nodes, edges, slots, weights)
    columns = np.arange(starts[-1]) - np.repeat(slots.ravel(), np.diff(starts))
    double = sparse.csr_array((weights, columns, starts), shape=(size * size, n_bins))
    return HatWeights(nodes, gram(nodes), single, double)


@njit(cache=True, nogil=True)
def _integrate_strips(
    nodes: Floats,
    edges: Floats,
    slots: NDArray[np.int64],
    weights: Floats,
) -> None:
    """Add up `weights[slots[p, q] + bin]`, one rectangle of the (t, s) plane at a time.

    Inside a rectangle, v is the lag t − s less its smallest value. The cross-section at v is a
    cubic in v between the two kinks at the rectangle's side lengths.
    """
    for p in range(len(nodes) - 1):
        long, k = nodes[p + 1] - nodes[p], len(edges) - 2
        for q in range(p + 1):
            short, least = nodes[q + 1] - nodes[q], nodes[p] - nodes[q + 1]
            while k > 0 and edges[k] > least:
                k -= 1
            current, low = k, max(0.0, -least)
            while (
                low < long + short and current < len(edges) - 1 and edges[current] <= nodes[p + 1] - nodes[q]
            ):
                high = min(edges[current + 1] - least, long + short)
                for kink in (long, short):
                    if low < kink < high:
                        high = kink
                total, by_t, by_s, by_both = 0.0, 0.0, 0.0, 0.0
                for outer in GAUSS:
                    v = low + (high - low) * outer
                    begin, end = max(0.0, short - v), min(short, long + short - v)
                    share = (high - low) * (end - begin) / 4
                    for inner in GAUSS:
                        s = begin + (end - begin) * inner
                        rise_t, rise_s = (v + s - short) / long, s / short
                        total += share
                        by_t += share * rise_t
                        by_s += share * rise_s
                        by_both += share * rise_t * rise_s
                weights[slots[p, q] + current] += total - by_t - by_s + by_both
                weights[slots[p + 1, q] + current] += by_t - by_both
                weights[slots[p, q + 1] + current] += by_s - by_both
                weights[slots[p + 1, q + 1] + current] += by_both
                if high >= edges[current + 1] - least:
                    current += 1
                low = high
