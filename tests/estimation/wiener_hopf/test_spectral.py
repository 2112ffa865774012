import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.model import Exponential, HawkesModel

OWN, ACROSS = Exponential(0.06, 0.2), Exponential(0.15, 0.6)
MIRRORED = HawkesModel([0.05, 0.05], [[OWN, ACROSS], [ACROSS, OWN]])
SMALL = HawkesModel([1.0, 1.0], [[Exponential(0.4, 1), None], [None, Exponential(0.6, 3)]])


def relative_error(fit, model):
    lags = np.linspace(0, fit.support, 2001)
    return np.linalg.norm(fit.kernel(lags) - model.kernel(lags)) / np.linalg.norm(model.kernel(lags))


@pytest.mark.parametrize("support", [None, 40])
@pytest.mark.parametrize("model", [hx.examples.get("exponential").model, MIRRORED], ids=["1-D", "2-D"])
def test_a_million_events_give_the_kernels(model, support):
    fit = hx.estimate(model.simulate(1e6 / model.rates.sum(), seed=1), "spectral", support)
    assert relative_error(fit, model) < 0.1
    np.testing.assert_allclose(fit.norms, model.norms, atol=0.02)


def test_the_tail_of_g_beyond_the_support_is_not_lost():
    """At a norm of 0.9, g is still half its height where the kernel has ended."""
    model = HawkesModel([0.1], [[Exponential(0.9, 1.0)]])
    fit = hx.estimate(model.simulate(3e5, seed=2), "spectral", support=7)
    assert relative_error(fit, model) < 0.1
    assert fit.norms.item() == pytest.approx(0.9, abs=0.01)


def test_it_is_a_whole_fit():
    catalog = SMALL.simulate(3e4, seed=3)
    fit = hx.estimate(catalog, "spectral", support=6)
    low, high = fit.norm_interval(0.999)
    assert ((low < SMALL.norms) & (SMALL.norms < high)).all() and (high - low < 0.15).all()
    assert fit.quadrature_change < 0.2 and fit.warnings == ()
    np.testing.assert_array_equal(hx.load_fit(fit.to_json().encode(), catalog).norms, fit.norms)


@pytest.mark.parametrize(
    ("example", "settings", "cause"),
    [
        ("circular_3d", {}, "symmetrically"),
        ("marked_2d", {}, "mark_edges"),
        ("marked_2d", {"mark_edges": [], "support": 40}, "symmetrically"),
        ("exponential", {"lag_scale": "log"}, "logarithmic"),
        ("etas", {"mark_edges": []}, "logarithmic"),
    ],
)
def test_what_it_cannot_serve_is_refused_with_the_cause_and_another_method(example, settings, cause):
    with pytest.raises(hx.InputError, match=f"{cause}.*galerkin"):
        hx.estimate(hx.examples.load(example, 50_000), "spectral", **settings)
