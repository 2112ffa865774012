import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import duration_ticks, rate_axis
from hawkes_explorer.plots.chart.grid import Axis, Band, Cell, Chart, Dots, Line
from hawkes_explorer.plots.chart.series import BAND_DEPTH, NEGATIVE, steps

VALUES = st.lists(st.floats(-1e6, 1e6).filter(lambda v: v == 0 or abs(v) > 1e-6), min_size=1, max_size=30)


def drawn(series, log=True):
    return Chart([Cell("", [series])], Axis(), Axis(log=log)).frames[0]


def test_a_log_axis_draws_negative_values_apart_and_by_size():
    below, above = drawn(Line([0, 1, 2, 3], [3, 1, -1, -2], label="estimate")).series
    assert (below.label, below.dash, above.label) == (NEGATIVE, "dotted", "estimate")
    assert list(above.x) == [0, 1, 1.5, 2, 3]
    assert list(above.y[:2]) == [3, 1] and np.isnan(above.y[3:]).all()
    assert list(below.y[3:]) == [1, 2] and np.isnan(below.y[:2]).all()
    assert below.y[2] == above.y[2] < 0.1


@settings(derandomize=True, max_examples=60, deadline=None)
@given(VALUES)
def test_a_log_axis_leaves_no_hole_in_a_curve(values):
    frame = drawn(Line(np.arange(len(values)), values))
    heights = np.array([part.y for part in frame.series])
    assert np.isfinite(heights).any(axis=0).all() and np.nanmin(heights) > 0
    assert 0 < frame.y_span[0] < frame.y_span[1] and frame.y_span[1] >= np.abs(values).max()


def test_negative_dots_point_down_on_a_log_axis():
    below, above = drawn(Dots([0, 1], [2, -3])).series
    assert below.marker == "inverted_triangle" and below.y[1] == 3 and np.isnan(above.y[1])


def test_a_band_on_a_log_axis_holds_the_sizes_that_it_allows():
    frame = drawn(Band([0, 1, 2], [1, -3, -4], [2, 1, -2]))
    edge, band = frame.series
    assert list(band.high) == [2, 3, 4] and list(band.low) == [1, 3 / BAND_DEPTH, 2]
    assert np.isfinite(edge.y).tolist() == [False, True, False] and edge.dash == "dotted"
    (wide,) = drawn(Band([0, 1], [0.01, 0.02], [2, 3])).series
    assert list(wide.low) == [0.01, 0.02]


def test_a_band_has_no_area_across_a_gap():
    (band,) = drawn(Band([0, 1, 2, 3, 4], [0, 0, np.nan, 0, 0], 1), log=False).series
    assert np.trapezoid(band.high - band.low, band.x) == 2


def test_a_row_shares_one_range_and_ignores_series_that_set_none():
    cells = [
        Cell("", [Line([0, 1], [0, top]), Line([0, 9], [0, 99], sets_range=False)]) for top in (1, 5, 2, 1)
    ]
    frames = Chart(cells, Axis(), Axis(), columns=2, share_rows=True).frames
    assert [round(frame.y_span[1]) for frame in frames] == [5, 5, 2, 2]
    assert frames[0].x_span[1] < 1.1


@pytest.mark.parametrize(
    ("low", "high", "log", "labels"),
    [
        (0, 7200, False, ["0", "0.5 h", "1 h", "1.5 h", "2 h"]),
        (0, 0.04, False, ["0", "10 ms", "20 ms", "30 ms", "40 ms"]),
        (0.5, 2e5, True, ["1 s", "1 min", "1 h", "1 d"]),
        (7 * 31557600, 9.4 * 31557600, False, ["7 y", "7.5 y", "8 y", "8.5 y", "9 y"]),
    ],
)
def test_durations_get_round_ticks(low, high, log, labels):
    assert list(duration_ticks(low, high, 5 - log, log).values()) == labels


def test_rates_read_in_the_unit_that_suits_the_span():
    daily = rate_axis("φ", 100 * 86400, "s")
    assert (daily.label, daily.factor) == ("φ (per day)", 86400)
    assert (daily.unscaled.label, daily.unscaled.factor) == ("φ (per second)", 1)
    assert rate_axis("φ", 1e9, None).factor == rate_axis("φ", 0.2, "s").factor == 1


def test_dates_go_to_bokeh_and_back():
    axis = Axis(origin=86400)
    assert axis.unplaced(float(axis.placed(90.0))) == 90
    assert axis.dated([90.0])[0] == np.datetime64("1970-01-02T00:01:30")


def test_steps_hold_each_height_across_its_bin():
    assert [list(each) for each in steps([0, 1, 3], [5, 7])] == [[0, 1, 1, 3], [5, 5, 7, 7]]


@pytest.mark.parametrize("name", ["$$x$$", r"\(x\)", r"a \[x\] b", "$$$x$$$"])
def test_no_name_is_left_with_a_tex_delimiter(name):
    text = style.literal(name)
    assert not any(opening in text for opening in ("$$", r"\(", r"\["))
    assert text.replace("\u2060", "") == name


def test_a_long_title_keeps_the_ends_of_both_names():
    assert style.shorten("a long name ending in 1 → a long name ending in 2", 23) == "a lon…in 1 → a lon…in 2"
