"""Logs and chats: a stamp on each line, among free text that makes no table."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import with_types
from hawkes_explorer.readers.options import NONE
from hawkes_explorer.readers.table import Skipped, Table, distinct_names, is_text, short_name
from hawkes_explorer.readers.text import cells, dialect
from hawkes_explorer.readers.text.cells import MOMENT, SPACE, UNSPLIT, VALUES, kind_of
from hawkes_explorer.readers.text.heading import Heading
from hawkes_explorer.readers.text.rows import Ledger, Shape, careful_rows
from hawkes_explorer.readers.text.stamped import Stamped, find_counts
from hawkes_explorer.readers.times.days import looks_like_day
from hawkes_explorer.readers.times.grammar import CLOSING, FULL_DATE, OPENING, find_spelling, has_clock

_BARE_CLOCK = re.compile(r"\W?\d\d?:\d\d[\d:.,]*\s?([AaPp]\.?\s?[Mm]\.?)?\W?")
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(\d{4})?(?!\d)")
_DATE_IN_A_WORD = r"(?:^|[^\d.])(?P<date>(?:19|20)\d\d(?:-\d\d-\d\d|\d{4}))(?:$|\D)"
"""As in the name of a day's file, which grep puts before each line."""
_LONGEST_HEADING = 90
_MOST = 0.8
_LEVELS = "TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|FATAL|CRITICAL"
_FIELDS = {
    "level": rf"^(?:.{{0,60}}?\W)??(?P<value>{_LEVELS}|(?:{_LEVELS.lower()})\])(?:\W|$)",
    "sender": r"^(?:\]:? | - )(?P<value>[^:]{1,60}):(?: |$)",
    "user": r"^\]? <(?P<value>[^<>]{1,40})> ",
    "process": r"^ (?:\S+ )?(?P<value>[^\s\[:]+)(?:\[\d+\])?: ",
}
"""What commonly follows a stamp, and tells events apart. The first that most lines have is used."""
_LINE_START = r"^[^\w>]*"
"""A line that starts with > quotes another."""
_KEY = r"(?:^|\s)([A-Za-z_][\w.]{0,30})="
_LABEL = r"^(?P<label>[A-Za-z][\w -]{0,30})[:;=]"
_FIRST_LINES, _LOOKED_AT = 200, 60
_MOST_WORDS = 12
_FEWEST_STAMPS = 3


def as_log(
    stamped: Stamped | None, lines: list[str], head: list[str], shape: Shape, heading: Heading
) -> Stamped | None:
    """The stamps of a log, or None for a table. `lines` are a sample, and may miss rare stamps."""
    if stamped and _is_log(stamped, shape, heading):
        return stamped
    if cells.TEXT not in shape.kinds or MOMENT in shape.kinds or (stamped and stamped.spelling.share > 0.5):
        return None
    header = "" if heading.line is None else head[heading.line]
    if any(map(vocabulary.is_known, heading.names or ())) and not re.search(r"\d{6}", header):
        return None
    first = [line for line in head[:_FIRST_LINES] if line.strip()]
    if (spelling := find_spelling(first)) and _is_log(rare := Stamped(first, spelling), shape, heading):
        return rare
    return find_counts(lines, shape.separator)


def _is_log(stamped: Stamped, shape: Shape, heading: Heading) -> bool:
    """Whether these lines are better cut at their stamps than by the table's `shape`."""
    names = heading.names or []
    titled = bool(shape.stamp) or any(map(vocabulary.is_known, names))
    recurs = sum(cells.split(line, shape.separator)[:1] == names[:1] for line in stamped.lines) > 1
    if names and titled and not recurs and not any(name.endswith(":") for name in names):
        return False
    if stamped.spelling.share <= 0.5:
        others = [line for line, span in zip(stamped.lines, stamped.spelling.spans, strict=True) if not span]
        rows = [cells.split(line, shape.separator) for line in others]
        figures = np.mean([kind_of(cell) in VALUES for row in rows for cell in row])
        tabular = np.mean([len(row) == shape.width and cells.is_data(row, shape.kinds) for row in rows])
        loose = bool(figures < 0.3 or tabular < 0.5)
        return stamped.spelling.dated and len(stamped.pairs) >= _FEWEST_STAMPS and loose
    if not shape.stamp:
        loose = shape.separator in (SPACE, UNSPLIT, ":") or not set(shape.kinds) & set(VALUES)
        cut = any(shape.separator in line[slice(*span)] for line, span in stamped.spans)
        return loose or cut or _opening(stamped) != OPENING
    if shape.separator != SPACE:
        return shape.separator == ":"
    plain = set(shape.stamp_kinds) == {MOMENT}
    fitting = list(careful_rows(stamped.whole, 1, shape, Ledger()))
    ragged = len(fitting) < len(stamped.whole) or stamped.spelling.share < 0.7
    return bool(_usual_field(stamped) or _keys(stamped) or not plain or ragged)


def _opening(stamped: Stamped) -> str:
    """What comes before a line's own stamp, so that one quoted in the text below it is passed over."""
    befores = [before for before, _ in stamped.pairs]
    leading = [bool(re.fullmatch(_LINE_START, before)) for before in befores]
    if np.mean(leading) >= (0.3 if leading[0] else 0.8):
        return _LINE_START
    label, count = Counter(re.split(r"\W", before)[0] for before in befores).most_common(1)[0]
    if stamped.spelling.share < 0.8 and label.isalpha() and label.isascii() and count >= 0.7 * len(befores):
        return rf"^{label}\W(?:.*?\W)??"
    return OPENING


def _usual_field(stamped: Stamped) -> str | None:
    leading = _opening(stamped) == _LINE_START
    afters = [after for before, after in stamped.pairs if not (leading and re.search(r"\w", before))]
    found = (
        name for name, field in _FIELDS.items() if np.mean([bool(re.search(field, a)) for a in afters]) > 0.6
    )
    return next(found, None)


def _keys(stamped: Stamped) -> list[str]:
    """The keys that most lines give a value, as in level=info."""
    found = Counter(key for pair in stamped.pairs for key in dict.fromkeys(re.findall(_KEY, " ".join(pair))))
    return [key for key, count in found.items() if count > 0.6 * len(stamped.pairs)][:_MOST_WORDS]


def parse_log(data: bytes, name: str, stamped: Stamped) -> Table:
    """A row for each line with a stamp: its first words by number, its time, and the fields that it names."""
    lines = lines_of(data.replace("\u00a0".encode(), b" "))
    stamp = stamped.spelling.for_arrow
    parts = pc.extract_regex(lines, f"{_opening(stamped)}(?P<time>{stamp})(?P<after>{CLOSING}.*)")
    timed = parts.is_valid().to_numpy(zero_copy_only=False)
    unstamped = np.flatnonzero(~timed & (pc.binary_length(lines).to_numpy() > 0)) + 1
    lines, parts = lines.filter(parts.is_valid()), parts.drop_null()
    reason = "no stamp, so it is taken to be part of another line's text"
    skipped = (Skipped.at(reason, unstamped, short_name(name)),) if len(unstamped) else ()
    numbers = np.flatnonzero(timed) + 1
    firsts, stamps = _by_label(lines, parts.field("time"))
    if stamps and len(unstamped) >= len(firsts):
        return with_types(
            Table(name, pa.table(stamps), True, (numbers[firsts],), skipped, layout="a log"), "."
        )
    field, after = _usual_field(stamped), parts.field("after")
    columns = {} if field in ("sender", "user") else _words(lines, stamped)
    for key in _keys(stamped):
        value = pc.extract_regex(lines, rf'(?:^|\s){re.escape(key)}=(?P<value>"[^"]*"|\S*)')
        columns[key] = pc.utf8_trim(pc.struct_field(value, "value"), '"')
    columns["time"] = parts.field("time")
    if field:
        columns[field] = pc.utf8_trim(
            pc.struct_field(pc.extract_regex(after, _FIELDS[field]), "value"), "]\u200e"
        )
    columns.setdefault("message", pc.utf8_ltrim(after, " ]:-"))
    time: tuple[str, ...] = ("time",)
    clock = not stamped.spelling.dated and all(has_clock(line[slice(*span)]) for line, span in stamped.spans)
    if clock and (dates := dates_in(lines)) is not None:
        columns["date"], time = dates, ("date", "time")
    table = Table(name, pa.table(columns), True, (numbers,), skipped, layout="a log")
    table = with_types(table, ".").implying(time=time)
    if field:
        return table.implying(component=field, mark=NONE, realization=NONE)
    filled = stamped.cells_under(SPACE)
    tidy = filled and len({len(cells.split(line, SPACE)) for line in stamped.whole}) == 1
    idle = filled if filled and tidy else range(_MOST_WORDS)
    return replace(table, incidental=("message", *(f"column {at + 1}" for at in idle)))


def _by_label(lines: pa.StringArray, times: pa.StringArray) -> tuple[NDArray[np.intp], dict[str, pa.Array]]:
    """Where each record has several stamps, under labels that take turns: its first line, and its stamps."""
    labels = pc.struct_field(pc.extract_regex(lines[:_LOOKED_AT], _LABEL), "label").to_pylist()
    turn = list(dict.fromkeys(labels))
    if (
        None in turn
        or not 1 < len(turn) <= len(labels) / _FEWEST_STAMPS
        or labels != (turn * len(labels))[: len(labels)]
    ):
        return np.empty(0, np.intp), {}
    codes = pc.index_in(pc.struct_field(pc.extract_regex(lines, _LABEL), "label"), pa.array(turn))
    codes = codes.fill_null(-1).to_numpy()
    firsts, columns = np.flatnonzero(codes == 0), {}
    for code, label in enumerate(turn):
        own, rows = np.flatnonzero(codes == code), np.full(len(firsts), -1)
        rows[firsts.searchsorted(own, "right") - 1] = own
        columns[label] = times.take(pa.array(rows, mask=rows < 0))
    return firsts, columns


def _words(lines: pa.StringArray, stamped: Stamped) -> dict[str, pa.Array]:
    """The lines as blanks would cut them, so that any word can be chosen by its number."""
    rows = [cells.split(line, SPACE) for line in stamped.lines]
    width = min(dialect.row_width(rows, SPACE), _MOST_WORDS)
    split = pc.ascii_split_whitespace(lines, max_splits=width - 1)
    starts, counts = split.offsets.to_numpy()[:-1], pc.list_value_length(split).to_numpy()
    return {
        f"column {at + 1}": split.values.take(pa.array(starts + at, mask=counts <= at)) for at in range(width)
    }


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
