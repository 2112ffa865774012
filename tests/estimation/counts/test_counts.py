import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_explorer as hx
from hawkes_explorer.errors import Cancelled, InputError, LimitError
from hawkes_explorer.estimation import CountPlan, count_pairs
from hawkes_explorer.estimation.counts import phases, table
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.classes import MIN_BIN_EVENTS, Classes, automatic_edges, choose_classes


def plan_for(catalog, support=3.0, scale=math.inf, n_bins=12, mark_edges=()):
    axis = LagAxis(support, scale)
    return CountPlan(axis, axis.length / n_bins, choose_classes(catalog, mark_edges), catalog.names)


def slow_counts(catalog, plan):
    """Every pair, one by one."""
    labels, edges, size = plan.classes.label(catalog), plan.edges, len(plan.classes)
    pairs, exposure = np.zeros((size, size, len(edges) - 1), int), np.zeros((size, len(edges) - 1))
    for first, stop, (_, end) in zip(catalog.offsets, catalog.offsets[1:], catalog.windows, strict=False):
        for n in range(first, stop):
            exposure[labels[n]] += np.diff(np.minimum(edges, end - catalog.times[n]))
            for m in range(n + 1, stop):
                if (lag := catalog.times[m] - catalog.times[n]) < edges[-1]:
                    pairs[labels[n], labels[m], np.searchsorted(edges, lag, side="right") - 1] += 1
    return pairs, exposure


def random_catalog(seed, n_components=2, n_events=40, end=10.0):
    rng = np.random.default_rng(seed)
    times = [rng.uniform(0, end, n_events) for _ in range(n_components)]
    marks = [np.where(rng.random(n_events) < 0.1, np.nan, rng.random(n_events))] + [None] * (n_components - 1)
    return hx.Catalog.from_arrays(times, marks, start=0, end=end)


@pytest.mark.parametrize("n_walked", [1, 5, 12])
@pytest.mark.parametrize("scale", [math.inf, 1e-4])
@pytest.mark.parametrize(("n_components", "mark_edges"), [(1, ()), (2, (0.3, 0.8))])
def test_walk_and_sweep_equal_the_reference(monkeypatch, n_walked, scale, n_components, mark_edges):
    monkeypatch.setattr(table, "cheapest_split", lambda *_: (n_walked, 0.0))
    monkeypatch.setattr(table, "SWEEP_CHUNK", 2)
    catalog = hx.Catalog.concat(
        [random_catalog(seed, n_components, end=end) for seed, end in enumerate([2, 30])]
    )
    plan = plan_for(catalog, scale=scale, mark_edges=mark_edges)
    counted, (pairs, exposure) = count_pairs(catalog, plan), slow_counts(catalog, plan)
    np.testing.assert_array_equal(counted.pairs.sum(axis=0), pairs)
    np.testing.assert_allclose(counted.exposure.sum(axis=0), exposure)


@pytest.mark.parametrize("scale", [math.inf, 0.1])
def test_the_probe_equals_the_reference_of_evenly_spread_sources(scale):
    catalog = hx.Catalog.concat([random_catalog(seed, end=end) for seed, end in enumerate([2, 8])])
    plan, step = plan_for(catalog, scale=scale, n_bins=5), 1e-4
    counted, pairs, exposure = count_pairs(catalog, plan), [], []
    for realization, (_, end) in enumerate(catalog.windows):
        reached = np.arange(step / 2, end, step)[:, None] + plan.edges
        own = [
            catalog.times[(catalog.realizations == realization) & (catalog.components == j)] for j in range(2)
        ]
        pairs.append(np.stack([np.diff(np.searchsorted(times, reached)) for times in own], axis=1))
        exposure.append(np.diff(np.minimum(reached, end)))
    for fast, slow in ((counted.probe_pairs, pairs), (counted.probe_exposure, exposure)):
        by_block = step * np.concatenate(slow).reshape(N_BLOCKS, -1, *fast.shape[1:]).sum(axis=1)
        np.testing.assert_allclose(fast, by_block, atol=10 * step)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.lists(st.integers(0, 80), max_size=40), min_size=1, max_size=3).filter(any),
    st.sampled_from([0.0, 1.7e9]),
    st.sampled_from([0.25, 0.1]),
    st.integers(1, 12),
)
def test_ties_and_lags_on_bin_edges_are_counted_exactly(ticks, offset, step, n_walked):
    times = [offset + step * np.array(each) for each in ticks]
    catalog = hx.Catalog.from_arrays(times, start=offset, end=offset + 21)
    plan = plan_for(catalog)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "cheapest_split", lambda *_: (n_walked, 0.0))
        counted = count_pairs(catalog, plan)
    np.testing.assert_array_equal(counted.pairs.sum(axis=0), slow_counts(catalog, plan)[0])
    assert counted.events.sum() == len(catalog)


@pytest.fixture
def by_phase(monkeypatch):
    """Counts by phase however sparse the events, and lists how many sources each call did and was given."""
    calls, count = [], phases.count_by_phase

    def spied(*arguments):
        calls.append((count(*arguments), arguments[2]))
        return calls[-1][0]

    monkeypatch.setattr(phases, "cost", lambda *_: -1.0)
    monkeypatch.setattr(phases, "count_by_phase", spied)
    return calls


@pytest.mark.parametrize("width", [0.25, 0.27])
def test_counting_by_phase_equals_the_reference(by_phase, width):
    catalog = hx.Catalog.concat([random_catalog(seed, 2, 90, end) for seed, end in enumerate([2, 9, 5000])])
    plan = CountPlan(LagAxis(3.0, math.inf), width, choose_classes(catalog, (0.3, 0.8)), catalog.names)
    np.testing.assert_array_equal(count_pairs(catalog, plan).pairs.sum(axis=0), slow_counts(catalog, plan)[0])
    assert sum(done for done, _ in by_phase) == len(catalog)


@pytest.mark.parametrize("offset", [0.0, 0.7, 1.7e9])
@pytest.mark.parametrize(("step", "width"), [(0.25, 0.25), (0.1, 0.1), (0.1, 0.3), (0.01, 0.3), (1.0, 0.2)])
def test_clashing_phases_are_counted_as_in_the_reference(by_phase, offset, step, width):
    rng = np.random.default_rng(1)
    times = [offset + step * rng.integers(0, round(20 / step), 60) for _ in range(2)]
    catalog = hx.Catalog.from_arrays(times, start=offset, end=offset + 21)
    plan = CountPlan(LagAxis(3.0, math.inf), width, choose_classes(catalog, ()), catalog.names)
    np.testing.assert_array_equal(count_pairs(catalog, plan).pairs.sum(axis=0), slow_counts(catalog, plan)[0])
    assert any(done for done, _ in by_phase)


@pytest.mark.parametrize("step", [1e-9, 1e-3, 0.25])
def test_many_dense_events_are_counted_by_phase_as_by_walking(monkeypatch, by_phase, step):
    """Each block holds several chunks. Stamps as coarse as a bin leave them to be walked."""
    rng = np.random.default_rng(2)
    catalog = hx.Catalog.from_arrays([step * rng.integers(0, round(9e3 / step), 100_000) for _ in range(2)])
    plan = plan_for(catalog)
    counted = count_pairs(catalog, plan).pairs
    assert all(done == (0 if step == 0.25 else given) for done, given in by_phase)
    monkeypatch.setattr(phases, "cost", lambda *_: math.inf)
    np.testing.assert_array_equal(counted, count_pairs(catalog, plan).pairs)


def test_dense_events_are_swept_and_counted_exactly():
    catalog = random_catalog(0, n_events=500)
    plan = plan_for(catalog, scale=0.01, n_bins=20)
    assert table.cheapest_split(catalog, plan.edges, 2)[0] < 20
    np.testing.assert_array_equal(count_pairs(catalog, plan).pairs.sum(axis=0), slow_counts(catalog, plan)[0])


def test_blocks_share_the_observed_time_equally():
    catalog = hx.Catalog.concat([random_catalog(seed, end=end) for seed, end in enumerate([0.1, 7, 33, 4])])
    np.testing.assert_allclose(count_pairs(catalog, plan_for(catalog)).duration, 44.1 / N_BLOCKS)


def test_counts_of_realizations_add_up():
    days = [random_catalog(seed) for seed in range(2)]
    plan = plan_for(days[0], mark_edges=[0.5])
    added = count_pairs(days[0], plan, block=0) + count_pairs(days[1], plan, block=7)
    together = count_pairs(hx.Catalog.concat(days), plan)
    for name in ("pairs", "exposure", "events", "duration"):
        np.testing.assert_allclose(getattr(added, name).sum(axis=0), getattr(together, name).sum(axis=0))
    np.testing.assert_allclose(added.marks, together.marks)
    with pytest.raises(InputError, match="different lag bins"):
        added + count_pairs(days[0], plan_for(days[0], support=2.0, mark_edges=[0.5]))


def test_threads_do_not_change_the_counts(monkeypatch):
    catalog, tables = random_catalog(0, n_events=2000, end=500.0), []
    for threads in "14":
        monkeypatch.setenv("HAWKES_EXPLORER_THREADS", threads)
        tables.append(count_pairs(catalog, plan_for(catalog)).pairs)
    np.testing.assert_array_equal(*tables)


def test_counting_can_be_cancelled():
    def cancel(fraction, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        count_pairs(random_catalog(0), plan_for(random_catalog(0)), cancel)


def test_a_table_too_large_is_refused_before_it_is_made():
    with pytest.raises(LimitError, match="busiest components"):
        CountPlan(LagAxis(1.0), 1e-3, Classes.plain(500), ("x",) * 500)
    with pytest.raises(LimitError, match="Raise the bandwidth"):
        CountPlan(LagAxis(1.0), 1e-9, Classes.plain(1), ("x",))


def test_automatic_mark_bins_hold_enough_events_and_resolve_the_largest():
    magnitudes = np.round(2 + np.random.default_rng(0).exponential(1 / math.log(10), 30_000), 1)
    cuts = automatic_edges(magnitudes, 10)
    assert np.bincount(np.searchsorted(cuts, magnitudes, side="right")).min() >= MIN_BIN_EVENTS
    assert cuts[-1] >= 4.5
    assert np.diff(cuts).max() < 0.65


@pytest.mark.parametrize(
    ("marks", "cuts"), [([1.0] * 500, []), ([1.0] * 450 + [2.0] * 50, [2.0]), (range(30), [])]
)
def test_marks_with_few_values_get_few_bins(marks, cuts):
    assert automatic_edges(np.array(marks, float), 10).tolist() == cuts
