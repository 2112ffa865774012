"""What the recognisers ask of a column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hawkes_explorer.readers.numbers import finite_sample, numeric_share
from hawkes_explorer.readers.table import Column, Table, sample
from hawkes_explorer.readers.times.counted import epoch_unit

_NEARLY_ALL = 0.97


def within(column: Column, low: float, high: float, whole: bool = False) -> bool:
    """Whether nearly all cells are numbers in this range. A few damaged rows do not hide a layout."""
    values = finite_sample(column)
    if not len(values) or numeric_share(sample(column)) < 0.9:
        return False
    sound = (values >= low) & (values <= high) & ((values == np.floor(values)) | (not whole))
    return bool(sound.mean() >= _NEARLY_ALL)


def among(column: Column, allowed: set[str]) -> bool:
    cells = [str(cell).lower().removesuffix(".0") for cell in sample(column).drop_null().to_pylist()]
    return bool(cells) and bool(np.mean([cell in allowed for cell in cells]) >= _NEARLY_ALL)


def holds_epochs(column: Column) -> bool:
    return epoch_unit(finite_sample(column)) is not None


def titled(table: Table, layout: str, names: Sequence[str]) -> Table:
    """The table under a layout's names. Any further columns keep theirs."""
    names = [*names[: len(table.columns)], *table.columns[len(names) :]]
    return replace(table, data=table.data.rename_columns(names), layout=layout, named=True)
