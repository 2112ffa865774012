import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_explorer as hx
from benchmarks import spiking
from hawkes_explorer.estimation.network.correlograms import N_BINS, correlograms
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.estimation.network.pairs import correlogram


def signs_of(trains):
    return direct_effects(hx.Catalog.from_arrays(trains, start=0).resolve_ties()).signs(0.05)


def synapse(rng, sign):
    """Four trains with a shared rate. The first acts on the second, 2 to 4 ms later."""
    trains = spiking.shared_rate(rng, "smooth", 4, 1500)[0]
    source, target = trains[:2]
    if sign > 0:
        causes = source[rng.random(len(source)) < 0.03]
        trains[1] = np.append(target, causes + rng.uniform(0.002, 0.004, len(causes)))
    else:
        lags = target - source[np.searchsorted(source, target) - 1]
        trains[1] = target[(lags < 0.002) | (lags > 0.005)]
    return trains


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_correlograms_match_the_reference(seed, n_realizations):
    rng = np.random.default_rng(seed)
    parts = [[rng.uniform(0, 9, rng.integers(1, 15)) for _ in range(3)] for _ in range(n_realizations)]
    catalog = hx.Catalog.concat([hx.Catalog.from_arrays(part, start=0, end=9) for part in parts])
    for table in correlograms(catalog, [0.02, 0.04, 0.08]):
        edges = table.width * np.arange(N_BINS + 1)
        for target, source in np.ndindex(3, 3):
            lags = np.concatenate([np.subtract.outer(part[target], part[source]).ravel() for part in parts])
            assert list(table.counts[target, source]) == list(np.histogram(lags[lags > 0], edges)[0])


def test_a_correlogram_has_the_target_after_the_source_at_positive_lags():
    source = np.random.default_rng(0).uniform(0, 1e5, 50)
    catalog = hx.Catalog.from_arrays([source + 2.5, [0.0], source])
    edges, counts = correlogram(catalog, 0, 2, 1.0)
    assert (edges[np.argmax(counts)], counts.max()) == (2.0, 50)
    assert list(correlogram(catalog, 2, 0, 1.0)[1]) == list(counts[::-1])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_synapse_is_found_under_a_shared_rate_with_its_sign_and_lags(sign):
    catalog = hx.Catalog.from_arrays(synapse(np.random.default_rng(0), sign), start=0).resolve_ties()
    effects = direct_effects(catalog)
    assert np.argwhere(effects.signs(0.05)).tolist() == [[1, 0]] and effects.signs(0.05)[1, 0] == sign
    assert 0.001 < effects.lags[1, 0].mean() < 0.006
    assert sign < 0 or effects.sizes[1, 0] == pytest.approx(0.03, rel=0.3)


def test_the_time_scale_follows_the_unit_of_time():
    trains = synapse(np.random.default_rng(1), 1)
    quick, slow = (
        direct_effects(hx.Catalog.from_arrays([k * t for t in trains], start=0)) for k in (1, 1000)
    )
    assert slow.time_scale == pytest.approx(1000 * quick.time_scale)
    assert slow.signs(0.05).tolist() == quick.signs(0.05).tolist()


@pytest.mark.parametrize("network", [spiking.glm, spiking.integrate_and_fire])
def test_simulated_neurons_under_common_input(network):
    trains, weights = network(np.random.default_rng(11))
    signs, between = signs_of(trains), ~np.eye(len(weights), dtype=bool)
    assert np.corrcoef(signs[between] != 0, weights[between] != 0)[0, 1] > 0.75
    assert np.mean((signs == np.sign(weights))[signs * weights != 0]) >= 0.95


@pytest.mark.parametrize("delay", ["exponential", "late"])
def test_chains_in_a_hawkes_network_are_not_direct(delay):
    trains, weights = spiking.hawkes(np.random.default_rng(0), 6, 2e5, norm=0.5, delay=delay)
    assert signs_of(trains).tolist() == np.sign(weights).tolist()


def test_the_papers_circle_of_delayed_kernels_is_found():
    signs = direct_effects(hx.examples.load("circular_3d").resolve_ties()).signs(0.05)
    assert signs.tolist() == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]


def test_two_neurons_that_excite_each_other_are_not_a_hump_with_a_notch():
    rng = np.random.default_rng(0)
    trains = spiking.shared_rate(rng, "smooth", 3, 1500)[0]
    causes = [train[rng.random(len(train)) < 0.1] for train in trains[:2]]
    for k in (0, 1):
        trains[k] = np.append(trains[k], causes[1 - k] + 0.002 + rng.gamma(2, 0.002, len(causes[1 - k])))
    assert signs_of(trains).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_independent_trains_that_share_a_rate_seldom_show_a_link():
    rng = np.random.default_rng(0)
    runs = [spiking.shared_rate(rng, kind, 5, 300) for kind in ("sine", "rough", "smooth", "states") * 4]
    runs += [spiking.bursting(rng, 5, 300) for _ in range(4)]
    assert sum(signs_of(trains).any() for trains, _ in runs) <= 2


def test_stamps_left_on_a_grid_make_no_link():
    trains = [
        np.floor(train * 50) / 50 for train in spiking.shared_rate(np.random.default_rng(0), "rough", 4)[0]
    ]
    assert (
        not direct_effects(hx.Catalog.from_arrays(trains).with_ties("keep").resolve_ties()).signs(0.05).any()
    )


def test_a_fit_has_direct_links_and_warns_of_common_input(without_events):
    catalog = hx.Catalog.from_arrays(synapse(np.random.default_rng(0), 1), start=0)
    fit = hx.estimate(catalog, "galerkin", support=2.0, lag_scale=0.01, n_quad=12)
    assert fit.links().sum() > 4 and np.argwhere(fit.direct_links()).tolist() == [[1, 0]]
    assert "common_input" in [warning.code for warning in fit.warnings]
    with pytest.raises(hx.InputError, match="alpha"):
        fit.direct_links(5)
    with pytest.raises(hx.InputError, match="saved counts"):
        without_events(fit).direct_links()


def test_the_cascades_of_a_hawkes_network_are_not_common_input():
    trains, _ = spiking.hawkes(np.random.default_rng(0), 6, 1e5, sources=2, norm=0.5, own=0.2)
    assert not hx.estimate(hx.Catalog.from_arrays(trains), "galerkin", support=10, n_quad=12).warnings


def test_mutual_excitation_with_long_tails_is_not_common_input():
    fit = hx.estimate(hx.examples.load("order_flow", 20_000), "galerkin", support=60)
    assert "common_input" not in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize("trains", [[np.arange(30.0) ** 1.5], [np.arange(12.0) ** 1.5, [], [3.3]]])
def test_tiny_records_have_no_direct_links(trains):
    assert signs_of(trains).tolist() == np.zeros((len(trains),) * 2).tolist()
