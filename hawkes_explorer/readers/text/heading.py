"""Telling a file's header from the titles above it and the data below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.text import cells
from hawkes_explorer.readers.text.cells import COMMENT, MOMENT, SPACE, UNSPLIT, VALUES, kind_of
from hawkes_explorer.readers.text.rows import Shape

_LABEL = re.compile(r"(?i)fields|columns|header|names|types|format|\w+:")
"""A comment may open with a word that says what follows, and is no name."""
_REACH = 12
"""A header stands at most this many lines above the data."""


@dataclass(frozen=True)
class Heading:
    names: list[str] | None
    line: int | None
    """The index of the header among the lines."""
    body: int
    """The index of the first line that may hold data."""


def find_heading(lines: Sequence[str], shape: Shape, header: bool | None) -> Heading:
    """`header` is the user's word on whether there is one."""
    first = _first_data(lines, shape)
    if header is False:
        return Heading(None, None, _backed_up(lines, shape, first))
    above = [i for i in range(first) if lines[i].strip(shape.separator + " \t")][-_REACH:]
    candidates = {i: names for i in above if (names := _names(lines[i], shape))}
    if candidates:
        line = max(candidates, key=lambda i: (*_merit(candidates[i]), -i))
        units = [candidates[i] for i in candidates if i > line]
        names = _with_units(candidates[line], units[0]) if units else candidates[line]
        below = next((i for i in range(line + 1, first) if _may_be_data(lines[i], shape)), first)
        return Heading(names, line, below)
    row = cells.split(lines[first], shape.separator) if first < len(lines) else []
    numbered = len(row) > 2 and [cell for cell in row if cell] == [
        str(i) for i in range(len(row) - (not row[0]))
    ]
    if header or numbered:
        return Heading(row if header else None, first, first + 1)
    return Heading(None, None, _backed_up(lines, shape, first))


def _first_data(lines: Sequence[str], shape: Shape) -> int:
    """The first line of data that is not a stray figure in the titles."""
    if not set(shape.kinds) & set(VALUES):
        if shape.spelling and shape.stamp:
            return next((i for i, line in enumerate(lines) if shape.spelling.is_in(line)), 0)
        return next((i + 1 for i, line in enumerate(lines) if line.strip() and not COMMENT.match(line)), 0)
    first = None
    for i, line in enumerate(lines):
        row = cells.split(line, shape.separator)
        if cells.is_data(row, shape.kinds) and not shape.is_comment(line):
            first = i if first is None else first
            if i >= first + _REACH:
                break
        elif first is not None and i - first <= 3 and _is_later_header(row, lines[:first], shape):
            first = None
    return min(len(lines), 1) if first is None else first


def _is_later_header(row: list[str], before: Sequence[str], shape: Shape) -> bool:
    repeated = any(cells.split(line, shape.separator) == row for line in before[-_REACH:])
    named = any(vocabulary.TIME.match(cell) or vocabulary.DATE.match(cell) for cell in row)
    plain = not any(kind_of(cell) in VALUES for cell in row)
    return named and plain and len(row) == shape.width and not repeated and not COMMENT.match(row[0])


def _may_be_data(line: str, shape: Shape) -> bool:
    """Between the header and the first sound row stand units, rules and damaged rows."""
    row = cells.split(line, shape.separator)
    if line.count('"') % 2:
        return True
    if len(row) == 1:
        return shape.width == 1 and vocabulary.squeezed(row[0]) not in vocabulary.UNITS
    return any(kind_of(cell) in VALUES for cell in row)


def _backed_up(lines: Sequence[str], shape: Shape, first: int) -> int:
    """Damaged rows just above the first sound one are data too."""
    while first and not shape.is_comment(lines[first - 1]):
        row = cells.split(lines[first - 1], shape.separator)
        if len(row) != shape.width or not cells.agreement(row, shape.kinds)[0]:
            break
        first -= 1
    return first


def _names(line: str, shape: Shape) -> list[str] | None:
    """The names that this line would give the columns, if it can be their header."""
    marker = COMMENT.match(line)
    if shape.spelling and shape.spelling.dated and shape.spelling.is_in(line):
        return None
    if marker:
        line = " " * marker.end() + line[marker.end() :]
    names = cells.split(line, shape.separator)
    wider = [own for own in (names, line.split()) if len(own) == shape.width + 1]
    if marker and wider and _LABEL.fullmatch(wider[0][0]):
        names = wider[0][1:]
    elif shape.separator == SPACE and shape.width < len(names) <= shape.widest:
        return (
            names if any(map(vocabulary.is_known, names)) and not cells.is_data(names, shape.kinds) else None
        )
    if shape.separator == SPACE and len(names) != shape.width:
        aligned = _aligned_names(line, names, shape)
        simple = len(aligned) == shape.width and shape.stamp_kinds in ((), (MOMENT,), (MOMENT, MOMENT))
        names = aligned if simple else _over_stamp(names, shape) or aligned
    elif len(names) < shape.width:
        names = _over_stamp(names, shape) or names
    filled = [name for name in names if re.search(r"\w", name) and name.lower() not in ("nan", "n/a", "null")]
    known = any(map(vocabulary.is_known, filled))
    right, wrong = cells.agreement(names, shape.kinds)
    if not filled or (right and (right >= wrong or not known)) or kind_of(filled[0]) == MOMENT:
        return None
    if marker and shape.separator in (SPACE, UNSPLIT) and not (known and len(filled[0].split()) <= 3):
        return None
    if len(names) == shape.width - 1 and shape.separator != SPACE and len(names) > 1 - known:
        return [*names, ""] if shape.kinds[-1] == cells.EMPTY or not shape.row_names else ["", *names]
    if len(names) > shape.width and shape.separator != SPACE:
        return names if known else None
    return names if len(names) == shape.width and (known or 2 * len(filled) >= shape.width) else None


def _over_stamp(names: list[str], shape: Shape) -> list[str] | None:
    """One name may stand for all the cells of a stamp."""
    missing, stamp = shape.width - len(names), shape.stamp
    if not stamp or not 0 < missing < len(stamp) or stamp.start >= len(names):
        return None
    if not any(map(vocabulary.is_part_of_stamp, names[stamp.start : stamp.start + 1])) and (
        shape.row_names or not any(map(vocabulary.is_known, names))
    ):
        return None
    more = [f"column {stamp.start + 2 + extra}" for extra in range(missing)]
    return [*names[: stamp.start + 1], *more, *names[stamp.start + 1 :]]


def _aligned_names(line: str, names: list[str], shape: Shape) -> list[str]:
    """Between blanks, a name may be several words, and one name may cover a date and its time of day."""
    joined = re.split(r"\s+(?![(\[])", line.strip()) if '"' not in line else names
    for guess in (joined, re.split(r"\s{2,}|\t", line.strip())):
        if len(guess) == shape.width:
            return guess
    if len(joined) < shape.width:
        filled = ["", *joined] if shape.row_names else list(joined)
        for position in range(1, shape.width):
            paired = shape.kinds[position - 1 : position + 1] == (MOMENT, MOMENT)
            if (
                paired
                and len(filled) < shape.width
                and not any(map(vocabulary.TIME.match, filled[position:][:1]))
            ):
                filled.insert(position, "time of day")
        if len(filled) == shape.width:
            return filled
    known = sum(map(vocabulary.is_known, names))
    return (shape.by_position(line, crowded=True) if 2 * known >= min(len(names), 4) else None) or names


def _merit(names: list[str]) -> tuple[bool, float, int]:
    """Names beat the titles above and the units below by being all there, different and familiar."""
    distinct = {name for name in names if name}
    familiar = [name for name in distinct if vocabulary.is_known(name) and name not in vocabulary.UNITS]
    wordy = sum(len(name.split()) > 3 or name.endswith(":") for name in distinct)
    return 2 * len(distinct) > len(names), len(distinct) + len(familiar) - 2 * wordy, len(familiar)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """A row of units below the header passes its units of time on to the names."""
    if len(units) != len(names):
        return names
    return [
        f"{name} ({unit})" if vocabulary.TIME.match(name) and unit in vocabulary.UNITS else name
        for name, unit in zip(names, map(vocabulary.squeezed, units), strict=True)
    ]
