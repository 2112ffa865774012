"""Simulation by branching: immigrants, their children, and so on, one generation at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import check_size, draw_children, draw_immigrants, draw_marks
from hawkes_explorer.work import Progress


class Brood(NamedTuple):
    """Events of one component and one generation, in no order."""

    component: int
    times: Floats
    marks: Floats
    parents: NDArray[np.int64]
    """Each event's parent, as its position in all the broods joined, or −1 for an immigrant."""


def branch(
    process: Process,
    edges: Floats,
    baseline: Floats,
    expected: float,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Brood]:
    """All events up to edges[-1] of a process with no inhibition, on a piecewise-constant baseline."""
    broods: list[Brood] = []
    immigrants = [draw_immigrants(edges, rates, rng) for rates in baseline]
    born = [[(times, np.broadcast_to(-1, len(times)))] for times in immigrants]
    total = 0
    while any(born):
        generation = [_brood(process, i, litters, rng) for i, litters in enumerate(born) if litters]
        born = [[] for _ in born]
        for brood in generation:
            progress(min(total / max(expected, 1.0), 1.0), "Simulating")
            for target, parents, lags in draw_children(process, brood.component, brood.marks, rng):
                times = brood.times[parents] + lags
                in_time = times < edges[-1]
                born[target].append((times[in_time], parents[in_time] + total))
            total += len(brood.times)
            check_size(total)
        broods += generation
    return broods


def _brood(
    process: Process,
    component: int,
    litters: list[tuple[Floats, NDArray[np.int64]]],
    rng: np.random.Generator,
) -> Brood:
    times, parents = (np.concatenate(column) for column in zip(*litters, strict=True))
    return Brood(component, times, draw_marks(process, component, len(times), rng), parents)
