from types import SimpleNamespace

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.model import Exponential, ExponentialMarks, HawkesModel, LinearFunction
from hawkes_explorer.plots.chart.shapes import Arrows, Labels
from hawkes_explorer.plots.chart.style import fitted_title
from hawkes_explorer.plots.figures import residuals
from hawkes_explorer.plots.figures.bandwidth import contrast_chart
from hawkes_explorer.plots.figures.kernels import UNRESOLVED, kernel_chart, model_chart, natural_axes
from hawkes_explorer.plots.figures.marks import mark_bin_chart, mark_chart
from hawkes_explorer.plots.figures.network import link_chart, norm_chart
from tests.plots.fits import ODD_NAMES, chain, example


def test_each_cell_holds_the_kernel_that_its_title_names():
    fit, truth = chain()
    chart = kernel_chart(fit, truth=truth)
    areas = {}
    for cell in chart.cells:
        line, band, true = cell.named("estimate"), cell.named("95% band"), cell.named("truth")
        assert (band.low <= line.y).all() and (line.y <= band.high).all()
        areas[cell.title] = np.trapezoid(line.y, line.x)
        assert areas[cell.title] == pytest.approx(fit.norms[cell.key])
        assert np.trapezoid(true.y, true.x) == pytest.approx(truth.norms[cell.key], abs=0.01)
    assert max(areas, key=areas.get) == "<b>x</b> → $$x$$"
    assert min(areas, key=areas.get) == "$$x$$ → =1+1"
    assert (chart.shape, chart.y.label, chart.y.factor) == ((3, 3), "φ (per minute)", 60)


def test_g_is_drawn_in_place_of_the_kernel_or_beside_it():
    fit, truth = chain()
    edges, values = fit.binned_law()
    (alone,) = kernel_chart(fit, curve="law", pairs=[(1, 0)], truth=truth).cells[0].series
    assert np.trapezoid(alone.y, alone.x) == pytest.approx(values[1, 0] @ np.diff(edges))
    both = kernel_chart(fit, curve="both", log=True).cells[3]
    assert both.named("g").color != both.named("estimate").color and both.named("g").x.min() > 0


def test_a_drag_leaves_the_band_empty_and_the_legend_as_it_was():
    fit, _ = chain()
    quick, full = kernel_chart(fit, bands=False), kernel_chart(fit)
    assert all(cell.named("95% band").is_empty for cell in quick.cells)
    assert [key.label for key in quick.legend] == [key.label for key in full.legend]


def test_overlays_are_matched_by_name_and_left_out_with_a_remark():
    fit, truth = chain()
    swapped = HawkesModel(
        [1, 1], [[None, truth.kernels[1][0]], [None, None]], names=ODD_NAMES[1::-1], time_unit="s"
    )
    chart = kernel_chart(fit, saved=swapped, pinned=example("exponential")[0])
    drawn = {
        cell.key: series.y.any() for cell in chart.cells for series in cell.series if series.label == "saved"
    }
    assert drawn == {(0, 0): False, (0, 1): False, (1, 0): True, (1, 1): False}
    assert "pinned: not drawn" in chart.remark


def test_em_keeps_its_steps_and_a_law_its_range():
    fit, _ = example("exponential")
    em, law = fit.refit(method="em", n_quad=12), fit.fit_law(family="exponential", low=2, high=20)
    (cell,) = kernel_chart(fit, em=em, laws={(0, 0): law}).cells
    assert np.trapezoid(cell.named("EM").y, cell.named("EM").x) == pytest.approx(em.norms[0, 0])
    assert list(cell.named("fitted exponential").x[[0, -1]]) == [law.low, law.high]


def test_lags_below_the_stamps_resolution_are_shaded():
    times = np.floor(np.random.default_rng(0).uniform(0, 2000, 6000))
    fit = hx.estimate(hx.Catalog.from_arrays([times], time_unit="s"), support=30)
    for log in (False, True):
        assert kernel_chart(fit, log=log, bands=False).cells[0].named(UNRESOLVED).end == 1
    assert UNRESOLVED not in [key.label for key in kernel_chart(chain()[0]).legend]


def test_signed_kernels_on_a_log_lag_axis_get_a_linear_height():
    fit = hx.estimate(chain()[0].catalog, support="6 min", lag_scale="10 s", n_quad=12)
    chart = kernel_chart(fit, bands=False)
    assert natural_axes(fit) == "lag" and chart.x.log and not chart.y.log
    assert kernel_chart(fit, log=True, bands=False).y.log


def test_components_are_chosen_by_name_or_index():
    fit, _ = chain()
    chart = kernel_chart(fit, components=["=1+1", 0], bands=False)
    assert [cell.key for cell in chart.cells] == [(2, 2), (2, 0), (0, 2), (0, 0)]
    assert chart.remark == "2 of 3 components · grey: not a significant link"
    with pytest.raises(hx.InputError, match="indices from 0 to 2"):
        kernel_chart(fit, components=[3])


def test_a_model_alone_is_drawn_over_nearly_all_its_mass():
    line = model_chart(chain()[1]).cells[3].named("kernel")
    assert 0.59 < np.trapezoid(line.y, line.x) < 0.6 and line.x[-1] < 600


def test_a_truth_whose_mark_function_has_another_mean_is_scaled_as_the_estimate_is():
    truth = HawkesModel([1], [[Exponential(0.125, 1)]], [ExponentialMarks(1.0)], [[LinearFunction(slope=4)]])
    fit = hx.estimate(truth.simulate(15_000, seed=0), support=6)
    true = kernel_chart(fit, truth=truth, bands=False).cells[0].named("truth")
    assert np.trapezoid(true.y, true.x) == pytest.approx(fit.norms[0, 0], abs=0.05)
    (cell,) = mark_chart(fit, truth=truth).cells
    dots, line = cell.named("estimate"), cell.named("truth")
    assert line.y == pytest.approx(line.x, rel=1e-3)
    assert dots.y[:3] == pytest.approx(dots.x[:3], abs=0.3)


def test_only_marked_sources_have_mark_functions_and_bins():
    fit, _ = example("marked_2d")
    assert [cell.title for cell in mark_chart(fit).cells] == ["2 → 1", "2 → 2"]
    found = fit.separability()
    cells = mark_bin_chart(fit, found, 0, 1).cells
    assert len(cells) == len(fit.mark_bins(1).mean)
    assert cells[0].named("the bin's own kernel").y == pytest.approx(found.kernels[0, 1])
    assert not mark_bin_chart(fit, found, 0, 0).cells and not mark_chart(chain()[0]).cells


def test_the_contrast_marks_the_best_and_the_present_bandwidth():
    fit = example("exponential")[0].refit(bandwidth=5.0)
    true_error = (np.log(fit.contrast.bandwidths) - 1) ** 2 + 7
    (cell,) = contrast_chart(fit, true_error).cells
    curve = cell.named("M*(h)")
    assert cell.named("h*").x == curve.x[np.argmin(curve.y)] == fit.contrast.best
    assert cell.named("h").x == 5 and cell.named("true M(h)").y.min() == 0


def test_residual_plots_show_what_goodness_found():
    fit, _ = chain()
    goodness = fit.goodness()
    check = goodness.components[1]
    assert list(residuals.held_out_qq_chart(goodness).cells[1].named("residuals").y) == list(
        check.qq.observed
    )
    assert list(residuals.autocorrelation_chart(goodness, [1]).cells[0].named("residuals").y) == list(
        check.autocorrelation
    )
    assert list(residuals.count_chart(goodness, "s").cells[1].named("residuals").y[::2]) == list(check.excess)


def test_a_component_with_no_intervals_has_an_empty_qq_plot():
    chart = residuals.qq_chart([np.empty(0), np.array([0.5, 2.0])], ["none", "two"])
    assert [len(frame.series[-1].x) for frame in chart.frames] == [0, 2]


def test_a_click_on_a_tile_picks_its_target_and_source():
    fit, _ = chain()
    (cell,) = norm_chart(fit).cells
    tiles = cell.named("norms")
    full = np.transpose(tiles.positions)[tiles.sides.ravel() == 1]
    assert {cell.pick(x + 0.3, y - 0.3).key for x, y in full} == {(1, 0), (2, 1)}
    assert cell.named("norms").tips[3].startswith("<b>x</b> → $$x$$: norm 0.")
    assert cell.pick(-0.7, 0).key is None


def test_arrows_run_from_source_to_target_and_can_be_clicked():
    (cell,) = link_chart(chain()[0]).cells
    names = [each for each in cell.series if isinstance(each, Labels)]
    places = {
        text: x + 1j * y for each in names for x, y, text in zip(each.x, each.y, each.texts, strict=True)
    }
    for label, pair in (("excites", (1, 0)), ("inhibits", (2, 1))):
        (outline,) = cell.named(label).x + 1j * cell.named(label).y
        ends = [min(places, key=lambda name: abs(places[name] - outline[k])) for k in (len(outline) // 2, 0)]
        assert ends == [ODD_NAMES[k] for k in pair]
        assert cell.pick(outline[8].real, outline[8].imag).key == pair
    node = places["=1+1"] / abs(places["=1+1"])
    assert cell.pick(node.real, node.imag).key == (2, 2)


def test_a_graph_of_fifty_components_keeps_its_strongest_links_and_says_so():
    norms = np.random.default_rng(0).normal(0, 0.01, (50, 50))
    names = tuple(f"unit {k}" for k in range(50))
    fit = SimpleNamespace(
        norms=norms,
        links=lambda alpha: np.abs(norms) > 0.015,
        n_components=50,
        names=names,
        event_counts=np.arange(50),
    )
    chart = link_chart(fit, most=40)
    drawn = [key for each in chart.cells[0].series if isinstance(each, Arrows) for key in each.keys]
    between = np.sort(np.abs(norms[~np.eye(50, dtype=bool)]))
    assert sorted(abs(norms[key]) for key in drawn) == list(between[-40:])
    assert chart.remark == f"the 40 strongest of {np.sum(between > 0.015)} links"
    assert norm_chart(fit).x.names == names


def test_a_long_title_takes_two_lines_before_it_is_cut():
    assert fitted_title("cancel ask → limit bid", 30) == "cancel ask → limit bid"
    assert fitted_title("cancel ask → limit bid", 12) == "cancel ask\n→ limit bid"
    assert fitted_title("3.3 to 3.7 (1,134 events)", 24) == "3.3 to 3.7\n(1,134 events)"
