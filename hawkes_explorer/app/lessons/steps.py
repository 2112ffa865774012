"""What a lesson is made of, and how a step sets up the app."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hawkes_explorer.analysis.value import Analysis, Source

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.plots.chart.grid import Chart


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    to_try: str
    notice: str
    events: str | Source
    """The name of an example, or other events."""
    n_events: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords of `estimate`."""
    refit: dict[str, Any] = field(default_factory=dict)
    """Where the sliders start."""
    view: dict[str, Any] = field(default_factory=dict)

    requests: dict[str, Any] = field(default_factory=dict)
    """The laws to draw over the estimate."""
    measure: Callable[[Fit, Any], str] | None = None
    """Says, from the fit and the truth, where the reader stands. It follows the sliders."""
    figure: Callable[[Catalog, Fit], Chart] | None = None
    """A plot that Explore does not have, drawn under the text."""

    @property
    def analysis(self) -> Analysis:
        events = self.events
        start = Analysis.of_example(events, self.n_events) if isinstance(events, str) else Analysis(events)
        view = {"curve": "kernel"} | self.view
        return start.changed(settings=self.settings, refit=self.refit, view=view, requests=self.requests)


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]
