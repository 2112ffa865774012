"""The steps that a visitor has taken, any of which they can go back to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import param

from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Settings
from hawkes_explorer.estimation.methods import CHOICES
from hawkes_explorer.words import figure

if TYPE_CHECKING:
    from hawkes_explorer.app.state import State

_EVENTS = ("catalog", "reading", "source", "truth")
UNDONE = (*_EVENTS, "fit", "first_fit", "choosing", "laws", "components", "log_axes")
"""The parameters of the State that a step puts back."""
MOST_STEPS = 12
MOST_EVENTS = 20_000_000
"""Older steps are forgotten once the steps' different catalogs hold this many events, about 600 MB."""
_NAMES = {
    "bandwidth": "h",
    "n_quad": "Q",
    "lag_scale": "Lag axis",
    "mark_edges": "Mark bins",
    "where": "Filter",
}
_LONGEST = 70


@dataclass(frozen=True, eq=False)
class Step:
    label: str
    """What was done, in plain text."""
    values: Mapping[str, Any]
    """The state after it. Catalogs and fits never change, so these are references and not copies."""
    by_slider: bool = False


class History(param.Parameterized):
    """It watches the state, so that whatever changes the fit or the laws is a step without saying so."""

    steps = param.Parameter((), doc="A tuple of Step, the oldest first.")
    position = param.Integer(-1, doc="The index of the step on screen. Later ones have been undone.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        state.param.watch(self._note, ["fit", "dragging", "laws"])

    def go_to(self, position: int) -> None:
        """Put back the state after one of the steps. Later ones stay until something else is done."""
        if 0 <= position < len(self.steps):
            self.position = position
            self._state.restore(self.steps[position].values)

    def undo(self) -> None:
        self.go_to(self.position - 1)

    def forget(self) -> None:
        """Let go of every step, without a word to those who watch."""
        with param.parameterized.discard_events(self):
            self.param.update(steps=(), position=-1)

    def _note(self, *_: object) -> None:
        state = self._state
        if state.fit is None or state.dragging:
            return
        now, kept = {name: getattr(state, name) for name in UNDONE}, list(self.steps[: self.position + 1])
        before = kept[-1].values if kept else None
        if before is not None and now["fit"] is before["fit"] and now["laws"] == before["laws"]:
            return
        if before is not None and before["choosing"] is not None and now["catalog"] is before["catalog"]:
            if now["choosing"] is before["choosing"]:
                return  # Sliders moved on a first estimate, which is about to be replaced.
            if now["fit"].settings == Settings(**before["choosing"]):  # The better fit completes that step.
                self.steps = (*kept[:-1], replace(kept[-1], values=now))
                return
        refitted = before is not None and now["first_fit"] is before["first_fit"]
        by_slider = refitted and now["fit"] is not kept[-1].values["fit"]
        if by_slider and kept[-1].by_slider and len(kept) > 1:  # Trying h and Q is one step.
            kept.pop()
            before = kept[-1].values
        label = state.remedy if state.remedy and not refitted else describe(before, now)
        kept = [*kept, Step(label[: _LONGEST - 1] + "…" * (len(label) >= _LONGEST), now, by_slider)]
        while len(kept) > MOST_STEPS or (len(kept) > 2 and _events_in(kept) > MOST_EVENTS):
            del kept[0]
        self.param.update(steps=tuple(kept), position=len(kept) - 1)


def _events_in(steps: list[Step]) -> int:
    catalogs = {id(step.values["catalog"]): step.values["catalog"] for step in steps}
    return sum(len(catalog) for catalog in catalogs.values() if catalog is not None)


def describe(before: Mapping[str, Any] | None, after: Mapping[str, Any]) -> str:
    """A few words on what differs between two states."""
    opened = f"Open {after['source'].title}"
    if before is None or replace(before["source"], shaping=()) != replace(after["source"], shaping=()):
        return opened
    if before["fit"] is after["fit"]:
        return "Keep a law" if after["laws"] else "Remove the kept laws"
    for choices in (_options, _settings, _sliders):
        old, new = choices(before), choices(after)
        if changed := [name for name in new | old if _written(old.get(name)) != _written(new.get(name))]:
            return ", ".join(f"{_name(name)}: {_written(new.get(name))}" for name in changed)
    return "Estimate again" if before["catalog"] is after["catalog"] else opened


def _options(values: Mapping[str, Any]) -> dict[str, Any]:
    given = {} if values["reading"] is None else values["reading"].options.to_kwargs()
    return given | {name: value for shaping in values["source"].shaping for name, value in shaping.items()}


def _settings(values: Mapping[str, Any]) -> dict[str, Any]:
    fit = values["fit"]
    settings = fit.settings if values["choosing"] is None else Settings(**values["choosing"])
    method = settings.method if fit.method == fit.first_method else fit.method
    known = {
        "allowed": None if settings.allowed is None else f"{sum(map(sum, settings.allowed))} links",
        "covariates": settings.covariates and [name for name, _ in settings.covariates if name != "time"],
    }
    return vars(settings) | known | {"method": CHOICES[method]}


def _sliders(values: Mapping[str, Any]) -> dict[str, Any]:
    fit = values["fit"]
    bandwidth = format_duration(fit.bandwidth, fit.time_unit)
    return {"bandwidth": bandwidth, "n_quad": fit.n_quad, "penalty": fit.penalty}


def _name(name: str) -> str:
    if name in _NAMES:  # A slider must not wait for the readers to load.
        return _NAMES[name]
    from hawkes_explorer.app.pages.data.fields import OPTIONS  # The pages import the state, and so this.

    return OPTIONS[name].label if name in OPTIONS else name.capitalize()


def _written(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return ", ".join(map(_written, value)) or "none"
    if isinstance(value, float):
        return figure(value, 6)
    return str(value) if isinstance(value, str | int) else "as given"
