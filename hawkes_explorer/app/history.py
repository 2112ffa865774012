"""The analyses that a visitor has asked for, any of which they can go back to."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import param

from hawkes_explorer.analysis.requests import KINDS
from hawkes_explorer.analysis.results import Results
from hawkes_explorer.analysis.value import Analysis
from hawkes_explorer.app.wording import label_of
from hawkes_explorer.estimation.methods import CHOICES
from hawkes_explorer.words import figure

MOST_STEPS = 30
MOST_EVENTS = 20_000_000
"""Older steps are forgotten once the steps' different catalogs hold this many events, about 600 MB."""
GESTURE_SECONDS = 1.0
"""Moves of one slider that come closer together than this are one step."""
_LONGEST = 70


@dataclass(eq=False)
class Step:
    label: str
    """What was done, in plain text."""
    analysis: Analysis
    results: Results | None = None
    """Held so that coming back needs no work. A step that was overtaken has none."""
    gesture: str = ""
    made_at: float = field(default_factory=time.monotonic)


class History(param.Parameterized):
    steps = param.Parameter((), doc="A tuple of Step, the oldest first.")
    position = param.Integer(-1, doc="The index of the step in force. Later ones have been undone.")

    @property
    def step(self) -> Step | None:
        return self.steps[self.position] if self.steps else None

    def add(self, analysis: Analysis, label: str = "", gesture: str = "") -> None:
        """Make it the step in force, in place of any that were undone."""
        kept = list(self.steps[: self.position + 1])
        last = kept[-1] if len(self.steps) == len(kept) > 1 else None
        if last and gesture and last.gesture == gesture and time.monotonic() - last.made_at < GESTURE_SECONDS:
            last.analysis, last.made_at = analysis, time.monotonic()  # A drag tells nobody of each move.
            last.label = label or describe(kept[-2].analysis, analysis)
            return
        label = label or describe(kept[-1].analysis if kept else Analysis(), analysis)
        kept.append(Step(label[: _LONGEST - 1] + "…" * (len(label) >= _LONGEST), analysis, gesture=gesture))
        self._keep(kept)

    def drop_last(self) -> None:
        """Forget the step in force, which came to nothing."""
        self._keep(list(self.steps[: self.position]))

    def trim(self) -> None:
        steps, position = list(self.steps), self.position
        while position > 1 and (len(steps) > MOST_STEPS or _events_in(steps) > MOST_EVENTS):
            del steps[0]
            position -= 1
        self.param.update(steps=tuple(steps), position=position)

    def _keep(self, steps: list[Step]) -> None:
        self.param.update(steps=tuple(steps), position=len(steps) - 1)


def _events_in(steps: list[Step]) -> int:
    catalogs = (step.results.events.catalog for step in steps if step.results is not None)
    return sum({id(catalog): len(catalog) for catalog in catalogs if catalog is not None}.values())


def describe(before: Analysis, after: Analysis) -> str:
    """A few words on what differs between two analyses."""
    if after.lesson != before.lesson:
        return f"Lesson {after.lesson}" if after.lesson else "Leave the lesson"
    if after.source != before.source:
        return f"Open {after.source.title}"
    for part in ("reading", "settings", "refit", "view"):
        if changed := _changes(getattr(before, part), getattr(after, part), "not set"):
            return changed
    if after.pinned != before.pinned:
        return "Pin" if after.pinned else "Unpin"
    for name in {**after.requests, **before.requests}:
        old, new = before.requests.get(name), after.requests.get(name)
        if old != new:
            kind, _, subject = name.partition(":")
            label = f"{KINDS[kind].label if kind in KINDS else kind} {subject}".strip()
            if new is None or old is None:
                return f"Remove: {label}" if new is None else label
            return f"{label}, {_changes(old, new, 'automatic')}"
    words = {"built": "Edit the model", "overlay": "Draw a saved model", "title": "Title", "notes": "Notes"}
    return next(
        (text for name, text in words.items() if getattr(before, name) != getattr(after, name)), "Open"
    )


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], unset: str) -> str:
    def written(name: str, value: Any) -> str:
        if value is None:
            return unset
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, tuple):
            joint = {"ruled_out": " → ", "mirror": " ↔ "}.get(name, " ")
            items = (joint.join(map(str, x)) if isinstance(x, tuple) else written(name, x) for x in value[:9])
            return ", ".join(items) or "none"
        if isinstance(value, Mapping):
            return ", ".join(key for key in value if key != "time")
        if name == "method":
            return CHOICES.get(value, value)
        return figure(value, 3 if name == "bandwidth" else 6) if isinstance(value, float) else str(value)

    changed = (name for name in {**new, **old} if old.get(name) != new.get(name))
    return ", ".join(f"{label_of(name)}: {written(name, new.get(name))}" for name in changed)
