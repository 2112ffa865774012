"""What an analyst knows, from the way people write it to `allowed`, `mirror` and `covariates`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.measured import INDEX, TIME, Table, checked_table, numbered
from hawkes_explorer.words import listed, quoted

if TYPE_CHECKING:
    import pandas as pd

    from hawkes_explorer.readers import Reading, Upload

ANY = "*"
BOOK = "book"
"""In place of a table of states, the app and the command line take this for the order book."""
_ARROW = re.compile(r"->|→|>")
_OPPOSITES = (("bid", "ask"), ("bid", "offer"), ("buy", "sell"), ("up", "down"))
_OF_TIME = re.compile(r"\s*((date)?time(stamp)?|date|day|t)([\W_].*)?", re.IGNORECASE)


def link_mask(names: Sequence[str], texts: Iterable[str]) -> NDArray[np.bool_]:
    """[target, source]: the links written as "source>target", with commas between them and * for any name.

    >>> link_mask(["a", "b"], ["a>*, b>b"]).tolist()
    [[True, False], [True, True]]
    """
    mask = np.zeros((len(names),) * 2, bool)
    for text in texts:
        for link in [text] if _ends(names, text, _ARROW) else text.split(","):
            if (ends := _ends(names, link, _ARROW)) is None:
                raise InputError(
                    f"{quoted(link.strip())} is not a link. Write SOURCE>TARGET, with * for any component or "
                    f"with names among {listed(names, 10)}."
                )
            source, target = (slice(None) if end == ANY else names.index(end) for end in ends)
            mask[target, source] = True
    return mask


def mirror_pairs(names: Sequence[str], texts: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs written as "bid,ask", or as "auto" for those of `mirror_images`."""
    pairs = []
    for text in texts:
        ends = _ends(names, text, re.compile(","))
        found = mirror_images(names) if text == "auto" else [ends] if ends and ANY not in ends else []
        if not found:
            raise InputError(
                f"{quoted(text)} names no pair of mirror images. Give two names with a comma between them, "
                f"among {listed(names, 10)}."
            )
        pairs += found
    return pairs


def _ends(names: Sequence[str], text: str, divider: re.Pattern[str]) -> tuple[str, str] | None:
    """A name may itself hold the divider, so each place is tried."""
    for match in divider.finditer(text):
        first, second = text[: match.start()].strip(), text[match.end() :].strip()
        if {first, second} <= {ANY, *names}:
            return first, second
    return None


def mirror_images(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of names that differ only as the two sides of a market do.

    >>> mirror_images(["limit ask", "limit bid", "news", "price down", "price up"])
    [('limit bid', 'limit ask'), ('price up', 'price down')]
    """
    by_words = {tuple(re.findall(r"[^\W_]+", name.lower())): name for name in names}
    pairs: list[tuple[str, str]] = []
    for words, name in by_words.items():
        for one, other in _OPPOSITES:
            image = by_words.get(tuple(other if word == one else word for word in words))
            if one in words and image is not None and not any({name, image} & set(pair) for pair in pairs):
                pairs.append((name, image))
    return pairs


def carried_over(settings: Mapping[str, Any], old: Sequence[str], new: Sequence[str]) -> dict[str, Any]:
    """The settings for components that were `old` and are now `new`. A new component may link to any."""
    carried = dict(settings)
    if settings.get("allowed") is not None and tuple(old) != tuple(new):
        places = [old.index(name) if name in old else -1 for name in new]
        allowed = np.pad(np.asarray(settings["allowed"], bool), (0, 1), constant_values=True)
        carried["allowed"] = allowed[np.ix_(places, places)].tolist()
    if settings.get("mirror"):
        carried["mirror"] = [pair for pair in settings["mirror"] if set(pair) <= set(new)] or None
    return carried


def table_in(source: str | os.PathLike[str] | Upload, what: str) -> dict[str, list[Any]]:
    """A file's columns, as they were written."""
    from hawkes_explorer.readers import ReadOptions, parse  # They load pandas.
    from hawkes_explorer.readers.columns import to_frame

    frame = to_frame(parse([source], ReadOptions(layout="table")).data)
    return {name: list(cells) for name, cells in checked_table(frame, what)}


def read_covariates(source: str | os.PathLike[str] | Upload, catalog: Catalog) -> dict[str, list[Any]]:
    """A file's columns, with its times on the catalog's clock and named "time"."""
    return {
        name: list(cells) for name, cells in on_clock(table_in(source, "covariates"), catalog, "covariates")
    }


def on_clock(given: Any, catalog: Catalog, what: str) -> Table:
    """A table with its times on the catalog's clock, and its realizations numbered."""
    from hawkes_explorer.readers import read_side_table

    table = checked_table(given, what)
    columns = dict(keyed := numbered(table, catalog, what))
    is_plain = isinstance(columns.get(TIME, "?")[0], float) and not catalog.clock and catalog.origin is None
    if is_plain or (INDEX in columns and not any(map(_OF_TIME.fullmatch, columns))):
        return keyed
    placed = read_side_table({name: list(cells) for name, cells in keyed}, catalog, what)
    others = ((name, cells) for name, cells in keyed if name in placed.columns and name != TIME)
    return ((TIME, tuple(placed[TIME].tolist())), *others)


def book_of(reading: Reading | None) -> pd.DataFrame:
    """The states of the order book that came with LOBSTER's messages."""
    from hawkes_explorer.readers import order_book

    if reading is None:
        raise InputError(
            "These events have no order book. Open LOBSTER's message and orderbook files together."
        )
    return order_book(reading.parsed)
