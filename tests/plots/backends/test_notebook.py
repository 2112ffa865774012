import holoviews as hv
import numpy as np
import pytest
from bokeh.models import LogScale, Plot

import hawkes_explorer as hx
from tests.plots.fits import chain, example


def test_a_matrix_is_a_layout_of_curves_in_the_datas_own_units():
    fit, _ = chain()
    layout = hx.plots.kernel(fit, components=[0, 1])
    assert isinstance(layout, hv.Layout) and layout.shape == (2, 2)
    curve = layout.values()[2].Curve.Estimate
    assert curve["y"] == pytest.approx(fit.kernel(curve["x"])[1, 0])
    assert [each.label for each in curve.dimensions()] == ["Lag", "φ (per second)"]
    titles = {plot.title.text.replace("\u2060", "") for plot in hv.render(layout).select({"type": Plot})}
    assert "<b>x</b> → $$x$$" in titles


def test_a_figure_can_be_overlaid_and_styled():
    fit, _ = example("exponential")
    lags = np.linspace(1, 30)
    figure = hx.plots.kernel(fit, log=True) * hv.Curve((lags, 0.1 * np.exp(-0.2 * lags)), label="mine")
    plot = hv.render(figure.opts(title="Mine"))
    assert isinstance(plot.y_scale, LogScale) and plot.title.text == "Mine"
    assert [item.label.value for item in plot.legend[0].items][-2:] == ["estimate", "mine"]


def test_braces_in_a_name_are_not_read_as_fields():
    times = np.random.default_rng(0).uniform(0, 1000, 1000)
    fit = hx.estimate(hx.Catalog.from_arrays([times], names=["{a}"]), support=5)
    assert hv.render(hx.plots.kernel(fit, bands=False)).title.text == "{a} → {a}"


def test_every_public_figure_renders():
    fit, truth = example("marked_2d")
    catalog, few = fit.catalog, {"n_paths": 20}
    quakes = hx.examples.load("new_zealand")
    in_space = hx.estimate(quakes.select(min_mark=4), space=True)
    arguments = {
        **dict.fromkeys(("event_map", "completeness"), (quakes,)),
        "kernel_by_distance": (in_space,),
        "rate_map": (in_space.rate_map(),),
        **dict.fromkeys(("kernel", "cumulative_norm", "conditional_law", "mark_function"), (fit, [1])),
        **dict.fromkeys(("qq", "autocorrelation", "residual_counts"), (fit, [0])),
        **dict.fromkeys(("contrast", "norms", "links"), (fit,)),
        **dict.fromkeys(("event_times", "event_rate", "intervals"), (quakes,)),
        **dict.fromkeys(("mark_distribution", "gutenberg_richter"), (quakes,)),
        "correlogram": (fit, "1", "2"),
        "mark_bin_kernels": (fit, "1", "2"),
        "intensity": (truth, catalog, 100.0, 150.0),
        "forecast_fan": (fit.forecast(10.0, **few), catalog),
        "backtest": (truth.backtest(catalog, 10.0, n_windows=5, **few), catalog),
        "factor": (hx.estimate(catalog.part(0, 0.1), nonlinear=True, mark_edges=[]),),
        "trials": (
            hx.estimate(hx.Catalog.concat([truth.simulate(100.0, seed=k) for k in range(8)]), support=10),
        ),
        "declustering": (fit.decluster(), catalog),
    }
    assert sorted(arguments) == hx.plots.__all__
    for name, given in arguments.items():
        plots = list(hv.render(getattr(hx.plots, name)(*given)).select({"type": Plot}))
        assert plots and all(plot.renderers for plot in plots), name
