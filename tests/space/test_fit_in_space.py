"""Fits in space, against simulations whose truth is known."""

import json
from pathlib import Path

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.space import shapes
from hawkes_explorer.space.maps import Grid
from hawkes_explorer.space.mixture import Mixture, best_weights
from tests.space_time import best_parents, etas, on_the_globe

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def within_hours(rng, n):
    return rng.exponential(1e4, n)


@pytest.fixture(scope="module")
def truth():
    return etas(0, 4000, end=1e8)


@pytest.fixture(scope="module")
def fit(truth):
    return hx.estimate(truth.catalog, space=True)


@pytest.fixture(scope="module")
def small():
    return etas(1, 700).catalog


def test_it_recovers_space_time_etas(truth, fit):
    assert fit.norms.item() == pytest.approx(0.7, abs=0.05)
    assert fit.fit_mark_law().parameters["alpha"].value == pytest.approx(1.8, abs=0.1)
    assert fit.fit_law().parameters["exponent"].value == pytest.approx(1.15, abs=0.1)
    assert fit.median_distance()[0] == pytest.approx(truth.median_distance, rel=0.15)
    assert fit.median_distance(5.5)[0] / fit.median_distance(3.5)[0] == pytest.approx(np.e, rel=0.25)
    assert fit.model.norms == pytest.approx(fit.norms, rel=1e-3)
    assert fit.warnings == ()


def test_parents_are_right_twice_as_often_as_in_time_alone():
    """How often time alone is right falls with the rate, so this catalog has some hundred events a day."""
    busy = etas(5, 1500, alpha=1.2, end=4e6)
    found, children = hx.estimate(busy.catalog, space=True).decluster(), busy.parents >= 0
    in_time = hx.estimate(busy.catalog, method="em").decluster()
    right, right_in_time = ((own.parent == busy.parents)[children].mean() for own in (found, in_time))
    assert right > 2 * right_in_time
    assert right > 0.97 * (best_parents(busy.catalog, alpha=1.2) == busy.parents)[children].mean()


def test_the_density_the_maps_and_the_kernel_in_distance_add_up(truth, fit):
    grid, end = Grid(fit.region, 500), truth.catalog.windows[0, 1]
    total = fit.intensity([end]).item()
    assert grid.filled(fit.model.density(truth.catalog, end, grid.centres)[0]).total == pytest.approx(
        total, rel=0.01
    )
    assert fit.rate_map().total == pytest.approx(total, rel=0.02)
    background = fit.background_map(50)
    assert background.total == pytest.approx(fit.baseline.item(), rel=0.03)
    assert background.values[25, 25] > 8 * background.values[5, 25]  # On the fault, and far from it.
    r = np.geomspace(1e-3, 500, 2000)
    low, high = fit.distance_band(r)
    assert np.trapezoid(2 * np.pi * r * fit.kernel_by_distance(r), r) == pytest.approx(fit.norms, rel=1e-3)
    assert ((low >= 0) & (low <= fit.kernel_by_distance(r)) & (fit.kernel_by_distance(r) <= high)).all()


def test_what_falls_beyond_the_edge_counts_in_the_norm():
    narrow = etas(2, 2000, 1.0, norm=0.6, reach=4.0, gamma=0.0, q=3.0, side=16.0, delay=within_hours)
    assert (narrow.parents != -1).mean() < 0.53
    assert hx.estimate(narrow.catalog, space=True).norms.item() == pytest.approx(0.6, abs=0.04)


def test_the_180th_meridian_changes_nothing(small):
    here, across = (hx.estimate(on_the_globe(small, west, -40.0), space=True) for west in (20.0, 179.0))
    boxed = hx.estimate(on_the_globe(small, 179.0, -40.0).replaced(region=None), space=True)
    assert across.norms == pytest.approx(here.norms, abs=0.01)
    assert across.median_distance()[0] == pytest.approx(here.median_distance()[0], rel=0.03)
    assert boxed.region.area == pytest.approx(200**2, rel=0.03)


def at_addresses(seed, norm, n=4000):
    """Crimes stamped by the day at 400 addresses, a few of them hot. Repeats come there or nearby."""
    rng = np.random.default_rng(seed)
    addresses = rng.uniform(0, 10, (400, 2))
    nearest = np.argsort(np.linalg.norm(addresses[:, None] - addresses, axis=2))[:, :4]
    times, places = [rng.uniform(0, 1000, n)], [rng.choice(400, n, p=rng.dirichlet(np.full(400, 0.5)))]
    while len(times[-1]):
        own = np.repeat(np.arange(len(times[-1])), rng.poisson(norm, len(times[-1])))
        times.append(times[-1][own] + rng.exponential(4, len(own)))
        places.append(nearest[places[-1][own], rng.choice(4, len(own), p=[0.7, 0.1, 0.1, 0.1])])
    t, where = np.concatenate(times), addresses[np.concatenate(places)]
    return hx.Catalog.from_arrays([np.floor(t[t < 1000])], positions=[where[t < 1000]], region=SQUARE)


@pytest.mark.parametrize("norm", [0.0, 0.3])
def test_hot_addresses_are_background_and_repeats_are_triggered(norm):
    catalog = at_addresses(0, norm)
    found = hx.estimate(catalog, space=True)
    assert found.norms.item() == pytest.approx(norm, abs=0.05)
    assert found.links().item() == bool(norm)
    assert np.isfinite(np.log(found.model.density(catalog, catalog.times, catalog.positions))).all()


def test_a_serial_interval_peaks_late():
    days = 86400.0
    cases = etas(
        3,
        2500,
        alpha=0.0,
        norm=0.6,
        gamma=0.0,
        end=700 * days,
        delay=lambda rng, n: rng.gamma(4, 1.5 * days, n),
    )
    found = hx.estimate(cases.catalog.replaced(marks=None), space=True)
    early, peak, late = found.kernel(np.array([0.3, 4.5, 20]) * days)[0, 0]
    assert found.norms.item() == pytest.approx(0.6, abs=0.05)
    assert peak > 8 * max(early, late)
    assert found.triggering().median_lag == pytest.approx(5.5 * days, rel=0.15)


def test_components_realizations_and_a_daily_cycle():
    def year(seed):
        rng = np.random.default_rng(seed)
        t = rng.uniform(0, 100, 2400)
        t = t[rng.random(len(t)) < (1 + 0.8 * np.sin(2 * np.pi * t)) / 1.8]
        x = rng.uniform(0, 10, (len(t), 2))
        own = np.repeat(np.arange(len(t)), rng.poisson(0.5, len(t)))
        later, near = t[own] + rng.exponential(0.2, len(own)), x[own] + rng.normal(0, 0.15, (len(own), 2))
        kept = later < 100
        return hx.Catalog.from_arrays(
            [t, later[kept]], start=0, end=100, positions=[x, near[kept]], region=SQUARE
        )

    found = hx.estimate(hx.Catalog.concat([year(0), year(1)]), space=True, baseline="periodic", period=1.0)
    assert found.norms == pytest.approx(np.array([[0, 0], [0.5, 0]]), abs=0.05)
    assert found.links().tolist() == [[False, False], [True, False]]
    assert found.profile([0.25])[0] / found.profile([0.75])[0] > 4
    assert found.left_out.outside > 0


def test_a_sample_of_the_events_gives_the_same_fit(truth, fit, monkeypatch):
    monkeypatch.setattr(shapes, "SHAPE_BYTES", 10_000_000)
    sampled = hx.estimate(truth.catalog, space=True)
    assert len(sampled.model.space.anchors) < len(truth.catalog) / 2
    assert sampled.norms == pytest.approx(fit.norms, abs=0.05)
    assert sampled.baseline == pytest.approx(fit.baseline, rel=0.1)


def test_it_says_how_many_it_left_out_and_is_saved_whole(small, tmp_path):
    positions = small.positions
    positions[::20] = np.nan
    holed, missing = small.replaced(positions=positions), len(positions[::20])
    found = hx.estimate(holed, space=True)
    assert (found.left_out.unplaced, found.n_events) == (missing, len(small) - missing)
    assert f"leaves out {missing} events" in found.summary()
    assert "unplaced" in [warning.code for warning in found.warnings]
    found.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format"] == 2
    assert hx.load_model(tmp_path / "fit.json").log_likelihood(holed) == found.model.log_likelihood(holed)
    restored = hx.load_fit(tmp_path / "fit.json", holed)
    assert isinstance(restored, SpaceFit)
    assert restored.median_distance() == pytest.approx(found.median_distance())


def test_a_fit_of_format_2_is_read_for_ever():
    path, catalog = Path(__file__).with_name("saved_fit_format_2.json"), etas(7, 150, alpha=1.0).catalog
    saved = hx.load_fit(path)
    assert saved.settings == {"method": "likelihood", "space": True}
    assert saved.model.norms == pytest.approx(np.array(saved.results["norms"]), rel=1e-3)
    assert saved.model.log_likelihood(catalog) == pytest.approx(-6082.756)
    restored = saved.restore(catalog)
    assert restored.median_distance()[0] == pytest.approx(saved.results["space"]["median_distance"], rel=0.05)


def test_no_event_makes_itself_background(truth, fit):
    found = fit.decluster()
    assert found.background.sum() == pytest.approx(fit.baseline.item() * fit.duration, rel=0.005)
    assert found.background.sum() == pytest.approx(np.count_nonzero(truth.parents == -1), rel=0.06)
    assert (found.background + found.parent_probability <= 1 + 1e-9).all()
    assert np.median(found.parent_distance[found.background < 0.5]) < truth.median_distance


def test_a_great_sequence_is_no_drift_but_a_better_network_is():
    def drifts(catalog):
        fits = hx.estimate(catalog, method="galerkin"), hx.estimate(catalog, space=True)
        return ["nonstationary" in [warning.code for warning in own.warnings] for own in fits]

    steady = etas(2, 1500, alpha=1.5).catalog
    missed = (steady.times < 3e8) & (np.random.default_rng(0).random(len(steady)) < 0.6)
    assert drifts(steady.take(~missed)) == [True, True]
    assert drifts(hx.examples.load("italy").select(min_mark=2.8)) == [True, False]


def test_h_leaves_the_fit_alone_and_q_counts_its_time_scales(small):
    found = hx.estimate(small, space=True)
    assert found.refit(bandwidth=2 * found.bandwidth).norms == found.norms
    fewer = found.refit(n_quad=7)
    assert (len(fewer.model.space.rates), fewer.support) == (7, found.support)
    assert fewer.automatic().norms == found.norms
    with pytest.warns(UserWarning, match="in time alone"):
        in_time = found.refit(method="galerkin")
    assert "in time alone" in in_time.reason
    assert in_time.model.space is None
    assert hx.load_fit(in_time.to_json().encode(), small).norms == pytest.approx(in_time.norms, abs=0.01)
    assert found.goodness().score.gain > 0.3
    assert found.simulate().positions is not None


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"positions": None}, {}, "needs positions"),
        ({"region": np.array([(0, 0), (200, 200), (200, 0), (0, 150.0)])}, {}, "sides of the region cross"),
        ({"region": np.array([(-9, -9), (-1, -9), (-1, -1.0)])}, {}, "too few events"),
        ({}, {"method": "nystrom"}, "leave the method out"),
        ({}, {"n_quad": 50}, "at most 30 time scales"),
        ({}, {"support": 1e10}, "not shorter than the record"),
    ],
)
def test_what_cannot_be_fitted_is_refused(small, changes, settings, message):
    with pytest.raises(hx.InputError, match=message):
        hx.estimate(small.replaced(**changes), space=True, **settings)


def test_the_weights_match_the_reference_of_many_steps_of_em():
    rng = np.random.default_rng(0)
    x, widths = rng.standard_t(3, 500), np.geomspace(0.1, 30, 12)[::-1, None]
    densities = (np.exp(-0.5 * (x / widths) ** 2) / widths).astype(np.float32)
    weights = np.ones(12)
    for _ in range(3000):
        weights *= densities @ (1 / (weights @ densities))
    found = best_weights(Mixture([densities]), np.ones(12, bool), None, 1e-3)
    assert found.value == pytest.approx(np.log(weights @ densities).sum() - 500, abs=0.02)


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_the_interval_of_the_norm_allows_for_the_marks_that_happened_to_come(seed):
    low, high = hx.estimate(etas(seed, 2500, alpha=2.0).catalog, space=True).radius_interval()
    assert low < 0.7 < high < low + 0.5
