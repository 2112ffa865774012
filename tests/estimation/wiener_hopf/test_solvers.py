"""The solvers on an exact g, and their integrals against slow quadrature."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks.cases import Case
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.hats import hat_weights
from hawkes_explorer.estimation.inference.truth import true_moments
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.wiener_hopf.mark_product import solve_product
from hawkes_explorer.estimation.wiener_hopf.nystrom import solve_nystrom
from hawkes_explorer.estimation.wiener_hopf.system import system_builder
from hawkes_explorer.model import Exponential, HawkesModel

ONE_WAY = HawkesModel(
    [2.0, 0.05], [[Exponential(0.3, 1.0), None], [Exponential(0.1, 2.0), Exponential(0.4, 0.8)]]
)


def test_true_g_matches_its_closed_form():
    moments = true_moments(HawkesModel([0.05], [[Exponential(0.1, 0.2)]]), LagAxis(40.0))
    np.testing.assert_allclose(
        moments.conditional_law[0, 0], 0.15 * np.exp(-0.1 * moments.centres), rtol=1e-3
    )


@pytest.mark.parametrize("scale", [math.inf, 1.0])
@pytest.mark.parametrize("method", ["galerkin", "nystrom"])
def test_exact_g_gives_the_true_kernels_with_unequal_rates_and_a_one_way_link(method, scale):
    axis, classes = LagAxis(12.0, scale), Classes.plain(2)
    moments = true_moments(ONE_WAY, axis)
    if method == "galerkin":
        solution = solve_product(system_builder(classes, axis.nodes(80), moments.edges)(moments))
    else:
        solution = solve_nystrom(moments, classes, axis, 80)
    assert moments.rates[0] > 5 * moments.rates[1]
    assert Case(ONE_WAY, 0, 12.0).error(solution.kernel) < 0.003
    np.testing.assert_allclose(solution.norms, ONE_WAY.norms, atol=0.001)


def test_g_at_negative_lags_is_transposed_and_weighted_by_the_rates():
    moments, lags = true_moments(ONE_WAY, LagAxis(12.0)), np.array([0.5, 2.0])
    ahead, behind = moments.law_at(lags), moments.law_at(-lags)
    np.testing.assert_allclose(behind[0, 1], ONE_WAY.rates[0] / ONE_WAY.rates[1] * ahead[1, 0])
    assert np.isnan(moments.law_at(np.array([-13.0, 13.0]))).all()


def slow_strip(nodes, p, q, low, high):
    """∬ e_p(t) e_q(s) over low < t − s < high, one piece between kinks at a time."""

    def hat(k, x):
        return np.interp(x, nodes, np.eye(len(nodes))[k], left=0, right=0)

    def overlap(lag):
        cuts = np.unique(np.clip(np.append(nodes, nodes - lag), 0, nodes[-1] - lag))
        points, weights = np.polynomial.legendre.leggauss(3)
        s = cuts[:-1, None] + np.diff(cuts)[:, None] * (points + 1) / 2
        return np.sum(np.diff(cuts)[:, None] / 2 * weights * hat(p, s + lag) * hat(q, s))

    kinks = np.unique(
        np.clip(np.subtract.outer(nodes[max(p - 1, 0) : p + 2], nodes[max(q - 1, 0) : q + 2]), low, high)
    )
    return sum(quad(overlap, a, b, epsabs=0, epsrel=1e-7)[0] for a, b in pairwise(kinks))


@pytest.mark.parametrize("scale", [math.inf, 1e-7])
def test_hat_integrals_equal_the_reference_over_seven_decades(scale):
    axis = LagAxis(1.0, scale)
    nodes, edges = axis.nodes(5), axis.edges(axis.length / 7)
    slow = [
        [slow_strip(nodes, p, q, *strip) for strip in pairwise(edges)] for p in range(5) for q in range(5)
    ]
    np.testing.assert_allclose(hat_weights(nodes, edges).double.toarray(), slow, rtol=1e-6, atol=1e-25)


def test_an_indefinite_matrix_is_solved_finitely_and_reported():
    factored = factorise(np.array([[1.0, 1.2, 0.0], [1.2, 1.0, 0.0], [0.0, 0.0, 0.0]]))
    solved = factored.solve(np.ones((3, 1)))[:, 0]
    assert factored.condition == math.inf
    np.testing.assert_allclose(solved, [1 / 2.2, 1 / 2.2, 0.0])
