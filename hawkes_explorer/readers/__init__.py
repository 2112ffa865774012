"""From files, tables and arrays to a Catalog.

Names load on first use, so that the command line can list its flags without importing pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hawkes_explorer.readers.options import ReadOptions

if TYPE_CHECKING:
    from hawkes_explorer.readers.beside import order_book, read_side_table
    from hawkes_explorer.readers.files import Upload
    from hawkes_explorer.readers.parsing import Parsed, parse
    from hawkes_explorer.readers.reading import Reading, read, read_catalog
    from hawkes_explorer.readers.shaping import shape

__all__ = ["Parsed", "ReadOptions", "Reading", "Upload", "parse", "read", "read_catalog", "shape"]
__all__ += ["order_book", "read_side_table"]

_HOMES = {"Upload": "files", "Parsed": "parsing", "parse": "parsing", "shape": "shaping"}
_HOMES |= {"order_book": "beside", "read_side_table": "beside"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'reading')}"), name)
