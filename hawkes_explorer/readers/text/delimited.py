"""Text as a table. Arrow parses each block of lines that is regular, and `rows` the others."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.columns import as_text, with_types
from hawkes_explorer.readers.numbers import decimal_mark, plain_type
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Column, Skipped, Table, counted, distinct_names, is_text
from hawkes_explorer.readers.text import cells, dialect, logs, stamped
from hawkes_explorer.readers.text.heading import find_heading
from hawkes_explorer.readers.text.rows import LONGEST_CELL, Ledger, Shape, careful_rows
from hawkes_explorer.work import Progress, in_threads

_BLOCK = 1 << 20
_HEAD_LINES = 2000
_FOOTER_LINES = 6
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|sum|summe|gesamt|somme|suma|mean|average|count|итого|всего|合计|合計):?",
    re.IGNORECASE,
)
_COLOUR = re.compile(rb"\x1b\[[\d;]{0,20}m")
"""A terminal's colour code, as logs that were copied from one hold."""
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def parse_text(data: bytes, name: str, options: ReadOptions, progress: Progress) -> Table:
    """`data` is UTF-8 with plain line ends."""
    limits.check_lines(data, name)
    data = _COLOUR.sub(b"", data) if b"\x1b" in data else data
    lines = dialect.sample_lines(data)
    if not lines:
        raise InputError(f"{name} is empty. Choose a file with one event on each line.")
    if len(data) > 2 * limits.EVENTS:
        limits.check_table(data.count(b"\n") - 1)
    head = _head(data)
    beginnings = [line[: dialect.LONGEST_LINE] for line in head]
    shape, stamps = _shape(lines, beginnings, options)
    heading = find_heading(beginnings, shape, options.header)
    if not (options.layout or options.separator) and (
        log := logs.as_log(stamps, lines, beginnings, shape, heading)
    ):
        return logs.with_day_headings(logs.parse_log(data, name, log), data)
    names = heading.names or []
    shape = replace(shape, kinds=shape.kinds + (cells.EMPTY,) * (len(names) - shape.width))
    ledger = Ledger()
    for index in range(heading.body):
        if index != heading.line and head[index].strip():
            ledger.skipped["a title or comment above the data"].append(index + 1)
    start = sum(len(line.encode()) + 1 for line in head[: heading.body])
    end = _without_footer(data, start, shape, ledger)
    columns = _sampled_columns(lines, shape)
    decimal = options.decimal or decimal_mark(columns)
    likely = decimal or ("," if shape.separator == ";" and any("," in line for line in lines) else None)
    schema = pa.schema([(str(i), plain_type(column, likely)) for i, column in enumerate(columns)])
    blocks = _blocks(data, start, end, shape, schema, progress)
    body, numbers = _body(blocks, heading.body + 1, shape, schema, ledger)
    names = distinct_names(names + [""] * (shape.width - len(names)))
    body = _without_margin(body.rename_columns(names))
    table = Table(name, body, heading.names is not None, numbers, open_ended=not data.endswith(b"\n"))
    table = _accounted(table, ledger).implying(
        separator=dialect.name_of(shape.separator),
        header=None if heading.line is not None and not table.named else table.named,
    )
    return logs.with_day_headings(with_types(table, decimal, likely), data)


def _without_margin(body: pa.Table) -> pa.Table:
    """A separator at the end of each line makes no column."""
    while body.num_columns > 1 and body.column_names[-1] == f"column {body.num_columns}":
        last = body.column(body.num_columns - 1)
        if not is_text(last) or pc.max(pc.binary_length(last)).as_py():
            break
        body = body.remove_column(body.num_columns - 1)
    return body


def _head(data: bytes) -> list[str]:
    end = data.find(b"\n", _BLOCK // 4)
    return data[: end if end > 0 else None].decode().split("\n", _HEAD_LINES)[:_HEAD_LINES]


def _shape(lines: list[str], head: list[str], options: ReadOptions) -> tuple[Shape, stamped.Stamped | None]:
    """The shape of the rows, and their stamps if they may yet prove to be the lines of a log."""
    given = options.separator
    if given is None and (declared := _SEPARATOR_LINE.fullmatch(head[0])):
        given = declared[1]
    first_line = next((line for line in head if line.strip()), "")
    stamps = stamped.find_stamps(lines, first_line)
    separator = (
        dialect.separator_named(given)
        if given
        else stamped.find_separator(lines, first_line, options.decimal, stamps)
    )
    limits.check_table(0, len(cells.split(lines[len(lines) // 2], separator)))
    filled = stamps.cells_under(separator) if stamps and stamps.spelling.share > 0.5 else None
    shape = replace(Shape.of(lines, separator), stamp=filled, spelling=stamps and stamps.spelling)
    return shape, None if given else stamps


def _without_footer(data: bytes, start: int, shape: Shape, ledger: Ledger) -> int:
    """Where the rows end. Totals and a line that was cut short would pass for events."""
    end = len(data)
    for _ in range(_FOOTER_LINES):
        while end > start and data[end - 1] == 10:
            end -= 1
        begin = max(data.rfind(b"\n", start, end) + 1, start)
        if begin == start or data.count(b'"', begin, end) % 2:
            break
        row = cells.split(data[begin:end].decode(), shape.separator)
        above = cells.split(
            data[max(data.rfind(b"\n", 0, begin - 1) + 1, start) : begin].decode(), shape.separator
        )
        label = next(filter(None, row), "")
        if _TOTAL.fullmatch(label) and data.count(label.encode(), start, begin) == 0:
            reason = "a row of totals"
        elif not any(row):
            reason = "empty"
        elif end == len(data) and len(row) < min(shape.width, len(above)) and cells.is_data(row, shape.kinds):
            reason = "the file ends in the middle of the row"
        else:
            break
        ledger.skipped[reason].append(data.count(b"\n", 0, begin) + 1)
        end = begin
    return end


def _sampled_columns(lines: list[str], shape: Shape) -> list[list[str]]:
    rows = [cells.split(line, shape.separator) for line in lines]
    rows = [row for row in rows if len(row) == shape.width and cells.is_data(row, shape.kinds)]
    return [[row[position] for row in rows] for position in range(shape.width)]


def _blocks(
    data: bytes, start: int, end: int, shape: Shape, schema: pa.Schema, progress: Progress
) -> Iterator[pa.Table | bytes]:
    """Each block of lines: parsed if it is regular, and otherwise as it is."""

    def parsed(edges: tuple[int, int]) -> pa.Table | bytes:
        block = data[edges[0] : edges[1]]
        block = block if block.endswith(b"\n") else block + b"\n"
        count = np.count_nonzero(np.frombuffer(block, np.uint8) == 10)
        for types in (schema, _all_text(schema)):
            if (part := _regular(block, shape, types)) is not None and len(part) == count:
                return part
        return block

    edges = list(pairwise(_block_edges(data, start, end)))
    for done, block in enumerate(in_threads(parsed, edges)):
        progress(done / len(edges), "Reading the rows")
        yield block


def _all_text(schema: pa.Schema) -> pa.Schema:
    return pa.schema([(name, pa.string()) for name in schema.names])


def _body(
    blocks: Iterable[pa.Table | bytes], line: int, shape: Shape, schema: pa.Schema, ledger: Ledger
) -> tuple[pa.Table, tuple[range | NDArray[np.int64], ...]]:
    """The rows, and the line number of each. `line` is that of the first block."""
    parts = []
    numbers: list[range | NDArray[np.int64]] = []
    for block in blocks:
        if isinstance(block, bytes):
            lines = block.decode().split("\n")[:-1]
            rows = dict(careful_rows(lines, line, shape, ledger))
            columns = [[row[position] or None for row in rows.values()] for position in range(shape.width)]
            parts.append(pa.table(columns, schema=_all_text(schema)))
            numbers.append(np.fromiter(rows, np.int64, len(rows)))
        else:
            parts.append(block)
            numbers.append(range(line, line + len(block)))
        line += len(lines) if isinstance(block, bytes) else len(block)
    joined = [_joined([part[field.name] for part in parts], field.type) for field in schema]
    return pa.table(joined, schema.names), tuple(numbers)


def _joined(pieces: list[Column], kind: pa.DataType) -> Column:
    """One column from its blocks: of the type expected if they all allow it, and otherwise text."""
    try:
        pieces = [piece.cast(kind) for piece in pieces]
    except pa.ArrowInvalid:
        pieces, kind = list(map(as_text, pieces)), pa.string()
    column = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], kind)
    return column if is_text(column) else pa.chunked_array([column.combine_chunks()])  # NumPy then shares it.


def _block_edges(data: bytes, start: int, end: int) -> Iterator[int]:
    """Blocks end with a line, and outside quotes where that is near."""
    while start < end:
        yield start
        edge = data.find(b"\n", start + _BLOCK, end) + 1 or end
        if data.find(b'"', start, edge) >= 0 and data.count(b'"', start, edge) % 2:
            closing = data.find(b"\n", max(data.find(b'"', edge, end), edge), end) + 1 or end
            edge = closing if data.count(b"\n", edge, closing) <= LONGEST_CELL else edge
        start = edge
    yield end


def _regular(block: bytes, shape: Shape, schema: pa.Schema) -> pa.Table | None:
    """The block's rows, or None unless it is plain enough for Arrow to get them right."""
    separator = shape.separator.encode()
    if shape.separator == cells.SPACE:
        block = _single_spaced(block)
    elif b'"' in block and (separator + b' "' in block or block.count(b'"') % 2):
        return None
    if shape.comments and any(
        sign[:1] in block and (block.startswith(sign) or b"\n" + sign in block)
        for sign in (b"#", b"%", b"//")
    ):
        return None
    buffer = pa.allocate_buffer(len(block))  # Arrow's threads must not hold Python's memory at exit.
    memoryview(buffer).cast("B")[:] = block
    try:
        return csv.read_csv(
            pa.BufferReader(buffer),
            csv.ReadOptions(column_names=schema.names, use_threads=False, block_size=len(block) + 2),
            csv.ParseOptions(delimiter=shape.separator),
            csv.ConvertOptions(column_types=schema, check_utf8=False, null_values=[""]),
        )
    except pa.ArrowInvalid:
        return None


def _single_spaced(block: bytes) -> bytes:
    """One blank between cells, and none at either end of a line."""
    codes = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    blank = codes == 32
    codes = codes[~(blank & np.append(True, (blank | (codes == 10))[:-1]))]
    return codes[~((codes == 32) & np.append(codes[1:] == 10, True)[: len(codes)])].tobytes()


def _accounted(table: Table, ledger: Ledger) -> Table:
    skipped = [Skipped.at(reason, sorted(lines), table.label) for reason, lines in ledger.skipped.items()]
    notes = [
        f"{counted(len(lines), 'row')} of {table.label} {what} (first at line {lines[0]})."
        for what, lines in ledger.mended.items()
    ]
    return replace(table, skipped=tuple(skipped)).noted(*notes)
