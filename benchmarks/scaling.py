"""How time and memory grow with the events, for counts, residuals, declustering and likelihood."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import hawkes_explorer as hx
from benchmarks.measure import best_time, parse_quick, print_table
from hawkes_explorer.estimation import Settings, count_pairs, plan_counts
from hawkes_explorer.model import HawkesModel, PowerLaw

CASES = {
    "exponential": (hx.examples.get("exponential").model, {"support": 40.0, "bandwidth": 0.1}),
    "marked_2d": (hx.examples.get("marked_2d").model, {"support": 40.0, "bandwidth": 0.5}),
    "10⁴ events in a support": (
        HawkesModel([2.5], [[PowerLaw(0.04, 1e-3, 1.2, 1000.0)]]),
        {"support": 1000.0, "bandwidth": 1e-4, "lag_scale": 1e-3},
    ),
}


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that NumPy and numba hold at once during the work, its result included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def paired_times(small: Callable[[], object], large: Callable[[], object]) -> tuple[float, float]:
    """Ten small runs alternate with one large one, so that both meet the same noise from the machine."""
    rounds = [(best_time(lambda: [small() for _ in range(10)], 1), best_time(large, 1)) for _ in range(3)]
    return min(short for short, _ in rounds) / 10, min(long for _, long in rounds)


def catalog_bytes(catalog: hx.Catalog) -> int:
    return sum(own.nbytes for own in (catalog.times, catalog.components, catalog.marks) if own is not None)


def rows(name: str, n_events: float) -> Iterator[list[str]]:
    """Residuals and declustering use a model fitted with 30 nodes, as in the app."""
    truth, settings = CASES[name]
    small, large = (
        truth.simulate(size / truth.rates.sum()).resolve_ties() for size in (n_events, 10 * n_events)
    )
    plan = plan_counts(small, Settings(n_quad=30, **settings))
    model = hx.estimate(small, n_quad=30, **settings).model
    steps = {
        "counts": partial(count_pairs, plan=plan),
        "residuals": model.residuals,
        "last 3,000 residuals": partial(model.residuals, last=3000),
        "declustering": model.decluster,
    }
    yield from measured(name, steps, small, large)


def likelihood_rows(name: str, n_events: float) -> Iterator[list[str]]:
    small, large = (hx.examples.load(name, size) for size in (n_events, 10 * n_events))
    yield from measured(name, {"likelihood fit": partial(hx.estimate, method="likelihood")}, small, large)


def measured(
    name: str, steps: dict[str, Callable], small: hx.Catalog, large: hx.Catalog
) -> Iterator[list[str]]:
    for step, work in steps.items():
        work(small)
        short, long = paired_times(partial(work, small), partial(work, large))
        table = work(small).pairs.nbytes if step == "counts" else 0
        memory = (peak_bytes(partial(work, large)) - table + catalog_bytes(large)) / len(large)
        ratio = long / short * 10 * len(small) / len(large)
        yield [name, step, f"{len(large):,}", f"{long * 1e3:,.1f}", f"{ratio:.1f}×", f"{memory:.0f}"]


def main() -> None:
    n_events = 1e4 if parse_quick() else 2e5
    header = ["Case", "Step", "Events", "Time (ms)", "Against a tenth of the events", "Bytes an event"]
    tables = [rows(name, n_events) for name in CASES]
    tables += [likelihood_rows(name, n_events / 2) for name in ("etas", "power_law")]
    print_table(header, (row for table in tables for row in table))
    print("Bytes are the peak, with the catalog and the result, and without the table of counts.")


if __name__ == "__main__":
    main()
