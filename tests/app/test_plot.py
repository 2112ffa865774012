import asyncio
import threading

from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.plots.chart.grid import message


def test_a_plot_takes_the_size_that_it_is_given():
    layout = Plot(State(), "plot", height=200, min_width=50).pane.get_root()
    (figure,) = layout.select({"name": "plot"})
    assert (figure.height, figure.min_width, figure.sizing_mode) == (200, 50, "stretch_width")


def test_a_late_refinement_never_replaces_a_newer_chart(until):
    async def drag():
        plot, release = Plot(State(), "plot"), threading.Event()
        plot.draw(lambda: message("first"), lambda: release.wait() and message("first, refined"))
        await until(lambda: plot.chart.remark == "first")
        plot.draw(lambda: message("second"))
        await until(lambda: plot.chart.remark == "second")
        release.set()
        await until(lambda: not plot._refinements.busy)
        assert plot.chart.remark == "second"
        plot.draw(lambda: message("third"), lambda: message("third, refined"))
        await until(lambda: plot.chart.remark == "third, refined")

    asyncio.run(drag())
