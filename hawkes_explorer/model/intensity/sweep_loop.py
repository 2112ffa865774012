"""The compiled sweep that carries every component's intensity, and its integral, forward in time.

Between the moments at which some event's age passes a node, an intensity is a straight line plus
exponentials, so its floored integral is exact. A tournament tree yields those moments in order, at a
cost of events × nodes however many events a support holds.

Over nine decades of lag, slopes span eighteen. Their running sum is therefore kept in two floats, and
time is measured from the latest event, so that a steep piece leaves nothing behind once it has passed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.compiled import compiled, inlined
from hawkes_explorer.model.intensity.response import Response

VALUE, SLOPE, SLOPE_ERROR, BASELINE, AREA, DECAYS = range(6)  # The rows of `state`; columns are targets.
AREA_TOLERANCE = 1e-11
"""The error allowed, in expected events, where a curved intensity crosses 0."""


class Sources(NamedTuple):
    """Events in order of time."""

    times: Floats
    """Ends with one more entry, which is infinite."""
    components: NDArray[np.int32]
    factors: Floats
    """[event, target], or a single row of ones where marks play no part."""


class Scratch(NamedTuple):
    state: Floats
    pointers: NDArray[np.int64]
    """For each node, the next event to pass it."""
    tree: NDArray[np.int64]
    """A leaf for each node, with the moment of that passing. Each parent holds its earlier child."""
    shrink: Floats
    """The relative change of each exponential over the last step."""


def new_scratch(response: Response) -> Scratch:
    _, n_rates, size = response.amplitudes.shape
    tree = np.full(2 << (len(response.nodes) - 1).bit_length(), np.iinfo(np.int64).max)
    pointers = np.zeros(len(response.nodes), np.int64)
    return Scratch(np.zeros((DECAYS + n_rates, size)), pointers, tree, np.empty(n_rates))


@compiled
def sweep(
    response: Response,
    sources: Sources,
    baseline: tuple[Floats, Floats],
    queries: Floats,
    floored: bool,
    scratch: Scratch,
    results: Floats,
) -> None:
    """Fill `results[0 or 1, query, target]` with the unfloored intensity, and the integral up to the query.

    `baseline` holds edges and rates[target, piece]. The integral starts at the first edge, and the
    sorted `queries` end at the last.
    """
    nodes, _, jumps, slopes, rates, amplitudes, cutoffs = response
    times, components, factors = sources
    edges, levels = baseline
    size, start, last_row = len(levels), edges[0], len(factors) - 1
    state, pointers, tree, shrink = scratch
    _gather(response, sources, start, state, pointers)

    leaves, span = len(tree) // 2, edges[-1] - start
    scale = 2.0**62 / leaves / span if span > 1e-280 else 0.0
    for node in range(1, len(nodes)):
        _enter(tree, leaves, node, _key(times[pointers[node]] - start + nodes[node], span, scale, leaves))

    query, piece, latest, elapsed = 0, 0, start, 0.0
    for target in range(size):
        state[BASELINE, target] = levels[target, 0]
    while query < len(queries):
        edge = edges[piece + 1] if piece + 2 < len(edges) else math.inf
        stop = min(queries[query], edge, times[pointers[0]])
        crossing = tree[1] < _key(stop - start, span, scale, leaves)
        node = tree[1] & (leaves - 1) if crossing else 0
        event = pointers[node]
        moment = (times[event] - latest) + nodes[node] if crossing else stop - latest
        if len(rates):
            _advance_curves(state, rates, shrink, moment - elapsed, floored)
        else:
            _advance_lines(state, moment - elapsed, floored)
        elapsed = moment
        if not crossing:
            latest, elapsed = stop, 0.0
            if stop == edge:
                piece += 1
                for target in range(size):
                    state[BASELINE, target] = levels[target, piece]
                continue
            if stop == queries[query]:
                for target in range(size):
                    results[0, query, target] = state[BASELINE, target] + _excitation(state, target)
                    results[1, query, target] = state[AREA, target]
                query += 1
                continue
        pointers[node] += 1
        if crossing:
            _enter(tree, leaves, node, _key(times[event + 1] - start + nodes[node], span, scale, leaves))
        source, row = components[event], min(event, last_row)
        for target in range(size):
            factor = factors[row, target]
            state[VALUE, target] += factor * jumps[source, node, target]
            high, low = state[SLOPE, target], state[SLOPE_ERROR, target]
            high, low = add_exactly(high, low, -factor * slopes[source, node, target])
            high, low = add_exactly(high, low, factor * slopes[source, node + 1, target])
            state[SLOPE, target], state[SLOPE_ERROR, target] = high, low
        for target in range(size if len(rates) else 0):
            if node == 0 or cutoffs[source, target] == nodes[node]:
                for k in range(len(rates)):
                    share = -math.exp(-rates[k] * nodes[node]) if node else 1.0
                    state[DECAYS + k, target] += share * factors[row, target] * amplitudes[source, k, target]


@compiled
def sum_directly(
    response: Response, sources: Sources, queries: Floats, reach: float, scratch: Scratch, results: Floats
) -> None:
    """Fill `results[query, target]` with the sum over events at most `reach` earlier. For sparse queries."""
    times, components, factors = sources
    state, pointers = scratch.state, scratch.pointers
    for query in range(len(queries)):
        first = _count_before(times, queries[query] - reach)
        first -= first > 0  # Rounding may have left out an event exactly `reach` earlier.
        near = Sources(times[first:], components[first:], factors[min(first, len(factors) - 1) :])
        _gather(response, near, queries[query], state, pointers)
        for target in range(results.shape[1]):
            results[query, target] = _excitation(state, target)


@compiled
def _gather(
    response: Response, sources: Sources, now: float, state: Floats, pointers: NDArray[np.int64]
) -> None:
    """Set `state` from the events before `now`, and point each node at the next event to pass it."""
    nodes, values, _, slopes, rates, amplitudes, cutoffs = response
    times, components, factors = sources
    for row in range(len(state)):
        for target in range(state.shape[1]):
            state[row, target] = 0.0
    passed = 0
    for event in range(_count_before(times, now) - 1, -1, -1):
        lag, source, row = now - times[event], components[event], min(event, len(factors) - 1)
        while passed < len(nodes) and nodes[passed] < lag:
            pointers[passed] = event + 1
            passed += 1
        for target in range(state.shape[1]):
            factor, slope = factors[row, target], slopes[source, passed, target]
            state[VALUE, target] += factor * (
                values[source, passed - 1, target] + slope * (lag - nodes[passed - 1])
            )
            high, low = add_exactly(state[SLOPE, target], state[SLOPE_ERROR, target], factor * slope)
            state[SLOPE, target], state[SLOPE_ERROR, target] = high, low
        for k in range(len(rates)):
            left = math.exp(-rates[k] * lag)
            for target in range(state.shape[1]):
                if lag <= cutoffs[source, target]:
                    state[DECAYS + k, target] += left * factors[row, target] * amplitudes[source, k, target]


@compiled
def _count_before(times: Floats, now: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < now else (low, middle)
    return low


@compiled
def add_exactly(high: float, low: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: what rounding takes from `high` goes into `low`."""
    total = high + term
    taken = total - high
    return total, low + ((high - (total - taken)) + (term - taken))


@compiled
def _key(offset: float, span: float, scale: float, leaves: int) -> int:
    """A moment as a whole number whose low bits are free to name a node."""
    return int(min(offset, 1.5 * span) * scale) * leaves


@inlined
def _enter(tree: NDArray[np.int64], leaves: int, node: int, key: int) -> None:
    place, earliest = np.uint64(leaves + node), key | node
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
    while place > one:
        tree[place] = earliest
        earliest = min(earliest, tree[place ^ one])
        place >>= one
    tree[1] = earliest


@inlined
def _excitation(state: Floats, target: int) -> float:
    total = state[VALUE, target]
    for row in range(DECAYS, len(state)):
        total += state[row, target]
    return total


@inlined
def _advance_lines(state: Floats, step: float, floored: bool) -> None:
    for target in range(state.shape[1]):
        first = state[BASELINE, target] + state[VALUE, target]
        rise = (state[SLOPE, target] + state[SLOPE_ERROR, target]) * step
        above = max(first, 0.0) + max(first + rise, 0.0)
        share = above / (abs(first) + abs(first + rise) + 1e-300)  # Of the step, the part above 0.
        state[AREA, target] += step / 2 * (above * share if floored else 2 * first + rise)
        state[VALUE, target] += rise


@compiled
def _advance_curves(state: Floats, rates: Floats, shrink: Floats, step: float, floored: bool) -> None:
    for k in range(len(rates)):
        shrink[k] = math.expm1(-rates[k] * step)
    for target in range(state.shape[1]):
        first = state[BASELINE, target] + state[VALUE, target]
        rise = (state[SLOPE, target] + state[SLOPE_ERROR, target]) * step
        area, lowest = (first + rise / 2) * step, first + min(rise, 0.0)
        for k in range(len(rates)):
            height = state[DECAYS + k, target]
            area -= height * shrink[k] / rates[k]
            lowest += min(height, height + height * shrink[k])
        state[AREA, target] += _floored_area(state, target, rates, step) if floored and lowest < 0 else area
        state[VALUE, target] += rise
        for k in range(len(rates)):
            state[DECAYS + k, target] += state[DECAYS + k, target] * shrink[k]


@compiled
def _floored_area(state: Floats, target: int, rates: Floats, step: float) -> float:
    """March over the step, halving each stride until the intensity provably keeps one sign along it."""
    slope = state[SLOPE, target] + state[SLOPE_ERROR, target]
    total, done, stride = 0.0, 0.0, step
    while done < step:
        stride = min(stride, step - done)
        first = state[BASELINE, target] + state[VALUE, target] + slope * done
        last = first + slope * stride
        area, sag, bulge = (first + last) / 2 * stride, 0.0, 0.0
        for k in range(len(rates)):
            height = state[DECAYS + k, target] * math.exp(-rates[k] * done)
            change = height * math.expm1(-rates[k] * stride)
            first, last, area = first + height, last + height + change, area - change / rates[k]
            off_chord = height * min(1.0, (rates[k] * stride) ** 2 / 8)
            sag, bulge = sag + max(off_chord, 0.0), bulge - min(off_chord, 0.0)
        doubt = min(max(first, last) + bulge, sag - min(first, last)) * stride
        if doubt > AREA_TOLERANCE and stride > 1e-14 * step:
            stride /= 2
        else:
            total, done, stride = total + max(area, 0.0), done + stride, 2 * stride
    return total
