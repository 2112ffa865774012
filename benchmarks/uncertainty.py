"""Are the error bars and tests honest? Coverage, false links and power, against known truth."""

from dataclasses import replace

import numpy as np

import hawkes_explorer as hx
from benchmarks.cases import OTHERS, STANDARD, Case, sparse_network, unmarked
from benchmarks.measure import parse_quick, print_table
from hawkes_explorer.model import HawkesModel

COVERAGE = {
    "exponential, 10⁴": STANDARD["exponential, 10⁴"],
    "exponential, 10⁵": STANDARD["exponential, 10⁵"],
    "2-D with marks, 10⁵": Case(hx.examples.get("marked_2d").model, 1e5, 40.0),
    "3-D triangles, 10⁵": Case(unmarked("circular_3d"), 1e5, 10.0),
    "power law, 10⁵": STANDARD["power law"],
    "inhibitory, 10⁵": OTHERS["inhibitory"],
}


def covered(case: Case, seed: int, **settings: object) -> list[float]:
    """The share of lags, norms and baselines whose truth is inside the 95% interval, and if the radius is."""
    fit = hx.estimate(case.simulate(seed), support=case.support, **settings)
    lags = fit.axis.nodes(102)[1:-1]
    # The tail past the support is no part of what is estimated.
    norms = np.array([[k.integral(case.support) if k else 0.0 for k in row] for row in case.model.kernels])
    rates, radius = case.model.rates, np.abs(np.linalg.eigvals(norms)).max()
    pairs = [
        (fit.kernel_band(lags), case.model.kernel(lags)),
        (fit.norm_interval(), norms),
        (fit.baseline_interval(), rates - norms @ rates),
        (fit.radius_interval(), radius),
    ]
    return [np.mean((low <= truth) & (truth <= high)) for (low, high), truth in pairs]


def coverage_rows(runs: int):
    given = {
        "exponential, 10⁵, h = 0.5 and Q = 30": (
            STANDARD["exponential, 10⁵"],
            {"bandwidth": 0.5, "n_quad": 30},
        )
    }
    for name, (case, settings) in ({name: (case, {}) for name, case in COVERAGE.items()} | given).items():
        shares = np.mean([covered(case, seed, **settings) for seed in range(runs)], axis=0)
        yield name, *(f"{share:.1%}" for share in shares)


def false_link_rows(runs: int):
    for size, events in ((1, 1e3), (1, 2e4), (3, 3e4), (10, 5e4)):
        case = Case(HawkesModel(np.ones(size), [[None] * size] * size), events, 1.0)
        found = [hx.estimate(case.simulate(seed)).links().any() for seed in range(runs)]
        yield size, f"{events:,.0f}", f"{sum(found)} of {runs}"


def network_rows(size: int, events: float, runs: int):
    for seed in range(runs):
        case = Case(sparse_network(size, seed), events, 10.0)
        found, true = hx.estimate(case.simulate(seed)).links(), case.model.norms > 0
        yield seed, f"{(found & true).sum() / found.sum():.3f}", f"{(found & true).sum() / true.sum():.3f}"


def invariance_rows(events: float):
    for name in ("exponential", "marked_2d", "circular_3d", "power_law", "etas"):
        catalog = hx.examples.load(name, n_events=events)
        norms, changes = hx.estimate(catalog).norms, []
        for factor, offset in ((1e-3, 1e4), (86400.0, 1.7e9)):
            moved = replace(
                catalog, times=catalog.times * factor + offset, windows=catalog.windows * factor + offset
            )
            changes.append(np.abs(hx.estimate(moved).norms - norms).max())
        yield name, *(f"{change:.1e}" for change in changes)


def short_realization_rows(runs: int):
    for name, support in (("exponential", 40.0), ("marked_2d", 40.0), ("circular_3d", 10.0)):
        model, errors = unmarked(name), []
        for run in range(runs):
            catalog = hx.Catalog.concat([model.simulate(5 * support, 500 * run + k) for k in range(500)])
            errors.append([hx.estimate(catalog, support=a).norms - model.norms for a in (support, None)])
        yield name, f"{len(catalog):,}", *map(_error_summary, np.swapaxes(errors, 0, 1))


def _error_summary(errors: np.ndarray) -> str:
    """Of errors as [run, target, source]: the largest bias, then the mean and worst of each run's largest."""
    largest = np.abs(errors).max(axis=(1, 2))
    return f"{np.abs(errors.mean(axis=0)).max():.3f}, {largest.mean():.3f}, {largest.max():.3f}"


def main() -> None:
    quick = parse_quick()
    runs = 2 if quick else 100
    print_table(
        [f"95% coverage, {runs} runs", "Kernels", "Norms", "Baselines", "Radius"], coverage_rows(runs)
    )
    print_table(["Poisson streams", "Events", "Runs with any link"], false_link_rows(runs))
    network = network_rows(5, 5e4, 1) if quick else network_rows(20, 1e6, 3)
    print_table(["Sparse network, seed", "Precision", "Recall"], network)
    print_table(["Change of norms", "Time × 10⁻³", "Time × 86,400"], invariance_rows(5e3 if quick else 5e4))
    header = ["500 short realizations", "Events", "Support given: bias, mean, worst", "Nothing given"]
    print_table(header, short_realization_rows(1 if quick else 10))


if __name__ == "__main__":
    main()
