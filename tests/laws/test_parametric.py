import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.model import Exponential, HawkesModel, PiecewiseLinear


@pytest.fixture(scope="module")
def delayed():
    """An exponential of norm 0.5 and rate 2, after a latency of 0.5."""
    lags = np.linspace(0, 6, 400)
    return hx.estimate(HawkesModel([0.5], [[PiecewiseLinear(0.5 + lags, np.exp(-2 * lags))]]).simulate(2e4))


def holds(parameters, **truth):
    """Whether each interval holds its truth, and is narrow."""
    return all(
        parameters[name].low < value < parameters[name].high < parameters[name].low + 0.6 * value
        for name, value in truth.items()
    )


def test_a_law_after_a_delay_has_the_norm_of_its_kernel(delayed):
    law = delayed.fit_law(family="exponential", level=0.99)
    assert holds(law.parameters, norm=0.5, rate=2)
    assert "after a delay" in law.notes[0]


def test_a_latency_is_a_parameter(delayed, exponential_fit):
    law = delayed.fit_law(family="exponential", latency=True, level=0.99)
    assert holds(law.parameters, norm=0.5, rate=2, latency=0.5, amplitude=1)
    assert law([0.4, 1.0]) == pytest.approx([0, np.exp(-1)], rel=0.1)
    assert delayed.fit_law(latency=True).parameters["latency"].value == pytest.approx(0.5, abs=0.03)
    assert exponential_fit.fit_law(family="exponential", latency=True).parameters["latency"].value < 0.2


def test_a_law_in_another_unit_is_the_same_curve(etas_fit):
    law = etas_fit.fit_law()
    amplitude, offset, exponent = (each.value for each in law.in_unit(86400).values())
    assert amplitude * (offset + 2) ** -exponent == pytest.approx(86400 * law(2 * 86400.0))
    assert law.in_unit(1) == law.parameters


def test_a_family_is_refined_into_a_model_of_all_the_kernels(tmp_path):
    truth = HawkesModel(
        [0.3, 0.2], [[Exponential(0.6, 2.0), None], [Exponential(2.0, 5.0), Exponential(0.1, 0.5)]]
    )
    found = hx.estimate(truth.simulate(2e4)).refine("exponential", level=0.99)
    assert holds(found.parameters[0, 0], amplitude=0.6, rate=2, norm=0.3)
    assert holds(found.parameters[1, 0], amplitude=2, rate=5, norm=0.4)
    assert found.model.norms == pytest.approx(truth.norms, abs=0.04)
    assert found.model.baseline == pytest.approx(truth.baseline, rel=0.1)
    assert found.notes == ()
    found.model.save(tmp_path / "model.json")
    assert isinstance(hx.load_model(tmp_path / "model.json").kernels[1][0], Exponential)
    assert len(found.model.simulate(1e4)) == pytest.approx(1e4 * truth.rates.sum(), rel=0.1)


def test_a_refined_latency_fits_and_its_absence_is_noted(delayed):
    found = delayed.refine("exponential", latency=True, level=0.99)
    assert holds(found.parameters[0, 0], norm=0.5, rate=2, latency=0.5)
    norm, rate, latency = (found.parameters[0, 0][name].value for name in ("norm", "rate", "latency"))
    within_support = -np.expm1(-rate * (found.model.kernels[0][0].support - latency))
    assert found.model.norms.item() == pytest.approx(norm * within_support, abs=1e-3)
    assert found.notes == ()
    assert "fits worse than the free kernels" in delayed.refine("exponential").notes[0]


def test_omoris_law_is_refined_with_its_marks(etas_fit):
    found = etas_fit.refine("power_law", level=0.99)
    assert found.parameters[0, 0]["exponent"].value == pytest.approx(1.1, abs=0.06)
    low, high = found.model.mark_function([3.0, 5.0])[0, 0]
    assert np.log(high / low) / 2 == pytest.approx(1.2, abs=0.06)


def test_saved_counts_cannot_be_refined(exponential_fit, without_events):
    with pytest.raises(hx.InputError, match="saved counts"):
        without_events(exponential_fit).refine()
