"""The events being shaped on the Data page. They reach the other pages only once they have been fitted."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import param

from hawkes_explorer.analysis.events import Events, Files, events_of
from hawkes_explorer.analysis.value import Analysis, plain
from hawkes_explorer.app.pages.data.fields import Facts
from hawkes_explorer.app.state import State
from hawkes_explorer.app.wording import label_of
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.readers import Reading, ReadOptions
from hawkes_explorer.words import listed

UNASKED_COMPONENTS = 20
"""More than this can take minutes to fit, so the visitor is asked first."""

_OF_COLUMNS = ("time", "component", "mark", "realization", "where", "components", "min_mark", "max_mark")
_OF_PLACES = ("position", "position_kind", "region")
_OF_TIMES = ("time_unit", "sample_rate", "start", "end", "split", "watched")
_SPOILS = {
    **dict.fromkeys(("time", "time_unit", "sample_rate"), _OF_TIMES),
    **dict.fromkeys(
        ("separator", "header", "sheet", "layout"),
        (*_OF_COLUMNS, *_OF_PLACES, *_OF_TIMES, "windows", "count"),
    ),
    **dict.fromkeys(("component", "combine", "only"), ("components",)),
    "date_order": ("start", "end"),
    "rows": ("count", "start", "end", "components"),
    "position": _OF_PLACES,
    "mark": ("min_mark", "max_mark"),
}
"""The options that lose their meaning when another changes, and so go back to automatic."""
_IN_UNITS = {"start": ("support", "lag_scale", "period"), "min_mark": ("mark_edges",)}
"""The settings that may be in the unit of the times or of the marks, by an option that shares it."""


class Draft(param.Parameterized):
    """Every change is read at once, and fitted if it can be read. Until then it is the state's `trial`."""

    analysis = param.Parameter(Analysis())
    events = param.Parameter(None, doc="The Events that it gives; None while it gives none.")
    problem = param.Parameter(None, doc="The error that reading or shaping raised, which may be a question.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._names: tuple[str, ...] = ()
        self._reading: Analysis | None = None
        self._notice = ""

    @property
    def options(self) -> ReadOptions:
        return _options(self.analysis)

    @property
    def catalog(self) -> Catalog | None:
        return None if self.events is None else self.events.catalog

    @property
    def reading(self) -> Reading | None:
        return None if self.events is None else self.events.reading

    @property
    def is_fitted(self) -> bool:
        return self.catalog is not None and self.catalog is self._state.catalog

    @property
    def facts(self) -> Facts | None:
        if self.catalog is None and self.problem is None:
            return None
        given, reading, files = self.options, self.reading, self._state.held.get(self.analysis.source)
        chosen = given if reading is None else given.over(reading.chosen)
        parsed = reading.parsed if reading else files.parsed if isinstance(files, Files) else None
        return Facts(given, chosen, bool(self.analysis.source.files), parsed, self.catalog, self._names)

    def open(self, files: Files) -> None:
        self._state.hold(files, lambda analysis: self._try(self._state.analysis.opening(analysis)))

    def reopen(self) -> None:
        """Go back to the last files, as they were left."""
        if (upload := self._state.upload) is not None:
            self._try(self._state.analysis.opening(upload))

    def change(self, **changes: Any) -> None:
        """Set some of the options. None makes one automatic again. All else that was asked for stays."""
        spoiled = {name for changed in changes for name in _SPOILS.get(changed, ())}
        latest = self._state.trial or self._state.analysis
        if latest.events == self._state.analysis.events:
            latest = self._state.analysis
        kept = {name: value for name, value in _options(latest).to_kwargs().items() if name not in spoiled}
        numbers = (name for option, names in _IN_UNITS.items() if option in spoiled for name in names)
        lost = [name for name in numbers if not isinstance(latest.settings.get(name, ""), str)]
        self._notice = (
            f"The units may have changed, so {listed(list(map(label_of, lost)))} went back to automatic."
            if lost
            else ""
        )
        afresh = dict.fromkeys([*lost, "bandwidth", "n_quad"])
        asked = replace(latest, reading=ReadOptions(**kept | changes).to_kwargs(), reshaping=(), refit={})
        self._try(asked.changed(settings=afresh, view={"components": None}))

    def reset(self) -> None:
        self.change(**dict.fromkeys(self.options.to_kwargs()))

    def fit(self) -> None:
        state = self._state
        state.ask(state.trial or self.analysis)
        state.param.update(trial=None if state.analysis.events == self.analysis.events else state.trial)
        if self._notice:
            state.notice, self._notice = self._notice, ""

    def follow_state(self) -> None:
        """Show the trial, or else the events on screen, wherever they came from."""
        state = self._state
        if state.trial is not None and state.trial.events not in (self.analysis.events, self._reading):
            self._try(state.trial)
        elif state.trial is None:
            self._reading = None
            if state.results is not None and state.results.analysis.events == state.analysis.events:
                self._become(state.analysis, state.results.events)

    def _try(self, asked: Analysis) -> None:
        state = self._state
        again = state.fit is not None and asked.source == state.source
        unasked = max(UNASKED_COMPONENTS, state.fit.n_components if again else 0)

        def done(events: Events | None, problem: Exception | None = None) -> None:
            if self._reading != asked.events:
                return
            self._reading = None
            with param.parameterized.batch_call_watchers(self):
                self._become(asked, events, problem)
                if events is not None and (events.catalog is None or events.catalog.n_components <= unasked):
                    self.fit()

        self._reading, state.jobs.error = asked.events, ""
        state.param.update(trial=asked, upload=asked if asked.source.files else state.upload)
        state.jobs.run(
            "Reading", partial(events_of, asked, dict(state.held)), done, partial(done, None), "read"
        )

    def _become(self, analysis: Analysis, events: Events | None, problem: Exception | None = None) -> None:
        """The components that are left out stay on offer."""
        whole = None if events is None else (events.whole or events).catalog
        names, narrowed = (
            () if whole is None else whole.names,
            analysis.reading.keys() & {"components", "busiest"},
        )
        if analysis.source != self.analysis.source or (
            names and not (narrowed and {*names} <= {*self._names})
        ):
            self._names = names
        if (analysis.events, events, problem) != (self.analysis.events, self.events, self.problem):
            self.param.update(analysis=analysis, events=events, problem=problem)


def _options(analysis: Analysis) -> ReadOptions:
    steps = (analysis.reading, *analysis.reshaping)
    return ReadOptions.from_kwargs(**{name: plain(value) for each in steps for name, value in each.items()})
