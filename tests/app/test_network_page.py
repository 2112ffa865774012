from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.source import Source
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
