"""Generated tables come back as they were written, and damaged bytes raise only our own error."""

import csv
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from io import StringIO

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hawkes_explorer.errors import InputError
from tests.readers import test_formats as formats
from tests.readers.sample import reading
from tests.readers.test_containers import FILES
from tests.readers.test_layouts import LOBSTER, QUAKES
from tests.readers.test_text import FORMS

EXAMPLES = 100
quick = settings(
    max_examples=EXAMPLES,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
START = datetime(2021, 1, 13, tzinfo=UTC)
SPELLINGS = [
    lambda moment: moment.isoformat(),
    lambda moment: f"{moment:%d/%m/%Y %H:%M:%S.%f}",
    lambda moment: f"{moment:%b %d, %Y %I:%M:%S.%f %p}",
    lambda moment: str(round(moment.timestamp() * 1000)),
    lambda moment: f"{moment.timestamp():.3f}",
]
events = st.tuples(
    st.integers(1, 10**10),
    st.sampled_from(["a", "b c", "é,;", 'say "hi"', "雨", "x|y"]),
    st.none() | st.floats(-1e6, 1e6).map(lambda value: round(value, 2)),
    st.lists(st.sampled_from([*'ab ,;|"\n\t', "#a", "a1"]), max_size=6).map("".join),
)


@quick
@given(
    st.lists(events, min_size=3, max_size=30, unique_by=lambda event: event[0]),
    st.sampled_from(SPELLINGS),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.permutations(range(4)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "A title\n\n", "# a comment\n"]),
)
def test_a_generated_table_survives_the_round_trip(rows, spell, separator, decimal, order, encoding, title):
    rows = [(0, "a", 0.25, ""), *rows]
    cells = [["time", "component", "mark", "remark"]] + [
        [
            spell(START + timedelta(milliseconds=t)),
            name,
            "" if m is None else str(m).replace(".", decimal),
            remark,
        ]
        for t, name, m, remark in rows
    ]
    stream = StringIO()
    csv.writer(stream, delimiter=separator).writerows([row[i] for i in order] for row in cells)
    catalog = reading((title + stream.getvalue()).encode(encoding)).catalog
    times, names, marks, _ = zip(*sorted(rows), strict=True)
    assert catalog.origin == START.timestamp()
    np.testing.assert_allclose(catalog.times * 1000, times, rtol=0, atol=1e-4)
    assert tuple(catalog.names[code] for code in catalog.components) == names
    np.testing.assert_array_equal(catalog.marks, np.array(marks, float))


def originals():
    files = {name: make() for name, make in FILES.items()} | formats.LOGS | formats.NESTS | formats.QUAKES
    files |= {f"{name}.txt": content for name, content in (FORMS | QUAKES | {"lobster": LOBSTER}).items()}
    return [
        (name, content.encode() if isinstance(content, str) else content) for name, content in files.items()
    ]


damage = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 7, 300, 10**6]),
    st.binary(max_size=4)
    | st.sampled_from([b'"', b"\n", b",", b" ", b"e999", b"-", b"9" * 25, b"[", b"null"]),
)


@settings(quick, max_examples=2 * EXAMPLES)
@given(st.deferred(lambda: st.sampled_from(originals())), st.lists(damage, min_size=1, max_size=4))
def test_damaged_bytes_raise_only_our_own_error(original, edits):
    name, content = original
    assert len(reading(content, name).catalog)
    for where, length, inserted in edits:
        at = int(where * len(content))
        content = content[:at] + inserted + content[at + length :]
    with suppress(InputError):
        catalog = reading(content, name).catalog
        assert np.isfinite(catalog.times).all() and catalog.duration > 0
