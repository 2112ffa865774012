"""The nonlinear fit of `spikes` beside nemos's Poisson GLM: held-out likelihood, and processor time.

Each is fitted on the first 70% of the time, and scored on the rest as a gain over Poisson in nats a spike.
The GLM sees bins, so ours is also scored with its rate frozen at each bin's start. Needs `pip install nemos`.
"""

import time
from collections.abc import Iterator

import jax
import nemos
import numpy as np

import hawkes_explorer as hx
from benchmarks.measure import parse_quick, print_table

BIN, HISTORY_BINS, N_BASIS, RIDGE = 1e-3, 500, 8, 1e-6
MOST_STEPS = 100
TRAINING, FLAT_SHARE = 0.7, 0.01
"""As in the product's own score, every model is mixed with a small share of a Poisson process."""


def rows(catalog: hx.Catalog) -> Iterator[list[str]]:
    start, end = catalog.windows[0]
    edges = np.arange(start, end, BIN)
    cut = int(TRAINING * len(edges))
    counts = np.column_stack(
        [np.histogram(catalog.times[catalog.components == i], edges)[0] for i in range(catalog.n_components)]
    ).astype("f4")
    flat, tested = counts[:cut].mean(axis=0), counts[cut:]

    def gain(at_spikes: np.ndarray, spikes: np.ndarray, expected: float) -> str:
        """`at_spikes` is the rate over the Poisson one."""
        logs = np.sum(spikes * np.log((1 - FLAT_SHARE) * at_spikes + FLAT_SHARE))
        return f"{(logs - (1 - FLAT_SHARE) * (expected - flat.sum() * len(tested))) / tested.sum():.3f}"

    hx.estimate(hx.examples.load("circular_3d", 2000), nonlinear=True)  # Compiles the loops.
    hx.estimate(hx.examples.load("circular_3d", 2000))
    late, first = catalog.times >= edges[cut], None
    for name, settings in (("linear", {}), ("`nonlinear=True`", {"nonlinear": True})):
        began = time.process_time()
        model = hx.estimate(catalog.select(end=edges[cut]), **settings).model
        took = time.process_time() - began
        first = first or took
        whole = model.rescale(catalog, (edges[cut] - start) / (end - start))
        exact = gain(
            whole.intensities * BIN / flat[whole.components], np.ones(late.sum()), whole.totals.sum()
        )
        means = model.intensity(catalog, edges[cut:-1]).T * BIN
        yield [name, exact, gain(means / flat, tested, means.sum()), f"{took:.0f} s", f"{took / first:.1f}"]

    for name, link in (
        ("exponential", jax.numpy.exp),
        ("softplus", jax.nn.softplus),
    ):
        began = time.process_time()
        basis = nemos.basis.RaisedCosineLogConv(N_BASIS, window_size=HISTORY_BINS)
        history = np.nan_to_num(np.asarray(basis.compute_features(counts), "f4"))
        history -= history.mean(axis=0)
        # Uncorrelated columns let L-BFGS converge in far fewer steps.
        history = history @ np.linalg.inv(np.linalg.cholesky(history.T @ history / len(history))).T
        glm = nemos.glm.PopulationGLM(
            inverse_link_function=link,
            regularizer="Ridge",
            regularizer_strength=RIDGE,
            solver_name="LBFGS",
            solver_kwargs={"maxiter": MOST_STEPS},
        )
        glm.fit(history[:cut], counts[:cut])
        took = time.process_time() - began
        means = np.asarray(glm.predict(history[cut:]), float)
        yield [
            f"nemos, {name}",
            "",
            gain(means / flat, tested, means.sum()),
            f"{took:.0f} s",
            f"{took / first:.1f}",
        ]


def main() -> None:
    catalog = hx.examples.load("spikes").resolve_ties()
    catalog = catalog.select(end=catalog.windows[0, 0] + 100) if parse_quick() else catalog
    print_table(["Model", "Gain", "On 1 ms bins", "Time", "Over the linear fit's"], rows(catalog))


if __name__ == "__main__":
    main()
