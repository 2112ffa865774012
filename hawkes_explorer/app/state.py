"""One visitor's state: the Analysis that they have asked for, and the results on screen.

Views watch it and call its methods. It knows nothing of widgets.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import param

from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.results import adopted
from hawkes_explorer.analysis.sharing import remembered
from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.app.pursuit import SLIDERS, Failed, Pursuit, Then

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics.warnings.findings import Remedy
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel

FIRST_EXAMPLE = "marked_2d"
_AFRESH = dict.fromkeys(SLIDERS)


class State(Pursuit):
    """Each method is a change of the analysis, in the visitor's terms."""

    # Where the visitor is. A reload keeps these, and Undo leaves them alone.
    page = param.String("explore", doc="The name of the page on show.")
    tab = param.Integer(0, doc="Which of its views.")
    dark = param.Boolean(False)

    def request(self, name: str, arguments: Mapping[str, Any] | None, step: bool = True) -> None:
        """Ask something of the fit, or with None no longer. What a page asks by itself is no `step`."""
        if arguments is not None:
            arguments = {key: value for key, value in arguments.items() if value is not None}
        analysis = self.analysis.changed(requests={name: arguments})
        if step:
            self.ask(analysis)
        elif analysis != self.analysis:
            self.amend(analysis)

    def open(self, analysis: Analysis, then: Then = None, failed: Failed = None) -> None:
        """Go on to other events."""
        self.ask(self.analysis.opening(analysis), then=then, failed=failed)

    def load_example(
        self, name: str, n_events: int | None = None, seed: int = 0, paper: bool = False
    ) -> None:
        self.open(Analysis.of_example(name, n_events, seed, paper))

    def set_catalog(
        self,
        catalog: Catalog,
        source: Source,
        truth: HawkesModel | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Fit events that a program holds."""
        self.open(self._holding(catalog, source, truth).with_settings(catalog.names, **settings or {}))

    def set_fit(self, fit: Fit, source: Source, catalog: Catalog | None = None) -> None:
        """Show a finished fit. `catalog` is its events as they were read, before ties were resolved."""
        catalog = fit.catalog if catalog is None else catalog
        asked = self._holding(catalog, source).with_settings(fit.names, **fit.settings.to_kwargs())
        self.history.add(asked := self.analysis.opening(asked))
        self._pursue(adopted(asked, dict(self.held), fit))

    def open_files(self, files: Files) -> None:
        """Read and fit the files that the server was started on. If that fails, go to the Data page."""

        def failed(error: Exception) -> None:
            self.page = "data"
            self.jobs.fail(error)

        self.hold(files, partial(self.open, failed=failed), failed)

    def hold(
        self, files: Files, then: Callable[[Analysis], object], failed: Failed = None, keep: bool = True
    ) -> None:
        """Take in files, and give `then` the analysis that only reads them. `keep` makes it the `upload`."""

        def done(source: Source) -> None:
            self.held[source] = files
            analysis = Analysis(source, {} if files.options is None else files.options.to_kwargs())
            self.upload = analysis if keep else self.upload
            then(analysis)

        self.jobs.run(
            "Opening", partial(remembered, files, "source", lambda: files.source), done, failed, "read"
        )

    def change_settings(self, **changes: Any) -> None:
        """Estimate again with other keywords of `estimate`. Unless given, h and Q are chosen afresh."""
        self.ask(self._with_settings(changes))

    def apply_remedy(self, remedy: Remedy) -> None:
        """Act on a warning: reshape the events, change the settings, or both."""
        view = {"components": None} if remedy.shaping else {}
        self.ask(
            self._with_settings(remedy.settings).changed(reading=remedy.shaping, view=view), remedy.label
        )

    def set_resolution(
        self, bandwidth: float | None = None, n_quad: int | None = None, dragging: bool = False
    ) -> None:
        """Solve again at another h or Q. Call it as often as a slider moves: the last call wins."""
        moved = {name: value for name, value in (("bandwidth", bandwidth), ("n_quad", n_quad)) if value}
        if self.results is not None and self.results.analysis.events == self.analysis.events:
            self.ask(self.analysis.changed(refit=moved), gesture=next(iter(moved), "") * dragging)

    def set_penalty(self, penalty: bool) -> None:
        self.ask(self.analysis.changed(refit={"penalty": penalty}))

    def set_automatic(self) -> None:
        """Return to the h and Q chosen from the data."""
        self.ask(
            self.analysis.changed(settings=_AFRESH, refit=_AFRESH | {"penalty": None}), "Automatic h and Q"
        )

    def set_solver(self, method: str) -> None:
        """Solve by another method. An h and a Q that were set stay, and automatic ones are chosen afresh."""
        self.ask(self.analysis.changed(settings={"method": method}, refit={"method": None, "penalty": None}))

    def toggle_pin(self) -> None:
        if self.results is not None:
            self.ask(
                replace(self.analysis, pinned=None if self.analysis.pinned else self.results.analysis.fitting)
            )

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `estimate` that were last asked for, with the solver as it is now."""
        solver = {name: value for name, value in self.analysis.refit.items() if name == "method"}
        return self.analysis.keywords(self._names) | solver

    @property
    def _names(self) -> tuple[str, ...]:
        return () if self.fit is None else self.fit.names

    def _with_settings(self, changes: Mapping[str, Any]) -> Analysis:
        solver = {name: value for name, value in self.analysis.refit.items() if name == "method"}
        return replace(self.analysis, refit={}).with_settings(self._names, **solver | _AFRESH | dict(changes))

    def _holding(self, catalog: Catalog | None, source: Source, truth: HawkesModel | None = None) -> Analysis:
        source = replace(
            source, given=secrets.token_hex(16), model=None if truth is None else truth.to_dict()
        )
        self.held[source] = catalog
        return Analysis(source)
