"""Declustering against sums over all pairs, and against the true parents."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hawkes_explorer import Catalog, examples
from hawkes_explorer.model import Exponential, HawkesModel, SumOfExponentials, Tabulated
from hawkes_explorer.model.intensity import evaluation
from hawkes_explorer.model.simulation.stationary import simulate_with_parents
from tests.model import slow

SIMPLE = HawkesModel([1.0], [[Exponential(1.0, 2.0)]])


def assert_finds_the_strongest(model, catalog, events, rtol):
    result = model.decluster(catalog)
    for target in range(model.n_components):
        own = events[catalog.components[events] == target]
        added, parent = slow.contributions(model, catalog, target, catalog.times[own]), result.parent[own]
        found = np.where(parent >= 0, added[np.arange(len(own)), parent], 0)
        np.testing.assert_allclose(found, added.max(axis=1), rtol=rtol, atol=1e-15)
    return result


@pytest.mark.parametrize("name", slow.MODELS)
def test_parents_match_reference(name, monkeypatch):
    monkeypatch.setattr(evaluation.Evaluator, "chunk_events", 16)
    result = assert_finds_the_strongest(slow.MODELS[name], slow.scattered(80, 5.0), np.arange(80), 1e-4)
    assert result.approximate
    assert "approximate" in result.note
    assert result.background.min() >= 0 <= result.parent_probability.min()
    assert (result.background + result.parent_probability).max() <= 1 + 1e-12


def test_probabilities_match_reference():
    model, catalog = examples.get("marked_2d").model, slow.scattered(30, 40.0)
    result, own = model.decluster(catalog), (catalog.components, np.arange(30))
    total = slow.intensity(model, catalog, catalog.times)[own]
    strongest = np.array([slow.contributions(model, catalog, i, catalog.times).max(axis=1) for i in (0, 1)])
    np.testing.assert_allclose(result.background, model.baseline[catalog.components] / total)
    np.testing.assert_allclose(result.parent_probability, strongest[own] / total, rtol=1e-4)
    assert (result.approximate, result.note) == (False, "")


def test_parents_are_found_in_a_dense_support():
    model = slow.heavy_tailed(n_nodes=60, baseline=0.01)
    catalog = model.simulate(3e5)
    assert_finds_the_strongest(model, catalog, np.arange(len(catalog) - 150, len(catalog)), 1e-12)


@pytest.mark.parametrize("name", ["etas", "circular_3d"])
def test_probabilities_are_calibrated_against_true_parents(name):
    model = examples.get(name).model
    catalog, parents = simulate_with_parents(model, 40_000 / model.rates.sum())
    result, settled = model.decluster(catalog), catalog.times > model.support
    for claimed, true in [
        (result.background, parents == -1),
        (result.parent_probability, (parents == result.parent) & (parents >= 0)),
    ]:
        bins = np.minimum(claimed[settled] * 5, 4).astype(int)
        excess = np.bincount(bins, (true - claimed)[settled])
        assert (np.abs(excess) <= 4 * np.sqrt(np.bincount(bins, (claimed * (1 - claimed))[settled]))).all()


def test_parents_stay_in_their_realization_and_come_strictly_earlier():
    catalog = Catalog.concat([Catalog.from_arrays([[0, 1]]), Catalog.from_arrays([[1.5, 1.5, 2]])])
    result = SIMPLE.decluster(catalog)
    assert result.parent.tolist() == [-1, 0, -1, -1, 3]
    assert result.background[[0, 2, 3]].tolist() == [1, 1, 1]


def test_a_flat_kernel_names_the_latest_event():
    model = HawkesModel([1.0], [[Tabulated([0, 100], [0.005])]])
    assert model.decluster(Catalog.from_arrays([np.arange(50.0)])).parent.tolist() == list(range(-1, 49))


def test_an_aftershock_in_the_blind_time_after_another_is_not_background():
    model = HawkesModel([1e-3], [[Tabulated([0, 1, 100], [-0.5, 0.01])]])
    catalog = Catalog.from_arrays([[0, 10, 20, 30, 30.5]])
    assert model.intensity(catalog, [30.5]) == 0
    result = model.decluster(catalog)
    assert result.background[-1] < 0.1
    assert result.parent[-1] == 2
    assert result.parent_probability[-1] == pytest.approx((1 - result.background[-1]) / 3)


def test_a_positive_kernel_with_a_negative_term_is_exact():
    model = HawkesModel([1.0], [[SumOfExponentials([1.0, -1.0], [1.0, 2.0])]])
    assert not model.decluster(model.simulate(50)).approximate


@pytest.mark.parametrize(
    ("index", "labels"), [(["c", "skipped", "a", "b"], ["a", "b", "c"]), ([7, 7, 8, 8], [2, 3, 0])]
)
def test_the_frame_is_the_users_own_rows(index, labels):
    table = pd.DataFrame({"when": [3.0, None, 1.0, 2.0], "parent": list("wxyz")}, index=index)
    catalog = replace(Catalog.from_arrays([[1, 2, 3]]), table=table, rows=np.array([2, 3, 0]))
    frame = SIMPLE.decluster(catalog).to_frame()
    assert frame.index.tolist() == labels
    assert frame["parent"].tolist() == ["y", "z", "w"]
    assert frame["hawkes_parent"].tolist() == [pd.NA, *labels[:2]]
    assert frame["background_probability"].iloc[1] == pytest.approx(1 / (1 + np.exp(-2)))
    assert list(table.columns) == ["when", "parent"]


def test_the_frame_of_plain_arrays_has_the_events():
    frame = SIMPLE.decluster(Catalog.from_arrays([[1, 2, 3]])).to_frame()
    assert frame["time"].tolist() == [1, 2, 3]
    assert frame["parent"].tolist() == [pd.NA, 0, 1]
