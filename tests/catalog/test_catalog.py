"""Building, joining, selecting and splitting catalogs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import gutenberg_richter
from hawkes_explorer.errors import InputError

SMALL = Catalog.from_arrays(
    [[4, 1], [2, 3, 9], []], [None, [5.0, np.nan, 1.0], []], start=0, end=10, names="abc"
)


def test_arrays_are_sorted_and_empty_components_stay():
    frame = SMALL.to_frame()
    assert frame["time"].tolist() == [1, 2, 3, 4, 9]
    assert frame["component"].tolist() == list("abbab")
    np.testing.assert_array_equal(frame["mark"], [np.nan, 5, np.nan, np.nan, 1])
    assert (SMALL.counts.tolist(), SMALL.duration) == ([2, 3, 0], 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [1.0, 2.0]}, "one flat array for each component"),
        ({"times": [[1, np.nan]]}, "NaN or infinite"),
        ({"times": [["a"]]}, "not plain numbers"),
        ({"times": [[]]}, "no events"),
        ({"times": [[1, 1]]}, "starts and ends at 1"),
        ({"times": [[1, 2]], "marks": [[1]]}, "2 times but 1 marks"),
        ({"times": [[1, 2]], "marks": [[1, np.inf]]}, "infinite"),
        ({"times": [[1, 2]], "end": 1.5}, "outside the window"),
        ({"times": [[1], [2]], "names": ["a", "a"]}, "repeated"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Catalog.from_arrays(**arguments)


def test_concat_matches_components_by_name():
    both = Catalog.concat([SMALL, Catalog.from_arrays([[0.5], [1.5]], names=["d", "a"], start=0, end=2)])
    assert (both.names, both.counts.tolist(), both.duration) == (tuple("abcd"), [3, 3, 0, 1], 12)
    assert both.realizations.tolist() == [0] * 5 + [1] * 2
    assert both.select(realizations=[1]).times.tolist() == [0.5, 1.5]


def test_a_bound_on_marks_spares_unmarked_components_and_says_what_went():
    kept = SMALL.select(min_mark=2)
    assert (kept.times.tolist(), kept.duration) == ([1, 2, 4], 10)
    assert "1 with no mark" in kept.notes[-1]


def test_components_and_windows():
    assert SMALL.select(components=["b", 0]).counts.tolist() == [3, 2]
    assert SMALL.busiest(1).names == ("b",)
    assert SMALL.select(start=2, end=20).windows.tolist() == [[2, 10]]
    assert SMALL.with_window(2, 20).windows.tolist() == [[2, 20]]


def test_a_window_in_dates_and_durations():
    catalog = Catalog.from_arrays([np.arange(0, 72.0) * 3600], time_unit="s").changed(origin=1_704_067_200)
    assert len(catalog.select(start="2024-01-02", end="2024-01-02T05:00+02:00")) == 4
    assert len(catalog.select(start="09:30", end="0.5 d")) == 3
    with pytest.raises(InputError, match="no dates"):
        SMALL.select(start="2024-01-02")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.lists(st.integers(0, 20), max_size=15), min_size=1, max_size=4), st.integers(1, 19))
def test_neighbouring_parts_share_out_the_events_and_the_time(records, cut):
    catalog = Catalog.concat([Catalog.from_arrays([times], start=0, end=20) for times in records])
    early, late = catalog.part(0, cut / 20), catalog.part(cut / 20, 1)
    assert [*early.times, *late.times] == catalog.times.tolist()
    assert early.duration + late.duration == pytest.approx(catalog.duration)


def sessions(opening, hours, rate=0.05):
    random = np.random.default_rng(0)
    days = [
        86400 * day + 3600 * (opening + random.uniform(0, h, int(3600 * h * rate)))
        for day, h in enumerate(hours)
    ]
    return Catalog.from_arrays([np.concatenate(days)], time_unit="s")


@pytest.mark.parametrize("opening", [9.5, 22])
@pytest.mark.parametrize(
    "split", [Catalog.split_by_day, Catalog.split_at_gaps, lambda c: c.split_at_gaps("2 h")]
)
def test_nights_are_not_counted_as_quiet_time(opening, split):
    hours = [6.5, 6.5, 3.5, 6.5]
    catalog = split(sessions(opening, hours))
    np.testing.assert_allclose(np.diff(catalog.windows).ravel() / 3600, hours, atol=0.04)
    assert len(catalog) == sum(hours) * 180


def test_an_unbroken_record_has_no_gaps():
    catalog = sessions(0, [24]).split_at_gaps()
    assert catalog.n_realizations == 1
    assert "not split" in catalog.notes[-1]


@pytest.mark.parametrize("step", [0.1, 0.01])
def test_the_b_value_and_the_completeness_of_a_known_law(step):
    random = np.random.default_rng(0)
    magnitudes = random.exponential(1 / (1.1 * np.log(10)), 2_000_000)
    seen = magnitudes[random.random(len(magnitudes)) < np.clip(magnitudes - 0.8, 0, 1) ** 8]
    law = gutenberg_richter(np.round(seen / step) * step)
    assert 1.8 <= law.completeness <= 2.1
    assert abs(law.b_value - 1.1) < 3 * law.b_error < 0.04
    assert law.expected([3.0])[0] == pytest.approx(law.cumulative[law.magnitudes == 3][0], rel=0.1)


def test_too_few_magnitudes_give_no_b_value():
    with pytest.raises(InputError, match="at least 20"):
        gutenberg_richter([1, 2, 3])
