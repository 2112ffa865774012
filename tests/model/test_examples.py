"""The examples are what they say they are."""

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer import examples
from hawkes_explorer.estimation import Settings
from hawkes_explorer.model.simulation.stationary import simulate_with_parents
from tests.model import slow

PAPER = {
    "exponential": [1e5],
    "marked_2d": [4.5e5, 4e5],
    "circular_3d": [1e5] * 3,
    "power_law": [1e5],
    "inhibitory": [1e5],
}


@pytest.mark.parametrize("name", examples.names())
def test_each_example_loads_at_its_stated_size(name):
    example, catalog = examples.get(name), examples.load(name)
    assert len(catalog) == pytest.approx(example.n_events, rel=0.05 if example.simulated else 0)
    assert example.simulated == any("simulated" in note for note in catalog.notes)
    assert Settings(**example.settings).to_kwargs() == example.settings
    assert (example.paper_settings is not None) == (name in PAPER)
    if name in PAPER:
        assert catalog.counts == pytest.approx(PAPER[name], rel=0.03)
        assert Settings(**example.paper_settings).method == "nystrom"


def test_the_marked_example_is_the_papers_as_corrected():
    model = examples.get("marked_2d").model
    assert model.spectral_radius == pytest.approx(0.908, abs=5e-4)
    assert model.rates == pytest.approx([0.9, 0.8])
    assert model.mark_function([3.0])[:, 1, 0].tolist() == [3, 1]


def test_the_circle_has_three_links_with_corners_off_the_papers_bins():
    model = examples.get("circular_3d").model
    assert np.argwhere(model.norms).tolist() == [[0, 1], [1, 2], [2, 0]]
    corners = np.concatenate([kernel.terms[0].lags for row in model.kernels for kernel in row if kernel])
    assert corners.max() < 10
    assert np.abs(corners - corners.round(1)).min() > 0.005


def test_the_inhibitory_example_has_a_negative_lobe_and_is_rarely_floored():
    model, catalog = examples.get("inhibitory").model, examples.load("inhibitory", 1000)
    assert model.kernels[0][0].integral(2.0) < -0.3
    assert (slow.unfloored(model, catalog, np.linspace(0, catalog.duration, 3000)) < 0).mean() < 0.002


def test_etas_has_its_stated_norm_and_laws():
    model = examples.get("etas").model
    catalog, parents = simulate_with_parents(model, 34_000 / model.rates.sum())
    early, late = model.kernel([0.1 * 86400, 10 * 86400])[0, 0]
    assert np.mean(parents != -1) == pytest.approx(0.70, abs=0.02)
    assert np.log10(early / late) / 2 == pytest.approx(1.1, abs=0.01)
    assert np.diff(np.log(model.mark_function([3.0, 4.0])[0, 0])) == pytest.approx([1.2])
    assert np.log10(np.e) / (catalog.marks.mean() - 2) == pytest.approx(1.0, abs=0.02)


def test_order_flow_is_five_trading_days():
    catalog = examples.load("order_flow")
    assert (catalog.n_components, catalog.time_unit) == (4, "s")
    np.testing.assert_allclose(catalog.windows % 86400 / 3600, [[9.5, 16]] * 5, atol=1e-3)


@pytest.mark.parametrize("baseline", ["constant", "periodic"])
def test_a_fit_simulates_its_own_marks_and_rate(baseline):
    truth = examples.get("marked_2d").model
    catalog = truth.simulate(30_000)
    options = {"baseline": "periodic", "period": 5000} if baseline == "periodic" else {}
    fit = hx.estimate(catalog, support=40, bandwidth=0.5, n_quad=20, **options)
    again = fit.model.simulate_like(catalog, seed=1)
    assert again.counts == pytest.approx(catalog.counts, rel=0.15)
    assert np.nanmean(again.marks) == pytest.approx(1.0, abs=0.03)
    assert np.isnan(again.marks[again.components == 0]).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["nope"], "Choose from exponential"), (["poisson", 0], "1 or more"), (["italy", 100], "size is fixed")],
)
def test_bad_requests_are_named(arguments, words):
    with pytest.raises(hx.InputError, match=words):
        examples.load(*arguments)
