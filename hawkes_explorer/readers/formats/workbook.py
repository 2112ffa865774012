"""Excel workbooks. A sheet is written out as text, so that its titles and footers are found the same way."""

import csv
import warnings
import zipfile
from dataclasses import replace
from datetime import timedelta
from io import BytesIO, StringIO
from typing import Any

from hawkes_explorer.errors import Cancelled, InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Table, listed
from hawkes_explorer.readers.text.delimited import parse_text
from hawkes_explorer.work import Progress, silent

_LAST_ROW = 1 << 20


def parse_workbook(file: File, options: ReadOptions, progress: Progress) -> Table:
    content = file.read(limits.TREE_BYTES)
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")  # On styles, which go unread.
    try:
        sheets, chosen, text = _sheet_text(content, file.name, options.sheet, progress)
    except (InputError, Cancelled):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise.
        raise InputError(
            f"{file.name} is not an xlsx workbook that can be read ({type(error).__name__}). "
            "Save it as xlsx or CSV."
        ) from error
    table = parse_text(text.encode(errors="replace"), file.name, replace(options, separator="tab"), silent)
    table = replace(table, sheets=sheets).implying(separator=None, sheet=chosen if len(sheets) > 1 else None)
    if len(sheets) > 1 and options.sheet is None:
        return table.noted(
            f"Read the sheet {chosen!r}, the largest of {listed(sheets)}. "
            f"For another, set {setting('sheet')}."
        )
    return table


def _sheet_text(
    content: bytes, name: str, wanted: str | None, progress: Progress
) -> tuple[tuple[str, ...], str, str]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(BytesIO(content)) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    limits.check_bytes(sum(sizes.values()), limits.TREE_BYTES, "The decompressed workbook")
    book = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is None:
        chosen = max(sheets, key=lambda title: sizes.get(sheets[title]._worksheet_path, 0))
    elif not (chosen := next((title for title in sheets if title.casefold() == wanted.casefold()), "")):
        raise InputError(f"{name} has no sheet {wanted!r}. Choose from {listed(list(sheets), 30)}.")
    return tuple(sheets), chosen, _written(_rows(sheets[chosen], progress))


def _rows(sheet: Any, progress: Progress) -> list[list[str]]:
    expected, rows, cells = sheet.max_row or _LAST_ROW, [], 0
    sheet.reset_dimensions()  # Some programs declare too few rows.
    for row in sheet.iter_rows(values_only=True):
        texts = list(map(_text, row))
        while texts and not texts[-1]:
            texts.pop()
        rows.append(texts)
        cells += len(row) + 1
        if not len(rows) % 2000:
            limits.check_count(cells, limits.CELLS, "cells or more", limits.FEWER_CELLS)
            limits.check_count(len(rows), _LAST_ROW, "rows or more in the sheet", "Save it as CSV.")
            progress(min(len(rows) / expected, 1), "Reading the sheet")
    return rows


def _text(value: Any) -> str:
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
