"""Numbers as people write them, and the type of each column of text."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.table import Column, is_numeric, is_text, sample

_SIGNS = ("", "-", "--", "---", "?", ".", "\\n")
MISSING = (*_SIGNS, "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "<na>")
LARGEST = 1e100
"""Larger numbers stand for something missing, and their squares would overflow."""
_PLAIN = r"^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity))$"
_GROUPED = {
    mark: re.compile(rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?$") for mark, other in (",.", ".,")
}
_FRACTION = {mark: re.compile(rf"[-+]?[\d.,' ]*\{mark}\d+([eE][-+]?\d+)?") for mark in ".,"}
_RESPELLINGS = (
    (r"^[$€£¥] ?|^([-+])[$€£¥]| ?[$€£¥]$", r"\1"),
    (r"^\((.+)\)$|^(.+)-$", r"-\1\2"),
    (r"^([-+]?\d{1,3})[ '’](\d{3})(?:[ '’](\d{3}))?(?:[ '’](\d{3}))?(?:[ '’](\d{3}))?", r"\1\2\3\4\5"),
    (r"(\d)[dD]([-+]\d)", r"\1e\2"),
)
_TOO_PRECISE = r"^\d{9,10}[.,]\d{7}|^\d{12,16}[.,]\d*[1-9]"
"""Epochs with more digits than a float64 holds, which stay text until they are read as times."""
_CODE = r"^[-+]?0\d+$|^\+1[0-4][034][05]$|^0[xX]|^\d{20,}$"
_KEPT_AS_TEXT = re.compile(f"{_TOO_PRECISE}|{_CODE}")
_DATE_COMMA_TIME = re.compile(r"(\d\d)?\d\d[01]\d[0-3]\d,[0-2]\d[0-5]\d[0-5]\d$")
"""A stamp such as 240131,093000, which would pass for a number with a decimal comma."""
_EXACT = re.compile(_PLAIN, re.ASCII)
_NUMERAL = r"(?i)^[^a-z:/]*[\d０-９]\.?([ed][-+]?\d+)?[^a-z:/]*$"
"""What a cell must match to have any chance of being a number."""


def decimal_mark(samples: Iterable[Iterable[str]]) -> str | None:
    """The decimal mark that some cells of each column prove, as 1,5 and 1.500.000 do and 1,500 does not."""
    votes = {".": 0, ",": 0}
    for cell in chain.from_iterable(samples):
        for mark, other in (".,", ",."):
            if mark not in cell:
                continue
            if not _GROUPED[mark].match(cell):
                votes[mark] += cell.count(mark) == 1 and bool(_FRACTION[mark].fullmatch(cell))
            elif cell.count(mark) > 1:
                votes[other] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def plain_type(cells: Iterable[str], decimal: str | None) -> pa.DataType:
    """The type that Arrow can give a column as it parses, to judge by some of its cells."""
    filled = [cell for cell in cells if cell]
    if not filled or not all(map(_EXACT.fullmatch, filled)) or any(map(_KEPT_AS_TEXT.match, filled)):
        return pa.string()
    if all(cell.lstrip("-").isdecimal() for cell in filled):
        return pa.int64()
    return pa.float64() if decimal == "." else pa.string()


def typed(column: Column, decimal: str | None) -> Column:
    """Trimmed text as int64 or float64, where every cell is a number or empty and nothing would be lost."""
    some = sample(column).drop_null()
    if (
        len(some) > 5
        and _DATE_COMMA_TIME.match(some[0].as_py())
        and all(map(_DATE_COMMA_TIME.match, some.to_pylist()))
    ):
        return pc.replace_substring(column, ",", " ")
    if not _any(some, _NUMERAL) or _any(some, _KEPT_AS_TEXT.pattern):
        return column
    if decimal is None and _unclear_cell(column):
        return column
    if decimal != "," or not _any(some, r"[.,]"):
        for kind in (pa.int64(), pa.float64()):
            if _cast(some, kind) is not None and (numbers := _cast(column, kind)) is not None:
                return numbers
    if _from_text(some, decimal)[1].any():
        return column
    whole = _cast(_blanked(column), pa.int64())
    if whole is not None:
        return whole
    values, unreadable = _from_text(column, decimal)
    return column if unreadable.any() else pa.chunked_array([pa.array(values, from_pandas=True)])


def to_numbers(
    column: Column, decimal: str | None, name: str
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, NaN where there is none, and which cells hold something that is not a number."""
    if is_numeric(column):
        return column.to_numpy().astype(np.float64, copy=False), np.zeros(len(column), bool)
    if not is_text(column):
        return np.full(len(column), np.nan), column.is_valid().to_numpy()
    if decimal is None and (example := _unclear_cell(column)):
        cause = f"The mark in {example!r}, in the column {name!r}, may part decimals or thousands."
        raise ambiguity(cause, "decimal", (",", "."))
    return _from_text(column, decimal)


def numeric_share(column: Column) -> float:
    """The share of the filled cells that are numbers."""
    if not is_text(column):
        return float(is_numeric(column) and column.null_count < len(column))
    if not _any(column, _NUMERAL):
        return 0.0
    values, unreadable = _from_text(column, None)
    numbers = int(np.count_nonzero(~np.isnan(values)))
    return numbers / max(numbers + int(np.count_nonzero(unreadable)), 1)


def finite_sample(column: Column, decimal: str | None = None) -> NDArray[np.float64]:
    values = to_numbers(sample(column), decimal or ".", "")[0]
    return values[np.abs(values) < LARGEST]


def is_number(column: Column) -> bool:
    """Whether most filled cells are numbers, to judge by some."""
    return numeric_share(sample(column)) > 0.5 and len(finite_sample(column)) > 0


def standard_text(column: Column, decimal: str | None) -> Column:
    """Numbers respelled as Python writes them, and null for any other cell."""
    text = column if not _any(column, r"[^\x00-\x7f]") else _without_typography(column)
    if _any(text, r"[^-+\d.,eE]|.-$"):
        for pattern, replacement in _RESPELLINGS:
            text = pc.replace_substring_regex(text, pattern, replacement)
    if _any(text, ",") or decimal == ",":
        text = _with_points(text, decimal)
    return pc.if_else(pc.match_substring_regex(text, _PLAIN), pc.utf8_ltrim(text, "+"), None)


def _with_points(text: Column, decimal: str | None) -> Column:
    """A mark parts thousands if it is not the decimal mark and does so wherever it stands."""
    for mark in ",.":
        if mark != (decimal or "."):
            grouped = pc.match_substring_regex(text, _GROUPED[mark].pattern)
            marked = pc.match_substring_regex(text, rf"^[-+\d.,]*\{mark}[\d.,]+$")
            if not pc.any(pc.and_not(marked, grouped)).as_py():
                text = pc.if_else(grouped, pc.replace_substring(text, mark, ""), text)
    return pc.replace_substring(text, ",", ".")


def _without_typography(column: Column) -> Column:
    def plain(cell: str) -> str:
        return re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).strip()

    cells = [cell if cell is None or cell.isascii() else plain(cell) for cell in column.to_pylist()]
    return pa.chunked_array([pa.array(cells, pa.string())])


def _from_text(column: Column, decimal: str | None) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    if decimal == "," and not pc.any(pc.match_substring(column, ".")).as_py():
        numbers = _cast(pc.replace_substring(column, ",", "."), pa.float64())
        if numbers is not None:
            return numbers.to_numpy(), np.zeros(len(column), bool)
    filled = _blanked(column)
    values = pc.cast(standard_text(filled, decimal), pa.float64()).to_numpy()
    return values, np.isnan(values) & filled.is_valid().to_numpy()


def _blanked(column: Column) -> Column:
    return pc.if_else(pc.is_in(pc.ascii_lower(column), pa.array(MISSING)), None, column)


def _unclear_cell(column: Column) -> str | None:
    """A cell such as 1,500, if every such mark in the column could as well part thousands as decimals.

    A point is doubted only beside whole numbers, and where a last 0 or their number makes chance unlikely.
    """
    for mark in ",.":
        marked = column.filter(pc.match_substring(column, mark))
        if pc.all(pc.match_substring_regex(marked, rf"^[-+]?[1-9]\d{{0,2}}\{mark}\d{{3}}$")).as_py():
            suspect = _any(column, r"^\d+$") and (len(marked) >= 30 or _any(marked, "0$"))
            if mark == "," or suspect:
                return str(marked[0].as_py())
    return None


def _any(column: Column, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())


def _cast(column: Column, kind: Any) -> Column | None:
    try:
        return pc.cast(column, kind)
    except pa.ArrowInvalid:
        return None
