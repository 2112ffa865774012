"""The error of Φ with no tuning, against tick at the best of a grid of its settings, picked knowing the truth."""

import copy
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.stats import gmean

import hawkes_explorer as hx
from benchmarks import peer
from benchmarks.cases import OTHERS, STANDARD, Case
from benchmarks.measure import parse_quick, print_table

N_QUAD = (10, 20, 30, 50, 80)


def tick_laws(support: float) -> Iterator[dict[str, object]]:
    """The ways in which tick is asked to measure g."""
    for bins in (20, 40, 80, 160, 400):
        yield {"delta_lag": support / bins}
    for step in (0.1, 0.25):
        for first in (1e-4, 1e-3, 1e-2):
            yield {
                "delta_lag": step,
                "claw_method": "log",
                "min_lag": first * support,
                "min_support": first * support,
            }


def tick_errors(case: Case, catalog: hx.Catalog) -> Iterator[tuple[str, float]]:
    """Each setting of the grid with its error. Each g is measured once, and solved in every way."""
    for law in tick_laws(case.support):
        measured = peer.learner(case.support, quad_method="lin", **law)
        measured.incremental_fit(peer.arrays(catalog), compute=False)
        is_log = "claw_method" in law
        for method in ("log",) if is_log else ("gauss", "lin"):
            for n_quad in N_QUAD:
                solver = copy.copy(measured)
                solver.quad_method, solver.n_quad = method, n_quad
                solver.compute()
                first = f" from {law['min_lag']:g}" if is_log else ""
                yield (
                    f"{method}{first}, h = {law['delta_lag']:g}, Q = {n_quad}",
                    case.error(peer.kernel_of(solver, case.support)),
                )


def rows(cases: dict[str, Case], seeds: int):
    ratios = []
    for name, case in cases.items():
        theirs, ours = defaultdict(list), []
        for seed in range(seeds):
            catalog = case.simulate(seed)
            ours.append(
                [case.error(hx.estimate(catalog, support=given).kernel) for given in (case.support, None)]
            )
            for setting, error in tick_errors(case, catalog):
                theirs[setting].append(error)
        best = min(theirs, key=lambda setting: np.nan_to_num(np.mean(theirs[setting]), nan=np.inf))
        tick, errors = np.mean(theirs[best]), np.mean(ours, axis=0)
        ratios.append(errors / tick)
        yield name, f"{tick:.3f}", best, *(f"{error:.3f} ({error / tick:.2f})" for error in errors)
    yield "Geometric mean", "", "", *(f"({ratio:.2f})" for ratio in gmean(ratios))


def main() -> None:
    header = ["tick at its best", "Its setting", "Support given (over tick)", "Nothing given (over tick)"]
    if parse_quick():
        print_table(["Case, 1 seed", *header], rows(dict(list(STANDARD.items())[:1]), 1))
        return
    print_table(["Case, 10 seeds", *header], rows(STANDARD, 10))
    others = {name: case for name, case in OTHERS.items() if case.model.n_components == 1}
    print_table(["Other shapes, 3 seeds", *header], rows(others, 3))


if __name__ == "__main__":
    main()
