"""Finding a text file's separator, and how many columns it parts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.options import ambiguity, setting
from hawkes_explorer.readers.text import cells
from hawkes_explorer.readers.text.cells import COMMENT, SPACE, UNSPLIT, VALUES, kind_of
from hawkes_explorer.readers.vocabulary import is_known

_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "none": UNSPLIT}
_CANDIDATES = ("\t", ";", "|", ",", UNSPLIT, SPACE, ":", "~", "^")
"""In order of preference, where several explain the lines equally well."""
_INTEGER_PAIR = re.compile(r"\s*(-?\d+)(?:,(\d+))?\s*")
_SCORED_LINES = 24
_QUOTED_LINES = 12
_PROBES, _PROBE_LINES, _PROBE_BYTES = 6, 16, 1 << 12
LONGEST_LINE = 1 << 16
"""This much of a line is looked at to find the structure."""


def separator_named(name: str) -> str:
    separator = _NAMES.get(name.lower(), name)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise InputError(f"{setting('separator')} is {name!r}. Give one character, tab, space or none.")
    return separator


def name_of(separator: str) -> str:
    return next((name for name, character in _NAMES.items() if character == separator), separator)


def sample_lines(data: bytes) -> list[str]:
    """Lines from all over the file, without comments, and without prose where there are figures."""
    if len(data) <= _PROBES * _PROBE_BYTES // 2:
        lines = data.decode().split("\n")
    else:
        lines = []
        for probe in range(_PROBES):
            start = data.rfind(b"\n", 0, (len(data) - _PROBE_BYTES) * probe // (_PROBES - 1)) + 1
            end = data.find(b"\n", start + _PROBE_BYTES)
            lines += data[start : end if end > 0 else None].decode().split("\n")[-_PROBE_LINES:]
    lines = [line for line in _records(lines) if line.strip()]
    figures = [line for line in lines if re.search(r"\d", line)] or lines
    lines = [line for line in figures if not COMMENT.match(line)] or figures
    return [line[:LONGEST_LINE] for line in lines[:: max(len(lines) // (_PROBES * _PROBE_LINES), 1)]]


def _records(lines: list[str]) -> Iterator[str]:
    """The lines, with those joined that a quoted cell runs over."""
    odd = [position for position, line in enumerate(lines) if line.count('"') % 2]
    ends = {
        start: end for start, end in zip(odd[::2], odd[1::2], strict=False) if end - start < _QUOTED_LINES
    }
    position = 0
    while position < len(lines):
        end = ends.get(position, position) + 1
        yield "\n".join(lines[position:end])
        position = end


def find_separator(lines: Sequence[str], first_line: str, decimal: str | None) -> str:
    """The separator that leaves most of the text in well-formed numbers and dates, in rows of one width."""
    present = [c for c in _CANDIDATES if c == UNSPLIT or any(c in line for line in lines)]
    if any(sum(sign in line for line in lines) > 0.9 * len(lines) for sign in ";|"):
        present = [separator for separator in present if separator != SPACE]
    elif "\t" in present and SPACE not in present:
        present.append(SPACE)
    few = lines[:: max(len(lines) // _SCORED_LINES, 1)]
    scores = {separator: _score(few, separator, first_line) for separator in present}
    best = next(separator for separator in present if scores[separator] >= 0.95 * max(scores.values()))
    if best in (",", UNSPLIT) and "," in present and _is_one_column(lines, first_line, decimal):
        return UNSPLIT
    if _regularity(few, best) < 0.5:  # Its cells may be the items of lists, within those of the header.
        names = {separator: cells.split(first_line, separator) for separator in ",;\t|"}
        for separator in (s for s, own in names.items() if len(own) > 1 and any(map(is_known, own))):
            if all(len(cells.split(line, separator)) == len(names[separator]) for line in few):
                return separator
    return best


def _regularity(lines: Sequence[str], separator: str) -> float:
    """The share of lines that have the usual number of cells."""
    return max(_widths([cells.split(line, separator) for line in lines], separator).values()) / len(lines)


def row_width(rows: Sequence[Sequence[str]], separator: str) -> int:
    """The usual number of cells. Between blanks, free text at the end of a line makes one cell."""
    return _widths(rows, separator).most_common(1)[0][0] if rows else 1


def _widths(rows: Sequence[Sequence[str]], separator: str) -> Counter[int]:
    plain = Counter(map(len, rows))
    if separator != SPACE or len(plain) == 1:
        return plain
    ends = [max((i for i, cell in enumerate(row) if kind_of(cell) in VALUES), default=-1) for row in rows]
    joined = Counter(min(len(row), end + 2) for row, end in zip(rows, ends, strict=True))
    return joined if max(joined.values()) > max(plain.values()) + 0.02 * len(rows) else plain


def _score(lines: Sequence[str], separator: str, first_line: str) -> float:
    rows = [cells.split(line, separator) for line in lines]
    width, usual = _widths(rows, separator).most_common(1)[0]
    if width == 1 and separator != UNSPLIT:
        return 0.0
    well_formed = sum(len(cell) + 1 for row in rows for cell in row if kind_of(cell) in VALUES)
    share = min(well_formed / sum(len(" ".join(line.split())) + 1 for line in lines), 1)
    if separator not in (SPACE, UNSPLIT):
        names = cells.split(first_line, separator)
        share += 0.1 + 0.5 * (len(names) == width and any(map(is_known, names)) and separator != ":")
    return {SPACE: 0.9, ":": 0.5}.get(separator, 1) * share * (0.5 + 0.5 * usual / len(rows))


def _is_one_column(lines: Sequence[str], first_line: str, decimal: str | None) -> bool:
    """Whether lines such as 12,5 hold one number with a decimal comma rather than two."""
    pairs = [match for line in lines if (match := _INTEGER_PAIR.fullmatch(line))]
    if len(pairs) < 0.9 * len(lines) - 1 or not pairs:
        return False
    if decimal:
        return decimal == ","
    if not _INTEGER_PAIR.fullmatch(first_line) and not COMMENT.match(first_line):
        return "," not in first_line
    fractions = [pair[2] or "" for pair in pairs]
    if any(re.match(r"0\d", fraction) for fraction in fractions):
        return True
    values = [float(f"{pair[1]}.{pair[2] or 0}") for pair in pairs]
    repeats = len({pair[1] for pair in pairs}) < len(pairs)
    if len(set(fractions)) > 3 and (repeats or len(pairs) < 30) and all(a <= b for a, b in pairwise(values)):
        cause = f"A line such as {pairs[0][0]!r} may be two columns, or one number with a decimal comma."
        raise ambiguity(cause, "separator", (",", "none"))
    return False
