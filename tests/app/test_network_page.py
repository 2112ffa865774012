import numpy as np

import hawkes_explorer as hx
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.state import State
from hawkes_explorer.plots.chart.grid import Pick
from tests.plots.fits import chain


def test_a_click_opens_a_kernel_and_the_button_takes_it_to_explore():
    state = State()
    page = build_page("network", state)
    page.set_shown(True)
    assert page.overview.value == "Nothing is fitted yet."
    state.set_fit(chain()[0], Source("Chain"))
    assert "2 of the 6 ordered pairs (1 exciting, 1 inhibiting)" in page.overview.value
    assert page.kernel.chart.cells[0].title == "<b>x</b> → $$x$$"

    page.plots["norms"].live.on_pick(Pick((2, 1), 1.0, 2.0))
    assert page.kernel.chart.cells[0].title == "$$x$$ → =1+1"
    assert "“=1+1” by −0." in page.finding.value and "is significant" in page.finding.value
    page.explore.param.trigger("clicks")
    assert (state.page, state.components) == ("explore", [1, 2])

    state.load_example("exponential", 5000)
    assert "one component" in page.overview.value and not page.plots["links"].chart.cells
    assert not state.jobs.error


def test_the_switch_shows_direct_links_and_a_pairs_correlogram():
    state = State()
    page = build_page("network", state)
    page.set_shown(True)
    state.set_fit(chain()[0], Source("Chain"))
    page.picker.choose((0, 2))
    page.meaning.value = True
    assert page.picker.pair == (1, 0)
    assert "2 direct links (1 exciting, 1 inhibiting)" in page.overview.value
    assert page.captions["links"][0].value == "Direct links" and "directly adds" in page.finding.value
    pairs = page.correlogram.chart.cells[0].named("pairs")
    assert pairs.x[0] == -pairs.x[-1] and pairs.y[pairs.x > 0].sum() > pairs.y[pairs.x < 0].sum()
    page.plots["norms"].live.on_pick(Pick((0, 1), 1.0, 0.0))
    assert page.finding.value.startswith("No direct link")

    state.load_example("exponential", 5000)
    assert page.meaning.disabled and not page.meaning.value and not state.jobs.error


def test_explore_opens_a_wide_matrix_on_its_cumulative_norms():
    state = State()
    page = build_page("explore", state)
    page.set_shown(True)
    wide = hx.estimate(chain()[0].catalog, "galerkin", support=360, lag_scale=0.01, n_quad=12)
    state.set_fit(wide, Source("Chain"))
    figures = page.figures
    assert figures.curve.value == "cumulative" and figures.plots["kernels"].chart.y.label.startswith("Norm")
    figures.curve.value = "kernel"
    assert figures.plots["kernels"].chart.y.label.startswith("φ") and not state.jobs.error


def test_a_short_record_says_so_for_both_kinds_of_link():
    state = State()
    page = build_page("network", state)
    page.set_shown(True)
    catalog = hx.Catalog.from_arrays(list(np.random.default_rng(0).uniform(0, 100, (4, 40))))
    state.set_fit(hx.estimate(catalog, "galerkin", support=3, n_quad=5), Source("Short"))
    for direct in (False, True):
        page.meaning.value = direct
        assert "too short" in page.overview.value and page.overview.value.count("could have shown") == 1
