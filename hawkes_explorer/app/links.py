"""The address of an example with its settings, to hand to a class. No address can name a file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any
from urllib.parse import parse_qsl, urlencode

import hawkes_explorer as hx
from hawkes_explorer.app.opening import FIRST_EXAMPLE
from hawkes_explorer.app.pages import PAGES
from hawkes_explorer.app.source import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings

Fields = Mapping[str, tuple[str, Callable[[str], Any]]]
"""For each key of an address, the name that it sets and how its text is read."""

FEWEST_EVENTS, MOST_EVENTS = 100, 20_000_000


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


def _or_automatic(read: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: None if text == "auto" else read(text)


_FLAG = _one_of({"1": True, "true": True, "0": False, "false": False})
_EXAMPLE: Fields = {"events": ("n_events", read_size), "seed": ("seed", read_seed), "paper": ("paper", _FLAG)}
_SETTINGS: Fields = {
    "method": ("method", str),
    "support": ("support", _or_automatic(read_duration)),
    "lag_scale": ("lag_scale", _or_automatic(read_duration)),
    "bandwidth": ("bandwidth", _or_automatic(read_duration)),
    "n_quad": ("n_quad", _or_automatic(_whole)),
    "mark_edges": ("mark_edges", _or_automatic(read_edges)),
    "baseline": ("baseline", str),
    "space": ("space", _FLAG),
    "period": ("period", _or_automatic(read_duration)),
}
_REFIT: Fields = {
    "h": ("bandwidth", _number),
    "q": ("n_quad", _whole),
    "solver": ("method", str),
    "penalty": ("penalty", _FLAG),
}
_VIEW: Fields = {
    "page": ("page", _one_of({name: name for name in PAGES})),
    "theme": ("dark", _one_of({"dark": True, "light": False, "default": False})),
    "show": ("curve", _one_of({name: name for name in State.param.curve.objects if name})),
    "em": ("show_em", _FLAG),
    "rival": ("show_rival", _FLAG),
    "lesson": ("lesson", str),
}
_VIEW_OF_FIT: Fields = {"log": ("log_axes", _FLAG)}


def _read(query: Mapping[str, str], fields: Fields) -> dict[str, Any]:
    values = {}
    for key in fields.keys() & query.keys():
        name, read = fields[key]
        try:
            values[name] = read(query[key])
        except InputError:
            raise
        except (KeyError, ValueError):
            raise InputError(
                f"The address has {key}={query[key][:40]}, which is not allowed there."
            ) from None
    return values


def apply_view(state: State, query: Mapping[str, str]) -> None:
    """Set the page, the theme and the curves that an address asks for."""
    state.param.update(_read(query, _VIEW))


def open_example(state: State, query: Mapping[str, str]) -> None:
    """Start on the example that an address asks for."""
    view = _read(query, _VIEW_OF_FIT)
    state.load_example(
        hx.examples.get(query.get("example", FIRST_EXAMPLE)).name,
        **_read(query, _EXAMPLE),
        settings=_read(query, _SETTINGS),
        refit=_read(query, _REFIT),
        then=lambda: state.param.update(view),
    )


def _written(value: Any) -> str:
    if value is None:
        return "auto"
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, list | tuple):
        return ",".join(map(_written, value)) or "none"
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def fields_of(query: str) -> dict[str, str]:
    return dict(parse_qsl(query))


def query_of(state: State) -> str:
    """The query that opens what is on screen, or nothing when the events are not an example's."""
    source, fit = state.source, state.fit
    if state.page == "lessons" and state.lesson:
        return urlencode({"page": "lessons", "lesson": state.lesson})
    if source is None or source.example is None:
        return ""
    if source.shaping != Source.of_example(hx.examples.get(source.example)).shaping:
        return ""
    usual, asked = (
        asdict(Settings(**hx.examples.get(source.example).settings)),
        asdict(fit.settings if state.choosing is None else Settings(**state.choosing)),
    )
    if any(asked[name] != usual[name] for name in asked.keys() - _SETTINGS.keys()):
        return ""  # An address cannot hold a table.
    fields = {"example": source.example, "events": source.n_events, "seed": source.seed or None}
    fields |= {key: fit.refitted.get(name) for key, (name, _) in _REFIT.items()}
    fields |= {"show": state.curve, "log": state.log_axes}
    fields |= {"rival": state.show_rival or None}
    fields |= {"em": state.show_em or None, "page": None if state.page == "explore" else state.page}
    fields = {key: value for key, value in fields.items() if value is not None}
    fields |= {key: asked.get(key) for key in _SETTINGS if asked.get(key) != usual.get(key)}
    return urlencode({key: _written(value) for key, value in fields.items()}, safe=",")
