import json

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.estimation.counts.storage import SavedCounts, save_counts
from hawkes_explorer.export.recipe import Recipe
from hawkes_explorer.export.script import script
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
def test_the_script_makes_the_events_that_the_recipe_does(shaping):
    recipe = Recipe("marked_2d", 8000, seed=3, shaping=shaping)
    fit = hx.estimate(recipe.events(), support=20, n_quad=8).refit(bandwidth=0.7312345678912)
    again = run(script(fit, recipe))
    assert np.array_equal(again.catalog.times, fit.catalog.times)
    assert np.array_equal(again.catalog.windows, fit.catalog.windows)
    assert np.array_equal(again.norms, fit.norms)


def test_a_built_model_and_its_laws_are_written_out(capsys):
    model = HawkesModel([1.0], [[PowerLaw(0.05, 0.1, 1.5)]], names=["'); raise SystemExit('\n"])
    recipe = Recipe(model=model.to_dict(), end=5000.0, seed=2)
    fit = hx.estimate(recipe.events(), support=10)
    law = fit.fit_law(family="sum_of_exponentials", low=0.05, n_terms=2)
    assert np.array_equal(run(script(fit, recipe, {(0, 0): law})).norms, fit.norms)
    assert str(law) in capsys.readouterr().out


def test_saved_counts_are_opened_by_name(tmp_path):
    first, _ = example("exponential")
    save_counts(tmp_path / "days.counts", SavedCounts(first.counts, first.settings))
    fit = fit_counts(first.counts, first.settings, cls=hx.Fit).refit(n_quad=7)
    assert np.array_equal(run(script(fit, Recipe(files=[str(tmp_path / "days.counts")]))).norms, fit.norms)


def test_a_recipe_survives_json():
    recipe = Recipe(files=["a.csv"], options={"where": ["depth<30"]}, shaping=[{"split": 7.0}])
    assert Recipe.from_dict(json.loads(json.dumps(recipe.to_dict()))) == recipe


@pytest.mark.parametrize(
    "data", [{"time": "t"}, {"seed": "x"}, {"files": [1]}, {"shaping": [3]}, {"options": {"no such": 1}}]
)
def test_what_is_not_a_recipe_is_empty(data):
    assert Recipe.from_dict(data) == Recipe()
