"""Kernels, marks and the numbers that follow from a model's parameters."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from hawkes_explorer import InputError
from hawkes_explorer.model import (
    BaselineProfile,
    EmpiricalMarks,
    Exponential,
    ExponentialFunction,
    ExponentialMarks,
    HawkesModel,
    LinearFunction,
    PiecewiseLinear,
    PowerFunction,
    PowerLaw,
    StepFunction,
    SumOfExponentials,
    Tabulated,
    Triangular,
)

KERNELS = [
    Exponential(0.3, 1.7),
    SumOfExponentials([0.5, -0.2], [2.0, 0.7]),
    PowerLaw(0.1, 0.1, 1.5),
    PowerLaw(0.1, 0.2, 1.0, cutoff=3.0),
    PowerLaw(0.1, 0.2, 0.4, cutoff=3.0),
    Triangular(0.5, 1.0, 3.0, 0.4),
    PiecewiseLinear([0.0, 1.0, 1.0, 3.0], [-0.2, 0.1, 0.4, 0.2]),
    Tabulated([0.5, 1.0, 3.0], [0.3, -0.1]),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_integral_and_norm_match_quadrature(kernel):
    head = integrate.quad(kernel, 0, 4, points=[0.5, 1, 3])[0]
    assert kernel.integral(4.0) == pytest.approx(head)
    assert kernel.norm == pytest.approx(head + integrate.quad(kernel, 4, np.inf)[0])
    assert kernel(-0.1) == kernel.integral(-0.1) == 0


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_lag_at_inverts_the_integral_of_each_signed_part(kernel):
    for part in filter(None, (term.part(sign) for term in kernel.terms for sign in (1, -1))):
        areas = np.linspace(0.001, 0.999, 50) * part.norm
        np.testing.assert_allclose(part.integral(part.lag_at(areas)), areas, rtol=1e-9)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-5, 5)), min_size=1, max_size=8))
def test_signed_parts_add_up_and_stay_under_their_ceilings(steps):
    widths, values = np.array([(0, 1), *steps, (1, 0)], dtype=float).T
    kernel, t = PiecewiseLinear(widths.cumsum(), values), np.linspace(0.001, 45.003, 700)
    parts = {sign: part for sign in (1, -1) if (part := kernel.part(sign))}
    np.testing.assert_allclose(sum(sign * part(t) for sign, part in parts.items()), kernel(t), atol=1e-12)
    for part in parts.values():
        assert (part.ceiling(t) >= np.maximum.accumulate(part(t)[::-1])[::-1] - 1e-12).all()


@pytest.mark.parametrize(
    "function",
    [LinearFunction(2, 1), ExponentialFunction(0.6), PowerFunction(0.5), StepFunction([2], [1, 4])],
)
@pytest.mark.parametrize(
    "law", [ExponentialMarks(0.5, 1.0), ExponentialMarks(2, 0, 3), EmpiricalMarks([1, 3, np.nan], [1, 2, 1])]
)
def test_expectation_matches_the_mean_over_sampled_marks(law, function):
    factors = function(law.sample(100_000, np.random.default_rng(0)))
    assert law.expectation(function) == pytest.approx(factors.mean(), abs=4 * factors.std() / 316)


def test_norms_and_rates_are_indexed_target_then_source():
    model = HawkesModel([1, 2], [[None, Exponential(1, 4)], [None, None]])
    np.testing.assert_allclose(model.norms, [[0, 0.25], [0, 0]])
    np.testing.assert_allclose(model.rates, [1.5, 2])
    assert model.kernel([0.0])[:, :, 0].tolist() == [[0, 1], [0, 0]]


def test_a_productivity_that_outgrows_the_marks_is_explosive():
    model = HawkesModel([1], [[Exponential(0.1, 1)]], [ExponentialMarks(1)], [[ExponentialFunction(1.5)]])
    assert model.spectral_radius == math.inf
    assert model.is_explosive


def test_a_periodic_profile_repeats_before_and_after_time_zero():
    profile = BaselineProfile([0, 1, 3], [[5, 2]], period=3)
    edges, rates = profile.between(-1.5, 3.5)
    assert edges.tolist() == [-1.5, 0, 1, 3, 3.5]
    assert rates.tolist() == [[2, 5, 2, 5]]
    assert profile.mean == pytest.approx([3])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Exponential(1, 0), "rate is 0"),
        (lambda: Exponential(math.nan, 1), "finite"),
        (lambda: PowerLaw(1, 1, 1), "finite cutoff"),
        (lambda: Triangular(2, 1, 3, 1), "start ≤ peak"),
        (lambda: PiecewiseLinear([1, 0], [1, 1]), "rise"),
        (lambda: Tabulated([0, 1], [1, 2]), "one more edge"),
        (lambda: StepFunction([1], [1]), "one more value"),
        (lambda: BaselineProfile([0, 1], [[1]], period=2), "period"),
        (lambda: HawkesModel([1, 1], [[None]]), "2 × 2"),
        (lambda: HawkesModel([1], [[lambda t: t]]), "Kernel or None"),
        (lambda: HawkesModel([1, 1], [[None] * 2] * 2, names=["a", "a"]), "different names"),
        (lambda: HawkesModel([1], [[None]], time_unit="days"), "seconds"),
    ],
)
def test_bad_parameters_are_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
