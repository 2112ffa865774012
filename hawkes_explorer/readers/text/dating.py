"""The dates of times of day that have none beside them: elsewhere in the line, or in a heading above."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.readers.table import Table, distinct_names, is_text
from hawkes_explorer.readers.times.days import looks_like_day
from hawkes_explorer.readers.times.grammar import FULL_DATE

_BARE_CLOCK = re.compile(r"\W?\d\d?:\d\d[\d:.,]*\s?([AaPp]\.?\s?[Mm]\.?)?\W?")
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(\d{4})?(?!\d)")
_DATE_IN_A_WORD = r"(?:^|[^\d.])(?P<date>(?:19|20)\d\d(?:-\d\d-\d\d|\d{4}))(?:$|\D)"
"""As in the name of a day's file, which grep puts before each line."""
_LONGEST_HEADING = 90
_MOST = 0.8


def lines_of(data: bytes) -> pa.StringArray:
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1
    offsets = np.concatenate([[0], ends, [len(data)]]).astype(np.int32)
    lines = pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))
    return pc.utf8_trim_whitespace(lines)


def dates_in(lines: pa.StringArray) -> pa.StringArray | None:
    """The date on each line, if most have one."""
    for pattern in (FULL_DATE, _DATE_IN_A_WORD):
        dates = pc.struct_field(pc.extract_regex(lines, pattern), "date")
        common = dates.null_count <= (1 - _MOST) * len(dates)
        if common and all(map(_is_day, dates.drop_null().unique().to_pylist())):
            return dates
    return None


def with_day_headings(table: Table, data: bytes) -> Table:
    """Chats give the date once for each day, on a line above that day's times."""
    if not table.skipped or not len(table.data):
        return table
    firsts = {name: table.data[name][0].as_py() or "" for name in table.columns if is_text(table.data[name])}
    named = [name for name in firsts if table.defaults.time in (None, name)]
    clock = next((name for name in named if _BARE_CLOCK.fullmatch(firsts[name])), None)
    if clock is None or any(looks_like_day(_CLOCK.sub("", cell)) for cell in firsts.values()):
        return table
    lines, rows = lines_of(data), table.line_numbers() - 1
    short = np.flatnonzero(pc.binary_length(lines).to_numpy() < _LONGEST_HEADING)
    others = np.setdiff1d(short, rows, assume_unique=True)
    texts = (_CLOCK.sub("", text).strip(" -=*#_—–") for text in lines.take(others).to_pylist())
    headings = {line: text for line, text in zip(others, texts, strict=True) if _is_day(text)}
    above = np.searchsorted(list(headings), rows) - 1
    if above[0] == above[-1] or np.mean(above >= 0) < 0.5:
        return table
    dates = pa.array(headings.values(), pa.string()).take(pa.array(above, mask=above < 0))
    date = distinct_names([*table.columns, "date"])[-1]
    dated = replace(table, data=table.data.append_column(date, dates)).implying(time=(date, clock))
    return dated.noted("Each time of day takes its date from the heading above it.")


def _is_day(text: str) -> bool:
    return bool(_YEAR.search(text)) and looks_like_day(text)
