import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.outputs import exhibits
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.pages.build import build_on
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.model import PiecewiseLinear
from hawkes_explorer.words import figure
from tests.plots.fits import chain, example


def view(state, name):
    page = build_page("checks", state)
    page.menu.active = list(page.VIEWS).index(name)
    page.set_shown(True)
    assert not state.jobs.error
    return page.views[name]


def labels(finding):
    return [key.label for key in finding.plot.chart.legend]


def test_goodness_follows_the_fit_and_the_component(state):
    goodness = view(state, "Goodness of fit")
    assert state.fit.goodness().sentences["ks"] in goodness.verdict.value
    state.set_fit(chain()[0], Source("Chain"))
    goodness.component.value = 2
    assert {finding.plot.chart.cells[0].title for finding in goodness.findings.values()} == {"=1+1"}


def test_saved_counts_have_laws_but_no_residuals(state):
    state.set_fit(fit_counts(state.fit.counts, state.fit.settings, cls=hx.Fit), Source("Counts"))
    assert "needs the events" in view(state, "Goodness of fit").findings["qq"].plot.chart.remark
    assert view(state, "Laws").law is not None


def test_a_law_follows_its_range_and_reaches_the_state_when_kept(state):
    laws = view(state, "Laws")
    rate = laws.law.parameters["rate"]
    assert rate == state.fit.fit_law(family="exponential").parameters["rate"] and state.laws == {}
    laws.finding.plot.live.on_brush(1.0, 12.0)
    assert (laws.low.value, laws.high.value) == ("1", "12")
    assert (laws.law.low, laws.law.high) == pytest.approx((1, 12))
    laws.keep.param.trigger("clicks")
    assert {key: str(law) for key, law in state.laws.items()} == {(0, 0): str(laws.law)}
    laws.forget.param.trigger("clicks")
    assert state.laws == {}


def test_a_bad_range_is_explained_and_no_old_law_stays(state):
    laws = view(state, "Laws")
    laws.low.value = "soon"
    assert "'soon'" in laws.sentence.value and laws.keep.disabled
    assert labels(laws.finding) == ["truth", "estimate", "95% band"]


def test_marks_get_laws_and_a_test_of_separability(state):
    separability, laws = view(state, "Separability"), view(state, "Laws")
    assert "no marks" in separability.finding.plot.chart.remark
    state.set_fit(example("marked_2d")[0], Source("Marked"))
    assert "no more than chance" in separability.verdict.value
    laws.curve.value = "mark"
    laws.picker.target.value = 0
    laws.family.value = "power_law"
    assert laws.law.parameters["exponent"].value == pytest.approx(1, abs=0.35)
    laws.keep.param.trigger("clicks")
    assert list(state.laws) == [(0, 1, "mark")]


def test_em_runs_only_when_asked_and_is_then_scored(state):
    rival = view(state, "Other methods")
    assert state.em is None and rival.start.visible
    rival.start.param.trigger("clicks")
    assert rival.verdict.value == state.fit.compare(state.em)
    assert "EM" in labels(rival.finding) and not rival.start.visible


def test_residual_counts_stand_at_their_clock_times_and_skip_the_nights(state):
    state.load_example("order_flow", 6000)
    page = build_page("checks", state)
    page.set_shown(True)
    line = page.views["Goodness of fit"].findings["residual-counts"].plot.chart.cells[0].named("residuals")
    drawn, (first, second) = line.x[np.isfinite(line.y)], state.catalog.windows
    assert (drawn.min(), drawn.max()) == pytest.approx((first[0], second[1]))
    assert not np.any((drawn > first[1] + 1) & (drawn < second[0] - 1))
    assert np.isnan(line.y).sum() == 1


def test_a_laws_parameters_are_in_the_unit_of_its_plot(state):
    state.load_example("etas", 4000)
    laws = view(state, "Laws")
    days = laws.law.parameters["offset"].value / 86400
    assert "per day" in laws.finding.plot.chart.y.label
    assert "t in days" in laws.sentence.value and "t in days" in laws.parameters.object
    assert f">{figure(days)}<" in laws.parameters.object


def test_a_delayed_law_is_refined_and_reaches_build_the_report_and_the_script(state):
    lags = np.r_[1.999, np.linspace(2, 10, 60)]
    model = hx.HawkesModel(
        [0.5], [[PiecewiseLinear(np.r_[0, lags], np.r_[0, 0, 0.5 * np.exp(2 - lags[1:])])]]
    )
    state.set_catalog(model.simulate(10_000), Source("Late"), settings={"support": 10})
    laws = view(state, "Laws")
    laws.latency.value = True
    assert laws.law.parameters["latency"].value == pytest.approx(2, abs=0.1)
    laws.keep.param.trigger("clicks")
    laws.refine.param.trigger("clicks")
    found = state.results.answer("refined")
    assert found.parameters[0, 0]["latency"].value == pytest.approx(2, abs=0.1)
    assert found.model.spectral_radius == pytest.approx(0.5, abs=0.04)
    assert "refined by likelihood" in labels(laws.finding) and "latency" in laws.refined.object
    assert hx.load_model(laws._model_file()[1](None).encode()).norms == pytest.approx(found.model.norms)
    assert [exhibit.title for exhibit in exhibits(state.results)] == ["A parametric model"]

    text = script(state.results)
    exec(text, names := {"catalog": state.catalog})
    assert text.count("latency=True") == 2 and names["refined"].parameters == found.parameters
    build_on(state, "refined")
    build = build_page("build", state)
    build.set_shown(True)
    assert build.design.model.norms == pytest.approx(found.model.norms, rel=1e-3)
    state.set_resolution(n_quad=9)
    assert laws._refined.fit is state.fit and "refined by likelihood" in labels(laws.finding)
