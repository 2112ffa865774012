"""Timestamped edge lists: who wrote to whom, and when."""

import numpy as np

from hawkes_explorer.readers.layouts.evidence import holds_epochs, titled, within
from hawkes_explorer.readers.table import Table, is_text, sample


def edges(table: Table) -> Table | None:
    """Source, target, perhaps a weight, and the time. The two ends draw on the same names."""
    if table.named or len(table.columns) not in (3, 4):
        return None
    source, target, *_, time = table.data.columns
    if not all(is_text(end) or within(end, 0, np.inf, whole=True) for end in (source, target)):
        return None
    sources, targets = (set(sample(end).to_pylist()) for end in (source, target))
    if len(sources & targets) < 0.2 * min(len(sources), len(targets)) or holds_epochs(source):
        return None
    if not holds_epochs(time):
        return None
    names = ("source", "target", "weight")[: len(table.columns) - 1]
    return titled(table, "edge list", (*names, "time")).implying(time="time", component="source", mark="none")
