"""Splitting a record in two: every event, and every moment, belongs to exactly one side."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_explorer as hx


@pytest.fixture(scope="module")
def hourly():
    """Across the night on which Rome's clocks go forward."""
    stamps = pd.date_range("2024-03-25", periods=14 * 24, freq="h", tz="Europe/Rome")
    rows = pd.DataFrame(
        {"time": stamps, "phase": np.where(stamps.day == 27, "b", "a"), "side": stamps.hour % 2}
    )
    return hx.read_catalog(rows, component="none", mark="none", realization="none", timezone="Europe/Rome")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(0, 20), max_size=15), min_size=1, max_size=3), st.integers(1, 19))
def test_nothing_is_lost_or_counted_twice(realizations, at):
    whole = hx.Catalog.concat([hx.Catalog.from_arrays([[0, *own, 20]]) for own in realizations])
    first, second = whole.split_in_two(at).values()
    assert first.times.max() < at <= second.times.min()
    assert (len(first) + len(second), first.duration + second.duration) == (len(whole), whole.duration)


def test_a_date_gives_its_day_to_the_second_side():
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=10).astype(str), "cases": range(1, 11)})
    cases = hx.read_catalog(days, rows="counts", count="cases")
    groups = cases.split_in_two("2024-01-05")
    assert {name: len(own) for name, own in groups.items()} == {
        "before 2024-01-05": 10,
        "from 2024-01-05": 45,
    }
    assert [len(cases.select(end="2024-01-05")), len(cases.select(start="2024-01-05"))] == [10, 45]


def test_hours_are_those_of_the_local_clock(hourly):
    night, day = (
        own.table.time.iloc[own.rows].dt.hour for own in hourly.split_in_two(hours="22:00-06:00").values()
    )
    assert (set(night), set(day)) == ({22, 23, 0, 1, 2, 3, 4, 5}, set(range(6, 22)))
    assert len(night) + len(day) == len(hourly)


def test_a_column_names_spells_of_time_or_kinds_of_event(hourly):
    spells, kinds = hourly.split_in_two(column="phase"), hourly.split_in_two(column="side", value=1.0)
    assert list(spells) == ["phase a", "phase b"]
    assert (len(spells["phase b"]), spells["phase b"].duration) == (24, 86400)
    assert sum(own.duration for own in spells.values()) == hourly.duration
    assert [own.duration for own in kinds.values()] == [hourly.duration] * 2


@pytest.mark.parametrize(
    ("split", "words"),
    [
        ({}, "Split by one of"),
        ({"at": "2030-01-01"}, "One side would have no events"),
        ({"hours": "noon"}, "such as 12:00"),
        ({"column": "region"}, "There is no column"),
        ({"column": "phase", "value": "c"}, "holds “a” and “b”"),
    ],
)
def test_a_split_that_cannot_be_made(hourly, split, words):
    with pytest.raises(hx.InputError, match=words):
        hourly.split_in_two(**split)
