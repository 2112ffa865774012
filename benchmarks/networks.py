"""Direct links against known synapses, false links under a shared rate, and sparse fits of large networks."""

import argparse
import resource
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import hawkes_explorer as hx
from benchmarks import spiking
from benchmarks.measure import print_table
from benchmarks.spiking import Array, Network
from hawkes_explorer.estimation.network.direct import direct_effects

Simulator = Callable[[np.random.Generator], Network]

SIMULATED: dict[str, Simulator] = {
    "Log-linear neurons, delayed shared inputs": spiking.glm,
    "The same, with rough inputs": partial(spiking.glm, rough=True),
    "Integrate-and-fire, shared noise": spiking.integrate_and_fire,
    "Hawkes, 10 components": partial(spiking.hawkes, size=10, end=1e5, sources=2, norm=0.5, own=0.2),
}
UNLINKED: dict[str, Simulator] = {
    **{kind: partial(spiking.shared_rate, kind=kind) for kind in ("sine", "rough", "smooth", "states")},
    "bursting": spiking.bursting,
}
LARGE: dict[str, Simulator] = {
    "One source each, 64": partial(spiking.hawkes, size=64, end=1e4),
    "One source each, 249": partial(spiking.hawkes, size=249, end=1e4),
    "Five sources and itself, 100": partial(spiking.hawkes, size=100, end=3e4, sources=5, norm=0.6, own=0.15),
    "Delayed kernels, 100": partial(spiking.hawkes, size=100, end=1e4, sources=2, norm=0.5, delay="late"),
    "Power laws, 100": partial(
        spiking.hawkes, size=100, end=2e4, sources=2, norm=0.5, own=0.2, delay="heavy"
    ),
    "One source each, 500": partial(spiking.hawkes, size=500, end=3e4),
}


def recorded(path: Path) -> Network:
    """A network with known synapses: Ren and others' MATLAB struct, or an .npz file of spycon's."""
    if path.suffix == ".mat":
        data = loadmat(path, simplify_cells=True)["data"]
        return [train / 1000 for train in data["spk"]], data["syn"]["w_syn"].T
    data = np.load(path)
    nodes, edges = data["nodes"], data["marked_edges"]
    weights = np.zeros((len(nodes), len(nodes)))
    sources, targets = np.searchsorted(nodes, edges[:, :2]).T
    weights[targets, sources] = np.nan_to_num(edges[:, 2])
    return [data["times"][data["ids"] == node] for node in nodes], weights


def signs_of(trains: list[Array]) -> Array:
    return direct_effects(hx.Catalog.from_arrays(trains, start=0).resolve_ties()).signs(0.05)


def direct_row(name: str, networks: list[Network]) -> list[object]:
    between = [~np.eye(len(weights), dtype=bool) for _, weights in networks]
    found = np.concatenate(
        [signs_of(trains)[own] for (trains, _), own in zip(networks, between, strict=True)]
    )
    true = np.concatenate(
        [np.sign(weights)[own] for (_, weights), own in zip(networks, between, strict=True)]
    )
    both = found * true
    return [
        name,
        f"{np.count_nonzero(both)} of {np.count_nonzero(true)}",
        np.count_nonzero(found[true == 0]),
        np.count_nonzero(both < 0),
        f"{np.corrcoef(found != 0, true != 0)[0, 1]:.2f}",
    ]


def large_rows(names: list[str], seed: int) -> Iterator[list[object]]:
    for name in names:
        trains, weights = LARGE[name](np.random.default_rng(seed))
        catalog, start = hx.Catalog.from_arrays(trains, start=0), time.process_time()
        fit = hx.estimate(catalog)
        links, seconds = fit.links(), time.process_time() - start
        yield [
            name,
            f"{len(catalog):,}",
            f"{np.sum(links & (weights > 0))} of {np.count_nonzero(weights)}",
            np.sum(links & (weights == 0)),
            f"{fit.spectral_radius:.2f} ({np.abs(np.linalg.eigvals(weights)).max():.2f})",
            f"{fit.support:.3g}",
            f"{seconds:.0f}",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f}",
        ]


def dense_seconds(size: int) -> float:
    trains, _ = spiking.hawkes(np.random.default_rng(0), size, 1e4)
    start = time.process_time()
    hx.estimate(hx.Catalog.from_arrays(trains, start=0), "galerkin").links()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="networks with known synapses, as .mat or .npz")
    parser.add_argument("--only", choices=("direct", "unlinked", "large", "dense"), help="one table")
    parser.add_argument("--seed", type=int, default=100, help="the first seed")
    parser.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    options = parser.parse_args()

    def runs(simulate: Simulator, count: int) -> Iterator[Network]:
        return (
            simulate(np.random.default_rng(options.seed + k)) for k in range(1 if options.quick else count)
        )

    if options.only in (None, "direct"):
        rows = [direct_row(path.name, [recorded(path)]) for path in options.files]
        rows += [direct_row(name, list(runs(simulate, 5))) for name, simulate in SIMULATED.items()]
        print_table(["Network", "Found", "False", "Wrong sign", "Matthews correlation"], rows)
    if options.only in (None, "unlinked"):
        linked = {name: [signs_of(t).any() for t, _ in runs(make, 20)] for name, make in UNLINKED.items()}
        rows = [[name, f"{sum(each)} of {len(each)}"] for name, each in linked.items()]
        print_table(["Shared rate", "Runs with any direct link"], rows)
    if options.only in (None, "large"):
        header = ["Network", "Events", "Found", "False", "Radius (true)", "Support", "CPU s", "Peak GB"]
        print_table(header, large_rows(list(LARGE)[: 1 if options.quick else None], options.seed))
    if options.only in (None, "dense"):
        size = 16 if options.quick else 128
        print(f"A dense fit of {size} components takes {dense_seconds(size):.0f} s of CPU.")


if __name__ == "__main__":
    main()
