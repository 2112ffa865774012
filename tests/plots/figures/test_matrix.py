from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.models import Plot
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_explorer as hx
from benchmarks import spiking
from hawkes_explorer.plots.backends.bokeh.live import LiveFigure
from hawkes_explorer.plots.backends.matplotlib import image
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.axes import number_ticks
from hawkes_explorer.plots.chart.mosaic import Mosaic
from hawkes_explorer.plots.chart.series import ZERO, Band, Dots, Line
from hawkes_explorer.plots.figures.correlogram import correlogram_chart
from hawkes_explorer.plots.figures.kernels import WITHIN_NOISE, kernel_chart, model_chart, natural_curve
from hawkes_explorer.plots.figures.marks import mark_chart
from hawkes_explorer.plots.figures.matrix import shown_components
from hawkes_explorer.plots.figures.network import link_chart, norm_chart
from tests.plots.fits import chain, example


@cache
def network(size, method):
    trains, weights = spiking.hawkes(np.random.default_rng(0), size, 1e4)
    return hx.estimate(
        hx.Catalog.from_arrays(trains), method, support=8, lag_scale="linear", n_quad=9
    ), weights


def test_eight_components_are_shown_whole_in_one_plot_that_can_be_clicked():
    fit, picks = network(8, "galerkin")[0], []
    chart, live = kernel_chart(fit), LiveFigure("matrix")
    live.on_pick = picks.append
    live.show(chart)
    Document().add_root(live.layout)
    (plot,) = live.layout.select({"type": Plot})
    assert chart.shape == (8, 8) and "components" not in chart.remark
    assert plot.above[0].formatter.args["texts"] == [f"from {name}" for name in fit.names]
    live._tapped(0, Tap(plot, x=2.5, y=7.5))
    assert picks[0].key == (0, 2) and picks[0].x == pytest.approx(4)
    live.show(kernel_chart(fit.refit(n_quad=7), bands=False))
    assert list(live.layout.select({"type": Plot})) == [plot]
    assert f"to {fit.names[7]}" in image(chart, "svg").decode()


def test_a_mosaic_puts_each_point_in_its_own_cell_and_reads_it_back():
    chart = kernel_chart(network(8, "galerkin")[0], curve="cumulative", log=True)
    mosaic = Mosaic(chart, chart.frames[0].x_span, [frame.y_span for frame in chart.frames[::8]])
    cells = set()
    for line in (each for each in mosaic.series(9) if each.label == "estimate"):
        for x, y, lag, value in np.transpose([line.x, line.y, line.true_x, line.true_y])[np.isfinite(line.y)][
            ::7
        ]:
            key, *point = mosaic.pick(x, y)
            own = chart.cells[8 * key[0] + key[1]].named("estimate")
            assert point == pytest.approx([lag, value]) and np.interp(lag, own.x, own.y) == value
            cells.add(key)
    assert len(cells) == 64


def test_pairs_that_are_not_links_are_grey():
    fit, _ = chain()
    chart = kernel_chart(fit)
    assert {cell.key for cell in chart.cells if cell.named("estimate").color != style.GREY} == {
        (1, 0),
        (2, 1),
    }
    assert {key.color for key in chart.legend} == {style.BLUE}


def test_noise_on_log_axes_has_no_strokes_to_the_floor():
    (frame,) = kernel_chart(chain()[0].refit(n_quad=60, penalty=False), pairs=[(0, 2)], log=True).frames
    lines = [each for each in frame.series if isinstance(each, Line)]
    assert WITHIN_NOISE in [line.label for line in lines]
    assert not any((line.y < frame.y_span[0] / 50).any() for line in lines)


def test_small_cells_on_log_axes_have_no_stripes():
    for frame in kernel_chart(network(8, "galerkin")[0], log=True).frames:
        floor = frame.y_span[0] / 50
        bands = [each for each in frame.series if isinstance(each, Band)]
        assert not any(((band.low < floor) & (band.high > floor)).any() for band in bands)


def test_the_cumulative_norm_ends_at_the_norm_and_its_interval():
    fit, truth = chain()
    low, high = fit.norm_interval()
    for cell in kernel_chart(fit, curve="cumulative", truth=truth).cells:
        line, band, true = (cell.named(label) for label in ("estimate", "95% band", "truth"))
        assert (line.y[-1], band.low[-1], band.high[-1]) == pytest.approx(
            (fit.norms[cell.key], low[cell.key], high[cell.key])
        )
        lags = np.linspace(0, line.x[20], 2000)
        assert line.y[20] == pytest.approx(np.trapezoid(fit.kernel(lags)[cell.key], lags), abs=1e-6)
        assert true.y == pytest.approx(truth.norms[cell.key] * -np.expm1(-true.x / 60))


def test_it_is_preferred_for_a_matrix_over_many_decades():
    fit, _ = chain()
    wide = hx.estimate(fit.catalog, "galerkin", support=360, lag_scale=0.01, n_quad=12)
    assert (natural_curve(fit), natural_curve(wide)) == ("kernel", "cumulative")


def test_another_fit_is_named_after_its_method_and_a_band_of_em_stops_at_zero():
    fit, _ = example("exponential")
    em = fit.refit(method="em", n_quad=25)
    (cell,) = kernel_chart(em, other=fit).cells
    assert cell.named(fit.traits.label).y[0] == fit.kernel([0])[0, 0, 0]
    assert cell.named("95% band").low.min() == 0


def test_a_kernel_that_is_zero_shows_on_log_axes():
    frame = model_chart(chain()[1], log=True).frames[0]
    (line,) = frame.series
    assert line.label == ZERO and frame.y_span[0] < line.y.min() < frame.y_span[1]


def test_a_smooth_mark_function_is_a_curve_with_its_bins_as_dots():
    fit = example("marked_2d")[0].refit()
    fit.solution = replace(fit.solution, mark_functions={(0, 1): hx.model.LinearFunction(slope=2)})
    _, curve, dots = mark_chart(fit, pairs=[(0, 1)], bands=False).cells[0].series
    assert curve.y == pytest.approx(2 * curve.x) and len(np.unique(curve.x)) == len(curve.x)
    assert list(dots.y) == list(fit.mark_bins(1).factors[0])


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(-9, 9), st.floats(0.01, 9), st.sampled_from([2, 4, 8]), st.booleans())
def test_the_ticks_of_an_axis_are_all_of_one_form(power, decades, count, log):
    low, high = 10**power * (1 if log else -1), 10 ** (power + decades)
    ticks = number_ticks(low, high, count, log)
    assert 1 + (log and decades > 0.7) <= len(ticks) <= count + 2 and all(
        low <= value <= high for value in ticks
    )
    assert (
        len({any(digit in label for digit in "⁰¹²³⁴⁵⁶⁷⁸⁹") for label in ticks.values() if label != "0"}) <= 1
    )


def test_a_large_network_shows_its_strongest_links():
    fit, weights = network(70, "sparse")
    shown, strongest = shown_components(fit), np.unravel_index(np.argmax(fit.norms), weights.shape)
    assert len(shown) == 6 and set(strongest) <= set(shown) and (weights[np.ix_(shown, shown)] > 0).sum() >= 3
    (cell,) = norm_chart(fit).cells
    dots = cell.named("excites")
    assert isinstance(dots, Dots) and len(dots.x) == fit.links().sum()
    assert cell.pick(strongest[1] + 0.3, strongest[0]).key == strongest
    assert "of 70 components" in link_chart(fit, most=10).remark


def test_a_correlogram_shades_the_direct_link_on_its_own_side():
    fit, weights = network(8, "galerkin")
    target, source = np.argwhere(weights)[0]
    (cell,) = correlogram_chart(fit, (target, source)).cells
    pairs, chance = cell.named("pairs"), cell.named("chance").y[0]
    assert 0 <= cell.named("excites").start <= pairs.x[np.argmax(pairs.y)] < cell.named("excites").end
    assert pairs.y[pairs.x < 0].mean() == pytest.approx(chance, rel=0.2)
    assert correlogram_chart(fit, (source, target)).cells[0].named("reverse link").end <= 0
    tiles = norm_chart(fit, direct=True).cells[0].named("norms").values
    assert (tiles > 0).tolist() == (fit.direct_links() > 0).tolist() and (tiles[weights > 0] > 0).all()
