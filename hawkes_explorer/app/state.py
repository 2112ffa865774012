"""One visitor's state. Views watch it and call its methods; it knows nothing of widgets."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import param

from hawkes_explorer.app import opening
from hawkes_explorer.app.history import History
from hawkes_explorer.app.jobs import Jobs, Latest, after, relay
from hawkes_explorer.app.opening import COMPARED, Changes, Meanwhile
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.storage import is_counts
from hawkes_explorer.estimation.methods import METHODS
from hawkes_explorer.fit.knowledge import carried_over
from hawkes_explorer.work import Progress, portion

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.diagnostics.warnings.findings import Remedy
    from hawkes_explorer.export.figures import Exhibit
    from hawkes_explorer.export.laws import Refined
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.readers import Reading

Then = Callable[[], object] | None

REST_SECONDS = 0.35
"""A drag counts as over once the slider has been still for this long, and longer where steps are slow."""
SLOW_SECONDS = 0.7
MOMENT_SECONDS = 0.5
"""A first estimate is drawn only if the automatic choice takes longer than this."""


class State(param.Parameterized):
    """The events, their fit and how it is shown.

    `catalog`, `reading`, `source`, `truth` and `fit` change together, and only when a fit has succeeded,
    so they always describe one another and a failure keeps the last good result.
    """

    catalog = param.Parameter(None, doc="The Catalog as read; None at first, and for saved counts.")
    reading = param.Parameter(None, doc="The Reading that gave the catalog, when it came from files.")
    source = param.Parameter(None, doc="The Source of the events.")
    truth = param.Parameter(None, doc="The HawkesModel that simulated the events, if one did.")
    fit = param.Parameter(None, doc="The Fit on screen; None until the first is ready.")
    first_fit = param.Parameter(None, doc="The Fit as it was estimated, before any slider moved.")
    choosing = param.Parameter(None, doc="The settings asked for, while `fit` is only a first estimate.")
    dragging = param.Boolean(False, doc="Whether `fit` is a passing step of a drag.")
    solving = param.Boolean(False, doc="Whether the next step is taking long enough to say so.")

    pinned = param.Parameter(None, doc="A Fit kept for comparison.")
    em = param.Parameter(None, doc="EM's Fit of the same events, once `show_em` has asked for it.")
    saved = param.Parameter(None, doc="A HawkesModel from a saved file, drawn over the estimate.")
    laws = param.Dict({}, doc="Fitted laws to draw, by (target, source). Cleared with the catalog.")
    refined = param.Parameter(None, doc="The last Refined formula, which may be of an earlier fit.")
    files = param.Parameter(None, doc="The Files last given to `open_files`, whether or not they fitted.")
    upload = param.Parameter(None, doc="The Data page's Origin of the last files, fitted or not.")
    upload_waits = param.Boolean(False, doc="Whether those files are being read, or wait for an answer.")
    remedy = param.String("", doc="The label of the remedy that gave `first_fit`, if one did.")
    exhibits = param.Dict({}, doc="By title, each result made for the report, with the Fit it came from.")
    report_title = param.String("", doc="Empty for the title of the events.")
    report_notes = param.String("")

    page = param.String("explore", doc="The name of the page on show.")
    lesson = param.String("", doc='The step of a lesson: "2.3" is the third step of the second.')
    what_if = param.Parameter(
        False, doc='Asks Build to open the fit on screen, or with "refined" its formula.'
    )
    dark = param.Boolean(False)
    curve = param.Selector(objects=[None, "kernel", "cumulative", "law", "both"], doc="None suits the fit.")
    log_axes = param.Boolean(None, allow_None=True, doc="None follows the fit's lag axis.")
    components = param.List(None, allow_None=True, doc="Indices of the components drawn; None picks some.")
    show_em = param.Boolean(False, doc="Whether to draw EM's estimate over the fit.")
    show_rival = param.Boolean(False, doc="Whether to draw the fit that lost the automatic choice.")
    show_true_error = param.Boolean(False, doc="Whether to draw the true M(h) beside M*(h).")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.jobs = Jobs()
        self.history = History(self)
        self._refits = Latest(self._refit_failed)
        self._wanted: Changes = {}
        self._awaited: object = None
        self.jobs.param.watch(self._give_up, "busy")

    @property
    def settings(self) -> Changes:
        """The keywords of `estimate` behind the fit, with the solver as it is now."""
        if self.choosing is not None or self.fit is None:
            return dict(self.choosing or {})
        changed = self.fit.method != self.fit.first_method
        return self.fit.settings.to_kwargs() | ({"method": self.fit.method} if changed else {})

    @property
    def can_compare(self) -> bool:
        """Whether "Compare with EM" has events to fit, and would draw something other than the fit."""
        if self.catalog is None or (fit := self.fit) is None:
            return False
        return fit.traits is not COMPARED and not COMPARED.refuses(fit.settings.knowledge)

    def load_example(
        self,
        name: str,
        n_events: int | None = None,
        seed: int = 0,
        paper: bool = False,
        settings: Changes | None = None,
        refit: Changes | None = None,
        then: Then = None,
    ) -> None:
        """Open an example at its own or the paper's settings, changed by `settings` and then `refit`."""
        work = partial(opening.example, name, n_events, seed, paper, settings or {})
        self._start("Opening the example", work, refit, then)

    def set_catalog(
        self,
        catalog: Catalog | Callable[[Progress], Catalog],
        source: Source,
        reading: Reading | None = None,
        truth: HawkesModel | None = None,
        settings: Changes | None = None,
        refit: Changes | None = None,
        then: Then = None,
    ) -> None:
        """Fit a catalog, or the one that a function of `progress` makes, and show it."""

        given = settings or {}
        names = self.fit.names if given.get("allowed") == self.settings.get("allowed") and self.fit else None

        def work(progress: Progress, meanwhile: Meanwhile) -> Changes:
            events = catalog(portion(progress, 0.0, 0.3)) if callable(catalog) else catalog
            asked = carried_over(given, names or events.names, events.names)
            changes = partial(opening.loaded, catalog=events, source=source, reading=reading, truth=truth)
            return opening.fitted(changes, events, asked, portion(progress, 0.3, 1.0), meanwhile)

        self._start("Estimating", work, refit, then)

    def set_fit(
        self,
        fit: Fit | Callable[[Progress], Fit],
        source: Source,
        then: Then = None,
        catalog: Catalog | None = None,
        truth: HawkesModel | None = None,
    ) -> None:
        """Show a finished fit, or the one that a function of `progress` makes. It need have no events.

        `catalog` is its events as they were read, before ties were resolved.
        """

        def work(progress: Progress, meanwhile: Meanwhile) -> Changes:
            ready = fit(progress) if callable(fit) else fit
            return opening.loaded(ready, ready.catalog if catalog is None else catalog, source, truth=truth)

        self._start("Opening the fit", work, None, then)

    def open_files(self, files: Files) -> None:
        """Read and fit the files that the server was started on. If that fails, go to the Data page."""

        def failed(error: Exception) -> None:
            self.page = "data"
            self.jobs.fail(error)

        if len(files.items) == 1 and is_counts(files.items[0]):
            self.open_counts(files.source.files[0], files.items[0])
        else:
            self.files = files
            self._start("Opening your files", partial(opening.files, files), None, None, failed)

    def open_counts(self, name: str, data: str | Path | bytes, then: Then = None) -> None:
        """Show the counts saved from an archive, which have live sliders and no events."""
        self._start("Opening the counts", partial(opening.counts, name, data), None, then)

    def change_settings(self, then: Then = None, **changes: Any) -> None:
        """Estimate again with other keywords of `estimate`. Unless given, h and Q are chosen afresh."""
        self._estimate_again(changes, None, then)

    def apply_remedy(self, remedy: Remedy, then: Then = None) -> None:
        """Act on a warning: reshape the events, change the settings, or both."""
        self._estimate_again(remedy.settings, remedy, then)

    def set_resolution(
        self, bandwidth: float | None = None, n_quad: int | None = None, dragging: bool = False
    ) -> None:
        """Solve again at another h or Q. Call it as often as a slider moves: the last call wins."""
        asked = {"bandwidth": bandwidth, "n_quad": n_quad}
        self._refit({name: value for name, value in asked.items() if value}, dragging)

    def set_penalty(self, penalty: bool) -> None:
        """Solve again with the roughness penalty or without."""
        self._refit({"penalty": penalty}, dragging=False)

    def set_automatic(self) -> None:
        """Return to the h and Q chosen from the data."""
        if (fit := self.fit) is not None:
            self._solve(fit.automatic, {}, dragging=False)

    def set_solver(self, method: str, then: Then = None) -> None:
        """Solve by another method. An h and a Q that were set stay, and automatic ones are chosen afresh."""
        if (fit := self.fit) is None:
            return
        by_hand = fit.catalog is None or fit.refitted or fit.settings.bandwidth or fit.settings.n_quad
        if by_hand and method in METHODS and not fit.settings.space:
            self._start(
                "Solving",
                lambda progress, _: {"fit": fit.refit(method=method, progress=progress)},
                None,
                then,
            )
        else:
            self.change_settings(then, method=method, space=False)

    def exhibit(self, fit: Fit, exhibit: Exhibit) -> None:
        """Put a result of `fit` in the report, in place of an earlier one of the same title."""
        others = {title: made for title, made in self.exhibits.items() if made[0] is fit}
        self.exhibits = others | {exhibit.title: (fit, exhibit)}

    def exhibits_of_fit(self) -> list[Exhibit]:
        return [exhibit for fit, exhibit in self.exhibits.values() if fit is self.fit]

    @property
    def refined_fit(self) -> Refined | None:
        """`refined`, if it is of the fit on screen."""
        return self.refined if self.refined is not None and self.refined.fit is self.fit else None

    def restore(self, values: Mapping[str, Any]) -> None:
        """Put back parameters that were kept together, and stop the work that would replace them."""
        for lane in ("read", "fit"):
            self.jobs.cancel(lane)
        self.jobs.error = ""
        self._become({"upload_waits": False, **values})
        if self.choosing is not None:
            self.change_settings()

    def close(self) -> None:
        """Stop all work and let go of the data, because the visitor has left."""
        with param.parameterized.discard_events(self.jobs):  # The page is gone, and would raise if told.
            self.jobs.cancel()
        self._refits.drop()
        held = ["catalog", "reading", "fit", "first_fit", "em", "pinned", "refined", "files", "upload"]
        self.history.forget()
        with param.parameterized.discard_events(self):
            self.param.update(dict.fromkeys(held), laws={}, exhibits={})

    def _refit(self, changes: Changes, dragging: bool) -> None:
        if (fit := self.fit) is None:
            return
        wanted = self._wanted | changes
        same = all(getattr(fit, name) == value for name, value in wanted.items())
        self._solve(lambda: fit if same else fit.refit(**wanted), wanted, dragging)

    def _solve(self, work: Callable[[], Fit], wanted: Changes, dragging: bool) -> None:
        """`wanted` gathers the sliders' positions, so that one slider's step carries the other's too."""

        def rest() -> None:
            if self._wanted is wanted:
                self.dragging = False

        def check() -> None:
            self.solving = self.solving or (self._refits.busy and self.fit is before)

        def done(new: Fit) -> None:
            passing = dragging or self._refits.behind
            self.param.update(fit=new, dragging=passing, solving=self.solving and self._refits.behind)
            if passing and not self._refits.behind:
                after(min(REST_SECONDS + 3 * (time.monotonic() - began), 2.0), rest)

        before, began, self._wanted = self.fit, time.monotonic(), wanted
        self.dragging = True
        self._refits.submit(work, done)
        after(SLOW_SECONDS, check)

    def _refit_failed(self, error: Exception) -> None:
        """Keep the last good fit. The sliders go back to it, since the drag is over."""
        if not self._refits.behind:
            self._wanted = {}
            self.param.update(dragging=False, solving=False)
            self.jobs.fail(error)

    @property
    def _needs_em(self) -> bool:
        return self.show_em and self.can_compare and self.em is None and self.choosing is None

    @param.depends("show_em", watch=True)
    def _fit_em(self) -> None:
        if self._needs_em:
            work = partial(opening.compared, self.first_fit, self.settings)
            self.jobs.run("Running EM", work, partial(setattr, self, "em"), lane="em")
        else:
            self.jobs.cancel("em")

    def _give_up(self, event: Any) -> None:
        """No job is left, so whatever is still awaited has failed or was cancelled."""
        if not event.new:
            self.param.update(show_em=self.show_em and not self._needs_em, choosing=None)

    def _estimate_again(self, changes: Changes, remedy: Remedy | None, then: Then) -> None:
        if self.catalog is None:
            self.jobs.fail(InputError("That needs the events, and there are none here. Open their files."))
            return
        events = {name: getattr(self, name) for name in ("catalog", "source", "reading", "truth")}
        settings = self.settings | {"bandwidth": None, "n_quad": None} | changes
        self._start("Estimating", partial(opening.again, events, remedy, settings), None, then)

    def _start(
        self,
        label: str,
        work: Callable[[Progress, Meanwhile], Changes],
        refit: Changes | None,
        then: Then,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        def compute(progress: Progress) -> Changes:
            changes = work(progress, opening.unseen if refit else meanwhile)
            first = changes["fit"]
            shown = opening.refitted(first, refit, progress) if refit else first
            opening.prepare(shown, progress)
            # Holding the first fit keeps it shared with later visitors while this one drags away from it.
            return changes | {"fit": shown, "first_fit": first}

        def show_first(changes: Changes) -> None:
            if self._awaited is compute and self.jobs.running("fit"):
                self._become(changes)

        def done(changes: Changes) -> None:
            self._awaited = None
            self._become(changes)
            if then is not None:
                then()

        meanwhile, self._awaited = relay(MOMENT_SECONDS, show_first), compute
        self.jobs.run(label, compute, done, failed)

    def _become(self, changes: Mapping[str, Any]) -> None:
        self._refits.drop()
        self._wanted = {}
        self.param.update(
            {"dragging": False, "solving": False, "em": None, "remedy": "", "choosing": None, **changes}
        )
        self._fit_em()
