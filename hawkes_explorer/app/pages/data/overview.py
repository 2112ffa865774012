"""What the Data page says and draws about a catalog, computed off the event loop."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import format_time
from hawkes_explorer.catalog.magnitudes import GutenbergRichter, gutenberg_richter
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.plots import events
from hawkes_explorer.plots.sheet import Sheet
from hawkes_explorer.readers import ReadOptions
from hawkes_explorer.readers.options import NONE


class Overview(NamedTuple):
    sheets: dict[str, Sheet]
    law: GutenbergRichter | None
    incomplete: int
    """The number of events below the law's completeness."""


def overview(catalog: Catalog) -> Overview:
    sheets = {
        "events": events.events_sheet(catalog),
        "rate": events.rate_sheet(catalog),
        "intervals": events.interval_sheet(catalog),
    }
    if catalog.marks is not None:
        sheets["mark-counts"] = events.mark_distribution_sheet(catalog)
    if catalog.marks is not None and catalog.mark_kind == "magnitude":
        with suppress(InputError):  # Too few magnitudes give no law, and their histogram shows why.
            law = gutenberg_richter(catalog.marks)
            sheets["magnitudes"] = events.gutenberg_richter_sheet(law)
            return Overview(sheets, law, int((catalog.marks < law.completeness - 1e-9).sum()))
    return Overview(sheets, None, 0)


def size_sentence(catalog: Catalog) -> str:
    sentence = f"{len(catalog):,} events"
    if catalog.n_components > 1:
        sentence += f" of {catalog.n_components:,} components"
    sentence += f", observed for {format_duration(catalog.duration, catalog.time_unit)}"
    if catalog.n_realizations > 1:
        sentence += f" in {catalog.n_realizations:,} realizations"
    if catalog.origin is not None:
        first, last = (
            format_time(catalog, time)[:-3] for time in (catalog.windows.min(), catalog.windows.max())
        )
        sentence += f", from {first} to {last} UTC"
    return sentence + "."


def law_sentence(law: GutenbergRichter, incomplete: int) -> str:
    slope = f"b = {law.b_value:.2f} ± {law.b_error:.2f}"
    if not incomplete:
        return f"{slope}. The record looks complete from its smallest magnitude, {law.completeness:g}."
    return (
        f"{slope}. The record looks complete from magnitude {law.completeness:g}. The {incomplete:,} events "
        "below it are only some of those that occurred, which can distort the fit."
    )


def column_roles(chosen: ReadOptions) -> dict[str, str]:
    """What each column in use is used for."""
    roles = {}
    for role in ("realization", "mark", "component", "time"):
        columns = getattr(chosen, role) or ()
        roles |= {
            name: role for name in ((columns,) if isinstance(columns, str) else columns) if name != NONE
        }
    return roles
