"""The account of a reading: the rows that gave no event, and what else was noticed."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.parsing import Parsed
from hawkes_explorer.readers.table import Skipped

Rows = NDArray[np.intp]


@dataclass
class Account:
    """What has been left out or noticed so far."""

    parsed: Parsed
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def places(self, rows: Rows, reason: str) -> list[Skipped]:
        """These rows, by file and line."""
        found, start = [], 0
        for table in self.parsed.tables:
            own = rows[slice(*rows.searchsorted([start, start + len(table.data)]))] - start
            if len(own):
                found.append(Skipped.at(reason, table.line_numbers()[own], table.label))
            start += len(table.data)
        return found

    def skip(self, rows: Rows, reason: str) -> None:
        self.skipped += self.places(rows, reason)

    def first_place(self, rows: Rows) -> str:
        place = self.places(rows[:1], "")[0]
        return f"line {place.lines[0]} of {place.file}"

    def cell(self, names: tuple[str, ...], row: int) -> str:
        cells = [as_text(self.parsed.data[name].slice(row, 1))[0].as_py() or "" for name in names]
        return " ".join(cells).strip()[:60]
