"""Workbooks. A sheet is written out as text, so that its titles and footers are found the same way."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import timedelta
from io import BytesIO, StringIO
from typing import Any, NamedTuple

from hawkes_explorer.errors import Cancelled, InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Table, listed
from hawkes_explorer.readers.text.delimited import parse_text
from hawkes_explorer.readers.times.assembly import CALENDAR_1904
from hawkes_explorer.work import Progress, silent

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1 << 20
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"
"""The record DATEMODE, of length 2, with the value 1."""
_XLS_WORKBOOK = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ODS_1904 = re.compile(rb"<table:null-date[^>]*1904-01-01")


class _Sheet(NamedTuple):
    titles: tuple[str, ...]
    """Those of all the workbook's sheets."""
    title: str
    rows: list[list[str]]
    from_1904: bool


def parse_workbook(file: File, options: ReadOptions, progress: Progress) -> Table:
    content = file.read(limits.TREE_BYTES)
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")  # On styles, which go unread.
    kind = "xls" if content.startswith(OLD_OFFICE) else "ods" if b"opendocument" in content[:200] else "xlsx"
    try:
        sheet = _sheet(content, file.name, options.sheet, progress)
    except (InputError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # A damaged part may raise anything, and calamine's panics are no Exception.
        raise InputError(
            f"{file.name} is not an {kind} workbook that can "
            f"be read, or is encrypted ({type(error).__name__}). Save it as xlsx or CSV."
        ) from error
    text = _written(sheet.rows).encode(errors="replace")
    table = parse_text(text, file.name, replace(options, separator="tab"), silent)
    several = len(sheet.titles) > 1
    table = replace(table, sheets=sheet.titles).implying(
        separator=None, sheet=sheet.title if several else None
    )
    if sheet.from_1904:
        table = replace(table, data=table.data.replace_schema_metadata(CALENDAR_1904))
    if several and options.sheet is None:
        return table.noted(
            f"Read the sheet {sheet.title!r}, the largest of {listed(sheet.titles)}. "
            f"For another, set {setting('sheet')}."
        )
    return table


def _sheet(content: bytes, name: str, wanted: str | None, progress: Progress) -> _Sheet:
    if content.startswith(OLD_OFFICE):
        start = found.start() if (found := _XLS_WORKBOOK.search(content)) else 0
        return _other_sheet(content, name, wanted, _XLS_1904 in content[start : start + 2048])
    with zipfile.ZipFile(BytesIO(content)) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        limits.check_bytes(sum(sizes.values()), limits.TREE_BYTES, "The decompressed workbook")
        if "content.xml" in sizes:
            return _other_sheet(content, name, wanted, bool(_ODS_1904.search(archive.read("content.xml"))))
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    book = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    chosen = _chosen(list(sheets), lambda title: sizes.get(sheets[title]._worksheet_path, 0), name, wanted)
    with zipfile.ZipFile(BytesIO(content)) as archive:
        ranges = [
            range_boundaries(found.decode())
            for found in _MERGED.findall(archive.read(sheets[chosen]._worksheet_path))
        ]
    merged = [((top - 1, left - 1), (bottom - 1, right - 1)) for left, top, right, bottom in ranges]
    return _Sheet(
        tuple(sheets), chosen, _filled(_rows(sheets[chosen], progress), merged), book.epoch.year == 1904
    )


def _other_sheet(content: bytes, name: str, wanted: str | None, from_1904: bool) -> _Sheet:
    """Of an xls or ods file. openpyxl reads xlsx, since it can stop at the limits midway."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(BytesIO(content))
    sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
    chosen = _chosen(list(sheets), lambda title: sheets[title].height * sheets[title].width, name, wanted)
    cells = (sheets[chosen].total_height + 1) * (sheets[chosen].total_width + 1)
    limits.check_count(cells, limits.CELLS, "cells", limits.FEWER_CELLS)
    rows = list(map(_texts, sheets[chosen].to_python(False)))
    return _Sheet(tuple(sheets), chosen, _filled(rows, sheets[chosen].merged_cell_ranges or ()), from_1904)


def _filled(rows: list[list[str]], merged: Iterable[Any]) -> list[list[str]]:
    """A cell that is merged over several rows holds for each of them."""
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]):
            for row in filter(None, rows[top + 1 : bottom + 1]):
                row += [""] * (left + 1 - len(row))
                row[left] = rows[top][left]
    return rows


def _chosen(titles: list[str], size: Callable[[str], int], name: str, wanted: str | None) -> str:
    if wanted is None:
        return max(titles, key=size)
    if not (chosen := next((title for title in titles if title.casefold() == wanted.casefold()), "")):
        raise InputError(f"{name} has no sheet {wanted!r}. Choose from {listed(titles, 30)}.")
    return chosen


def _rows(sheet: Any, progress: Progress) -> list[list[str]]:
    expected, rows, cells = sheet.max_row or _LAST_ROW, [], 0
    sheet.reset_dimensions()  # Some programs declare too few rows.
    for row in sheet.iter_rows(values_only=True):
        rows.append(_texts(row))
        cells += len(row) + 1
        if not len(rows) % 2000:
            limits.check_count(cells, limits.CELLS, "cells or more", limits.FEWER_CELLS)
            limits.check_count(len(rows), _LAST_ROW, "rows or more in the sheet", "Save it as CSV.")
            progress(min(len(rows) / expected, 1), "Reading the sheet")
    return rows


def _texts(row: Iterable[Any]) -> list[str]:
    texts = list(map(_text, row))
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else " ".join(str(value).split())


def _written(rows: list[list[str]]) -> str:
    width = max(map(len, rows), default=0)
    limits.check_table(len(rows), width)
    limits.check_count(len(rows) * width, limits.CELLS, "cells", limits.FEWER_CELLS)
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows if row), default=0)
    text = StringIO()
    padded = ((row + [""] * (width - len(row)))[margin:] if row else [] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
    return text.getvalue()
