"""The events being shaped on the Data page. They reach the other pages only once they have been fitted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import param

from hawkes_explorer import examples
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.app.state import State
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.readers import Parsed, Reading, ReadOptions, parse, read
from hawkes_explorer.readers.shaping import shape
from hawkes_explorer.work import Progress, lazy, portion

UNASKED_COMPONENTS = 20
"""More than this can take minutes to fit, so the visitor is asked first."""
_OF_COLUMNS = ("time", "component", "mark", "realization", "where", "components", "min_mark", "max_mark")
_OF_TIMES = ("time_unit", "sample_rate", "start", "end", "split")
_SPOILS = {
    "time": _OF_TIMES,
    "time_unit": ("sample_rate", "start", "end", "split"),
    "sample_rate": ("time_unit", "start", "end", "split"),
    "date_order": ("start", "end"),
    "component": ("components",),
    "combine": ("components",),
    "mark": ("min_mark", "max_mark"),
} | dict.fromkeys(("separator", "header", "sheet", "layout"), _OF_COLUMNS + _OF_TIMES)
"""The options that lose their meaning when another changes, and so go back to automatic."""
_KEEPS_TRUTH = {"start", "end", "split", "ties"}


@dataclass(eq=False)
class Origin:
    """Where events come from: files, or else a function that makes them. It remembers what is slow to get."""

    source: Source
    files: Files | None = None
    make: Callable[[], Catalog] | None = None
    truth: Any = None
    parsed: Parsed | None = None
    names: tuple[str, ...] = ()
    """Its components, with those that the options leave out."""
    options: ReadOptions | None = None
    """The options last tried, kept so that files can be returned to as they were left."""

    @lazy
    def unshaped(self) -> Catalog:
        assert self.make is not None
        return self.make()

    def events(self, options: ReadOptions, progress: Progress) -> tuple[Catalog, Reading | None]:
        if self.files is None:
            self.names = self.unshaped.names
            return shape(self.unshaped, options), None
        parsed = self.parsed = parse(
            self.parsed or list(self.files.items), options, portion(progress, 0.0, 0.6)
        )
        reading = read(parsed, options, portion(progress, 0.6, 1.0))
        if not (options.components or options.busiest) or not set(reading.catalog.names) <= set(self.names):
            self.names = reading.catalog.names
        return reading.catalog, reading


class Draft(param.Parameterized):
    """Every change is read at once, and fitted if it can be read. A failure leaves the last fit alone."""

    origin = param.Parameter(None)
    options = param.Parameter(ReadOptions())
    catalog = param.Parameter(None, doc="What the options give; None while they give nothing.")
    reading = param.Parameter(None)
    problem = param.Parameter(None, doc="The error that reading or shaping raised, which may be a question.")
    upload = param.Parameter(
        None, doc="The Origin of the last files, even when other events have replaced them."
    )

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._fitted: Origin | None = None
        self._seen: tuple[Any, Any] = (None, None)

    @property
    def is_fitted(self) -> bool:
        return self.catalog is not None and self.catalog is self._state.catalog

    def open(self, files: Files) -> None:
        self.upload = Origin(files.source, files)
        self._read(self.upload, files.options or ReadOptions())

    def reopen(self) -> None:
        """Go back to the last files."""
        self._read(self.upload, self.upload.options or ReadOptions())

    def change(self, **changes: Any) -> None:
        spoiled = {name for changed in changes for name in _SPOILS.get(changed, ())}
        latest = self.origin.options if self._state.jobs.running("read") else self.options
        kept = {name: value for name, value in latest.to_kwargs().items() if name not in spoiled}
        self._read(self.origin, ReadOptions(**kept | changes), same_axis=not spoiled)

    def reset(self) -> None:
        """Undo every choice."""
        self._read(self.origin, ReadOptions())

    def fit(self, settings: dict[str, Any] | None = None) -> None:
        origin, catalog, asked = self.origin, self.catalog, self.options.to_kwargs()
        source = origin.source
        if origin.files is None and asked:
            source = replace(source, shaping=(*source.shaping, asked))
        truth = origin.truth if asked.keys() <= _KEEPS_TRUTH else None
        self._state.set_catalog(
            catalog, source, self.reading, truth, settings, then=partial(self._accept, origin)
        )

    def follow_state(self) -> None:
        """Take over events that came from elsewhere: an example, a simulation, a remedy or the command line."""
        state, (catalog, files) = self._state, self._seen
        self._seen = (state.catalog, state.files)
        if state.files is not files and state.files is not None:
            self.upload = Origin(state.files.source, state.files)
        if state.source is None and self.upload is not None and self.origin is None:
            self.reopen()
        elif (
            state.source is not None
            and not self.is_fitted
            and (state.catalog is not catalog or catalog is None)
        ):
            self._adopt()

    def _adopt(self) -> None:
        state = self._state
        state.jobs.cancel("read")
        origin, shaping = self._origin_of_state()
        given = ReadOptions() if state.reading is None else state.reading.options
        options = origin.options = reduce(lambda merged, later: replace(merged, **later), shaping, given)
        origin.names = origin.names or (() if state.catalog is None else state.catalog.names)
        self._accept(origin)
        self.param.update(
            origin=origin, options=options, catalog=state.catalog, reading=state.reading, problem=None
        )

    def _origin_of_state(self) -> tuple[Origin, tuple[dict[str, Any], ...]]:
        """Where the state's events came from, and the shaping since then that can still be undone."""
        state = self._state
        source, catalog, truth = state.source, state.catalog, state.truth
        plain = replace(source, shaping=())
        if self._fitted is not None and self._fitted.source == plain and source.shaping:
            return self._fitted, source.shaping
        if state.reading is not None:
            origin = self.upload if self.upload and self.upload.source == plain else Origin(plain, Files(()))
            origin.parsed = state.reading.parsed
            return origin, source.shaping
        if source.shaping and source.example is not None:
            make = partial(examples.load, source.example, source.n_events, source.seed)
            return Origin(plain, make=make, truth=examples.get(source.example).model), source.shaping
        return Origin(source, make=lambda: catalog, truth=truth), ()

    def _accept(self, origin: Origin) -> None:
        self._fitted, self._seen = origin, (self._state.catalog, self._seen[1])

    def _read(self, origin: Origin, options: ReadOptions, same_axis: bool = False) -> None:
        """With `same_axis`, the times and marks mean what they did, so the fit's settings still apply."""
        accepted = self._state.fit.n_components if origin is self._fitted else 0
        keep = origin is self._fitted and (same_axis or origin.files is None)
        settings = self._state.settings | {"bandwidth": None, "n_quad": None} if keep else None

        def done(result: tuple[Catalog, Reading | None]) -> None:
            with param.parameterized.batch_call_watchers(self):
                self.param.update(
                    origin=origin, options=options, catalog=result[0], reading=result[1], problem=None
                )
                if result[0].n_components <= max(UNASKED_COMPONENTS, accepted):
                    self.fit(settings)

        def failed(error: Exception) -> None:
            self.param.update(origin=origin, options=options, catalog=None, reading=None, problem=error)

        origin.options = options
        self._state.jobs.cancel("fit")
        self._state.jobs.run("Reading", partial(origin.events, options), done, failed, lane="read")
