"""The Analysis: all that a user asked for, as immutable data that turns into JSON and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NoReturn, Self

import numpy as np

from hawkes_explorer import examples
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Settings
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.work import lazy

VIEW: dict[str, Any] = {
    "curve": None,
    "log_axes": None,
    "components": None,
    "show_em": False,
    "show_rival": False,
    "show_true_error": False,
}
"""How a fit may be drawn, with the defaults."""
CURVES = ("kernel", "cumulative", "law", "both")


class Frozen(dict[str, Any]):
    """A dictionary that cannot change, and so can be a key. `|` gives a plain one."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("An analysis never changes. Make a new one with `changed`.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    @lazy
    def _hash(self) -> int:
        return hash(frozenset(self.items()))

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


def frozen(value: Any) -> Any:
    """Mappings, tables, lists and arrays as Frozen and tuples, all the way down."""
    if isinstance(value, Frozen | _Data | str | bool | None):
        return value
    if hasattr(value, "keys"):
        return Frozen({str(key): frozen(value[key]) for key in value.keys()})  # noqa: SIM118 (a DataFrame)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(frozen, value))
    return value if isinstance(value, int | float) else str(value)


def plain(value: Any) -> Any:
    """The reverse of `frozen`: dictionaries and lists, as JSON has them."""
    if isinstance(value, _Data):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


_KINDS: dict[str, Any] = {"str": str, "int": int, "float": int | float, "Mapping": Frozen, "tuple": tuple}


@dataclass(frozen=True)
class _Data:
    """Its fields are frozen when it is made, and those at their defaults are left out of its JSON."""

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, frozen(getattr(self, each.name)))

    def to_dict(self) -> dict[str, Any]:
        usual = type(self)()
        values = ((each.name, getattr(self, each.name)) for each in fields(self))
        return {name: plain(value) for name, value in values if value != getattr(usual, name)}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """It checks the kind of each field. Their values are checked by the functions that take them."""
        if not isinstance(data, Mapping):
            raise InputError(f"The {cls.__name__.lower()} is not a table of names and values.")
        kinds = {each.name: str(each.type).split("[")[0].split()[0] for each in fields(cls)}
        parts: dict[str, Any] = {"Source": Source, "Analysis": Analysis}
        values = {}
        for name, value in data.items():
            if (kind := kinds.get(name)) in parts:
                values[name] = parts[kind].from_dict(value)
            elif kind is not None and isinstance(value := frozen(value), _KINDS[kind]):
                values[name] = value
            else:
                raise InputError(f"The part {name[:40]!r} is unknown, or of the wrong kind.")
        return cls(**values)


@dataclass(frozen=True)
class Source(_Data):
    """Where events come from: an example, a simulation, files, or a catalog that a program handed over."""

    title: str = ""
    description: str = ""
    credit: str = ""
    example: str | None = None
    """The events are `examples.load(example, n_events, seed)`, which also supplies the three texts."""
    n_events: int | None = None
    seed: int = 0
    model: Mapping[str, Any] | None = None
    """The truth, as `HawkesModel.to_dict` gives it. With an `end`, the events are simulated from it."""
    parent: Analysis | None = None
    """The events are simulated from the fit of this, over its own windows or up to `length`."""
    end: float | None = None
    length: str | None = None
    files: tuple[str, ...] = ()
    """Names, for people and for the script. Only the command line ever opens one as a path."""
    digests: tuple[str, ...] = ()
    """The SHA-256 of each of the files."""
    given: str | None = None
    """Stands for a catalog that is only in memory."""

    def __post_init__(self) -> None:
        if self.example is not None:
            found = examples.get(self.example)
            own = {name: getattr(found, name) for name in ("title", "description", "credit")}
            if not found.simulated or self.n_events == found.n_events:
                own |= {"n_events": None, "seed": self.seed * found.simulated}
            for name, value in own.items():
                object.__setattr__(self, name, value)
        super().__post_init__()
        if not all(isinstance(each, str) for each in (*self.files, *self.digests)):
            raise InputError("The names of the files are not text.")

    def to_dict(self) -> dict[str, Any]:
        known = () if self.example is None else ("title", "description", "credit")
        return {name: value for name, value in super().to_dict().items() if name not in known}

    @property
    def is_held(self) -> bool:
        """Whether the events must be handed over, since they cannot be made again."""
        return bool(self.files or self.given)


@dataclass(frozen=True)
class Analysis(_Data):
    """Undo, a reload, the address, the report, the script and the saved file all come from this."""

    source: Source = field(default_factory=Source)
    reading: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of `read_catalog`."""
    reshaping: tuple[Mapping[str, Any], ...] = ()
    """More of them, applied in turn after those. A saved fit may hold its selections in this form."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of `estimate`, but for `allowed`. `ruled_out` stands for that, as (source, target) by name,
    so that it outlasts a change of components."""
    refit: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of the `refit` that follows: where the sliders were put."""
    requests: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The arguments of each thing asked of the fit, by its name: see `requests`."""
    pinned: Analysis | None = None
    overlay: Mapping[str, Any] | None = None
    """A model from a saved file, drawn over the estimate."""
    built: Mapping[str, Any] = field(default_factory=dict)
    """The model that is being built, and how it is to be simulated."""
    view: Mapping[str, Any] = field(default_factory=dict)
    lesson: str = ""
    title: str = ""
    notes: str = ""

    def __post_init__(self) -> None:
        usual = {each.name: each.default for each in fields(Settings)}
        for part, defaults in (("reading", {}), ("settings", usual), ("refit", {}), ("view", VIEW)):
            given = frozen(getattr(self, part))
            kept = {name: value for name, value in given.items() if value not in (None, defaults.get(name))}
            object.__setattr__(self, part, given if len(kept) == len(given) else kept)
        super().__post_init__()

    @classmethod
    def from_dict(cls, data: Any) -> Analysis:
        made = super().from_dict(data)
        view = VIEW | dict(made.view)
        if not (
            all(isinstance(each, Frozen) for each in (*made.requests.values(), *made.reshaping))
            and view.keys() == VIEW.keys()
            and view.pop("curve") in (None, *CURVES)
            and isinstance(components := view.pop("components") or (), tuple)
            and all(type(each) is int for each in components)
            and all(isinstance(each, bool | None) for each in view.values())
        ):
            raise InputError("The results asked for, or how they are drawn, cannot be read.")
        return made

    @classmethod
    def of_example(
        cls, name: str, n_events: int | None = None, seed: int = 0, paper: bool = False
    ) -> Analysis:
        """An example as the app opens it: on its sensible events, at its own or the paper's settings."""
        found = examples.get(name)
        settings = (paper and found.paper_settings) or found.settings
        return cls(Source(example=name, n_events=n_events, seed=seed), found.shaping, settings=settings)

    def changed(self, **parts: Mapping[str, Any]) -> Analysis:
        """With some entries of its mappings set, as in `changed(settings={...})`. None removes one."""
        merged: dict[str, Any] = {
            part: {name: value for name, value in (getattr(self, part) | new).items() if value is not None}
            for part, new in parts.items()
        }
        if "reading" in merged:
            merged["reading"] = ReadOptions.from_kwargs(**merged["reading"]).to_kwargs()
        return replace(self, **merged)

    def opening(self, other: Analysis) -> Analysis:
        """`other`, which is of new events, with what outlasts them: the pin, the model and the switches."""
        view = {name: value for name, value in self.view.items() if name not in ("log_axes", "components")}
        kept: dict[str, Any] = {name: getattr(self, name) for name in ("pinned", "built", "lesson")}
        kept |= {name: getattr(other, name) or getattr(self, name) for name in ("title", "notes")}
        return replace(other, view=view | dict(other.view), **kept)

    @lazy
    def events(self) -> Analysis:
        """The part that decides the events."""
        return Analysis(self.source, self.reading, self.reshaping)

    @lazy
    def estimate(self) -> Analysis:
        """The part that decides the fit before any slider moves."""
        return replace(self.events, settings=self.settings)

    @lazy
    def fitting(self) -> Analysis:
        """The part that decides the fit."""
        return replace(self.estimate, refit=self.refit)

    def keywords(self, names: Sequence[str]) -> dict[str, Any]:
        """Those of `estimate`, for events of these components. What is known of absent ones has no effect."""
        keywords: dict[str, Any] = plain(self.settings)
        try:
            ruled_out = {(source, target) for source, target in keywords.pop("ruled_out", ())}
            mirror = [pair for pair in keywords.pop("mirror", ()) if set(pair) <= set(names)]
        except (TypeError, ValueError):
            raise InputError("Links and mirror images are each a list of pairs of names.") from None
        if ruled_out:
            allowed = [[(source, target) not in ruled_out for source in names] for target in names]
            keywords |= {} if all(map(all, allowed)) else {"allowed": allowed}
        return keywords | ({"mirror": mirror} if mirror else {})

    def with_settings(self, names: Sequence[str], **keywords: Any) -> Analysis:
        """With keywords of `estimate` for events of these components. None leaves one to the data."""
        if "allowed" in keywords:
            allowed = keywords.pop("allowed")
            absent = [pair for pair in self.settings.get("ruled_out", ()) if not set(pair) <= set(names)]
            closed = () if allowed is None else np.argwhere(~np.asarray(allowed, bool))
            keywords["ruled_out"] = [*absent, *((names[j], names[i]) for i, j in closed)] or None
        return self.changed(settings=keywords)

    def sources(self) -> Iterator[Source]:
        """Its own, and those of the pin and of the other events that a request names."""
        yield self.source
        others = (Analysis.from_dict(each["events"]) for each in self.requests.values() if "events" in each)
        for other in (self.source.parent, self.pinned, *others):
            yield from () if other is None else other.sources()

    def with_sources(self, moved: Mapping[Source, Source]) -> Analysis:
        """The same analysis of files that now have other names."""
        source = moved.get(self.source, self.source)
        requests = {
            name: {**each, "events": Analysis.from_dict(each["events"]).with_sources(moved).to_dict()}
            for name, each in self.requests.items()
            if "events" in each
        }
        return replace(
            self.changed(requests=requests),
            source=replace(source, parent=source.parent and source.parent.with_sources(moved)),
            pinned=self.pinned and self.pinned.with_sources(moved),
        )
