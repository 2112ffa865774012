"""Parquet and Arrow (Feather) files."""

from collections.abc import Iterable

import pyarrow as pa

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table, distinct_names


def parse_columnar(file: File, options: ReadOptions) -> Table:
    content = file.read()
    buffer = pa.allocate_buffer(len(content))  # Arrow's threads must not hold Python's memory at exit.
    memoryview(buffer).cast("B")[:] = content
    try:
        data = _parquet(buffer) if content.startswith(b"PAR1") else _arrow(buffer)
        data.validate(full=True)
        data = data.flatten()
        names = distinct_names(data.column_names)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{file.name} is damaged or cut short ({error}). Download or save it again."
        ) from error
    return table_of(file.name, dict(zip(names, data.columns, strict=True)), options.decimal)


def _parquet(buffer: pa.Buffer) -> pa.Table:
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(pa.BufferReader(buffer))
    about = source.metadata
    limits.check_table(about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_bytes(
        max(unpacked, 4 * about.num_rows * about.num_columns), limits.DATA_BYTES, "The decompressed data"
    )
    return _gathered(source.iter_batches(use_threads=False), source.schema_arrow)


def _arrow(buffer: pa.Buffer) -> pa.Table:
    source = pa.ipc.open_file(buffer)
    return _gathered(map(source.get_batch, range(source.num_record_batches)), source.schema)


def _gathered(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
    kept, size = [], 0
    for batch in batches:
        kept.append(batch)
        size += batch.nbytes
        limits.check_bytes(size, 2 * limits.DATA_BYTES, "The table in memory")
    return pa.Table.from_batches(kept, schema)
