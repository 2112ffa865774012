"""Time beside tick's HawkesConditionalLaw, on the same events, support, h, Q and threads."""

import math
import os
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.stats import gmean

import hawkes_explorer as hx
from benchmarks import peer
from benchmarks.cases import Case, sparse_network, unmarked
from benchmarks.measure import best_time, parse_quick, print_table
from hawkes_explorer.estimation import Settings, count_pairs, plan_counts
from hawkes_explorer.model import HawkesModel, PowerLaw


class Race(NamedTuple):
    case: Case
    bandwidth: float
    n_quad: int
    scale: float = math.inf

    @property
    def settings(self) -> dict[str, float]:
        support = self.case.support
        return {
            "support": support,
            "bandwidth": self.bandwidth,
            "n_quad": self.n_quad,
            "lag_scale": self.scale,
        }

    def run_tick(self, events: list[np.ndarray]) -> None:
        """tick's bins are ours: h wide, or on a log axis h / c of the lag from c on."""
        settings = {"delta_lag": self.bandwidth}
        if self.scale < math.inf:
            settings = {"delta_lag": self.bandwidth / self.scale, "claw_method": "log", "quad_method": "log"}
            settings |= {"min_lag": self.scale, "min_support": self.scale}
        peer.learner(self.case.support, n_quad=self.n_quad, **settings).fit(events)


_SIX_DECADES = HawkesModel([4.0], [[PowerLaw(0.02, 1e-3, 1.2, 1000.0)]])
RACES = {
    "(a) exponential": Race(Case(unmarked("exponential"), 1e6, 40.0), 0.1, 50),
    "(b) 2-D": Race(Case(unmarked("marked_2d"), 8.5e5, 40.0), 0.5, 50),
    "(c) circular": Race(Case(unmarked("circular_3d"), 3e5, 10.0), 0.2, 50),
    "(d) D = 10": Race(Case(sparse_network(10), 1e6, 10.0), 0.1, 30),
    "(e) power law": Race(
        Case(HawkesModel([10 * (1 - _SIX_DECADES.spectral_radius)], _SIX_DECADES.kernels), 1e6, 1000.0),
        1e-4,
        50,
        1e-3,
    ),
}


def fresh(catalog: hx.Catalog) -> hx.Catalog:
    """The same events with nothing cached, so that the search for ties is timed too."""
    return catalog.noted()


def times(race: Race, catalog: hx.Catalog, repeats: int) -> list[float]:
    """Seconds for tick, a first fit, the slower of two refits, and an automatic fit with M*(h) and bands."""

    def automatic() -> None:
        fit = hx.estimate(fresh(catalog))
        fit.kernel_band(fit.solution.nodes)
        fit.contrast  # noqa: B018

    fit, events = hx.estimate(catalog, **race.settings), peer.arrays(catalog)
    refits = ({"bandwidth": 1.5 * race.bandwidth}, {"n_quad": race.n_quad + 5})
    return [
        best_time(lambda: race.run_tick(events), min(repeats, 2)),
        best_time(lambda: hx.estimate(fresh(catalog), **race.settings), 2 * repeats),
        max(best_time(lambda change=change: fit.refit(**change), 3 * repeats) for change in refits),
        best_time(automatic, min(repeats, 2)),
    ]


def race_rows(catalogs: dict[str, hx.Catalog], repeats: int):
    ratios = []
    for name, catalog in catalogs.items():
        tick, *ours = times(RACES[name], catalog, repeats)
        ratios.append([tick / each for each in ours])
        yield name, f"{tick:.2f} s", *(f"{1000 * each:,.1f} ms, {tick / each:,.1f}×" for each in ours)
    yield "Geometric mean", "", *(f"{ratio:,.1f}×" for ratio in gmean(ratios))


@njit
def increment(bins: np.ndarray, table: np.ndarray) -> None:
    for k in bins:
        table[k] += 1


def counting_rows(catalogs: dict[str, hx.Catalog], repeats: int):
    """Counting on one thread and two, beside the least that a pair could cost: adding 1 to a known cell."""
    for name, catalog in catalogs.items():
        plan, seconds = plan_counts(catalog, Settings(**RACES[name].settings)), []
        for threads in "12":
            os.environ["HAWKES_EXPLORER_THREADS"] = threads
            seconds.append(
                best_time(lambda catalog=catalog, plan=plan: count_pairs(catalog, plan), 3 * repeats)
            )
        table = count_pairs(catalog, plan).pairs
        bins, cells = np.random.default_rng(0).integers(0, table[0].size, 10**7, np.uint32), table[0].ravel()
        pairs = table.sum()
        bare = best_time(lambda bins=bins, cells=cells: increment(bins, cells)) / len(bins)
        yield (
            name,
            f"{pairs / len(catalog):,.0f}",
            f"{1e9 * seconds[0] / pairs:.2f}",
            f"{1e9 * bare:.2f}",
            f"{seconds[0] / seconds[1]:.2f}×",
        )


def main() -> None:
    quick = parse_quick()
    cases = {name: race.case for name, race in RACES.items()}
    if quick:
        cases = {name: case._replace(n_events=case.n_events / 20) for name, case in list(cases.items())[:2]}
    catalogs, repeats = {name: case.simulate(0) for name, case in cases.items()}, 1 if quick else 3
    print_table(
        ["Case", "tick", "First fit", "Refit", "Automatic, with M*(h) and bands"],
        race_rows(catalogs, repeats),
    )
    header = ["Case", "Pairs an event", "ns a pair", "ns a bare increment", "Two threads over one"]
    print_table(header, counting_rows(catalogs, repeats))


if __name__ == "__main__":
    main()
