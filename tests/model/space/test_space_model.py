"""Models in space: each loop against a slow sum, and simulation against the density."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkes_explorer as hx
from hawkes_explorer.model import EmpiricalMarks, SumOfExponentials
from hawkes_explorer.model.space.geometry import chords, distances, scattered
from hawkes_explorer.model.space.lags import chain_terms, chain_weights
from hawkes_explorer.model.space.lattice import COARSE, FINE, Lattice, Moments
from hawkes_explorer.model.space.parts import BentExponential, Space, gaussians
from hawkes_explorer.model.space.region import Region
from hawkes_explorer.space.maps import Grid

FIXTURE = Path(__file__).parents[1] / "format_2.json"
REGIONS = {
    "notched": Region(np.array([(0, 0), (90, 0), (90, 70), (50, 30), (0, 70)], float)),
    "across the meridian": Region(
        np.array([(179.5, -40), (180.6, -40), (180.6, -39.3), (179.5, -39.3)]), True
    ),
    "3,000 km": Region(np.array([(125, 25), (150, 25), (150, 50), (125, 50)], float), True),
    "the globe": Region(np.array([(-180, -90), (180, -90), (180, 90), (-180, 90)], float), True),
}


def model_in(region):
    """Two components. The first has marks, and reaches further with them. The second's kernel peaks late."""
    rates, widths = np.array([4.0, 0.5]), min(region.extent, 10_000) * np.array([0.02, 0.08])
    tents = [BentExponential([0, 1], values, 0.0) for values in ([2, 0], [0, 2])]
    weights = np.zeros((2, 3, 2, 2))
    weights[0, 0, 0, 0], weights[0, 1, 1, 1], weights[1, 1, 0, 1] = 0.2, 0.25, 0.2
    weights[1, 2, :, 0] = 0.3 * chain_terms(rates)[1]
    anchors = region.sample(3, np.random.default_rng(1))
    mix = [[0.2, 0.5, 0.3], [0, 0, 1]]
    space = Space(
        region, rates, widths, (0, 0, 1), (*tents, None), weights, anchors, [[1, 2, 3], [1, 1, 1]], mix
    )
    masses = weights.sum(axis=3)
    kernels = [[SumOfExponentials(own * rates, rates) for own in (row[0] + row[1], row[2])] for row in masses]
    return hx.HawkesModel([0.6, 0.4], kernels, [EmpiricalMarks([0, 0.5, 1]), None], space=space)


def slow_shares(model, catalog, time, place):
    """[target, event]: what each event adds to the density."""
    space, lags = model.space, time - catalog.times
    apart = chords(catalog.positions, np.tile(place, (len(catalog), 1)), space.region.geographic)
    decays = space.rates * np.exp(-np.outer(np.abs(lags), space.rates)) * (lags > 0)[:, None]
    factors = space.factors(catalog.components, catalog.marks)
    return np.einsum("ickl,ec,ek,el->ie", space.weights, factors, decays, gaussians(apart, space.widths))


@pytest.mark.parametrize("name", REGIONS)
@pytest.mark.parametrize(("precision", "error"), [(COARSE, 0.045), (FINE, 0.006)])
def test_lattice_sums_match_the_reference(name, precision, error):
    region, rng = REGIONS[name], np.random.default_rng(0)
    width, places = min(region.extent / 25, 500.0), region.sample(60, rng)
    places = places[np.abs(places[:, 1]) < 75]
    events = Moments(np.arange(len(places)) // 35, np.arange(len(places)) % 35 // 2 * 1.0)
    weights, rates = rng.random((len(places), 2)), np.array([1.0, 0.01])
    at = scattered(np.roll(places, 3, axis=0), np.full(len(places), width), region.geographic, rng)
    lattice = Lattice(places, width, region.geographic, precision)
    found, peak = lattice.sums(events, weights, rates, events, at), gaussians([0.0], np.array([width])).item()
    smooth = lattice.smooth(weights.T, at)
    for q, place in enumerate(at):
        heights = gaussians(
            chords(places, np.tile(place, (len(places), 1)), region.geographic), np.array([width])
        )
        lags = events.times[q] - events.times
        earlier = (lags > 0) & (events.realizations == events.realizations[q])
        expected = (weights * heights * np.exp(-np.outer(np.abs(lags), rates)))[earlier].sum(axis=0)
        assert found[q] == pytest.approx(expected, abs=error * peak, rel=error)
        assert smooth[:, q] == pytest.approx(heights[:, 0] @ weights, abs=error * peak, rel=error)


@pytest.mark.parametrize("name", REGIONS)
def test_mass_inside_the_edge_matches_the_reference(name):
    region, rng = REGIONS[name], np.random.default_rng(0)
    widths = min(region.extent, 6000) * np.array([0.01, 0.2])
    places = np.vstack([region.sample(4, rng), region.corners[:2].mean(axis=0) + np.array([0, 0.01])])
    for place, found in zip(places, region.masses(places, widths), strict=True):
        for width, mass in zip(widths, found, strict=True):
            drawn = scattered(np.tile(place, (40_000, 1)), np.full(40_000, width), region.geographic, rng)
            assert mass == pytest.approx(region.contains(drawn).mean(), abs=0.01)


def test_mass_on_an_edge_and_in_a_corner_and_the_area_of_the_globe():
    found = REGIONS["notched"].masses(np.array([(0.0, 0.0), (45.0, 0.0), (45.0, 1.0)]), np.array([1.0]))
    assert found[:, 0] == pytest.approx([0.25, 0.5, stats.norm.cdf(1)], abs=5e-4)
    assert REGIONS["the globe"].area == pytest.approx(510.07e6, rel=1e-4)
    assert distances(np.array([[179.5, 0.0]]), np.array([[-179.5, 0.0]]), True) == pytest.approx(
        111.195, rel=1e-4
    )


@pytest.mark.parametrize("name", ["notched", "across the meridian"])
def test_intensity_and_parents_match_the_reference(name):
    model = model_in(REGIONS[name])
    catalog, space = model.simulate(25, seed=3), model.space
    found, own = model.decluster(catalog), catalog.components
    density = model.density(catalog, catalog.times, catalog.positions)[own, np.arange(len(own))]
    for event, (time, place) in enumerate(zip(catalog.times, catalog.positions, strict=True)):
        shares = slow_shares(model, catalog, time, place)[own[event]]
        assert 1 - found.background[event] == pytest.approx(shares.sum() / density[event], abs=0.02)
        if shares.max() > 1e-3 * density[event]:
            assert shares[found.parent[event]] >= 0.98 * shares.max()
            assert found.parent_probability[event] == pytest.approx(shares.max() / density[event], abs=0.02)
    factors, masses = space.factors(own, catalog.marks), space.region.masses(catalog.positions, space.widths)
    amounts = np.einsum("ickl,ec,el->iek", space.weights, factors, masses)
    left = np.exp(-np.outer(30 - catalog.times, space.rates))
    assert model.intensity(catalog, [30])[:, 0] == pytest.approx(
        model.baseline + (amounts * left).sum(1) @ space.rates
    )
    assert model.compensator(catalog, [30])[:, 0] == pytest.approx(
        30 * model.baseline + (amounts * (1 - left)).sum((1, 2))
    )


@pytest.mark.parametrize("name", REGIONS)
def test_the_density_integrates_to_the_intensity(name):
    model = model_in(REGIONS[name])
    catalog, grid = model.simulate(30, seed=1), Grid(REGIONS[name], 300)
    time = catalog.times[-1] + 0.05
    totals = [grid.filled(own).total for own in model.density(catalog, time, grid.centres)]
    assert totals == pytest.approx(model.intensity(catalog, [time])[:, 0], rel=0.005)


def test_simulated_events_follow_the_density():
    model = model_in(REGIONS["across the meridian"])
    catalog = model.simulate(6000, seed=2)
    assert catalog.position_kind == "geographic"
    assert model.space.region.contains(catalog.positions).all()
    assert all(stats.kstest(own, "expon").pvalue > 0.01 for own in model.residuals(catalog))
    # Under the true density, Σ 1 / density over the events of any part of the region estimates its volume.
    density = model.density(catalog, catalog.times, catalog.positions)[
        catalog.components, np.arange(len(catalog))
    ]
    for part in (catalog.positions[:, 0] > 0, catalog.positions[:, 0] < 0):
        share = (0.5 if catalog.positions[part, 0].min() > 0 else 0.6) / 1.1
        assert (1 / density[part]).sum() == pytest.approx(
            2 * 6000 * share * model.space.region.area, rel=0.06
        )


def test_forecasts_continue_the_history_and_their_intervals_hold():
    model = model_in(REGIONS["notched"])
    catalog = model.simulate(2000, seed=4)
    start = catalog.times[np.argmax(model.intensity(catalog, catalog.times + 1e-9).sum(axis=0))]
    expected = model.intensity(catalog.select(end=start), [start + 0.005]).sum() * 0.01
    assert model.forecast(catalog, 0.01, start=start, n_paths=40_000, n_steps=1).mean()[-1] == pytest.approx(
        expected, rel=0.08
    )
    tested = model.backtest(catalog, 5, n_windows=100, n_paths=200)
    assert tested.coverage() == pytest.approx(tested.expected_coverage(), abs=0.07)


def test_events_with_no_place_in_the_region_play_no_part():
    model = model_in(REGIONS["notched"])
    catalog = model.simulate(40, seed=5)
    positions = catalog.positions
    positions[3], positions[7] = np.nan, (50, 60)
    holed, kept = catalog.replaced(positions=positions), ~np.isin(np.arange(len(catalog)), [3, 7])
    assert model.log_likelihood(holed) == model.log_likelihood(catalog.take(kept))
    found = model.decluster(holed)
    assert np.array_equal(np.isnan(found.background), ~kept)
    assert not np.isin(found.parent, [3, 7]).any()
    assert not model.density(catalog, 20, [(50, 60), (-1, 5)]).any()


def test_a_model_in_space_says_what_it_cannot_take():
    model = model_in(REGIONS["notched"])
    catalog = model.simulate(10)
    with pytest.raises(hx.InputError, match="no positions"):
        model.intensity(catalog.replaced(positions=None), [1])
    with pytest.raises(hx.InputError, match="are planar"):
        model.intensity(catalog.replaced(position_kind="geographic"), [1])
    with pytest.raises(hx.InputError, match="a row of two coordinates"):
        model.density(catalog, [1, 2, 3], [(1, 1), (2, 2)])
    with pytest.raises(hx.InputError, match="space=True"):
        replace(model, space=None).density(catalog, 1, [(1, 1)])
    with pytest.raises(hx.InputError, match="never negative"):
        replace(model.space, weights=-model.space.weights)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 30), st.floats(1.5, 10))
def test_chains_and_exponentials_are_two_bases_of_one_space(count, ratio):
    rates = ratio ** -np.arange(float(count))
    assert chain_weights(chain_terms(rates).T, rates) == pytest.approx(np.eye(count), abs=1e-9)
    assert chain_weights(np.eye(count), rates).min() >= 0


def test_format_2_keeps_its_meaning(tmp_path):
    """format_2.json must open for ever, so it is never edited."""
    model = hx.load_model(FIXTURE)
    catalog = hx.Catalog.from_arrays([[1.0], [1.5]], [[0.5], None], 0, 3, positions=[[(20, 20)], [(22, 21)]])
    assert model.intensity(catalog, [2])[:, 0] == pytest.approx([0.6882, 0.52452], rel=1e-3)
    assert model.density(catalog, 2, [(21, 20)])[:, 0] == pytest.approx([0.0006459, 0.0028962], rel=5e-3)
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(FIXTURE.read_text())
    replace(model, space=None).save(tmp_path / "in_time.json")
    assert json.loads((tmp_path / "in_time.json").read_text())["format"] == 1


@pytest.mark.parametrize("field", ["region", "rates", "widths", "sources", "functions", "weights", "mix"])
@pytest.mark.parametrize("value", [None, 3, [], [[-1.0]], "text"])
def test_a_damaged_space_is_refused(field, value):
    document = json.loads(FIXTURE.read_text())
    document["model"]["space"][field] = value
    with pytest.raises(hx.InputError, match="damaged"):
        hx.load_model(json.dumps(document).encode())
