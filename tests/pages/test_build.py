"""The editable model and the Build page, with no browser."""

from dataclasses import replace

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.app.builder import families
from hawkes_explorer.app.builder.design import Design
from hawkes_explorer.app.builder.preview import describe
from hawkes_explorer.app.pages.build import FIT, build_on
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel

SIMULATED = [name for name in hx.examples.names() if hx.examples.get(name).simulated]


@pytest.fixture
def page(show):
    return show("build")


def effect(model, t, m):
    """φ(t) · f(m), which is all that the process depends on."""
    return model.kernel(t)[..., None] * model.mark_function(m)[:, :, None]


@pytest.mark.parametrize("name", SIMULATED)
def test_opening_a_model_changes_nothing_in_it(name):
    model = hx.examples.get(name).model
    opened = Design.of(model).model
    t, m = np.geomspace(1e-3, 1e7, 200), [2.0, 3.5, 6.0]
    assert np.allclose(effect(opened, t, m), effect(model, t, m), rtol=1e-9, atol=0)
    assert np.allclose(opened.rates, model.rates)
    assert (opened.names, opened.time_unit, opened.mark_kind) == (
        model.names,
        model.time_unit,
        model.mark_kind,
    )


@pytest.mark.parametrize("family", [name for name in families.KERNELS if name != families.FITTED])
def test_every_kernel_family_can_be_chosen_and_is_drawn(page, family):
    page.editor.kernel.family.value = family
    model, curve = page.design.model, page.kernels.chart.cells[0].named("your model")
    assert page.problem.value == "" and np.allclose(curve.y, model.kernel(curve.x)[0, 0])
    if "norm" in families.KERNELS[family].fields:
        assert model.norms.item() == pytest.approx(0.5)
    for name, field in families.KERNELS[family].fields.items():
        value = page.design.kernel((0, 0)).values[name]
        assert field.read(field.write(value, "s"), "s") == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("law", ["Exponential", "Gutenberg–Richter", "Listed values"])
@pytest.mark.parametrize("function", ["Linear", "Exponential", "Power", "Steps"])
def test_a_mark_function_leaves_the_norm_as_it_was_set(law, function):
    design = Design.simple()
    design = design.with_law(0, design.laws[0].switched(law))
    model = design.with_function((0, 0), design.function((0, 0)).switched(function)).model
    marks = model.mark_laws[0].sample(100_000, np.random.default_rng(0))
    assert model.norms.item() == pytest.approx(0.5)
    assert model.mark_function(marks).mean() == pytest.approx(1, abs=0.03)
    assert model.mark_function(marks).std() > 0.05


def test_the_rates_and_the_radius_follow_each_edit(page):
    editor = page.editor
    editor.size.value = 2
    editor.pick((1, 0))
    editor.kernel.family.value = "Triangular"
    editor.kernel.controls["norm"].value = 0.8
    editor.component.value = 1
    editor.baseline.value = "0.25"
    assert page.design.model.norms == pytest.approx(np.array([[0.5, 0], [0.8, 0]]))
    assert page.design.model.rates == pytest.approx([1, 1.05]) and ">1.05" in page.numbers.html
    editor.size.value = 1
    assert page.design.model.rates == pytest.approx([1]) and editor.pair == (0, 0)


@pytest.mark.parametrize("text", ["-1", "0", "soon", "nan", "2 h", ""])
def test_a_bad_value_is_explained_and_changes_nothing(page, text):
    design = page.design
    page.editor.kernel.controls["decay"].value = text
    assert "Decay time" in page.problem.value and page.design is design
    assert page.editor.kernel.controls["decay"].value == "1"


def test_a_mark_function_with_no_finite_mean_is_refused(page):
    page.editor.law.family.value = "Exponential"
    page.editor.function.family.value = "Exponential"
    page.editor.function.controls["alpha"].value = "1.5"
    assert "largest value" in page.problem.value and page.design.model.norms.item() == pytest.approx(0.5)


def test_an_explosive_model_is_flagged_and_not_simulated(page, state):
    page.editor.kernel.controls["norm"].value = 1.2
    assert "Explosive" in page.numbers.html
    page.estimate()
    assert "1.2" in state.jobs.error and state.fit is None


def test_the_estimate_recovers_what_was_built(page, state):
    page.editor.kernel.controls["norm"].value = 0.7
    page.editor.kernel.controls["decay"].value = "3"
    page.size.value, state.page = 10_000, "build"
    page.estimate()
    assert state.page == "explore" and state.truth.kernels[0][0] == Exponential(0.7 / 3, 1 / 3)
    assert state.fit.norms.item() == pytest.approx(0.7, abs=0.06)
    again = state.truth.simulate(state.source.end, state.source.seed)
    assert np.array_equal(again.times, state.catalog.times)


def test_an_edit_takes_away_the_simulation_of_the_old_model(page):
    page.size.value = 1000
    page.simulate()
    page.editor.pick((0, 0))
    assert page.intensity.plot.chart.cells
    page.editor.baseline.value = "2"
    assert not page.intensity.plot.chart.cells


def test_what_if_opens_the_fit_and_scales_one_link(page, state):
    state.load_example("marked_2d", 5000)
    build_on(state, FIT)
    fitted = state.fit.model
    assert page.start.value == FIT and np.allclose(page.design.model.norms, fitted.norms)
    page.editor.pick((0, 1))
    page.editor.kernel.controls["factor"].value = 0.5
    page.editor.kernel.controls["stretch"].value = "2"
    changed = page.design.model
    assert np.allclose(changed.norms, fitted.norms * [[1, 0.5], [1, 1]])
    assert changed.kernel(6.0)[0, 1] == pytest.approx(fitted.kernel(3.0)[0, 1] / 4)
    assert f"was {fitted.spectral_radius:.2f}" in page.numbers.html
    page.editor.kernel.family.value = "Exponential"
    page.editor.kernel.family.value = families.FITTED
    assert np.allclose(page.design.model.norms, fitted.norms)


def test_a_baseline_that_varies_keeps_its_swings():
    profile = BaselineProfile([0, 5, 10], [[1.0, 3.0]], period=10)
    design = Design.of(HawkesModel([2.0], [[None]], profile=profile))
    model = design.with_baseline(0, 5.0).resized(2).model
    assert model.profile == replace(profile, rates=[[4.0, 6.0], [5.0, 5.0]])


def test_names_stay_text_and_stay_distinct(page):
    page.editor.size.value = 2
    page.editor.label.value = "<b>x</b>"
    assert "&lt;b&gt;x" in page.numbers.html and "<b>" not in page.numbers.html
    page.editor.label.value = "B"
    assert "name of its own" in page.problem.value


def test_a_large_model_draws_only_the_link_being_edited():
    design = Design.simple().resized(30)
    assert [cell.key for cell in describe(design, design, (7, 2)).kernels.cells] == [
        (2, 2),
        (2, 7),
        (7, 2),
        (7, 7),
    ]
