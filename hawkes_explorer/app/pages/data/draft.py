"""The events being shaped on the Data page. They reach the other pages only once they have been fitted."""

from __future__ import annotations

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import param

from hawkes_explorer import examples
from hawkes_explorer.app.pages.data.fields import Facts
from hawkes_explorer.app.pages.data.origin import Origin
from hawkes_explorer.app.source import Files
from hawkes_explorer.app.state import State
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.readers import Reading, ReadOptions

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
_KEEPS_TRUTH = {"start", "end", "split", "ties"}


class Draft(param.Parameterized):
    """Every change is read at once, and fitted if it can be read. A failure leaves the last fit alone."""

    origin = param.Parameter(None)
    options = param.Parameter(ReadOptions())
    catalog = param.Parameter(None, doc="What the options give; None while they give nothing.")
    reading = param.Parameter(None)
    problem = param.Parameter(None, doc="The error that reading or shaping raised, which may be a question.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._resuming = state.upload_waits
        self._fitted: Origin | None = None
        self._settings: dict[str, Any] = {}

    @property
    def upload(self) -> Origin | None:
        """The last files, even when other events have replaced them. The state keeps them over a reload."""
        return self._state.upload

    @property
    def is_fitted(self) -> bool:
        return self.catalog is not None and self.catalog is self._state.catalog

    @property
    def facts(self) -> Facts | None:
        if self.catalog is None and self.problem is None:
            return None
        origin, given = self.origin, self.options
        chosen = given if self.reading is None else given.over(self.reading.chosen)
        return Facts(given, chosen, origin.is_files, origin.parsed, self.catalog, origin.names)

    def open(self, files: Files) -> None:
        self._state.upload = Origin(files.source, files.items, options=files.options or ReadOptions())
        self.reopen()

    def reopen(self) -> None:
        """Go back to the last files."""
        if self.upload is not None:
            self._read(self.upload, self.upload.options)

    def change(self, **changes: Any) -> None:
        """Set some of the options. None makes one automatic again."""
        spoiled = {name for changed in changes for name in _SPOILS.get(changed, ())}
        latest = self.origin.options if self._state.jobs.running("read") else self.options
        kept = {name: value for name, value in latest.to_kwargs().items() if name not in spoiled}
        self._read(self.origin, ReadOptions(**kept | changes), same_axes=spoiled <= {"components"})

    def reset(self) -> None:
        self._read(self.origin, ReadOptions(), same_axes=not self.origin.is_files)

    def fit(self) -> None:
        origin, source, asked = self.origin, self.origin.source, self.options.to_kwargs()
        if asked and not origin.is_files:
            source = replace(source, shaping=(*source.shaping, asked))
        truth = origin.truth if asked.keys() <= _KEEPS_TRUTH else None
        accept = partial(setattr, self, "_fitted", origin)
        self._state.set_catalog(self.catalog, source, self.reading, truth, self._settings, then=accept)

    def follow_state(self) -> None:
        """Take over events from elsewhere: an example, a simulation, a remedy or the command line."""
        state = self._state
        if self._resuming:  # The page was reloaded before these files were fitted.
            self._resuming = False
            self.reopen()
        elif state.source is None:
            if state.files is not None and self.origin is None:
                self.open(state.files)
        elif not self.is_fitted:
            state.jobs.cancel("read")
            origin, shaping = self._origin_of_state()
            given = ReadOptions() if state.reading is None else state.reading.options
            origin.options = reduce(lambda merged, later: replace(merged, **later), shaping, given)
            origin.names = origin.names or (() if state.catalog is None else state.catalog.names)
            self._fitted, state.upload = origin, origin if origin.is_files else self.upload
            self._become(origin, origin.options, state.catalog, state.reading)

    def _origin_of_state(self) -> tuple[Origin, tuple[dict[str, Any], ...]]:
        """Where the state's events came from, and the shaping since then that can still be undone."""
        source, catalog, reading = self._state.source, self._state.catalog, self._state.reading
        plain = replace(source, shaping=())
        if source.shaping and self._fitted is not None and self._fitted.source == plain:
            return self._fitted, source.shaping
        if reading is not None:
            return Origin(plain, parsed=reading.parsed), source.shaping
        if source.shaping and source.example is not None:
            make = partial(examples.load, source.example, source.n_events, source.seed)
            return Origin(plain, make=make, truth=examples.get(source.example).model), source.shaping
        return Origin(source, make=lambda: catalog, truth=self._state.truth), ()

    def _read(self, origin: Origin, options: ReadOptions, same_axes: bool = False) -> None:
        """With `same_axes`, the times and marks mean what they did, so the fit's settings still apply."""
        state, again = self._state, origin is self._fitted
        unasked = max(UNASKED_COMPONENTS, state.fit.n_components if again else 0)
        settings = state.settings | {"bandwidth": None, "n_quad": None} if again and same_axes else {}

        def done(result: tuple[Catalog, Reading | None]) -> None:
            self._settings = settings
            with param.parameterized.batch_call_watchers(self):
                self._become(origin, options, *result)
                if self.catalog.n_components <= unasked:
                    self.fit()

        origin.options, state.upload_waits = options, origin is self.upload
        state.jobs.cancel("fit")
        failed = partial(self._become, origin, options, None, None)
        state.jobs.run("Reading", partial(origin.events, options), done, failed, lane="read")

    def _become(
        self,
        origin: Origin,
        options: ReadOptions,
        catalog: Catalog | None,
        reading: Reading | None,
        problem: Exception | None = None,
    ) -> None:
        self.param.update(origin=origin, options=options, catalog=catalog, reading=reading, problem=problem)
