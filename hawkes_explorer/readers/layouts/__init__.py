"""Recognisers for known layouts. They name columns and suggest options; the general reader does the rest."""

from hawkes_explorer.readers.formats.arrays import from_columns
from hawkes_explorer.readers.layouts import earthquakes, networks, trades
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table

_RECOGNISERS = (
    trades.lobster,
    trades.binance,
    trades.kraken,
    earthquakes.zmap,
    earthquakes.named,
    networks.edges,
)


def recognise(table: Table, options: ReadOptions) -> Table:
    if options.layout == "table" or table.layout or table.components or not len(table.data):
        return table
    if options.layout != "columns":
        for recogniser in _RECOGNISERS:
            if known := recogniser(table):
                return known
    return from_columns(table, asked=options.layout == "columns") or table
