"""The random draws that branching, thinning and forecasts share: immigrants, marks and children."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import LimitError
from hawkes_explorer.model.parts import whole_number
from hawkes_explorer.model.process import Process

MAX_EVENTS = 50_000_000
"""The most events that one simulation, or all the paths of one forecast, may hold."""


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number(seed, "The seed", least=0))


def check_size(count: float) -> None:
    if not count <= MAX_EVENTS:
        raise LimitError(
            f"This would take about {count:.2g} events, and the limit is {MAX_EVENTS:,}. "
            "Simulate a shorter time, or lower the baseline or the kernels."
        )


def draw_count(mean: float, rng: np.random.Generator) -> int:
    """A Poisson count, refused if it would be past the limit."""
    check_size(mean)
    return int(rng.poisson(mean))


def draw_immigrants(edges: Floats, rates: Floats, rng: np.random.Generator, n_paths: int = 1) -> Floats:
    """The sorted times of `n_paths` Poisson processes whose rate is max(rates[k], 0) after edges[k]."""
    expected = np.append(0.0, np.cumsum(np.maximum(rates, 0) * np.diff(edges)))
    # Running sums of exponentials, over their total, are uniform draws that need no sorting.
    sums = np.cumsum(rng.standard_exponential(draw_count(n_paths * expected[-1], rng) + 1))
    return np.interp(sums[:-1] * (expected[-1] / sums[-1]), expected, edges)


def draw_marks(process: Process, component: int, count: int, rng: np.random.Generator) -> Floats:
    law = process.mark_laws[component]
    return np.broadcast_to(np.nan, count) if law is None else law.sample(count, rng)


def draw_parents(cumulative: Floats, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Indices drawn in proportion to the weights whose running sum is `cumulative`."""
    return np.searchsorted(cumulative, np.sort(rng.random(count)) * cumulative[-1], "right")


def draw_children(
    process: Process, source: int, marks: Floats, rng: np.random.Generator
) -> Iterator[tuple[int, NDArray[np.int64], Floats]]:
    """Yield (target, parents, lags) for the children that events with these marks have by excitation."""
    if len(marks) == 0:
        return
    for target, term, sign in process._excitations[source]:
        function = process.mark_functions[target][source]
        if function is None:
            count = draw_count(term.norm * len(marks), rng) if sign > 0 else 0
            if count:
                yield target, rng.integers(len(marks), size=count), term.lag_at(rng.random(count) * term.norm)
        else:
            cumulative = np.cumsum(np.maximum(sign * function(marks), 0))
            if count := draw_count(term.norm * cumulative[-1], rng):
                yield target, draw_parents(cumulative, count, rng), term.lag_at(rng.random(count) * term.norm)
