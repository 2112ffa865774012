"""The longest stamp in each line, found before the separator is chosen, so that no part of it is cut off."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from hawkes_explorer.errors import AmbiguousInputError
from hawkes_explorer.readers.text import cells, dialect
from hawkes_explorer.readers.times.grammar import Spelling, find_count, find_spelling
from hawkes_explorer.readers.vocabulary import is_known

_RUN = 12
_PLAIN = "2000-01-01T00:00:00"
_ALONE = re.compile(rf"\W*(?:[^\W\d]{{2,10}}[.,]+ )?{_PLAIN}(?:\W*| Uhr)")
"""A cell that holds nothing but the stamp, and perhaps brackets and a weekday."""
_MOST = 0.8
_FEW_NAMES = 3
"""So few unfamiliar words may be a title with commas, and no header."""


class Stamped(NamedTuple):
    """Some lines of a file, and their stamps."""

    lines: list[str]
    spelling: Spelling

    @property
    def spans(self) -> list[tuple[str, tuple[int, int]]]:
        """The lines that have a stamp, and where it stands."""
        return [(line, span) for line, span in zip(self.lines, self.spelling.spans, strict=True) if span]

    @property
    def whole(self) -> list[str]:
        return [line for line, _ in self.spans]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """What stands before and after each stamp."""
        return [(line[:start], line[end:]) for line, (start, end) in self.spans]

    def cells_under(self, separator: str) -> range | None:
        """The cells that the stamp fills, if they are the same in most lines and it shares none."""
        found: Counter[range | None] = Counter()
        for line, (before, after) in zip(self.whole, self.pairs, strict=True):
            row = cells.split(before + _PLAIN + after, separator)
            at = next((at for at, cell in enumerate(row) if _ALONE.fullmatch(cell)), None)
            pieces = len(cells.split(line, separator)) - len(row) + 1
            found[None if at is None else range(at, at + pieces)] += 1
        usual, count = found.most_common(1)[0]
        return usual if count >= _MOST * len(self.whole) else None


def find_stamps(lines: list[str], first_line: str) -> Stamped | None:
    """None where there are none, or where a plain header leaves no doubt about the columns."""
    few = _few(lines)
    for separator in ",;\t|":
        names = cells.split(first_line, separator)
        titles = len(names) > (1 if any(map(is_known, names)) else _FEW_NAMES)
        if titles and not re.search(r"\d[:.-]\d|\d{6}", first_line):
            widths = Counter(len(cells.split(line, separator)) for line in few)
            if widths[len(names)] >= _MOST * len(few):
                return None
    spelling = find_spelling(few)
    return Stamped(few, spelling) if spelling else None


def find_counts(lines: list[str], separator: str) -> Stamped | None:
    """Counts of seconds that stand in the text of the lines, where the separator gives none a cell."""
    few = _few(lines)
    if (spelling := find_count(few)) is None:
        return None
    stamped = Stamped(few, spelling)
    own_cell = any(line[start:end] in cells.split(line, separator) for line, (start, end) in stamped.spans)
    return None if own_cell or spelling.share <= 0.5 else stamped


def _few(lines: list[str]) -> list[str]:
    middle = max(len(lines) - _RUN, 0) // 2
    return lines if len(lines) <= 3 * _RUN else lines[:_RUN] + lines[middle : middle + _RUN] + lines[-_RUN:]


def find_separator(
    lines: Sequence[str], first_line: str, decimal: str | None, stamped: Stamped | None
) -> str:
    """The likeliest separator that leaves the stamp whole, or in cells of its own that can be rejoined."""
    if stamped is not None and stamped.spelling.share > 0.5:
        masked = [before + _PLAIN + after for before, after in stamped.pairs]
        for sample in (lines, masked):
            with suppress(AmbiguousInputError):
                separator = dialect.find_separator(sample, first_line, decimal)
                if stamped.cells_under(separator) and (separator != ":" or sample is masked):
                    return separator
    return dialect.find_separator(lines, first_line, decimal)
