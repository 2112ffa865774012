"""Every kernel of a model as straight pieces on shared nodes, plus exponentials with shared rates.

Both can be carried forward in time without looking back at each earlier event.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainccinv

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.kernels import Exponential, PiecewiseLinear, PowerLaw
from hawkes_explorer.model.process import Process


class Response(NamedTuple):
    """The tables that `sweep_loop` reads. The first axis is the source and the last is the target."""

    nodes: Floats
    """Rising lags, from 0."""
    values: Floats
    """The straight part just after each node."""
    jumps: Floats
    slopes: Floats
    """The slope just before each node, and a last row of zeros for the lags past them all."""
    rates: Floats
    amplitudes: Floats
    """The weight of each rate's exponential."""
    cutoffs: Floats
    """The lag at which a pair's exponentials end. Each finite one is a node."""


def tabulate(process: Process, longest: float) -> Response:
    """The tables of a model, good for lags up to `longest`."""
    size = process.n_components
    terms = [(source, target, term) for target, source, kernel in process._links() for term in kernel.terms]
    cutoffs = np.full((size, size), math.inf)
    on_same_lags = defaultdict(list)
    for source, target, term in terms:
        if isinstance(term, PiecewiseLinear):
            on_same_lags[term.lags.tobytes()].append((source, target, term.values))
        elif isinstance(term, PowerLaw):
            cutoffs[source, target] = term.cutoff
    ends = cutoffs[np.isfinite(cutoffs)]
    nodes = np.unique(np.concatenate([[0.0], ends, *map(np.frombuffer, on_same_lags)]))
    values, jumps, slopes = (np.zeros((size, len(nodes) + extra, size)) for extra in (0, 0, 1))
    for key, members in on_same_lags.items():
        sources, targets, heights = map(np.array, zip(*members, strict=True))
        before, slope = _limits(np.frombuffer(key), heights, nodes, "left")
        after, _ = _limits(np.frombuffer(key), heights, nodes, "right")
        values[sources, :, targets], jumps[sources, :, targets] = after, after - before
        slopes[sources, :-1, targets] = slope
    curved = [entry for entry in terms if isinstance(entry[2], Exponential | PowerLaw)]
    return Response(nodes, values, jumps, slopes, *_decays(curved, size, longest), cutoffs)


def _limits(lags: Floats, heights: Floats, nodes: Floats, side: str) -> tuple[Floats, Floats]:
    """Values and slopes, on one side of each node, of the lines through `lags` and each row of `heights`."""
    piece = np.searchsorted(lags, nodes, "left" if side == "left" else "right") - 1
    inside = (piece >= 0) & (piece < len(lags) - 1)
    piece = np.clip(piece, 0, len(lags) - 2)
    width = np.where(inside, lags[piece + 1] - lags[piece], 1.0)
    share = (nodes - lags[piece]) / width
    first, last = heights[:, piece] * inside, heights[:, piece + 1] * inside
    return first * (1 - share) + last * share, (last - first) / width


def _decays(terms: list[tuple[int, int, Any]], size: int, longest: float) -> tuple[Floats, Floats]:
    laws = [term for _, _, term in terms if isinstance(term, PowerLaw)]
    grid = _rate_grid(laws, longest) if laws else np.empty(0)
    mixtures = [
        _mixture(term, grid) if isinstance(term, PowerLaw) else ([term.rate], [term.amplitude])
        for _, _, term in terms
    ]
    rates = np.unique(np.concatenate([[], *(own for own, _ in mixtures)]))
    amplitudes = np.zeros((size, len(rates), size))
    for (source, target, _), (own, weights) in zip(terms, mixtures, strict=True):
        np.add.at(amplitudes[source, :, target], np.searchsorted(rates, own), weights)
    return rates, amplitudes


def _rate_grid(laws: list[PowerLaw], longest: float) -> Floats:
    """Logarithms of rates, close and wide enough to give each power law to about one part in 10⁹."""
    step = 0.8 / math.sqrt(4 + max(law.exponent for law in laws))
    slowest = 1e-4 / max(min(law.cutoff, longest) + law.offset for law in laws)
    fastest = max(gammainccinv(law.exponent, 1e-12) / law.offset for law in laws)
    return np.arange(math.log(slowest), math.log(max(fastest, slowest)) + 2 * step, step)


def _mixture(law: PowerLaw, grid: Floats) -> tuple[Floats, Floats]:
    """The rates and weights of x^−p = ∫ r^(p−1) e^(−r·x) dr / Γ(p), by the trapezoid rule in log r.

    The endless run of rates below the grid is summed into one, of the same total weight and mean rate.
    """
    step, power = grid[1] - grid[0], law.exponent
    mean_rate = math.exp(grid[0]) * math.expm1(power * step) / math.expm1((power + 1) * step)
    rates = np.append(mean_rate, np.exp(grid))
    log_weights = np.append(power * grid[0] - math.log(math.expm1(power * step)), power * grid)
    return rates, law.amplitude * step * np.exp(log_weights - rates * law.offset - math.lgamma(power))
