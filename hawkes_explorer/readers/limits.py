"""How much the readers take. docs/file-formats.md lists the same figures."""

from hawkes_explorer.errors import LimitError

UPLOAD_BYTES = 500 * 10**6
"""The largest upload."""
DATA_BYTES = 2 * 10**9
"""The most that one reading may hold once decompressed."""
TREE_BYTES = 500 * 10**6
"""The same for one JSON document or workbook, which takes many times its size in memory."""
LINE_BYTES = 10 * 10**6
"""The longest line of a table in text, and the longest tag or text in XML."""
EVENTS = 50 * 10**6
COLUMNS = 2000
CELLS = 30 * 10**6
"""In one sheet or JSON document."""
FEWER_CELLS = "Keep fewer columns, or save the table as CSV or Parquet."
FILES = 10_000
COMPONENTS = 5000


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise LimitError(
            f"{what} is larger than the limit of {limit / 1e6:,.0f} MB. "
            "Keep fewer columns or a shorter period, or split it into several files and fit them as an "
            "archive."
        )


def check_lines(data: bytes, name: str, end: bytes = b"\n") -> None:
    """Refuse text that runs on for too long with no `end`, at the speed of a search."""
    start = 0
    while len(data) - start > LINE_BYTES:
        found = data.rfind(end, start, start + LINE_BYTES + 1)
        if found < 0:
            line = data.count(b"\n", 0, start) + 1
            raise LimitError(
                f"Line {line:,} of {name} is longer than the limit of {LINE_BYTES / 1e6:.0f} MB. "
                "Save one event on each line."
            )
        start = found + 1


def check_count(count: int, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise LimitError(f"There are {count:,} {what}, and the limit is {limit:,}. {remedy}")


def check_table(rows: int, columns: int = 1) -> None:
    check_count(
        rows, EVENTS, "rows", "Keep a shorter period, or split it into files and fit them as an archive."
    )
    check_count(columns, COLUMNS, "columns", "Save one event a row, with only the columns that you need.")
