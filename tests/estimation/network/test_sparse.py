from functools import cache

import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks import spiking
from hawkes_explorer.estimation.network.power import detectable_norm


def fitted(trains, **settings):
    return hx.estimate(hx.Catalog.from_arrays(trains, start=0), **{"method": "sparse"} | settings)


def codes(fit):
    return [warning.code for warning in fit.warnings]


@cache
def ring():
    """140 components, more than a dense fit takes. Each triggers one other, with a norm of 0.4 in about 1."""
    trains, weights = spiking.hawkes(np.random.default_rng(0), 140, 1e4)
    return hx.estimate(hx.Catalog.from_arrays(trains, start=0)), weights


@cache
def small():
    trains, weights = spiking.hawkes(np.random.default_rng(1), 24, 3e4, sources=2, norm=0.4, own=0.2)
    return fitted(trains), weights


def test_many_components_need_no_settings():
    fit, weights = ring()
    found = fit.links()
    assert fit.method == "sparse" and (found & (weights > 0)).sum() >= 0.98 * max(140, found.sum())
    assert 4 < fit.support < 15 and fit.axis.is_linear
    assert fit.spectral_radius == pytest.approx(np.abs(np.linalg.eigvals(fit.norms)).max())
    assert fit.spectral_radius == pytest.approx(0.4, abs=0.03) and not fit.warnings
    lags = np.array([0.3, 1.0, 3.0])
    assert fit.kernel(lags)[weights > 0].mean(axis=0) == pytest.approx(0.4 * np.exp(-lags), abs=0.02)


def test_intervals_cover_the_truth():
    fit, weights = ring()
    low, high = fit.norm_interval()
    assert 0.88 <= np.mean(((low <= weights) & (weights <= high))[weights > 0]) < 1
    low, high = (edge[weights > 0] for edge in fit.kernel_band([1.0]))
    assert np.mean((low <= 0.4 / np.e) & (0.4 / np.e <= high)) >= 0.88
    assert not fit.kernel_band([1.0])[1][fit.norms == 0].any()


def test_it_agrees_with_the_dense_solver_as_a_reference_where_every_pair_is_a_link():
    model = hx.HawkesModel([0.2, 0.2], [[hx.model.Exponential(0.3, 1.0)] * 2] * 2)
    sparse = hx.estimate(model.simulate(2e4, seed=0), "sparse", support=8, lag_scale="linear", n_quad=9)
    dense = sparse.refit(method="galerkin")
    assert dense.solution.values == pytest.approx(sparse.solution.values, abs=1e-5)
    assert dense.norm_interval()[0] == pytest.approx(sparse.norm_interval()[0], abs=1e-5)
    assert dense.refit(method="sparse").norms == pytest.approx(sparse.norms)


def test_chains_and_siblings_are_not_links():
    fit, weights = small()
    assert (fit.links() != (weights > 0)).sum() <= 1
    assert np.abs(fit.norms - weights).max() < 0.1


def test_it_is_a_whole_fit(tmp_path):
    fit, weights = small()
    assert f"{fit.links().sum()} of the 576 possible links" in fit.summary()
    assert fit.model.norms == pytest.approx(fit.norms) and fit.held_out_score().gain > 0.1
    assert fit.baseline == pytest.approx(fit.rates - fit.norms @ fit.rates)
    assert fit.bandwidth_range[0] < fit.contrast.best < fit.bandwidth_range[1]
    target, source = np.argwhere(weights == 0.2)[0]
    assert fit.fit_law(target, source, "exponential").parameters["rate"].value == pytest.approx(1, abs=0.35)
    coarse = fit.refit(n_quad=8, bandwidth=fit.bandwidth_range[0] / 2)
    assert coarse.norms == pytest.approx(fit.norms, abs=0.06)
    coarse.save(tmp_path / "fit.json")
    assert hx.load_fit(tmp_path / "fit.json", fit.catalog).norms == pytest.approx(coarse.norms)


def test_links_that_are_ruled_out_stay_at_zero():
    fit, weights = small()
    allowed = np.tril(np.ones(weights.shape, bool))
    held = hx.estimate(fit.catalog, "sparse", support=8, lag_scale="linear", allowed=allowed)
    assert not held.norms[~allowed].any() and held.links()[allowed & (weights > 0)].all()


def test_inhibition_is_found():
    kernels = [[None] * 20 for _ in range(20)]
    kernels[3][7] = hx.model.Exponential(-0.3, 1.0)
    fit = hx.estimate(hx.HawkesModel([0.5] * 20, kernels).simulate(1e4, seed=0), "sparse")
    assert np.argwhere(fit.links()).tolist() == [[3, 7]] and fit.norms[3, 7] < -0.15


def test_a_shared_rate_gives_no_links_and_a_warning():
    fit = fitted(spiking.shared_rate(np.random.default_rng(0), "rough", 30, 150)[0])
    assert fit.links().sum() <= 1 and {"not_sparse", "common_input"} <= set(codes(fit))


def test_a_varying_baseline_is_honoured():
    rng = np.random.default_rng(0)
    trains = [2e3 * np.sqrt(rng.random(3000)) for _ in range(5)]
    assert fitted(trains, support=5).links().any()
    fit = fitted(trains, support=5, baseline="piecewise")
    assert not fit.links().any() and fit.profile is not None


def test_a_network_of_many_weak_links_is_left_to_a_dense_method():
    trains, _ = spiking.hawkes(np.random.default_rng(0), 30, 5e3, sources=60, norm=0.6)
    assert not fitted(trains, support=6)._solver.is_adequate and small()[0]._solver.is_adequate


def test_a_short_record_says_what_it_could_have_shown():
    rng = np.random.default_rng(0)
    trains = [rng.uniform(0, 1000, 80) for _ in range(40)]
    fit = fitted(trains)
    norm, lag = detectable_norm(fit)
    assert not fit.links().any() and "too_short" in codes(fit)
    assert f"could have shown a norm of about {norm:.2g}" in fit.summary()
    assert "too short" in fit.verdict().line

    def found(share):
        planted = list(trains)
        for source in range(0, 20, 2):
            causes = np.repeat(trains[source], rng.poisson(share * norm, 80))
            planted[source + 1] = np.append(trains[source + 1], causes + rng.uniform(0, lag, len(causes)))
        return fitted(planted).links()[range(1, 20, 2), range(0, 20, 2)].mean()

    assert found(1.25) >= 0.5 > found(0.35)


def test_what_it_cannot_do_is_refused_with_the_remedy():
    with pytest.raises(hx.InputError, match="limit is 1,024"):
        fitted(np.random.default_rng(0).uniform(0, 1, (1100, 2)))
    with pytest.raises(hx.InputError, match="ignores marks"):
        fitted([np.arange(50.0) ** 1.5], mark_edges=[1.0])
    with pytest.raises(hx.InputError, match="sparse method"):
        ring()[0].refit(method="galerkin")
