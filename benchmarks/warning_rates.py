"""How often clean simulations are warned about, and whether planted faults are found and cured.

python -m benchmarks.warning_rates [--quick]
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks.measure import parse_quick, print_table
from hawkes_explorer import examples
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.fit import estimate
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel, PowerLaw

DAY = 86400.0


def excited(norm: float, rate: float = 1.0) -> HawkesModel:
    """One component with a unit mean rate and an exponential kernel."""
    return HawkesModel([1 - norm], [[Exponential(norm * rate, rate) if norm else None]])


def simulated(model: HawkesModel, size: int) -> Callable[[int], Catalog]:
    return lambda seed: model.simulate(size / model.rates.sum(), seed)


def example(name: str, size: int) -> Callable[[int], Catalog]:
    return lambda seed: examples.load(name, size, seed)


def short_realizations(seed: int) -> Catalog:
    return Catalog.concat([excited(0.5).simulate(50, 1000 * seed + k) for k in range(200)])


CLEAN = {
    "Poisson, 20,000 events": example("poisson", 20_000),
    "exponential, 2,000": example("exponential", 2_000),
    "exponential, 100,000": example("exponential", 100_000),
    "exponential of norm 0.9, 50,000": simulated(excited(0.9), 50_000),
    "marked 2-D, 50,000": example("marked_2d", 50_000),
    "circular, 30,000": example("circular_3d", 30_000),
    "inhibitory, 30,000": example("inhibitory", 30_000),
    "power law, 50,000": example("power_law", 50_000),
    "power law of exponent 1.2, 50,000": simulated(HawkesModel([0.2], [[PowerLaw(0.06, 0.01, 1.2)]]), 50_000),
    "ETAS, 34,000": example("etas", 34_000),
    "order flow, 30,000": example("order_flow", 30_000),
    "200 short realizations": short_realizations,
}


def varying(
    shape: np.ndarray, norm: float, duration: float, seed: int, period: float | None = None
) -> Catalog:
    """Events whose baseline follows `shape`, over the whole duration or over each period."""
    edges = np.linspace(0, period or duration, len(shape) + 1)
    profile = BaselineProfile(edges, shape[None] * (1 - norm), period)
    return HawkesModel(profile.mean, excited(norm).kernels, profile=profile).simulate(duration, seed)


def whole_seconds(seed: int) -> Catalog:
    times = np.floor(np.random.default_rng(seed).uniform(0, 5000, 35_000))
    return Catalog.from_arrays([times], time_unit="s")


def fills(seed: int) -> Catalog:
    """Each order is printed as one to three fills with the same stamp."""
    orders = np.round(excited(0.5).simulate(20_000, seed).times, 4)
    return Catalog.from_arrays([np.repeat(orders, np.random.default_rng(seed).integers(1, 4, len(orders)))])


def daily_cycle(seed: int) -> Catalog:
    shape = 0.05 * (1 + 0.6 * np.sin(2 * np.pi * (np.arange(96) + 0.5) / 96))
    return replace(varying(shape, 0.5, 10 * DAY, seed, DAY), time_unit="s")


def outage(seed: int) -> Catalog:
    catalog = excited(0.5).simulate(30_000, seed)
    return catalog.take((catalog.times < 10_000) | (catalog.times > 14_000))


def rare_component(seed: int) -> Catalog:
    rare = np.random.default_rng(seed).uniform(0, 20_000, 30)
    return Catalog.from_arrays([excited(0.5).simulate(20_000, seed).times, rare], start=0, end=20_000)


@dataclass(frozen=True)
class Fault:
    """Events that should get the warning `code`, and their true spectral radius."""

    code: str
    radius: float
    make: Callable[[int], Catalog]
    settings: dict[str, Any] = field(default_factory=dict)


FAULTS = {
    "Poisson, 7 a second, stamped to the second": Fault("ties", 0.0, whole_seconds),
    "the same, ties kept": Fault("ties", 0.0, lambda seed: whole_seconds(seed).with_ties("keep")),
    "orders printed as several fills": Fault("ties", 0.5, fills),
    "Poisson rate doubles halfway": Fault("nonstationary", 0.0, lambda s: varying(np.r_[1, 2.0], 0, 2e4, s)),
    "baseline rises by 40%": Fault("nonstationary", 0.5, lambda s: varying(np.r_[1, 1.4], 0.5, 4e4, s)),
    "daily cycle": Fault("nonstationary", 0.5, daily_cycle),
    "outage": Fault("gap", 0.5, outage),
    "support of 1.5 decay times": Fault(
        "short_support", 0.5, simulated(excited(0.5), 30_000), {"support": 1.5}
    ),
    "support ends before a delay": Fault(
        "short_support", 0.6, example("circular_3d", 30_000), {"support": 0.7}
    ),
    "a component of 30 events": Fault("few_events", 0.5, rare_component),
}


def clean_rows(n_seeds: int) -> Iterator[list[object]]:
    total = 0
    for name, make in CLEAN.items():
        found = [[warning.code for warning in estimate(make(seed)).warnings] for seed in range(n_seeds)]
        codes = Counter(code for run in found for code in run)
        warned = sum(map(bool, found))
        total += warned
        yield [name, f"{warned} of {n_seeds}", ", ".join(f"{code} {n}" for code, n in codes.items())]
    yield ["all", f"{total / n_seeds / len(CLEAN):.1%}", ""]


def fault_row(name: str, fault: Fault, n_seeds: int) -> list[object]:
    before, after, found, offered, cured = [], [], 0, 0, 0
    for seed in range(n_seeds):
        fit = estimate(fault.make(seed), **fault.settings)
        before.append(fit.spectral_radius)
        warning = next((warning for warning in fit.warnings if warning.code == fault.code), None)
        found += warning is not None
        if warning is not None and warning.remedy is not None:
            remedied = fit.remedied(warning)
            after.append(remedied.spectral_radius)
            offered += 1
            cured += not any(left.remedy for left in remedied.warnings)
    spans = [f"{min(radii):.2f} to {max(radii):.2f}" if radii else "" for radii in (before, after)]
    cures = f"{cured} of {offered}" if offered else "none needed"
    return [name, fault.code, f"{found} of {n_seeds}", cures, fault.radius, *spans]


def main() -> None:
    clean_seeds, fault_seeds = (1, 1) if parse_quick() else (10, 4)
    print_table(["Clean simulation, no settings", "Warned", "Codes"], clean_rows(clean_seeds))
    print_table(
        ["Fault", "Code", "Found", "Cured by the remedy", "True radius", "Fitted", "After the remedy"],
        (fault_row(name, fault, fault_seeds) for name, fault in FAULTS.items()),
    )


if __name__ == "__main__":
    main()
