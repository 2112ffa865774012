"""EM against tick's HawkesEM: the time to reach the same log-likelihood on the same grid.

tick is stepped until it is within GAP of our maximum, as scored by our likelihood with the clock stopped.
A run that takes PATIENCE times as long as ours is cut short, and its ratio is a lower bound.
"""

import time

import numpy as np
from tick.hawkes import HawkesEM

from benchmarks.measure import best_time, parse_quick, print_table
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.em import Steps, fit_steps
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import Exponential, HawkesModel, PowerLaw, Triangular
from hawkes_explorer.work import thread_count

GAP = 0.5
"""What a move of one standard error in one parameter costs."""
PATIENCE = 40


def cases() -> list[tuple[str, HawkesModel, LagAxis, int]]:
    """A name, a model, a lag axis and a number of cells."""
    pair = [[Exponential(0.05, 0.2), Exponential(0.06, 0.2)], [Exponential(0.15, 0.3), Exponential(0.2, 0.4)]]
    ring = [
        [Triangular(1.1, 2.3, 4.7, 0.3) if j == (i + 1) % 3 else None for j in range(3)] for i in range(3)
    ]
    ten = [[Exponential(0.3, 1.0) if (j - i) % 10 < 2 else None for j in range(10)] for i in range(10)]
    return [
        ("exponential", HawkesModel([0.5], [[Exponential(0.1, 0.2)]]), LagAxis(40), 50),
        ("2-D exponential", HawkesModel([0.2, 0.1], pair), LagAxis(40), 50),
        ("3-D triangles", HawkesModel([0.2] * 3, ring), LagAxis(10), 50),
        ("10-D sparse", HawkesModel([0.05] * 10, ten), LagAxis(10), 30),
        (
            "power law, log axis",
            HawkesModel([0.5], [[PowerLaw(0.06, 0.01, 1.2, 100)]]),
            LagAxis(100, 0.01),
            30,
        ),
    ]


def solve(catalog: Catalog, axis: LagAxis, cells: int) -> Steps:
    problem = Problem(catalog, Classes.plain(catalog.n_components), Settings("em"))
    return fit_steps(problem, Grid.of_steps(axis, axis.nodes(cells + 1)))


def log_likelihood(ours: Steps, baseline: np.ndarray, kernels: np.ndarray) -> float:
    """Up to a constant, for kernels as [target, source, cell]."""
    total = 0.0
    for target, rate, heights in zip(ours.problem.targets, baseline, kernels, strict=True):
        own = ours.problem.likelihood(target, ours.grid)
        at = Parameters(np.array([rate / own.rate]), heights / own.rate, np.empty(0))
        total += own.expand(at, "gradient").value
    return total


def run_tick(ours: Steps, goal: float, limit: float) -> tuple[float, int, float]:
    """The seconds and steps that tick took, and the log-likelihood that it reached."""
    catalog, edges = ours.problem.catalog, ours.grid.edges
    size, rates = catalog.n_components, catalog.counts / catalog.duration
    events = [catalog.times[catalog.components == i] for i in range(size)]
    learner = HawkesEM(kernel_discretization=edges, max_iter=0, tol=0, n_threads=thread_count())
    kernels = np.repeat(rates[:, None, None] / rates.sum() / 2, size, 1) / np.diff(edges) / (len(edges) - 1)
    learner.fit(events, catalog.duration, baseline_start=rates / 2, kernel_start=kernels)
    seconds, steps, reached = 0.0, 0, -np.inf
    while reached < goal and seconds < limit:
        learner.max_iter = 1 + steps // 20
        began = time.perf_counter()
        learner.solve(baseline_start=learner.baseline, kernel_start=learner.kernel)
        seconds, steps = seconds + time.perf_counter() - began, steps + learner.max_iter
        reached = log_likelihood(ours, learner.baseline, learner.kernel)
    return seconds, steps, reached


def compare(name: str, model: HawkesModel, axis: LagAxis, cells: int, n_events: int) -> list[str]:
    catalog = model.simulate(n_events / model.rates.sum(), seed=0)
    result, ours = solve(catalog, axis, cells), best_time(lambda: solve(catalog, axis, cells))
    best = log_likelihood(result, result.solution().baseline, result.solution().values[..., ::2])
    theirs, steps, reached = run_tick(result, best - GAP, PATIENCE * ours)
    short = best - reached
    return [
        name,
        f"{len(catalog):,}",
        f"{ours:.3f} s, {result.passes} passes",
        f"{theirs:.2f} s, {steps} steps",
        f"{short:.2f}",
        f"{'over ' if short > GAP else ''}{theirs / ours:.0f}×",
    ]


if __name__ == "__main__":
    quick = parse_quick()
    print_table(
        [
            "Case",
            "Events",
            "Ours",
            "tick, from our starting point",
            "tick's log-likelihood is lower by",
            "Ratio",
        ],
        (compare(*case, 20_000 if quick else 200_000) for case in cases()[: 2 if quick else None]),
    )
