"""What a lesson is made of, and how a step sets up the app."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hawkes_explorer.app.source import Source
from hawkes_explorer.app.state import State

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.plots.chart.grid import Chart

_PLAIN_VIEW = {
    "curve": "kernel",
    "log_axes": None,
    "show_em": False,
    "show_rival": False,
    "show_true_error": False,
    "components": None,
}
_NO_OVERLAYS: dict[str, Any] = {"pinned": None, "saved": None, "laws": {}}


@dataclass(frozen=True)
class Events:
    """Events that no example holds."""

    make: Callable[[], Catalog]
    source: Source
    truth: HawkesModel | None = None


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    to_try: str
    notice: str
    events: str | Events
    """The name of an example, or other events."""
    n_events: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords of `estimate`."""
    refit: dict[str, Any] = field(default_factory=dict)
    """Where the sliders start."""
    view: dict[str, Any] = field(default_factory=dict)
    """Parameters of the State."""
    laws: Callable[[Fit], dict[Any, Any]] | None = None
    """Fits the laws to draw over the estimate."""
    measure: Callable[[Fit, Any], str] | None = None
    """Says, from the fit and the truth, where the reader stands. It follows the sliders."""
    figure: Callable[[Catalog, Fit], Chart] | None = None
    """A plot that Explore does not have, drawn under the text."""

    def set_up(self, state: State, then: Callable[[], object]) -> None:
        """Load and fit the events, set the view, and call `then`."""

        def ready() -> None:
            state.param.update(_PLAIN_VIEW | _NO_OVERLAYS | self.view)
            then()
            if (laws := self.laws) is not None:
                fit = state.fit
                state.jobs.run(
                    "Fitting the law", lambda _: laws(fit), lambda found: setattr(state, "laws", found)
                )

        state.show_em = False
        fitting = {"settings": self.settings, "refit": self.refit, "then": ready}
        if isinstance(events := self.events, str):
            state.load_example(events, self.n_events, **fitting)  # type: ignore[arg-type]
        else:
            state.set_catalog(lambda _: events.make(), events.source, truth=events.truth, **fitting)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]
