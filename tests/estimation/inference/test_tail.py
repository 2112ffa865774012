import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks.warning_rates import excited
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.inference.tail import fit_tails

NODES = np.append(0, np.geomspace(0.02, 3, 40))


def tail_of(kernel, noise):
    rng, spread = np.random.default_rng(0), noise / np.sqrt(np.gradient(NODES))
    values = kernel(NODES) + spread * rng.normal(size=len(NODES))
    replicates = values + spread * rng.normal(size=(20, 1, 1, len(NODES))) / np.sqrt(19)
    free = UnpenalisedFit(NODES, values[None, None], replicates, np.diag(spread**2)[None, None])
    found = fit_tails(free, NODES[-1:], 30.0)
    return found.mean.item(), found.error.item()


@pytest.mark.parametrize(
    ("kernel", "truth"),
    [
        (lambda t: 0.5 * np.exp(-t), 0.5 * np.exp(-3)),
        (lambda t: 0.1 * (0.01 + t) ** -1.2, 0.5 * (3.01**-0.2 - 30.01**-0.2)),
        (lambda t: -0.5 * np.exp(-t), -0.5 * np.exp(-3)),
        (lambda t: 0.5 * (t < 1), 0.0),
    ],
)
def test_the_mass_past_the_support_is_found(kernel, truth):
    mean, error = tail_of(kernel, 0.003)
    assert abs(mean - truth) <= 2 * error + 1e-3
    assert error <= 0.02 + abs(truth) / 2


def test_noise_has_no_tail():
    assert tail_of(np.zeros_like, 0.01) == (0, 0)


def test_intervals_on_a_dense_record_cover_without_padding():
    fits = [hx.estimate(excited(0.5, 0.25).simulate(2000, seed), "galerkin") for seed in range(25)]
    low, high = np.array([fit.norm_interval() for fit in fits]).reshape(-1, 2).T
    assert np.sum((low < 0.5) & (high > 0.5)) >= 22
    assert np.median(high - low) < 2 * 3.92 * np.sqrt(np.mean([(fit.norms - 0.5) ** 2 for fit in fits]))
