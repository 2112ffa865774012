"""One visitor's state. Views watch it and call its methods; it knows nothing of widgets."""

from __future__ import annotations

import json
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import param

import hawkes_explorer as hx
from hawkes_explorer import readers
from hawkes_explorer.app.jobs import Jobs, Latest, after
from hawkes_explorer.app.sharing import shared
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.estimation.counts.storage import is_counts, load_counts
from hawkes_explorer.work import Progress, portion

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.model import HawkesModel
    from hawkes_explorer.readers import Reading

Changes = dict[str, Any]
Then = Callable[[], object] | None

REST_SECONDS = 0.35
"""A drag counts as over once the slider has been still for this long, and longer where steps are slow."""
SLOW_SECONDS = 0.7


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
    dragging = param.Boolean(False, doc="Whether `fit` is a passing step of a drag.")
    solving = param.Boolean(False, doc="Whether the next step is taking long enough to say so.")

    pinned = param.Parameter(None, doc="A Fit kept for comparison.")
    em = param.Parameter(None, doc="EM's Fit of the same events, once `show_em` has asked for it.")
    saved = param.Parameter(None, doc="A HawkesModel from a saved file, drawn over the estimate.")
    laws = param.Dict({}, doc="Fitted laws to draw, by (target, source). Cleared with the catalog.")
    files = param.Parameter(None, doc="The Files last given to `open_files`, whether or not they fitted.")

    page = param.String("explore", doc="The name of the page on show.")
    lesson = param.String("", doc='The step of a lesson: "2.3" is the third step of the second.')
    what_if = param.Boolean(False, doc="Asks the Build page to open the fit on screen.")
    dark = param.Boolean(False)
    curve = param.Selector(default="kernel", objects=["kernel", "law", "both"], doc="Show Φ, g or both.")
    log_axes = param.Boolean(None, allow_None=True, doc="None follows the fit's lag axis.")
    components = param.List(None, allow_None=True, doc="Indices of the components drawn; None picks some.")
    show_em = param.Boolean(False, doc="Whether to draw EM's estimate over the fit.")
    show_true_error = param.Boolean(False, doc="Whether to draw the true M(h) beside M*(h).")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.jobs = Jobs()
        self._refits = Latest(self._refit_failed)
        self._wanted: Changes = {}
        self.jobs.param.watch(self._give_up_on_em, "busy")

    @property
    def settings(self) -> Changes:
        """The keywords of `estimate` behind the fit, with the solver as it is now."""
        return {} if self.fit is None else self.fit.settings.to_kwargs() | {"method": self.fit.method}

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

        def work(progress: Progress) -> Changes:
            example = hx.examples.get(name)
            own = (paper and example.paper_settings) or example.settings
            size = n_events if example.simulated and n_events != example.n_events else None
            events = (name, size, seed if example.simulated else 0)
            usual = events == (name, None, 0)
            catalog = shared(events, partial(hx.examples.load, *events), progress, keep=usual)
            chosen = own | (settings or {})
            estimate = partial(hx.estimate, catalog, **chosen, progress=portion(progress, 0.1, 1.0))
            key = (*events, json.dumps(chosen, sort_keys=True))
            fit = shared(key, estimate, progress, keep=usual and chosen == own)
            source = Source.of_example(example, *events[1:])
            return _loaded(fit, catalog, source, truth=example.model)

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

        def work(progress: Progress) -> Changes:
            events = catalog(portion(progress, 0.0, 0.3)) if callable(catalog) else catalog
            fit = hx.estimate(events, **(settings or {}), progress=portion(progress, 0.3, 1.0))
            return _loaded(fit, events, source, reading, truth)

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

        def work(progress: Progress) -> Changes:
            ready = fit(progress) if callable(fit) else fit
            return _loaded(ready, ready.catalog if catalog is None else catalog, source, truth=truth)

        self._start("Opening the fit", work, None, then)

    def open_files(self, files: Files) -> None:
        """Read and fit the files that the server was started on. If that fails, go to the Data page."""

        def work(progress: Progress) -> Changes:
            reader = partial(readers.read, list(files.items), files.options or readers.ReadOptions())
            reading = shared((files, "reading"), partial(reader, portion(progress, 0.0, 0.3)), progress)
            estimate = partial(hx.estimate, reading.catalog, progress=portion(progress, 0.3, 1.0))
            return _loaded(shared((files, "fit"), estimate, progress), reading.catalog, files.source, reading)

        def failed(error: Exception) -> None:
            self.page = "data"
            self.jobs.fail(error)

        if len(files.items) == 1 and is_counts(files.items[0]):
            self.open_counts(files.source.files[0], files.items[0])
        else:
            self.files = files
            self._start("Opening your files", work, None, None, failed)

    def open_counts(self, name: str, data: str | Path | bytes, then: Then = None) -> None:
        """Show the counts saved from an archive, which have live sliders and no events."""

        def work(progress: Progress) -> Changes:
            saved = load_counts(data)
            fit = fit_counts(saved.counts, saved.settings, progress, cls=hx.Fit)
            description = " ".join(["Saved counts, with no events.", *saved.notes])
            return _loaded(fit, None, Source(Path(name).name, description, files=(name,)))

        self._start("Opening the counts", work, None, then)

    def change_settings(self, then: Then = None, **changes: Any) -> None:
        """Estimate again with other keywords of `estimate`. Unless given, h and Q are chosen afresh."""
        self._estimate_again(changes, None, then)

    def apply_remedy(self, remedy: Any, then: Then = None) -> None:
        """Act on a warning: reshape the events, change the settings, or both."""
        self._estimate_again(remedy.settings, remedy if remedy.shaping else None, then)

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
        if fit.catalog is None or fit.refitted or fit.settings.bandwidth or fit.settings.n_quad:
            self._start(
                "Solving", lambda progress: {"fit": fit.refit(method=method, progress=progress)}, None, then
            )
        else:
            self.change_settings(then, method=method)

    def close(self) -> None:
        """Stop all work and let go of the data, because the visitor has left."""
        self.jobs.cancel()
        self._refits.drop()
        held = ["catalog", "reading", "fit", "first_fit", "em", "pinned", "files"]
        with param.parameterized.discard_events(self):
            self.param.update(dict.fromkeys(held), laws={})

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
        fit = self.first_fit
        possible = fit is not None and fit.catalog is not None and fit.method != "em"
        return self.show_em and possible and self.em is None

    @param.depends("show_em", watch=True)
    def _fit_em(self) -> None:
        """EM runs once for each estimate, on its lag axis; it does not follow the sliders."""
        if not self._needs_em:
            self.jobs.cancel("em")
            return
        fit = self.first_fit
        settings = self.settings | {"method": "em", "bandwidth": None, "n_quad": None}
        settings |= {"support": fit.support, "lag_scale": fit.lag_scale}

        def work(progress: Progress) -> Fit:
            estimate = partial(hx.estimate, fit.catalog, **settings, progress=progress)
            return shared((weakref.ref(fit), "em"), estimate, progress)

        self.jobs.run("Running EM", work, partial(setattr, self, "em"), lane="em")

    def _give_up_on_em(self, event: Any) -> None:
        """No job is left and EM has given nothing, so it failed or was cancelled."""
        if not event.new and self._needs_em:
            self.show_em = False

    def _estimate_again(self, changes: Changes, shaping: Any, then: Then) -> None:
        if self.catalog is None:
            self.jobs.fail(InputError("That needs the events, and there are none here. Open their files."))
            return
        catalog, source, reading, truth = self.catalog, self.source, self.reading, self.truth
        settings = self.settings | {"bandwidth": None, "n_quad": None} | changes
        if shaping is not None:
            source = replace(source, shaping=(*source.shaping, shaping.shaping))

        def work(progress: Progress) -> Changes:
            if shaping is None:
                return {"fit": hx.estimate(catalog, **settings, progress=progress)}
            events = shaping.apply(catalog)
            return _loaded(hx.estimate(events, **settings, progress=progress), events, source, reading, truth)

        self._start("Estimating", work, None, then)

    def _start(
        self,
        label: str,
        work: Callable[[Progress], Changes],
        refit: Changes | None,
        then: Then,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        def compute(progress: Progress) -> tuple[Fit, Changes]:
            changes = work(progress)
            first = changes["fit"]
            shown = first.refit(**refit, progress=progress) if refit else first
            _prepare(shown, progress)
            return first, changes | {"fit": shown}

        def done(result: tuple[Fit, Changes]) -> None:
            # Holding the first fit keeps it shared with later visitors while this one drags away from it.
            first, changes = result
            self._refits.drop()
            self._wanted = {}
            self.param.update(changes, first_fit=first, dragging=False, solving=False, em=None)
            self._fit_em()
            if then is not None:
                then()

        self.jobs.run(label, compute, done, failed)


def _prepare(fit: Fit, progress: Progress) -> None:
    """Compute what the first drawing needs now, while there is a progress bar to wait by."""
    progress(0.97, "Drawing")
    _ = fit.contrast
    with suppress(InputError):  # Saved counts have no residuals.
        fit.residuals(last=10)


def _loaded(
    fit: Fit,
    catalog: Catalog | None,
    source: Source,
    reading: Reading | None = None,
    truth: HawkesModel | None = None,
) -> Changes:
    """The changes of state that new events bring, with the views of the old ones cleared."""
    cleared: Changes = {"laws": {}, "components": None, "log_axes": None}
    if truth is not None and tuple(truth.names) != fit.names:
        truth = None  # Some components were left out, so it is no longer the model of these events.
    return {"fit": fit, "catalog": catalog, "source": source, "reading": reading, "truth": truth} | cleared
