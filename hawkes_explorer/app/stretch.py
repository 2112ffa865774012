"""A stretch of time, as visitors type, brush and step through it, and the intensity drawn over it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import panel as pn

from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.plots.chart.grid import message
from hawkes_explorer.plots.figures.forecast import intensity_chart

if TYPE_CHECKING:
    from hawkes_explorer.model import HawkesModel

_EVENTS_AT_FIRST = 120


def written_time(catalog: Catalog, time: float, span: float) -> str:
    """Text that reads back as `time`, to a thousandth of `span` or better: a date where events have them."""
    if catalog.origin is None:
        return np.format_float_positional(time, max(0, 3 - math.floor(math.log10(span))), trim="-")
    unit, per_second = ("s", 1) if span > 1000 else ("ms", 1000) if span > 1 else ("us", 10**6)
    instant = np.datetime64(catalog.origin * per_second + round(time * per_second), unit)  # type: ignore[call-overload]
    return str(instant).replace("T", " ") + "Z" * bool(catalog.timezone)


@dataclass(frozen=True)
class Stretch:
    """A part of one realization."""

    catalog: Catalog
    realization: int
    start: float
    end: float

    @classmethod
    def opening(cls, catalog: Catalog) -> Stretch:
        """A stretch of a hundred events or so: around the largest earthquake, or else from the start."""
        if (
            catalog.mark_kind == "magnitude"
            and catalog.stored.marks is not None
            and np.isfinite(catalog.stored.marks).any()
        ):
            event = int(np.nanargmax(catalog.stored.marks))
            realization = int(np.searchsorted(catalog.stored.offsets, event, "right")) - 1
            span = _EVENTS_AT_FIRST * catalog.duration / len(catalog)
            start = catalog.stored.times[event] - span / 4
            return cls(catalog, realization, start, start + span).held()
        return cls.first_of(catalog, int(np.argmax(np.diff(catalog.stored.offsets) > 0)))

    @classmethod
    def first_of(cls, catalog: Catalog, realization: int) -> Stretch:
        start, end = catalog.stored.windows[realization]
        event = catalog.stored.offsets[realization] + _EVENTS_AT_FIRST
        if event < catalog.stored.offsets[realization + 1] and catalog.stored.times[event] > start:
            end = catalog.stored.times[event]
        return cls(catalog, realization, float(start), float(end))

    @property
    def span(self) -> float:
        return self.end - self.start

    def held(self) -> Stretch:
        """Moved, and if need be cut, to lie within its realization."""
        first, last = map(float, self.catalog.stored.windows[self.realization])
        start = max(first, min(self.start, last - self.span))
        return replace(self, start=start, end=min(last, start + self.span))

    def between(self, start: float, end: float) -> Stretch:
        """In this realization if it overlaps them, or else in the one that overlaps them most."""
        overlaps = np.diff(np.clip(self.catalog.stored.windows, start, end))[:, 0]
        elsewhere = overlaps[self.realization] <= 0 < overlaps.max()
        return Stretch(
            self.catalog, int(np.argmax(overlaps)) if elsewhere else self.realization, start, end
        ).held()

    def shifted(self, spans: float) -> Stretch:
        return replace(self, start=self.start + spans * self.span, end=self.end + spans * self.span).held()

    def widened(self, factor: float) -> Stretch:
        more = (factor - 1) * self.span / 2
        return replace(self, start=self.start - more, end=self.end + more).held()


class IntensityPlot(pn.viewable.Viewer):
    """A model's intensity over its events, with a brush and buttons that move through time."""

    def __init__(self, state: State, name: str) -> None:
        super().__init__()
        self.plot = Plot(state, name, min_height=200)
        self.plot.on_brush(self._brushed)
        self.stretch: Stretch | None = None
        self.components: list[int] | None = None
        self.log: bool | None = None
        self.moved = lambda: None
        self._model: Callable[[], HawkesModel] | None = None
        moves = {
            "Earlier": lambda stretch: stretch.shifted(-0.8),
            "Later": lambda stretch: stretch.shifted(0.8),
            "Zoom in": lambda stretch: stretch.widened(1 / 3),
            "Zoom out": lambda stretch: stretch.widened(3),
        }
        self.buttons = {
            label: forms.button(label, lambda move=move: self.move(move(self.stretch)), "text", margin=(0, 4))  # type: ignore[misc]
            for label, move in moves.items()
        }
        self._toolbar = pn.Row(*self.buttons.values(), margin=(0, 2), visible=False)

    def show(self, model: Callable[[], HawkesModel], catalog: Catalog) -> None:
        """Draw what `model()` gives, off the event loop. The stretch stays if the events are the same."""
        self._model, self._toolbar.visible = model, True
        same = self.stretch is not None and self.stretch.catalog is catalog
        self.move(self.stretch if self.stretch and same else Stretch.opening(catalog))

    def clear(self, sentence: str) -> None:
        self._model, self.stretch, self._toolbar.visible = None, None, False
        self.plot.show(message(sentence))

    def move(self, stretch: Stretch) -> None:
        if (model := self._model) is None or not stretch.span > 1e4 * np.spacing(abs(stretch.end)):
            return
        self.stretch = stretch
        where = (stretch.catalog, stretch.start, stretch.end, stretch.realization, self.components, self.log)
        self.plot.draw(lambda: intensity_chart(model(), *where))
        self.moved()

    def _brushed(self, low: float, high: float) -> None:
        if self.stretch is not None:
            self.move(self.stretch.between(low, high))

    def __panel__(self) -> pn.Column:
        return pn.Column(self._toolbar, self.plot, sizing_mode="stretch_both", styles=theme.HOLDING)
