"""The careful way through lines that are not all alike: comments, ragged rows and stray quotes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from hawkes_explorer.readers.text import cells, dialect
from hawkes_explorer.readers.text.cells import COMMENT, SPACE, TEXT, VALUES
from hawkes_explorer.readers.times.grammar import Spelling

LONGEST_CELL = 200
"""The most lines that one quoted cell may run over."""
_MOST_CELLS = 10**5
PADDED = "had too few cells, and the last columns were taken as empty"
CUT = "had a note after the last column, which was left out"
JOINED = "had too many cells, which were joined as one text"


@dataclass(frozen=True)
class Shape:
    """What a file's ordinary rows look like."""

    separator: str
    kinds: tuple[str, ...]
    spans: tuple[tuple[int, int], ...] = ()
    """Where each column starts and ends, in text that is aligned with blanks."""
    row_names: bool = False
    """Whether the first column counts the rows, as R and pandas write it."""
    comments: bool = True
    """False where the rows themselves start with a sign such as #."""
    stamp: range | None = None
    """The cells that the stamp fills, where it is known to."""
    spelling: Spelling | None = None
    widest: int = 0
    """The most cells in a row, where some end in a note."""

    @classmethod
    def of(cls, lines: Sequence[str], separator: str) -> Shape:
        rows = [cells.split(line, separator) for line in lines]
        width = dialect.row_width(rows, separator)
        kinds = cells.column_kinds([row for row in rows if len(row) >= width], width)
        sound = [(line, row) for line, row in zip(lines, rows, strict=True) if cells.is_data(row, kinds)]
        firsts = [int(row[0]) if row[0].isdecimal() and len(row[0]) < 9 else -1 for _, row in sound]
        full = [line for line, row in sound if len(row) == width]
        noted = [len(row) for _, row in sound if kinds[-1] in VALUES and _is_noted(row, kinds)]
        spans = _aligned_spans(full) if separator == SPACE else ()
        row_names, comments = all(0 <= a < b for a, b in pairwise(firsts)), not all(map(COMMENT.match, lines))
        return cls(separator, kinds, spans, row_names, comments, widest=max(noted, default=0))

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def stamp_kinds(self) -> tuple[str, ...]:
        return tuple(self.kinds[at] if at < self.width else TEXT for at in self.stamp or ())

    def is_comment(self, line: str) -> bool:
        """Where rows start with free text, a hashtag or an empty first cell makes no comment."""
        marker = COMMENT.match(line) if self.comments else None
        if marker is None or (self.separator != SPACE and self.separator in marker[0]):
            return False
        row = cells.split(line, self.separator)
        return line[marker.end() :].startswith(" ") or len(row) != self.width or not _fits(row, self)

    def by_position(self, line: str, crowded: bool = False) -> list[str] | None:
        """The cells of an aligned line, each under the column that it overlaps most or lies nearest."""
        if not self.spans:
            return None
        row = [""] * self.width
        for start, end in cells.spans(line):
            overlaps = [min(end, high) - max(start, low) for low, high in self.spans]
            column = overlaps.index(max(overlaps))
            if not crowded and (max(overlaps) <= 0 or (row[column] and self.kinds[column] in VALUES)):
                return None
            row[column] = f"{row[column]} {line[start:end]}".strip()
        return row


def _aligned_spans(lines: Sequence[str]) -> tuple[tuple[int, int], ...]:
    columns = zip(*map(cells.spans, lines), strict=True)
    spans = tuple((min(start for start, _ in column), max(end for _, end in column)) for column in columns)
    return spans if all(left[1] <= right[0] for left, right in pairwise(spans)) else ()


@dataclass
class Ledger:
    """The line numbers of the rows that were left out or mended, by reason."""

    skipped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    mended: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))


def careful_rows(
    lines: list[str], first: int, shape: Shape, ledger: Ledger
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number, counting from `first`."""
    position = 0
    while position < len(lines):
        line, number = lines[position], first + position
        position += 1
        if shape.is_comment(line):
            ledger.skipped["a comment"].append(number)
            continue
        if line.count('"') % 2 and shape.separator != SPACE:
            extra = _continuation(line, lines[position : position + LONGEST_CELL], shape)
            line = "\n".join([line, *lines[position : position + extra]])
            position += extra
        if len(line) > dialect.LONGEST_LINE and '"' not in line and line.count(shape.separator) > _MOST_CELLS:
            ledger.skipped[f"the cells do not fit the {shape.width} columns"].append(number)
            continue
        row = cells.split(line, shape.separator)
        if not any(row):
            ledger.skipped["empty"].append(number)
        elif len(row) == shape.width:
            yield number, row
        elif mended := _mended(line, row, shape, number, ledger):
            yield number, mended
        elif cells.agreement(row, shape.kinds)[0]:
            ledger.skipped[f"the cells do not fit the {shape.width} columns"].append(number)
        else:
            ledger.skipped["text that is not part of the table"].append(number)


def _continuation(opening: str, following: list[str], shape: Shape) -> int:
    """How many more lines an open quote takes in. It never swallows a line that is a row of its own."""
    for extra, line in enumerate(following, 1):
        closes = line.count('"') % 2
        if _is_whole_row(line, shape) and (not closes or _is_whole_row(opening, shape)):
            return 0
        if closes:
            return extra
    return 0


def _is_whole_row(line: str, shape: Shape) -> bool:
    row = [cell.strip(' "') for cell in line.split(shape.separator)]
    return len(row) >= shape.width and cells.is_data(row, shape.kinds)


def _mended(line: str, row: list[str], shape: Shape, number: int, ledger: Ledger) -> list[str] | None:
    """The row at the table's width, if its numbers and dates then fall in their own columns."""
    if len(row) > shape.width and not any(row[shape.width :]):
        return row[: shape.width]
    aligned = shape.by_position(line)
    if aligned and _fits(aligned, shape):
        return aligned
    if len(row) < shape.width:
        if not _fits(row, shape):
            return None
        if set(shape.kinds[len(row) :]) & set(VALUES):
            ledger.mended[PADDED].append(number)
        return row + [""] * (shape.width - len(row))
    surplus = len(row) - shape.width
    for column in reversed(range(shape.width)):
        if shape.kinds[column] == TEXT:
            end = column + surplus + 1
            joined = [*row[:column], shape.separator.join(row[column:end]), *row[end:]]
            if _fits(joined, shape):
                if shape.separator != SPACE:
                    ledger.mended[JOINED].append(number)
                return joined
    if _is_noted(row, shape.kinds):
        ledger.mended[CUT].append(number)
        return row[: shape.width]
    return None


def _is_noted(row: list[str], kinds: Sequence[str]) -> bool:
    """Whether a row is sound but for some words after its last cell."""
    if len(row) <= len(kinds) or cells.kind_of(row[len(kinds)]) != TEXT:
        return False
    right, wrong = cells.agreement(row, kinds)
    return right > 0 and not wrong


def _fits(row: list[str], shape: Shape) -> bool:
    right, wrong = cells.agreement(row, shape.kinds)
    return right > 0 and not wrong
