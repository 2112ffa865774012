import json

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.saving import recipe
from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.app.opening import open_saved
from hawkes_explorer.app.state import State
from hawkes_explorer.readers import ReadOptions, Upload


def saved(state):
    return state.fit.to_json(recipe(state.analysis)).encode()


def opened(state, data):
    open_saved(state, [Upload("fit.json", data)])
    return state.notice


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    frame = hx.examples.load("exponential", 3000, seed=5).to_frame()
    frame[["time"]].to_csv(path := tmp_path_factory.mktemp("files") / "mine.csv", index=False)
    return path


def test_a_saved_example_comes_back_in_a_new_visit_with_its_sliders(state):
    state.set_resolution(bandwidth=2.5, n_quad=7)
    later = State()
    assert "same numbers" in opened(later, saved(state))
    assert np.array_equal(later.fit.norms, state.fit.norms) and later.fit.n_quad == 7
    assert later.source == state.source and later.truth is state.truth and later.saved is None


def test_a_saved_model_of_ones_own_is_simulated_again(state):
    model, later = state.truth, State()
    state.open(Analysis(Source("Mine", seed=4, end=20_000.0, model=model.to_dict())))
    assert "same numbers" in opened(later, saved(state))
    assert np.array_equal(later.catalog.times, state.catalog.times)


def test_open_files_are_read_again_as_they_were_when_saved(upload):
    state = State()
    state.open_files(Files((upload,), ReadOptions(start=2000.0)))
    data, norms = saved(state), state.fit.norms
    state.open_files(Files((upload,)))
    assert "same numbers" in opened(state, data)
    assert np.array_equal(state.fit.norms, norms) and state.reading.options.start == 2000


def test_a_fit_of_files_that_are_not_open_is_drawn_and_names_them(state, upload):
    theirs = State()
    theirs.open_files(Files((upload,)))
    document, fit = json.loads(saved(theirs)), state.fit
    document["model"]["names"] = list(fit.names)
    assert "“mine.csv” on the Data page" in opened(state, json.dumps(document).encode())
    assert state.fit is fit and state.saved.norms == pytest.approx(theirs.fit.norms)


def test_numbers_that_no_longer_agree_are_said_to_differ(state):
    document = json.loads(saved(state))
    document["fit"]["refitted"] = {"n_quad": 2}
    assert "differ from the saved" in opened(state, json.dumps(document).encode())
    assert state.saved is not None


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:99], "damaged"),
        (lambda data: data.replace(b'"format": 1', b'"format": 9'), "newer"),
    ],
)
def test_a_bad_file_is_explained_and_the_fit_stays(state, damage, cause):
    fit = state.fit
    assert opened(state, damage(saved(state))) == ""
    assert cause in state.jobs.error and state.fit is fit


def test_selections_that_a_saved_fit_lists_in_turn_are_made_in_turn():
    steps = [{"min_mark": 0.5}, {"split": 60.0}]
    catalog = hx.examples.load("marked_2d", 3000).select(min_mark=0.5).split_at_gaps(60.0)
    data = hx.estimate(catalog, support=20).to_json(
        {"example": "marked_2d", "n_events": 3000, "shaping": steps}
    )
    assert "same numbers" in opened(state := State(), data.encode())
    assert np.array_equal(state.catalog.windows, catalog.windows)
