"""Timestamped edge lists: who wrote to whom, and when. Also Slack's messages, and cascades of reposts."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.readers.layouts.evidence import among, holds_epochs, titled, within
from hawkes_explorer.readers.table import Table, is_numeric, is_text, sample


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


def slack(table: Table) -> Table | None:
    """A day of a channel in Slack's export. The days and the channels make one record."""
    if not {"ts", "type", "text"} <= set(table.columns) or not among(table.data["type"], {"message"}):
        return None
    senders = [table.data[name].cast(pa.string()) for name in ("user", "bot_id") if name in table.columns]
    data = table.data.drop_columns([name for name in table.columns if name == "user"])
    data = data.append_column("user", pc.coalesce(*senders, pa.nulls(len(data), pa.string())))
    table = replace(table, data=data, layout="a Slack export")
    return table.implying(time="ts", component="user", mark="none", combine="continuous")


def cascade(table: Table) -> Table | None:
    """A first line that counts the lines below it, as in the retweet files of SEISMIC and TiDeH."""
    if table.named or len(table.columns) > 2 or len(table.data) < 3 or not is_numeric(table.data.column(0)):
        return None
    count, *times = table.data.column(0).to_numpy()
    own_clock = times[0] == 0 and len(table.columns) == 2
    if count not in (len(times), len(times) - own_clock) or count <= times[0] or np.any(np.diff(times) < 0):
        return None
    table = table.without(np.arange(len(table.data)) == 0, "the number of lines that follow")
    if not own_clock:
        return table
    return replace(table, layout="a cascade").implying(
        time=table.columns[0], mark=table.columns[1], component="none"
    )
