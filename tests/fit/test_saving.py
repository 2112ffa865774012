import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.warning_rates import varying
from hawkes_explorer import InputError, examples, load_fit, load_model
from hawkes_explorer.fit import Fit, estimate

FORMAT_1 = Path(__file__).parents[1] / "diagnostics" / "saved_fit_format_1.json"
FORMAT_2 = Path(__file__).parent / "saved_fit_format_2.json"
"""Every later version must read these files as they are. Never write them again."""


@pytest.mark.parametrize("changes", [{}, {"n_quad": 17, "bandwidth": "2 s"}, {"method": "nystrom"}])
def test_a_saved_fit_gives_the_same_numbers(etas_fit, tmp_path, changes):
    fit, path = etas_fit.refit(**changes) if changes else etas_fit, tmp_path / "fit.json"
    fit.save(path, reading={"min_mark": 2.0})
    saved, lags = load_fit(path), np.geomspace(1, fit.support, 50)
    assert (saved.results, saved.reading) == (fit.to_dict(), {"min_mark": 2.0})
    assert np.array_equal(saved.model.kernel(lags), load_model(path).kernel(lags))
    assert saved.model.norms == pytest.approx(fit.norms)

    restored = load_fit(fit.to_json().encode(), examples.load("etas"))
    assert isinstance(restored, Fit)
    assert restored.kernel(lags) == pytest.approx(fit.kernel(lags), rel=1e-9)
    assert (restored.method, restored.n_quad, restored.bandwidth) == (fit.method, fit.n_quad, fit.bandwidth)


def test_a_varying_baseline_and_jittered_stamps_come_back():
    catalog = varying(np.r_[1.0, 2.0], 0.3, 5000, 0)
    catalog = replace(catalog, times=np.floor(10 * catalog.times) / 10, resolution=None)
    fit = estimate(catalog, support=8, n_quad=10, baseline="piecewise")
    saved = load_fit(fit.to_json().encode())
    assert np.array_equal(saved.model.profile.rates, fit.profile.rates)
    assert saved.restore(catalog).profile.rates == pytest.approx(fit.profile.rates)


def test_other_events_are_refused(etas_fit):
    saved, catalog = load_fit(etas_fit.to_json().encode()), etas_fit.catalog
    assert saved.matches(catalog)
    assert not saved.matches(replace(catalog, marks=catalog.marks + 0.1))
    with pytest.raises(InputError, match="other events"):
        saved.restore(examples.load("etas", seed=1))


def test_numbers_that_do_not_come_back_are_reported(exponential_fit):
    document = json.loads(exponential_fit.to_json())
    document["fit"]["settings"]["support"] = 10.0
    with pytest.warns(UserWarning, match="differ from the saved"):
        load_fit(json.dumps(document).encode(), exponential_fit.catalog)


def test_format_1_is_read_for_ever():
    saved = load_fit(FORMAT_1)
    assert saved.settings == {"support": 30.0, "n_quad": 8, "bandwidth": 1.0, "mark_edges": [1.0, 2.0]}
    assert saved.refitted["n_quad"] == 6
    assert saved.reading == {"mark": "size"}
    assert saved.model.norms == pytest.approx(np.array(saved.results["norms"]))
    assert saved.model.spectral_radius == pytest.approx(saved.results["spectral_radius"])
    assert saved.model.mark_function([0.5, 3.0])[0, 1].tolist() == pytest.approx([0.3275523, 2.8166707])


def test_format_2_is_read_for_ever():
    saved = load_fit(FORMAT_2)
    assert saved.settings["method"] == "likelihood"
    assert np.array_equal(saved.settings["allowed"], [[True, True], [False, True]])
    assert dict(saved.settings["covariates"]).keys() == {"time", "heat"}
    assert saved.model.kernels[1][0] is None
    assert saved.model.norms == pytest.approx(np.array(saved.results["norms"]))
    assert saved.model.mark_function([0.5, 3.0])[0, 1].tolist() == pytest.approx([0.7464137, 1.5747902])
    assert "cannot take allowed" in saved.results["reason"]


def test_a_fit_by_the_old_methods_is_still_saved_in_format_1(exponential_fit, etas_fit):
    assert [json.loads(fit.to_json())["format"] for fit in (exponential_fit, etas_fit)] == [1, 2]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda document: document.pop("fit"), "load_model"),
        (lambda document: document.update(format=4), "newer"),
        (lambda document: document.update(fit=[]), "damaged"),
        (lambda document: document["fit"].pop("events"), "damaged"),
        (lambda document: document["fit"]["events"].update(counts="many"), "damaged"),
        (lambda document: document["fit"]["settings"].update(colour="red"), "damaged"),
        (lambda document: document["fit"]["settings"].update(support=-1), "damaged.*support"),
        (lambda document: document["fit"]["refitted"].update(n_quad=0.5), "damaged.*n_quad"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_message(damage, message):
    document = json.loads(FORMAT_1.read_text())
    damage(document)
    with pytest.raises(InputError, match=message):
        load_fit(json.dumps(document).encode())


@pytest.mark.filterwarnings("error")
def test_a_support_that_an_earlier_release_chose_comes_back():
    saved, catalog = (
        load_fit(FORMAT_2.with_name("saved_fit_other_support.json")),
        examples.load("exponential", 5000),
    )
    assert estimate(catalog).support != saved.results["support"]
    restored = saved.restore(catalog)
    assert restored.support == saved.results["support"]
    assert restored.solution.values[0, 0] == pytest.approx(saved.model.kernels[0][0].values, abs=1e-6)
