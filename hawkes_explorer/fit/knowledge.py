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
from hawkes_explorer.estimation.measured import INDEX, TIME, checked_table, numbered
from hawkes_explorer.words import listed, quoted

if TYPE_CHECKING:
    from hawkes_explorer.readers import Reading

ANY = "*"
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


def read_covariates(source: Any, catalog: Catalog, what: str = "covariates") -> dict[str, list[Any]]:
    """A table from a file or a frame, with its times on the catalog's clock and its realizations numbered."""
    from hawkes_explorer.readers import ReadOptions, parse, read_side_table  # They load pandas.
    from hawkes_explorer.readers.columns import to_frame

    is_file = not (isinstance(source, Mapping) or hasattr(source, "columns"))
    table = checked_table(
        to_frame(parse(source, ReadOptions(layout="table")).data) if is_file else source, what
    )
    columns = dict(numbered(table, catalog, what))
    if INDEX not in columns or any(_OF_TIME.fullmatch(name) for name in columns):
        placed = read_side_table(
            source if is_file else {name: list(own) for name, own in table}, catalog, what
        )
        kept = [(name, own) for name, own in table if name in placed.columns and name != TIME]
        columns = dict(numbered(((TIME, tuple(placed[TIME].tolist())), *kept), catalog, what))
    return {name: list(own) for name, own in columns.items()}


def book_states(reading: Reading | None, catalog: Catalog) -> dict[str, list[Any]]:
    """The spread and the imbalance of the order book that came with LOBSTER's messages, as states."""
    from hawkes_explorer.readers import order_book

    if reading is None or not reading.parsed.has_book:
        raise InputError(
            "There is no order book. Give LOBSTER's message file and its orderbook file together."
        )
    book = order_book(reading.parsed)
    # The book before a day's first message is unknown, and is taken to be that after it.
    opens = ~book.duplicated("realization") if "realization" in book else book.index == 0
    book.loc[opens, TIME] = np.minimum(book.loc[opens, TIME], catalog.stored.windows.min())
    book.insert(1, "log spread", np.log(np.maximum(book.pop("spread"), 1)))
    return {name: list(own) for name, own in numbered(checked_table(book, "states"), catalog, "states")}


def on_clock(table: Any, catalog: Catalog, what: str) -> Any:
    """A keyword of `estimate`, as `read_covariates` gives it. Numbers on a plain clock stay as is."""
    if table is None or not isinstance(catalog, Catalog):
        return table
    if isinstance(table, str | os.PathLike):
        return read_covariates(table, catalog, what)
    checked = checked_table(table, what)
    times = dict(checked).get(TIME, ("",))
    if isinstance(times[0], float) and not catalog.clock and catalog.origin is None:
        return numbered(checked, catalog, what)
    return read_covariates(dict(checked), catalog, what)
