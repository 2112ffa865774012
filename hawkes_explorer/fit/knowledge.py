"""What an analyst knows, from the way people write it to `allowed`, `mirror` and `covariates`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import to_time
from hawkes_explorer.errors import InputError
from hawkes_explorer.words import listed, quoted

if TYPE_CHECKING:
    from hawkes_explorer.readers import Upload

ANY = "*"
_ARROW = re.compile(r"->|→|>")
_OPPOSITES = (("bid", "ask"), ("bid", "offer"), ("buy", "sell"), ("up", "down"))
_OF_TIME = ("time", "date", "datetime", "timestamp", "day", "t")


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


def read_covariates(source: str | os.PathLike[str] | Upload, catalog: Catalog) -> dict[str, list[float]]:
    """A table's column of times, on the catalog's clock and named "time", and its columns of numbers."""
    from hawkes_explorer.readers import ReadOptions, parse  # They load pandas.

    columns = parse([source], ReadOptions(layout="table")).data.to_pydict()
    by_word = {name.strip().lower(): name for name in columns}
    clock = next((by_word[word] for word in _OF_TIME if word in by_word), None)
    if clock is None or len(columns) < 2:
        raise InputError(
            f"The covariates' columns are {listed(list(columns), 6)}. Give one named “time” or “date”, and "
            "one of numbers for each covariate."
        )
    for name, values in columns.items():
        wanted = object if name == clock else int | float
        row = next((k for k, cell in enumerate(values, 1) if cell is None or not isinstance(cell, wanted)), 0)
        if row:
            raise InputError(
                f"The covariates' column {quoted(name)} is empty or is not a number in row {row:,}. "
                "Fill it in, or remove that row or column."
            )
    times = [to_time(catalog, cell, "A covariate's time") for cell in columns.pop(clock)]
    return {"time": times} | {name: list(map(float, values)) for name, values in columns.items()}
