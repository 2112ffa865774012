"""The address of an analysis: its difference from its example or its lesson. No address can name a file."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any
from urllib.parse import urlencode

from hawkes_explorer.analysis.value import CURVES, Analysis, plain
from hawkes_explorer.app.lessons import analysis_of, find_step
from hawkes_explorer.app.pages import PAGES
from hawkes_explorer.app.state import FIRST_EXAMPLE, State
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings

FEWEST_EVENTS, MOST_EVENTS = 100, 20_000_000
LONGEST = 4000
"""In characters. Proxies refuse addresses of about twice this."""
PLACE = ("page", "tab", "theme")
"""The fields that say where the visitor is, and not what they asked for."""
_AUTOMATIC = "auto"
_JSON = ("reading", "requests", "pinned", "built")
"""The parts of an analysis that stand in an address as JSON."""


def _number(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise ValueError(text)
    return value


def _whole(text: str) -> int:
    """Also "1e6" and "850,000"."""
    if (value := float(re.sub(r"[,\s](?=\d{3}\b)", "", text))) < 0 or not value.is_integer():
        raise ValueError(text)
    return int(value)


def read_size(text: str) -> int:
    """A number of events to simulate. It is bounded, because a class shares one server."""
    with suppress(ValueError):
        if FEWEST_EVENTS <= (size := _whole(text)) <= MOST_EVENTS:
            return size
    raise InputError(
        f"The number of events is {text[:40]!r}. Give a whole number from {FEWEST_EVENTS} to {MOST_EVENTS:,}."
    )


def read_seed(text: str) -> int:
    with suppress(ValueError):
        if (seed := _whole(text)) < 2**32:
            return seed
    raise InputError(f"The seed is {text[:40]!r}. Give a whole number, such as 0 or 42.")


def read_duration(text: str) -> float | str:
    """Text such as "40 d" or "log" is left for `estimate` to read."""
    try:
        return float(text)
    except ValueError:
        return text.strip()


def read_edges(text: str) -> list[float]:
    """The cut points of mark bins, or "none" for no bins."""
    try:
        return (
            [] if text.strip().lower() == "none" else [float(edge) for edge in re.findall(r"[^,;\s]+", text)]
        )
    except ValueError:
        raise InputError(
            f'The mark bins are {text[:40]!r}. Give cut points such as 3, 4, 5, or "none" to ignore marks.'
        ) from None


def _one_of(choices: Mapping[str, Any]) -> Callable[[str], Any]:
    return lambda text: choices[text]


def _any(text: str) -> Any:
    return json.loads(text) if text.startswith(("[", "{")) else read_duration(text)


_FLAG = _one_of({"1": True, "true": True, "0": False, "false": False})
_FIELDS: dict[str, tuple[str, str, Callable[[str], Any]]] = {
    **{
        each.name: ("settings", each.name, _FLAG if each.type in (bool, "bool") else _any)
        for each in fields(Settings)
    },
    "n_quad": ("settings", "n_quad", _whole),
    "mark_edges": ("settings", "mark_edges", read_edges),
    "ruled_out": ("settings", "ruled_out", _any),
    "h": ("refit", "bandwidth", _number),
    "q": ("refit", "n_quad", _whole),
    "solver": ("refit", "method", str),
    "penalty": ("refit", "penalty", _FLAG),
    "show": ("view", "curve", _one_of(dict(zip(CURVES, CURVES, strict=True)))),
    "log": ("view", "log_axes", _FLAG),
    "em": ("view", "show_em", _FLAG),
    "rival": ("view", "show_rival", _FLAG),
    "true_error": ("view", "show_true_error", _FLAG),
    "draw": ("view", "components", lambda text: [_whole(each) for each in text.split(",")]),
}
"""For each field, the part and the entry that it sets, and how its text is read. Every setting has one."""


def _read(query: Mapping[str, str], key: str, read: Callable[[str], Any], usual: Any = None) -> Any:
    try:
        return read(query[key]) if key in query else usual
    except InputError:
        raise
    except (KeyError, ValueError, RecursionError):
        raise InputError(f"The address has {key}={query[key][:40]}, which is not allowed there.") from None


def place_of(query: Mapping[str, str]) -> dict[str, Any]:
    """The parameters of the State that an address's page, tab and theme set."""
    themes = _one_of({"dark": True, "light": False, "default": False})
    place = {"page": _read(query, "page", _one_of(dict(zip(PAGES, PAGES, strict=True))))}
    place |= {"tab": _read(query, "tab", _whole), "dark": _read(query, "theme", themes)}
    return {name: value for name, value in place.items() if value is not None}


def _start(query: Mapping[str, str]) -> Analysis:
    if "example" not in query and query.get("lesson"):
        return analysis_of(query["lesson"])
    size, seed = _read(query, "events", read_size), _read(query, "seed", read_seed, 0)
    example = Analysis.of_example(
        query.get("example", FIRST_EXAMPLE), size, seed, _read(query, "paper", _FLAG)
    )
    return replace(example, lesson=query.get("lesson", ""))


def analysis_at(query: Mapping[str, str]) -> Analysis:
    """What an address asks for."""
    analysis = _start(query)
    for key, (part, name, read) in _FIELDS.items():
        if key in query:
            value = None if query[key] == _AUTOMATIC else _read(query, key, read)
            analysis = analysis.changed(**{part: {name: value}})
    for key in (key for key in _JSON if key in query):
        data = _read(query, key, json.loads)
        if key == "pinned" and isinstance(data, dict):  # It is written as its difference from the fit.
            data = analysis.fitting.to_dict() | data
        analysis = Analysis.from_dict(analysis.to_dict() | {key: data})
    for source in analysis.sources():
        if source.n_events is not None:
            read_size(str(source.n_events))
    return analysis


def _json(value: Any) -> str:
    return json.dumps(plain(value), ensure_ascii=False, separators=(",", ":"))


def _written(value: Any) -> str:
    if value is None or isinstance(value, str):
        return _AUTOMATIC if value is None else value
    return _json(value) if isinstance(value, tuple | Mapping) else repr(value + 0).removesuffix(".0")


def link_of(analysis: Analysis) -> dict[str, str]:
    """The fields that open an analysis, but for its title and notes; none if no address can."""
    source, link = analysis.source, {"lesson": analysis.lesson} if find_step(analysis.lesson) else {}
    if not link or analysis_of(analysis.lesson).source != source:
        if source.example is None:
            return {}
        sized = {"events": source.n_events, "seed": source.seed}
        link = {"example": source.example} | {key: str(size) for key, size in sized.items() if size} | link
    usual = _start(link)
    if (
        analysis.overlay
        or analysis.reshaping
        or any(each.is_held for each in {*analysis.sources()} - {source})
    ):
        return {}
    for key, (part, name, _) in _FIELDS.items():
        if (value := getattr(analysis, part).get(name)) != getattr(usual, part).get(name):
            listed = key in ("mark_edges", "draw") and value is not None
            link[key] = ",".join(map(_written, value)) or "none" if listed else _written(value)
    parts = {key: getattr(analysis, key) for key in _JSON if getattr(analysis, key) != getattr(usual, key)}
    if pin := parts.get("pinned"):
        names = ("source", "reading", "reshaping", "settings", "refit")
        own = {name: getattr(pin, name) for name in names if getattr(pin, name) != getattr(analysis, name)}
        parts["pinned"] = own or {"refit": pin.refit}
    link |= {key: _json(part) for key, part in parts.items()}
    return link if sum(map(len, link.values())) < LONGEST and len(encoded(link)) <= LONGEST else {}


def place_fields(state: State) -> dict[str, str]:
    place = {
        "page": state.page * (state.page != "explore"),
        "tab": str(state.tab or ""),
        "theme": "dark" * state.dark,
    }
    return {key: text for key, text in place.items() if text}


def encoded(link: Mapping[str, str]) -> str:
    return urlencode(link, safe=",:")
