"""The resolution of stamps, and what is done about it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.ties import ordering
from hawkes_explorer.errors import InputError


def poisson(rate, n=20_000, seed=0):
    return np.random.default_rng(seed).exponential(1 / rate, n).cumsum()


def resolved(times):
    return Catalog.from_arrays([times]).resolve_ties()


def test_poisson_events_stamped_to_the_second_are_spread_across_all_of_it():
    catalog = resolved(np.floor(poisson(7)))
    assert (catalog.resolution, round(catalog.tied_fraction, 2)) == (1, 0.86)
    assert stats.kstest(catalog.times - catalog.stamps, "uniform").pvalue > 0.01
    assert stats.kstest(7 * np.diff(catalog.times), "expon").pvalue > 0.01


@pytest.mark.parametrize("rate", [1e-4, 0.05, 7, 300])
@pytest.mark.parametrize(
    ("unit", "offset"), [(1, 0), (1e-3, 1.7e9), (1 / 86400, 45_000.123), (37.1, -5e5), (1e-9, 0)]
)
def test_the_resolution_does_not_depend_on_the_unit_or_the_offset(rate, unit, offset):
    stamps = np.floor(poisson(rate))
    catalog, plain = resolved(stamps * unit + offset), resolved(stamps)
    assert catalog.resolution == pytest.approx(unit, rel=1e-4)
    np.testing.assert_allclose((catalog.times - offset) / unit, plain.times, rtol=0, atol=0.01)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1.7e9)])
@pytest.mark.parametrize("n", [5, 100, 50_000])
def test_continuous_times_are_left_alone_and_not_copied(unit, offset, n):
    catalog = Catalog.from_arrays([poisson(0.01, n) * unit + offset])
    assert catalog.resolve_ties().resolution == 0
    assert catalog.resolve_ties().stored.times is catalog.stored.times


def test_the_step_of_most_stamps_counts():
    times = poisson(2)
    assert resolved(np.where(np.arange(len(times)) % 50, np.floor(times), times.round(2))).resolution == 1


def test_samples_that_a_conversion_left_slightly_off():
    microseconds = 50 * np.floor(poisson(0.004)) - (np.arange(20_000) % 40 == 0)
    assert resolved(microseconds / 1e6).resolution == 5e-5


def test_frames_that_were_rounded_on_saving():
    assert resolved(np.round(np.floor(poisson(0.2)) / 30, 4)).resolution == pytest.approx(1 / 30, rel=1e-3)


def test_a_few_ties_among_continuous_times_are_parted_by_very_little():
    times = np.sort(np.append(poisson(1), poisson(1)[:5]))
    catalog = resolved(times)
    assert np.all(np.diff(catalog.times) > 0)
    np.testing.assert_allclose(catalog.times, times, rtol=0, atol=1e-3)


def test_jitter_is_seeded_done_once_and_can_be_undone():
    stamps = np.floor(poisson(3, 500))
    catalog = resolved(stamps)
    np.testing.assert_array_equal(catalog.times, resolved(stamps).times)
    assert catalog.resolve_ties() is catalog
    np.testing.assert_array_equal(catalog.with_ties("keep").resolve_ties().times, stamps)


def test_merging_sums_sizes_within_a_component_and_keeps_the_largest_magnitude():
    catalog = Catalog.from_arrays([[1, 1, 2, 5], [1, 4, 4]], [[10, 5, 1, 2], [7, np.nan, np.nan]]).with_ties(
        "merge"
    )
    for kind, first in (("size", 15), ("magnitude", 10)):
        merged = catalog.changed(mark_kind=kind).resolve_ties()
        np.testing.assert_array_equal(merged.marks[merged.components == 0], [first, 1, 2])
        np.testing.assert_array_equal(merged.marks[merged.components == 1], [7, np.nan])
        assert "left 5 of 7 events" in merged.notes[-1]


def test_equal_stamps_in_different_realizations_are_not_ties():
    days = [Catalog.from_arrays([times]) for times in ([0.13, 1.771], [1.771, np.pi])]
    assert Catalog.concat(days).resolve_ties().tied_fraction == 0


def test_all_tied_events_are_refused():
    with pytest.raises(InputError, match="same time stamp"):
        Catalog.from_arrays([[1, 1, 1]], start=0, end=2).resolve_ties()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(*[st.integers(0, 2)] * 4), min_size=1, max_size=30))
def test_the_order_is_that_of_sorted_tuples(events):
    realizations, times, components, marks = np.array(events).T
    order = ordering(times.astype(float), realizations, components, marks.astype(float))
    assert [events[i] for i in order] == sorted(events)
