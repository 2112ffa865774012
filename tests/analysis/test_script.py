import json

import numpy as np
import pytest

from hawkes_explorer.analysis import results
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.saving import from_recipe, recipe
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.estimation.counts.storage import SavedCounts, save_counts
from hawkes_explorer.model import HawkesModel, PowerLaw
from tests.plots.fits import example


def run(text):
    names = {}
    exec(text, names)
    return names["fit"]


@pytest.mark.parametrize(
    "shaping",
    [
        [],
        [{"start": 500.0, "end": 4000.0, "min_mark": 0.2}, {"ties": "merge"}],
        [{"components": ["2"], "split": 25.0, "max_mark": 3.0}],
        [{"busiest": 1, "split": "gaps"}],
    ],
)
def test_the_script_makes_the_events_that_the_analysis_does(shaping):
    source, refit = Source(example="marked_2d", n_events=8000, seed=3), {"bandwidth": 0.7312345678912}
    analysis = Analysis(source, reshaping=shaping, settings={"support": 20, "n_quad": 8}, refit=refit)
    fit = (found := results.run(analysis, {})).fit
    again = run(script(found))
    assert np.array_equal(again.catalog.times, fit.catalog.times)
    assert np.array_equal(again.catalog.windows, fit.catalog.windows)
    assert np.array_equal(again.norms, fit.norms)


def test_a_built_model_and_its_laws_are_written_out(capsys):
    model = HawkesModel([1.0], [[PowerLaw(0.05, 0.1, 1.5)]], names=["'); raise SystemExit('\n"])
    asked = {"family": "sum_of_exponentials", "low": 0.05, "n_terms": 2}
    source = Source(model=model.to_dict(), end=5000.0, seed=2)
    found = results.run(Analysis(source, settings={"support": 10}, requests={"law:": asked}), {})
    law = found.fit.fit_law(**asked)
    assert np.array_equal(run(script(found)).norms, found.fit.norms)
    assert str(law) in capsys.readouterr().out


def test_saved_counts_are_opened_by_name(tmp_path):
    first, _ = example("exponential")
    save_counts(tmp_path / "days.counts", SavedCounts(first.counts, first.settings))
    files = Files((tmp_path / "days.counts",))
    found = results.run(Analysis(files.source, refit={"n_quad": 7}), {files.source: files})
    assert np.array_equal(run(script(found)).norms, found.fit.norms) and found.fit.n_quad == 7


def test_the_account_in_a_saved_fit_survives_json():
    analysis = Analysis(Source("a", files=["a.csv"]), {"where": ["depth<30"]}, [{"split": 7.0}])
    assert from_recipe(json.loads(json.dumps(recipe(analysis))), "a") == analysis


@pytest.mark.parametrize(
    "data", [{"time": "t"}, {"seed": "x"}, {"files": [1]}, {"shaping": [3]}, {"options": 1}]
)
def test_what_is_not_a_recipe_is_empty(data):
    assert from_recipe(data, "") is None
