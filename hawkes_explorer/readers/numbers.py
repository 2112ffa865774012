"""Numbers as people write them, and the type of each column of text."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.table import Column, is_numeric, is_text, sample

MISSING = (
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "nat",
    "null",
    "none",
    "nil",
    "-",
    "--",
    "---",
    "?",
    ".",
    "\\n",
    "<na>",
)
_PLAIN = r"^[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity))$"
_GROUPED = {",": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$", ".": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"}
_FRACTION = {mark: re.compile(rf"[-+]?[\d.,' ]*\{mark}\d+([eE][-+]?\d+)?") for mark in ".,"}
_RESPELLINGS = (
    (r"^[$€£¥] ?|^([-+])[$€£¥]| ?[$€£¥]$", r"\1"),
    (r"^\((.+)\)$|^(.+)-$", r"-\1\2"),
    (r"(\d)[ '’](\d{3})", r"\1\2"),
    (r"(\d)[ '’](\d{3})", r"\1\2"),
    (r"(\d)[dD]([-+]\d)", r"\1e\2"),
)
_TOO_PRECISE = r"^\d{9,10}[.,]\d{7}|^\d{12,16}[.,]\d*[1-9]"
"""Epochs with more digits than a float64 holds, which stay text until they are read as times."""
_CODE = r"^0\d+$|^0[xX]|^\d{20,}$"


def decimal_mark(columns: Iterable[Column]) -> str | None:
    """The decimal mark that the cells prove, as 1,5 does and 1,500 does not."""
    votes = {".": 0, ",": 0}
    for column in filter(is_text, columns):
        for cell in sample(column).drop_null().to_pylist()[::3]:
            for mark, pattern in _FRACTION.items():
                if mark in cell and pattern.fullmatch(cell) and cell.count(mark) == 1:
                    votes[mark] += not re.match(_GROUPED[mark], cell)
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def typed(column: Column, decimal: str | None) -> Column:
    """Trimmed text as int64 or float64, where every cell is a number or empty and nothing would be lost."""
    some = sample(column).drop_null()
    if not len(some) or _any(some, _TOO_PRECISE) or _any(some, _CODE):
        return column
    if decimal != "," or not _any(some, r"[.,]"):
        for kind in (pa.int64(), pa.float64()):
            if _cast(some, kind) is not None and (numbers := _cast(column, kind)) is not None:
                return numbers
    if (decimal is None and _is_unclear(column)) or _from_text(some, decimal)[1].any():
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
    if decimal is None and _is_unclear(column):
        example = column.filter(pc.match_substring_regex(column, _GROUPED[","]))[0].as_py()
        cause = f"The comma in {example!r}, in the column {name!r}, may mark decimals or thousands."
        raise ambiguity(cause, "decimal", (",", "."))
    return _from_text(column, decimal)


def numeric_share(column: Column) -> float:
    """The share of the filled cells that are numbers."""
    if not is_text(column):
        return float(is_numeric(column) and column.null_count < len(column))
    values, unreadable = _from_text(column, None)
    numbers = np.count_nonzero(~np.isnan(values))
    return float(numbers / max(numbers + np.count_nonzero(unreadable), 1))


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
            grouped = pc.match_substring_regex(text, _GROUPED[mark])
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


def _is_unclear(column: Column) -> bool:
    """Whether every comma could as well part thousands as decimals."""
    with_comma = column.filter(pc.match_substring(column, ","))
    unclear = pc.match_substring_regex(with_comma, r"^[-+]?[1-9]\d{0,2},\d{3}$")
    return bool(pc.all(unclear).as_py())


def _any(column: Column, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())


def _cast(column: Column, kind: Any) -> Column | None:
    try:
        return pc.cast(column, kind)
    except pa.ArrowInvalid:
        return None
