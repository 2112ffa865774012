"""Order books and trade logs: LOBSTER, Binance and Kraken."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.catalog.instants import DAY
from hawkes_explorer.catalog.windows import outside
from hawkes_explorer.readers.columns import as_text
from hawkes_explorer.readers.layouts.evidence import among, holds_epochs, titled, within
from hawkes_explorer.readers.numbers import finite_sample, to_numbers
from hawkes_explorer.readers.table import Column, Table, counted
from hawkes_explorer.readers.vocabulary import squeezed

LOBSTER = "LOBSTER messages"
_LOBSTER_NAMES = ("time", "type", "order id", "size", "price", "direction")
_LOBSTER_EVENTS = {"1": "limit", "2": "cancel", "3": "cancel", "4": "trade", "5": "trade"}
_LOBSTER_EVENTS |= {"6": "cross", "7": "halt"}
_BOOK_SIDES = {"1": "bid", "-1": "ask"}
_TAKER_SIDES = {"true": "sell", "false": "buy"}
_LAST = ("time", "is buyer maker", "is best match")
_BINANCE = {
    5: ("id", "price", "quantity", "first trade id", "last trade id", *_LAST),
    4: ("id", "price", "quantity", "quote quantity", *_LAST),
}
"""The names of the aggregated and the single trades' columns, by the position of the time."""
_KRAKEN_SIDES = {"b", "s", "buy", "sell"}


def lobster(table: Table) -> Table | None:
    if len(table.columns) not in (6, 7):
        return None
    time, kind, _, size, price, direction = table.data.columns[:6]
    if not (
        among(kind, set(_LOBSTER_EVENTS)) and among(direction, set(_BOOK_SIDES)) and within(time, 0, DAY)
    ):
        return None
    if not (within(size, 0, np.inf, whole=True) and within(price, -1, np.inf, whole=True)):
        return None
    if table.named and not ("type" in squeezed(table.columns[1]) and "dir" in squeezed(table.columns[5])):
        return None
    table = replace(table, layout=LOBSTER) if table.named else titled(table, LOBSTER, _LOBSTER_NAMES)
    table = _with_words(_with_words(table, "event", kind, _LOBSTER_EVENTS), "side", direction, _BOOK_SIDES)
    table = _with_halts(table)
    if table.book:
        table = table.noted("The order book beside the messages can give the spread and the imbalance.")
    names = table.columns
    return table.implying(time=names[0], time_unit="s", component=names[-2:], mark=names[3], ties="merge")


def _with_halts(table: Table) -> Table:
    """Type 7 is no event. Its price is −1 as trading halts, 0 as quoting resumes and 1 as trading does."""
    signs = pc.equal(table.data.column(table.data.num_columns - 2), "halt").fill_null(False).to_numpy()
    if not signs.any():
        return table
    times, prices = (to_numbers(table.data.column(at).filter(signs), ".", "")[0] for at in (0, 4))
    gaps: list[tuple[float, float]] = []
    since = None
    for time, price in sorted(pair for pair in zip(times, prices, strict=True) if np.isfinite(pair[0])):
        if since is None and (price == -1 or (not gaps and price in (0, 1))):
            since = time if price == -1 else -np.inf  # The day may open halted.
        if since is not None and price == 1:
            gaps, since = [*gaps, (since, time)], None
    gaps += [] if since is None else [(since, np.inf)]
    table = table.without(signs, "a halt of trading or its end, which is no event")
    note = f"The time in which trading was halted ({counted(len(gaps), 'halt')}) is not counted as observed."
    return replace(table, observed={"": outside(np.array(gaps))}).noted(note) if gaps else table


def binance(table: Table) -> Table | None:
    columns = table.data.columns
    if table.named:
        flag = next((n for n in table.columns if squeezed(n) in ("isbuyermaker", "buyerismaker")), None)
        if flag is None:
            return None
        table = _with_words(replace(table, layout="Binance trades"), "side", table.data[flag], _TAKER_SIDES)
        return table.implying(component=table.columns[-1], ties="merge")
    for at, names in _BINANCE.items():
        if (
            len(columns) in (at + 2, at + 3)
            and among(columns[at + 1], set(_TAKER_SIDES))
            and holds_epochs(columns[at])
        ):
            table = _with_words(titled(table, "Binance trades", names), "side", columns[at + 1], _TAKER_SIDES)
            return table.implying(time="time", component="side", mark="quantity", ties="merge")
    return None


def kraken(table: Table) -> Table | None:
    """The downloads start with the time, and the API's answers with the price."""
    columns = table.data.columns
    if table.named:
        known = {"price", "volume", "ordertype"} <= set(map(squeezed, table.columns))
        return replace(table, layout="Kraken trades").implying(ties="merge") if known else None
    if not (len(columns) == 3 or (5 <= len(columns) <= 7 and among(columns[3], _KRAKEN_SIDES))):
        return None
    for names in (("time", "price", "volume"), ("price", "volume", "time")):
        time, price, volume = (columns[names.index(name)] for name in ("time", "price", "volume"))
        if holds_epochs(time) and within(volume, 0, np.inf) and _is_price(price, volume):
            table = titled(table, "Kraken trades", (*names, "side", "order type", "misc", "trade id"))
            side = "side" if len(columns) > 3 else "none"
            return table.implying(time="time", mark="volume", component=side, ties="merge")
    return None


def _is_price(column: Column, volume: Column) -> bool:
    """A price moves little from one trade to the next, while the volume jumps about."""
    prices, volumes = finite_sample(column), finite_sample(volume)
    if (
        min(len(prices), len(volumes)) < 3
        or prices.min() <= 0
        or (np.all(prices == np.floor(prices)) and prices.max() < 100)
    ):
        return False
    steady = np.quantile(np.abs(np.diff(np.log(prices))), 0.8) < 0.02
    return bool(steady and np.median(np.abs(np.diff(volumes))) > 0.2 * np.median(volumes))


def _with_words(table: Table, name: str, codes: Column, words: dict[str, str]) -> Table:
    """One more column, which spells out the codes of another."""
    distinct = codes.unique()
    keys = as_text(pa.chunked_array([distinct])).to_pylist()
    spelled = pa.array([key and words.get(key.lower(), key) for key in keys], pa.string())
    while name in table.columns:
        name += " name"
    return replace(table, data=table.data.append_column(name, spelled.take(pc.index_in(codes, distinct))))
