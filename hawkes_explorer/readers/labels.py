"""The values of a column as names of components or realizations."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.table import Column

BLANK = "(blank)"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WHOLE = re.compile(r"-?\d+\.0*")
_DIGITS = re.compile(r"((?:(?<!\S)-)?\d{1,18}(?:\.\d+$)?)")


@dataclass(frozen=True)
class Labels:
    codes: NDArray[np.int32]
    names: tuple[str, ...]

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Labels":
        """One name for each combination of values that occurs, in natural order."""
        labels = _single(columns[0])
        for column in columns[1:]:
            other = _single(column)
            width = len(other.names)
            pairs = pc.dictionary_encode(pa.array(labels.codes.astype(np.int64) * width + other.codes))
            names = [
                f"{labels.names[p // width]} {other.names[p % width]}" for p in pairs.dictionary.to_pylist()
            ]
            labels = _ordered(pairs.indices.to_numpy(), names)
        return labels

    def within(self, rows: NDArray[np.intp], declared: Sequence[str] = ()) -> "Labels":
        """The labels of some rows, in order. Unused names go, unless `declared` with no row at all."""
        if len(rows) == len(self.codes) and not declared:
            return self
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.names)) > 0
        position = {name: i for i, name in enumerate(self.names)}
        rest = [name for name in self.names if name not in declared] if declared else self.names
        names = [name for name in (*declared, *rest) if name not in position or used[position[name]]]
        renumbered = np.zeros(len(self.names), np.int32)
        for code, name in enumerate(names):
            if name in position:
                renumbered[position[name]] = code
        return Labels(renumbered[codes], tuple(names))


def distinct_texts(column: Column) -> tuple[NDArray[np.int32], list[str]]:
    """Each cell's index among the column's distinct values, and those as tidy text; "" for an empty cell."""
    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    values = encoded.dictionary
    if pa.types.is_floating(values.type):
        texts = ["" if v is None or v != v else f"{v + 0.0:.15g}" for v in values.to_pylist()]
    else:
        texts = [_tidy(text or "") for text in as_text(pa.chunked_array([values])).to_pylist()]
    return encoded.indices.to_numpy(), texts


def _tidy(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text.translate(_FULL_WIDTH)).split())
    text = re.sub(r"^'(?= ?[-=+@])", "", text) if text[:1] == "'" else text  # It kept a spreadsheet safe.
    return text.partition(".")[0] if _WHOLE.fullmatch(text) else text


def _single(column: Column) -> Labels:
    codes, texts = distinct_texts(column)
    return _ordered(codes, [text or BLANK for text in texts])


def _ordered(codes: NDArray[np.int32], names: list[str]) -> Labels:
    ordered = sorted(set(names), key=natural_key)
    rank = {name: position for position, name in enumerate(ordered)}
    return Labels(np.array([rank[name] for name in names], np.int32).take(codes), tuple(ordered))


def natural_key(name: str) -> tuple[list[float | str], str]:
    """Orders "unit 2" before "unit 10"."""
    parts = _DIGITS.split(name.casefold())
    return [float(part) if position % 2 else part for position, part in enumerate(parts)], name
