"""Taking results away: a report, tables, images and a script."""

from typing import Any

__all__ = ["write_report"]


def __getattr__(name: str) -> Any:
    """The report loads on first use, because it imports Matplotlib and a table needs none."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hawkes_explorer.export.report import write_report

    return write_report
