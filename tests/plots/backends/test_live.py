import pytest
from bokeh.document import Document
from bokeh.events import SelectionGeometry, Tap

from hawkes_explorer.plots.backends.bokeh.live import LiveFigure
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Line, message


def chart(top=1.0, band=False, log=False, end=1.0, title="a", x=None):
    series = [Band([0, end], 0.1, top, label="band")] * band + [Line([0, end], [0.1, top], label="estimate")]
    return Chart([Cell(title, series, key="cell")], x or Axis("x"), Axis("y", log=log))


def shown(first, **callbacks):
    live = LiveFigure("plot")
    vars(live).update(callbacks)
    live.show(first)
    Document().add_root(live.layout)
    return live


def find(live, name):
    return live.layout.select_one({"name": name})


def changes(live, next_chart):
    events = []
    live.layout.document.on_change(events.append)
    live.show(next_chart)
    return [event.model.name for event in events]


def test_a_small_step_sends_only_the_curve_that_changed():
    live = shown(chart(1.0))
    assert changes(live, chart(0.9)) == ["plot:0:estimate"]
    assert list(find(live, "plot:0:estimate").data["y"]) == [0.1, 0.9]
    assert changes(live, chart(0.9)) == []


@pytest.mark.parametrize("top", [0.3, 5.0])
def test_the_range_follows_data_that_has_left_it_or_shrunk(top):
    live = shown(chart(1.0))
    plot = find(live, "plot:0")
    live.show(chart(top))
    assert find(live, "plot:0") is plot and top < plot.y_range.end < 1.2 * top


def test_a_band_comes_behind_the_curve_and_leaves_nothing_when_it_goes():
    live = shown(chart())
    live.show(chart(band=True))
    assert [renderer.name for renderer in find(live, "plot:0").renderers] == ["band", "estimate"]
    assert changes(live, chart())[0] == "plot:0:band"
    assert len(find(live, "plot:0:band").data["x"]) == 0


def test_only_another_structure_builds_new_plots():
    live = shown(chart())
    plot = find(live, "plot:0")
    live.show(chart(title="b", end=7.0))
    live.set_dark(True)
    assert find(live, "plot:0") is plot and plot.title.text == "b"
    live.show(chart(log=True))
    assert find(live, "plot:0") is not plot


def test_a_zoom_outlasts_a_drag_but_not_other_data():
    live = shown(chart())
    x_range = find(live, "plot:0").x_range
    x_range.update(start=0.2, end=0.4)
    live.show(chart(5.0))
    assert (x_range.start, x_range.end) == (0.2, 0.4)
    live.show(chart(end=50.0))
    assert x_range.start < 0 and x_range.end > 50


def test_clicks_and_brushes_come_back_in_the_datas_units():
    picks, stretches = [], []
    live = shown(
        chart(x=Axis(origin=100)), on_pick=picks.append, on_brush=lambda *ends: stretches.append(ends)
    )
    plot = find(live, "plot:0")
    plot._trigger_event(Tap(plot, x=100_500.0, y=0.5))
    plot._trigger_event(Tap(plot, x=50_000.0, y=0.5))
    plot._trigger_event(SelectionGeometry(plot, {"x0": 100_750.0, "x1": 100_250.0}, final=True))
    assert picks == [("cell", 0.5, 0.5)] and stretches == [(0.25, 0.75)]


def test_words_stay_text():
    live = shown(message("<b>x</b>"))
    assert "&lt;b&gt;x&lt;/b&gt;" in live.layout.children[0].text
    live.show(Chart([Cell("$$x$$", [Line([0], [0], label="<i>")])], Axis("<u>"), Axis("<s>")))
    html = "".join(child.text for child, *_ in live.layout.children[0].children if hasattr(child, "text"))
    assert all(f"&lt;{tag}&gt;" in html for tag in "ius") and "$$" not in find(live, "plot:0").title.text
