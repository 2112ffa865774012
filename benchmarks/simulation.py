"""Time to simulate, beside tick's simulators, for the same model and duration."""

from functools import partial

from tick.hawkes import HawkesKernelPowerLaw, SimuHawkes, SimuHawkesExpKernels

from benchmarks.cases import sparse_network, unmarked
from benchmarks.measure import best_time, parse_quick, print_table
from hawkes_explorer.model import Exponential, HawkesModel, PowerLaw

CASES = {
    "exponential": (unmarked("exponential"), 1e6),
    "2-D exponential": (unmarked("marked_2d"), 8.5e5),
    "exponential, D = 10": (sparse_network(10), 1e6),
    "inhibiting exponential": (HawkesModel([1.0], [[Exponential(-0.5, 1.0)]]), 1e6),
    "the same, 100× slower decay": (HawkesModel([1.0], [[Exponential(-0.005, 0.01)]]), 1e6),
    "power law, cut at 100": (HawkesModel([0.05], [[PowerLaw(0.1, 0.1, 1.5, 100.0)]]), 3e5),
    "power law, cut at 10⁴": (HawkesModel([0.05], [[PowerLaw(0.1, 0.1, 1.5, 1e4)]]), 3e4),
}


def run_tick(model: HawkesModel, end: float) -> int:
    """tick's quickest simulator for the model. Returns the number of events."""
    shared = {"baseline": model.baseline.copy(), "end_time": end, "seed": 1, "verbose": False}
    law = model.kernels[0][0]
    if isinstance(law, PowerLaw):
        kernel = HawkesKernelPowerLaw(law.amplitude, law.offset, law.exponent, support=law.cutoff)
        simulator = SimuHawkes(kernels=[[kernel]], **shared)
    else:
        decays = [[1.0 if kernel is None else kernel.rate for kernel in row] for row in model.kernels]
        simulator = SimuHawkesExpKernels(model.norms.copy(), decays, **shared)
    if model.norms.min() < 0:
        simulator.threshold_negative_intensity(True)
    simulator.simulate()
    return simulator.n_total_jumps


def row(name: str, share: float) -> list[str]:
    model, n_events = CASES[name]
    end = share * n_events / model.rates.sum()
    counts = len(model.simulate(end)), run_tick(model, end)
    ours, theirs = best_time(partial(model.simulate, end), 5), best_time(partial(run_tick, model, end), 2)
    speeds = [f"{count / time / 1e6:.3g}" for count, time in zip(counts, (ours, theirs), strict=True)]
    return [name, f"{counts[0]:,}", f"{counts[1]:,}", *speeds, f"{theirs / ours:,.1f}×"]


def main() -> None:
    share = 0.1 if parse_quick() else 1.0
    header = ["Model", "Events", "tick's events", "Million a second", "tick's", "Times tick's speed"]
    print_table(header, (row(name, share) for name in CASES))


if __name__ == "__main__":
    main()
