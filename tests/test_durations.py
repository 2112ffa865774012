import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hawkes_explorer.durations import format_duration, parse_duration
from hawkes_explorer.errors import InputError


@pytest.mark.parametrize(("seconds", "text"), [(0.003, "3 ms"), (7200, "2 h"), (3456000, "40 d"), (0, "0 s")])
def test_durations_read_as_people_say_them(seconds, text):
    assert format_duration(seconds) == text
    assert parse_duration(text) == pytest.approx(seconds)


def test_plain_numbers_have_no_unit():
    assert format_duration(7200, None) == "7,200"
    assert parse_duration("1e3", None) == 1000


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-9, 1e12), st.sampled_from(["s", None]))
def test_what_is_shown_can_be_typed_back(value, unit):
    assert parse_duration(format_duration(value, unit), unit) == pytest.approx(value, rel=0.006)


@pytest.mark.parametrize(
    ("text", "message"), [("soon", "such as"), ("3 moons", "unknown unit"), ("1,5", "such as")]
)
def test_unreadable_durations_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_duration(text)
