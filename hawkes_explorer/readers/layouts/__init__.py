"""Recognisers for known layouts. They name columns and suggest options; the general reader does the rest."""

from hawkes_explorer.readers.formats.arrays import from_columns
from hawkes_explorer.readers.layouts import earthquakes, nested, others, trades
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table

_RECOGNISERS = (
    *(trades.lobster, trades.binance, trades.kraken),
    *(earthquakes.headerless, earthquakes.simulated, earthquakes.named),
    *(others.edges, others.annotations, others.cascade, others.periods),
)


def recognise(table: Table, options: ReadOptions) -> Table:
    if options.layout == "table" or table.components or not len(table.data):
        return table
    return earthquakes.without_withdrawn(table if table.layout else _laid_out(table, options))


def _laid_out(table: Table, options: ReadOptions) -> Table:
    if messages := others.slack(table):
        return messages
    if (table := nested.expanded(table, options)).placeholders:
        return table
    if options.layout != "columns":
        for recogniser in _RECOGNISERS:
            if known := recogniser(table):
                return known
    return from_columns(table, asked=options.layout == "columns") or table
