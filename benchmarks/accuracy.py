"""The error of Φ with no tuning, against tick at the best of a grid of settings, picked knowing the truth."""

import math
from itertools import product

import numpy as np
from scipy.stats import gmean

import hawkes_explorer as hx
from benchmarks import peer
from benchmarks.cases import OTHERS, STANDARD, Case, unmarked
from benchmarks.measure import parse_quick, print_table
from hawkes_explorer.model import Exponential, HawkesModel

SCREENING_SEEDS = 2
FINALISTS = 5
"""tick is slow, so the whole grid runs on the first seeds only, and the best few settings on all of them."""


def tick_grid(support: float) -> list[dict[str, object]]:
    steps = [support / bins for bins in (20, 40, 80, 160, 400)]
    rules = [("gauss", n_quad) for n_quad in (10, 20, 30, 50)] + [("lin", 40)]
    grid = [{"quad_method": rule, "delta_lag": h, "n_quad": q} for h, (rule, q) in product(steps, rules)]
    for h, first, q in product((0.1, 0.25), (1e-4, 1e-3, 1e-2), (20, 50)):
        log = {"claw_method": "log", "min_lag": first * support, "min_support": first * support}
        grid.append({"quad_method": "log", "delta_lag": h, "n_quad": q, **log})
    return grid


def tick_error(case: Case, catalogs: list[hx.Catalog], settings: dict[str, object]) -> float:
    try:
        fits = [peer.learner(case.support, **settings).fit(peer.arrays(catalog)) for catalog in catalogs]
    except IndexError:  # tick fails at some settings, which then cannot be its best.
        return math.inf
    return float(
        np.nan_to_num(np.mean([case.error(peer.kernel_of(f, case.support)) for f in fits]), nan=np.inf)
    )


def rows(cases: dict[str, Case], seeds: int, every: int = 1):
    ratios = []
    for name, case in cases.items():
        catalogs = [case.simulate(seed) for seed in range(seeds)]
        grid = tick_grid(case.support)[::every]
        screened = np.argsort([tick_error(case, catalogs[:SCREENING_SEEDS], settings) for settings in grid])
        tick, best = min((tick_error(case, catalogs, grid[k]), k) for k in screened[:FINALISTS])
        errors = [
            np.mean([case.error(hx.estimate(catalog, support=given).kernel) for catalog in catalogs])
            for given in (case.support, None)
        ]
        ratios.append(np.divide(errors, tick))
        setting = "{quad_method}, h = {delta_lag:g}, Q = {n_quad}".format(**grid[best])
        yield name, f"{tick:.3f}", setting, *(f"{error:.3f} ({error / tick:.2f})" for error in errors)
    yield "Geometric mean", "", "", *(f"({ratio:.2f})" for ratio in gmean(ratios))


def spectral_rows(n_events: float):
    own, across = Exponential(0.06, 0.2), Exponential(0.15, 0.6)
    symmetric = HawkesModel([0.05, 0.05], [[own, across], [across, own]])
    for name, model in (("exponential", unmarked("exponential")), ("symmetric 2-D", symmetric)):
        case = Case(model, n_events, 40.0)
        fits = (hx.estimate(case.simulate(0), method) for method in ("spectral", "galerkin"))
        yield name, *(f"{case.error(fit.kernel):.3f}" for fit in fits)


def main() -> None:
    header = ["tick at its best", "Its setting", "Support given (over tick)", "Nothing given (over tick)"]
    quick = parse_quick()
    print_table(["Case", "spectral", "galerkin"], spectral_rows(2e4 if quick else 1e6))
    if quick:
        print_table(["Case, 1 seed", *header], rows(dict(list(STANDARD.items())[:1]), 1, every=6))
        return
    print_table(["Case, 10 seeds", *header], rows(STANDARD, 10))
    others = {name: case for name, case in OTHERS.items() if case.model.n_components == 1}
    print_table(["Other shapes, 2 seeds", *header], rows(others, 2))


if __name__ == "__main__":
    main()
