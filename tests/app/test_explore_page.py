import asyncio
from html import escape

import numpy as np
import pytest
from bokeh.document import Document

import hawkes_explorer as hx
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app import shell
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.pages.explore.headline import headline_figures
from hawkes_explorer.app.pages.explore.view import View
from hawkes_explorer.plots.chart.grid import Pick


@pytest.fixture
def page(state):
    page = build_page("explore", state)
    page.set_shown(True)
    yield page
    assert "unexpectedly" not in state.jobs.error


def drawn(page, label, plot="kernels"):
    return page.figures.plots[plot].chart.cells[0].named(label)


def labels(page):
    return {series.label for series in page.figures.plots["kernels"].chart.cells[0].series}


def poisson(rates, end, names=None):
    random = np.random.default_rng(0)
    times = [np.sort(random.uniform(0, end, int(rate * end))) for rate in rates]
    return hx.Catalog.from_arrays(times, start=0, end=end, names=names)


def test_a_band_is_never_drawn_around_another_fit(page, state, until, monkeypatch):
    fits, seen = [state.fit], []
    state.param.watch(lambda event: fits.append(event.new), "fit")
    plot = page.figures.plots["kernels"]
    show = plot.show
    monkeypatch.setattr(plot, "show", lambda chart: (seen.append(chart.cells[0]), show(chart)))

    async def drag():
        for position in (50, 45, 40):
            page.sliders.bandwidth.widget.value = position
            count = len(seen)
            await until(lambda count=count: len(seen) > count)
        await until(lambda: not page.headline.readout.provisional)

    asyncio.run(drag())
    assert len(seen[0].named("95% band").x) == 0
    assert len(seen[-1].named("95% band").x) > 0
    for cell in seen:
        line, band = cell.named("estimate"), cell.named("95% band")
        fit = next(fit for fit in fits if np.array_equal(fit.kernel(line.x)[0, 0], line.y))
        np.testing.assert_array_equal(band.low, fit.kernel_band(band.x)[0][0, 0])
    assert fit is state.fit
    assert fit.bandwidth == page.sliders.bandwidth.values[40]


def test_the_headline_has_the_fits_numbers_and_intervals(page, state):
    html, (low, high) = page.headline.readout.html, state.fit.radius_interval()
    assert f"<b>{state.fit.spectral_radius:.3f}</b>" in html
    assert f"{low:.3f} to {high:.3f}, true 0.500" in html
    assert escape(state.fit.reason) in html and "Triggered" not in html and "% of events" not in html
    assert f"R<sub>Q</sub> = {state.fit.quadrature_change:.1%}"[:-1] in page.sliders.n_quad.readout.html


def test_at_rest_the_qq_plot_has_all_the_intervals(page, state):
    assert state.fit.n_events > 3000
    assert drawn(page, "residuals", "qq").y.max() == pytest.approx(state.fit.residuals()[0].max())
    assert "3,000" not in page.figures.captions["qq"].readout.html


def test_a_click_on_the_contrast_sets_h_and_moves_its_slider(page, state):
    page.figures.plots["contrast"].live.on_pick(Pick(None, 4.0, 0.0))
    slider = page.sliders.bandwidth
    assert state.fit.bandwidth == 4.0
    assert slider.values[slider.widget.value] == pytest.approx(4.0, rel=0.06)


def test_the_switches_change_what_is_drawn(page, state):
    assert labels(page) == {"estimate", "95% band", "truth"}
    page.figures.pin.clicks += 1
    page.figures.show_em.value = True
    page.figures.curve.value = "both"
    assert labels(page) == {"estimate", "95% band", "truth", "pinned", "EM", "g"}
    assert page.notices.comparison.html == escape(state.fit.compare(state.em))
    page.figures.log_axes.value = page.figures.show_true_error.value = True
    assert page.figures.plots["kernels"].chart.x.log
    assert len(drawn(page, "true M(h)", "contrast").x) == len(state.fit.contrast.bandwidths)


def test_settings_take_effect_and_a_refused_one_goes_back(page, state):
    page.settings.support.value = "25"
    page.settings.axis.value = "log"
    page.settings.baseline.value = "piecewise"
    assert (state.fit.support, state.fit.axis.is_linear, state.settings["baseline"]) == (
        25,
        False,
        "piecewise",
    )
    page.settings.support.value = "-1"
    assert "support" in state.jobs.error
    assert page.settings.support.value == "25"


def test_simulating_again_keeps_the_papers_settings(page, state):
    page.picker.paper.value = True
    page.picker.size.value, page.picker.seed.value = "2,000", "7"
    page.picker.simulate.clicks += 1
    np.testing.assert_array_equal(state.catalog.times, hx.examples.load("exponential", 2000, 7).times)
    assert (state.fit.method, state.fit.n_quad) == ("nystrom", 30)
    page.settings.solver.value = "galerkin"
    assert not page.picker.paper.value


def test_a_remedy_takes_one_click(page, state):
    random = np.random.default_rng(1)
    times = np.sort(np.append(random.uniform(0, 4000, 4000), random.uniform(2000, 4000, 2000)))
    state.set_catalog(
        hx.Catalog.from_arrays([times], start=0, end=4000), Source("A step"), settings={"support": 10}
    )
    codes = [warning.code for warning in state.fit.warnings]
    assert state.fit.norms[0, 0] > 0.3
    line = shell.Shell(state).verdict
    assert "Let the baseline vary" in line.view.line
    line.view._handle_msg([line.view.version, 0])
    assert abs(state.fit.norms[0, 0]) < 0.15
    assert len(state.fit.warnings) < len(codes)
    assert "Let the baseline vary" not in line.view.line


def test_many_components_are_picked_in_the_heat_map(page, state):
    state.set_catalog(
        poisson([1] * 6, 500, list("abcdef")), Source("Six"), settings={"support": 3, "n_quad": 5}
    )
    kernels = page.figures.plots["kernels"]
    assert len(kernels.chart.cells) == 36
    page.figures.plots["norms"].live.on_pick(Pick((5, 1), 1, 5))
    assert [cell.title for cell in kernels.chart.cells] == ["b → b", "f → b", "b → f", "f → f"]
    assert page.figures.components.value == [1, 5]


def test_a_page_that_fails_leaves_the_others_working(state, monkeypatch):
    app = shell.Shell(state)
    monkeypatch.setattr(shell, "build_page", lambda name, state: 1 / 0)
    state.page = "network"
    assert "ZeroDivisionError" in state.jobs.error
    state.page = "explore"
    assert app.pages["explore"].shown


def test_explore_returns_a_fitted_app_under_a_notebooks_event_loop():
    async def cell():
        return hx.explore(poisson([1], 2000), support=5, n_quad=6)

    app = asyncio.run(cell())
    assert (app.state.fit.support, app.state.fit.n_quad) == (5, 6)
    source = app.__panel__().get_root(Document()).select_one({"name": "kernels:0:estimate"})
    np.testing.assert_allclose(source.data["y"], app.state.fit.kernel(source.data["x"])[0, 0], rtol=1e-6)
    with pytest.raises(hx.InputError, match="support"):
        hx.explore(poisson([1], 2000), support=-1)
    with pytest.raises(hx.InputError, match="support"):
        hx.explore(support=-1)


def test_a_median_lag_below_the_stamps_step_is_not_given_as_a_number():
    model = hx.HawkesModel([0.05], [[hx.model.Exponential(25.0, 50.0)]])
    fit = hx.estimate(hx.Catalog.from_arrays([model.simulate(5e4).times.round()], time_unit="s"))
    tiles = {tile.label: tile.value for tile in headline_figures(fit, None, intervals=True)}
    assert tiles["Half within"] == "< 1 s"


def test_only_the_strongest_mark_functions_are_drawn_when_there_are_many(state):
    state.load_example("order_flow", 20_000)
    cells = View.of(state).sketch(bands=False).charts["marks"].cells
    assert [cell.key for cell in cells] == [(0, 0), (1, 1), (2, 0), (3, 1)]


def test_the_first_screen_shows_a_linear_mark_function_on_a_linear_axis(state):
    state.load_example("marked_2d")
    assert not View.of(state).sketch(bands=False).charts["marks"].x.log
