"""Logs of other fields: edge lists, Slack's messages, heartbeats, cascades, and months or weeks."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.layouts.evidence import among, holds_epochs, titled, within
from hawkes_explorer.readers.numbers import to_numbers
from hawkes_explorer.readers.table import Table, is_numeric, is_text, listed, sample
from hawkes_explorer.readers.times.finding import may_be_time
from hawkes_explorer.readers.times.stamps import civil_days

_WEEK = vocabulary.Meaning("week woche kw semaine semana epiweek")
_PERIOD = r"^(?P<year>\d{4})[-/ ]?(?P<sign>[-/MW])(?P<number>\d\d?)$"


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


def annotations(table: Table) -> Table | None:
    """PhysioNet's, as rdann lists them when it is not asked for a header."""
    if table.named or len(table.columns) != 6 or not is_text(table.data.column(2)):
        return None
    clock, samples, _, *codes = table.data.columns
    numbered = within(samples, 0, np.inf, whole=True) and all(within(c, -128, 255, whole=True) for c in codes)
    if not (numbered and re.fullmatch(r"\d+:\d\d\.\d{3}", str(clock[0]))):
        return None
    table = titled(table, "PhysioNet annotations", ("time", "sample", "type", "sub", "chan", "num"))
    return table.implying(time="time", time_unit="s", component="type")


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


def periods(table: Table) -> Table | None:
    """Rows that are dated only to the year, the month or ISO 8601's week get the first day of that."""
    data, (years, months, *finer) = table.data, vocabulary.CLOCK_PARTS[:6]
    timely = (vocabulary.TIME, vocabulary.DATE, vocabulary.DAY_OF_YEAR, vocabulary.INTERVAL, *finer)
    used = [n for n in table.columns if is_text(data[n]) and re.match(_PERIOD, str(data[n][0]))][:1]
    if used:
        parts = pc.extract_regex(data[used[0]], _PERIOD)
        cells = [pc.struct_field(parts, key) for key in ("year", "number")]
        weekly = "W" in str(data[used[0]][0])
    else:
        used = [n for n in table.columns if years.match(n) and within(data[n], 1000, 2100, whole=True)][:1]
        weeks = [n for n in table.columns if _WEEK.match(n) and within(data[n], 1, 53, whole=True)]
        used += (weeks or [n for n in table.columns if months.match(n)])[: len(used)]
        cells, weekly = [data[name] for name in used], bool(weeks)
    others = [name for name in table.columns if name not in used]
    titles = [*others, *(word for name in others for word in vocabulary.words(name)[-1:])]
    if not used or any(meaning.match(title) for title in titles for meaning in timely):
        return None
    if not all(within(c, 1, 2100, whole=True) for c in cells) or any(may_be_time(data[n], n) for n in others):
        return None
    year, *number = (to_numbers(column, ".", "")[0] for column in cells)
    one = np.ones(len(year))
    days = civil_days(year, number[0] if number and not weekly else one, one + 3 * weekly)
    days = days - (days + 3) % 7 + 7 * (number[0] - 1) if weekly else days
    if len(np.unique(days)) < 3:
        return None
    start = pa.array(np.nan_to_num(days).astype(np.int64) * 86400, pa.timestamp("s"), mask=np.isnan(days))
    table = replace(table, data=data.append_column("period start", start), incidental=tuple(used))
    return table.implying(time="period start").noted(f"Each row is dated at the start of its {listed(used)}.")
