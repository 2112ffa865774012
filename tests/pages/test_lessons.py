"""Every step of every lesson runs, and what it tells the reader to notice is true of its data."""

import numpy as np
import pytest

from hawkes_explorer.app.lessons import LESSONS, find_step
from hawkes_explorer.app.lessons.basics import kernel_error
from hawkes_explorer.app.lessons.causes import COMMON_CAUSE
from hawkes_explorer.app.lessons.forecasts import after_the_largest, fans
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.state import State
from hawkes_explorer.catalog.magnitudes import gutenberg_richter
from hawkes_explorer.estimation.inference.truth import true_error

DAY = 86400
CHECKS = {}


def step(address):
    return lambda check: CHECKS.setdefault(address, check)


@pytest.fixture(scope="module")
def page():
    """One reader for all the steps, so that each must undo what those before it set."""
    page = build_page("lessons", State())
    page.set_shown(True)
    return page


def area(curve, fit):
    t = (np.arange(4000) + 0.5) * fit.support / 4000
    return curve(t).mean(axis=-1) * fit.support


def error_at(state, **sliders):
    return kernel_error(state.fit.refit(**sliders), state.truth)


def alpha(state):
    return state.laws[0, 0, "mark"].parameters["alpha"].value


def codes(fit):
    return [warning.code for warning in fit.warnings]


@step("1.1")
def flat(state, page):
    lags = np.linspace(0.01, 0.99, 50) * state.fit.support
    low, high = state.fit.kernel_band(lags)
    assert abs(state.fit.norms.item()) < 0.05 and np.abs(state.fit.kernel(lags)).max() < 0.02
    assert np.mean((low <= 0) & (high >= 0)) > 0.85
    intensity = page.figure.chart.cells[0].named("intensity λ").y
    assert np.ptp(intensity) < 0.2 * intensity.mean()


@step("1.2")
def half_a_child(state, page):
    start, late = state.fit.kernel([0.01, 20])[0, 0]
    assert start == pytest.approx(0.1, abs=0.01) and abs(late) < 0.005
    assert state.fit.norms.item() == pytest.approx(0.5, abs=0.03)
    assert state.fit.triggering().share == pytest.approx(0.5, abs=0.03)
    intensity = page.figure.chart.cells[0].named("intensity λ").y
    assert intensity.max() > 3 * intensity.min()


@step("1.3")
def g_is_not_phi(state, page):
    fit = state.fit
    g, phi = fit.conditional_law([0.5, 10])[0, 0], fit.kernel([0.5, 10])[0, 0]
    assert state.curve == "both"
    assert g[0] > 1.2 * phi[0] and g[1] / g[0] > 1.5 * phi[1] / phi[0]
    assert area(fit.conditional_law, fit).item() / fit.norms.item() == pytest.approx(3, abs=0.4)
    assert area(fit.conditional_law, fit).item() > 1


@step("2.1")
def variance(state, page):
    error = kernel_error(state.fit, state.truth)
    assert state.curve == "kernel" and len(state.catalog) == pytest.approx(10_000, rel=0.05)
    assert error > 0.25 and error > error_at(state, bandwidth=0.3) > error_at(state, bandwidth=2)
    assert f"{error:.0%} off the truth" in page.measured.value
    state.set_resolution(bandwidth=2.0)
    assert f"{kernel_error(state.fit, state.truth):.0%} off the truth" in page.measured.value


@step("2.2")
def bias(state, page):
    curve = state.fit.kernel(np.linspace(0.01, 20, 200))[0, 0]
    assert curve[0] < 0.085
    assert np.abs(np.diff(curve)).sum() < 1.3 * np.ptp(curve)


@step("2.3")
def cross_validation(state, page):
    fit, contrast = state.fit, state.fit.contrast
    true = true_error(fit, state.truth)
    best = np.argmin(np.abs(contrast.bandwidths - fit.bandwidth))
    assert state.show_true_error and fit.bandwidth == pytest.approx(contrast.best)
    assert all(0 < np.argmin(curve) < len(curve) - 1 for curve in (true, contrast.mean))
    assert true[best] - true.min() < 0.1 * (min(true[0], true[-1]) - true.min())
    ends = [error_at(state, bandwidth=h) for h in fit.bandwidth_range]
    assert kernel_error(fit, state.truth) < min(ends) / 2


@step("2.4")
def more_events(state, page):
    many = state.fit
    page.back.clicks += 1
    assert many.n_events == pytest.approx(1e6, rel=0.02)
    assert many.bandwidth < state.fit.bandwidth / 2
    assert kernel_error(many, state.truth) < kernel_error(state.fit, state.truth) / 2


@step("3.1")
def too_few_nodes(state, page):
    fit, ten = state.fit, state.fit.refit(n_quad=10)
    assert fit.n_quad == 3 and kernel_error(fit, state.truth) > 0.25 and fit.quadrature_change > 0.25
    assert kernel_error(ten, state.truth) < 0.1 and ten.quadrature_change < 0.1


@step("3.2")
def enough_nodes(state, page):
    fits = [state.fit, state.fit.refit(n_quad=50), state.fit.refit(n_quad=100)]
    changes = [fit.quadrature_change for fit in fits]
    assert state.fit.n_quad == 20 and changes == sorted(changes, reverse=True)
    assert all(0.02 < kernel_error(fit, state.truth) < 0.07 for fit in fits)


@step("3.3")
def sharp_kernels(state, page):
    sixty = state.fit.refit(n_quad=60)
    assert state.fit.n_quad == 10 and state.fit.quadrature_change > 0.2
    assert sixty.quadrature_change < 0.05 and kernel_error(sixty, state.truth) < 0.1


@step("4.1")
def correlations(state, page):
    peaks = state.fit.conditional_law(np.linspace(0.05, 9.95, 200)).max(axis=2)
    clear = peaks > 0.15 * peaks.max()
    assert state.curve == "law" and clear.sum() > 3
    assert clear[0, 2] and state.truth.norms[0, 2] == 0


@step("4.2")
def causes(state, page):
    real = np.zeros((3, 3), bool)
    real[2, 0] = real[1, 2] = real[0, 1] = True
    assert state.fit.names == ("1", "2", "3")
    assert (state.fit.norms[real] > 0.5).all() and np.abs(state.fit.norms[~real]).max() < 0.03


@step("4.3")
def inhibition(state, page):
    fit = state.fit
    early, before, after = fit.kernel([0.5, 1.7, 2.4])[0, 0]
    assert early == pytest.approx(-0.2, abs=0.03) and before < 0 < after
    lobes = [area(lambda t, sign=sign: np.maximum(sign * fit.kernel(t), 0), fit).item() for sign in (-1, 1)]
    assert [*lobes, fit.norms.item()] == pytest.approx([0.35, 0.6, 0.25], abs=0.04)


@step("4.4")
def em_misses_it(state, page):
    early, lobe = np.linspace(0.05, 1.7, 50), np.linspace(2.7, 4.4, 50)
    assert state.show_em and np.abs(state.em.kernel(early)).max() < 0.01
    assert state.em.kernel(lobe).mean() < 0.9 * state.truth.kernel(lobe).mean()


@step("5.1")
def magnitudes(state, page):
    law = gutenberg_richter(state.catalog.marks)
    counted = law.cumulative >= 10
    counts, magnitudes = np.log10(law.cumulative[counted]), law.magnitudes[counted]
    assert state.catalog.marks.min() == law.completeness and np.ptp(counts) > 2
    assert law.b_value == pytest.approx(1.2, abs=0.06)
    assert np.polyfit(magnitudes, counts, 1)[0] == pytest.approx(-law.b_value, abs=0.1)
    assert np.corrcoef(magnitudes, counts)[0, 1] < -0.995
    assert page.figure.chart.cells[0].named("at or above").y[0] == len(state.catalog)


@step("5.2")
def omori(state, page):
    law, (first, last) = state.laws[0, 0], state.fit.kernel([900, 10 * DAY])[0, 0]
    assert state.log_axes and state.catalog.marks.min() >= 3 and not state.show_em
    assert (law.low, law.high) == (900, 10 * DAY) and 200 < first / last < 1000
    assert 0.9 < law.parameters["exponent"].value < 1.15 and law.misfit < 0.15
    assert page.measured.value == ""  # The card has the only p on screen.


@step("5.3")
def productivity(state, page):
    fit, ends = state.fit, [state.catalog.marks.min(), 6.0]
    (small, large), (least, most) = (each.mark_function(ends)[0, 0] for each in (fit, fit.rival))
    assert 1000 * small > large > 200 * small > 0 and alpha(state) > 1.5
    assert most / least < large / small / 10 and fit.rival.norms.item() > fit.norms.item() + 0.05


@step("6.1")
def narrow_jitter(state, page):
    fit = state.fit
    assert 0.8 < fit.spectral_radius < 1 and state.truth.spectral_radius == 0
    assert any("every 1 s" in warning.message for warning in fit.warnings)
    assert area(lambda t: fit.kernel(t) * (t < 0.05), fit).item() > 0.95 * fit.norms.item()


@step("6.2")
def whole_jitter(state, page):
    cell = page.figure.chart.cells[0]
    observed, unrelated = cell.named("observed").y[::2], cell.named("if unrelated").y
    assert state.fit.spectral_radius < 0.1 and state.fit.verdict().level == "sound"
    assert np.abs(observed - unrelated).max() < 0.08 * unrelated.max()


@step("6.3")
def drift(state, page):
    fit = state.fit
    assert fit.spectral_radius > 0.8 and "nonstationary" in codes(fit)
    assert area(lambda t: fit.kernel(t) * (t > fit.support / 2), fit).item() > 0.3 * fit.norms.item()
    state.apply_remedy(fit.warnings[codes(fit).index("nonstationary")].remedy)
    assert state.fit.spectral_radius < 0.1


@step("6.4")
def varying_baseline(state, page):
    assert state.fit.spectral_radius < 0.1 and "nonstationary" not in codes(state.fit)


CAUSE = LESSONS.index(COMMON_CAUSE) + 1


@step(f"{CAUSE}.1")
def false_links(state, page):
    assert state.fit.links().sum() > 1
    assert state.fit.warnings[0].remedy.settings["baseline"] == "trial"


@step(f"{CAUSE}.2")
def one_link(state, page):
    assert np.argwhere(state.fit.links()).tolist() == [[1, 0]]
    assert state.fit.norms[1, 0] == pytest.approx(0.3, abs=0.05)
    assert not state.fit.warnings


@step("7.1")
def confidently_wrong(state, page):
    assert state.truth.spectral_radius == pytest.approx(0.7) and state.fit.spectral_radius > 0.8
    assert state.fit.radius_interval()[0] > 0.7 and alpha(state) < 1.5 and "bursts" in codes(state.fit)


@step("7.2")
def who_gets_a_say(state, page):
    assert page.figure.chart.cells[0].named("Wiener–Hopf").y[5] > 50
    times = state.catalog.times
    busiest = np.sort(times[np.argsort(-state.truth.intensity(state.catalog, times)[0])[: len(times) // 20]])
    starts = np.flatnonzero(np.diff(busiest, prepend=-DAY) > DAY / 4)
    assert 18 < len(starts) < 30
    assert np.sum(np.diff(busiest)[np.diff(busiest) <= DAY / 4]) < state.catalog.duration / 1000


@step("7.3")
def weighted(state, page):
    assert (state.fit.method, state.fit.rival.method, state.show_rival) == ("likelihood", "galerkin", True)
    assert state.fit.spectral_radius == pytest.approx(0.7, abs=0.05)
    assert alpha(state) == pytest.approx(2, abs=0.1)


def widening(state):
    bare, whole = (np.diff(np.array(own.interval())[:, -1]).item() for own in fans(state.catalog, state.fit))
    return whole / bare


@step("9.1")
def chance_alone(state, page):
    assert 0.85 < widening(state) < 1.2


@step("9.2")
def error_of_the_parameters(state, page):
    assert widening(state) > 1.5


@step("9.3")
def this_burst(state, page):
    forecast = after_the_largest(state.catalog, state.fit)
    low, high = np.array(forecast.interval())[:, -1]
    assert low < forecast.observed()[-1] < high and high > 3 * low


@step("10.1")
def busy_is_not_contagious(state, page):
    assert state.fit.spectral_radius > 0.6
    assert page.figure.chart.cells[0].series[-1].y == pytest.approx(0.4, abs=0.1)


@step("10.2")
def two_groups(state, page):
    band = page.figure.chart.cells[0].named("95% band")
    assert np.mean((band.low <= 0) & (band.high >= 0)) > 0.9


@pytest.mark.parametrize(
    "address", [f"{i}.{j}" for i, lesson in enumerate(LESSONS, 1) for j in range(1, len(lesson.steps) + 1)]
)
def test_what_a_step_says_to_notice_is_true(page, address):
    page.go_to(address)
    assert page.state.jobs.error == ""
    CHECKS[address](page.state, page)
    assert page.state.jobs.error == ""


def test_next_and_back_cross_between_lessons_and_end_at_the_list(page):
    page.go_to("6.1")
    page.next.clicks += 1
    assert page.state.analysis.lesson == "6.2"
    page.go_to(f"{len(LESSONS)}.{len(LESSONS[-1].steps)}")
    assert page.next.label == "Finish"
    page.next.clicks += 1
    assert page.state.analysis.lesson == "" and page.step is None
    page.go_to("2")
    page.back.clicks += 1
    assert page.state.analysis.lesson == "1.3"


def test_a_step_says_so_when_other_events_replace_its_own(page):
    page.go_to("2.1")
    page.state.load_example("poisson", 2000)
    assert "Press Reset" in page.measured.value
    page.reset()
    assert "off the truth" in page.measured.value


def test_opening_the_tab_leaves_the_work_alone_even_in_a_lesson(page):
    page.go_to("3.1")
    page.state.set_resolution(n_quad=7)
    analysis = page.state.analysis
    build_page("lessons", page.state).set_shown(True)
    assert page.state.analysis is analysis
    assert find_step("1.0") is None and find_step("3") == (2, 0)
