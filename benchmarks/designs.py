"""What the analyst knows: how much `mirror` lowers the error of a symmetric order book."""

import numpy as np

import hawkes_explorer as hx
from benchmarks.cases import Case, unmarked
from benchmarks.measure import parse_quick, print_table

MIRROR = [(0, 1), (2, 3)]
"""Buys and sells, and rises and falls of the price."""


def errors(n_events: float, seed: int) -> list[float]:
    """The relative L² error of Φ, with no settings and then with `mirror`."""
    case = Case(unmarked("order_flow"), n_events, 60.0)
    catalog = case.simulate(seed)
    return [case.error(hx.estimate(catalog, mirror=mirror).kernel) for mirror in (None, MIRROR)]


def main() -> None:
    n_seeds, rows = 1 if parse_quick() else 6, []
    for n_events in (1e4, 5e4):
        free, mirrored = np.mean([errors(n_events, seed) for seed in range(n_seeds)], axis=0)
        rows.append([f"{n_events:,.0f}", f"{free:.3f}", f"{mirrored:.3f}", f"{mirrored / free:.2f}"])
    print_table(["Events", "No settings", "With mirror", "Ratio"], rows)


if __name__ == "__main__":
    main()
