"""Single lines and cells, looked at one by one to find a file's structure."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from hawkes_explorer.readers.numbers import MISSING
from hawkes_explorer.readers.times.grammar import is_stamp

SPACE, UNSPLIT = " ", "\x1f"
"""The separators that stand for any run of blanks, and for a file with a single column."""
EMPTY, NUMBER, MOMENT, TEXT = "empty", "number", "moment", "text"
VALUES = (NUMBER, MOMENT)
COMMENT = re.compile(r"\s*(#+(?!N/A|[A-Z/0]+[!?])|%+|//|```\w*)")
"""A spreadsheet's errors, such as #N/A and #DIV/0!, are cells."""

_NUMBER = re.compile(
    r"[-+−(]?[$€£]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([,.'’ ]\d{3})+([.,]\d+)?|inf)([eEdD][-+]?\d+)?[-)]?"
)
_TOKEN = re.compile(r'"([^"]*)"(?![^ \t])|[^ \t]+')


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    if len(cell) > 90:
        return TEXT
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    if _NUMBER.fullmatch(cell):
        return NUMBER
    if cell.lower() in MISSING:
        return EMPTY
    return MOMENT if is_stamp(cell) else TEXT


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of a line. A quote that is never closed is ordinary text."""
    if separator == SPACE:
        return [token[0] if token[1] is None else token[1] for token in _TOKEN.finditer(line)]
    cells = line.split(separator)
    if '"' in line and line.count('"') % 2 == 0:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [cell.strip() for cell in cells]
    return [cell.strip() for cell in cells]


def spans(line: str) -> list[tuple[int, int]]:
    """Where each blank-separated cell starts and ends."""
    return [token.span() for token in _TOKEN.finditer(line)]


def column_kinds(rows: Sequence[Sequence[str]], width: int) -> tuple[str, ...]:
    """The usual kind of cell in each column."""
    kinds = []
    for position in range(width):
        tally = Counter(kind_of(row[position]) for row in rows if position < len(row))
        del tally[EMPTY]
        kinds.append(tally.most_common(1)[0][0] if tally else EMPTY)
    return tuple(kinds)


def agreement(cells: Sequence[str], kinds: Sequence[str]) -> tuple[int, int]:
    """How many cells in the columns of numbers and dates are of that kind, and how many are of another."""
    right = wrong = 0
    for cell, kind in zip(cells, kinds, strict=False):
        if kind in VALUES and (actual := kind_of(cell)) != EMPTY:
            right, wrong = right + (actual == kind), wrong + (actual != kind)
    return right, wrong


def is_data(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    right, wrong = agreement(cells, kinds)
    return right > wrong
