"""How the results on screen follow the Analysis that was last asked for."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import param

from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.results import Results, run
from hawkes_explorer.analysis.sharing import remembered
from hawkes_explorer.analysis.value import CURVES, VIEW, Analysis, Source, plain
from hawkes_explorer.app.history import History, Step
from hawkes_explorer.app.jobs import Jobs, Latest, after, relay
from hawkes_explorer.errors import InputError
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit

Then = Callable[[], object] | None
Failed = Callable[[Exception], object] | None

REST_SECONDS = 0.35
"""A drag counts as over once the slider has been still for this long, and longer where steps are slow."""
LONGEST_REST = 2.0
SLOW_SECONDS = 0.7
MOMENT_SECONDS = 0.5
"""A first estimate is drawn only if the automatic choice takes longer than this."""
SLIDERS = ("bandwidth", "n_quad")


class Pursuit(param.Parameterized):
    """Every change is `ask(analysis)`, which is a step to undo. The results follow when they are ready.

    A failure keeps the last good results, and takes its step back.
    """

    analysis = param.Parameter(Analysis(), doc="The last that was asked for.")
    results = param.Parameter(None, doc="The Results on screen; None until the first are ready.")
    trial = param.Parameter(None, doc="An Analysis that was refused, or whose reading waits for an answer.")

    # Parts of the results, so that a view can follow only what it shows. Only `_show` sets them.
    catalog = param.Parameter(None, doc="The Catalog as read; None for saved counts.")
    reading = param.Parameter(None, doc="The Reading that gave the catalog, when it came from files.")
    source = param.Parameter(None, doc="The Source of the events.")
    truth = param.Parameter(None, doc="The HawkesModel that simulated the events, if one did.")
    fit = param.Parameter(None, doc="The Fit on screen.")
    first_fit = param.Parameter(None, doc="The Fit as it was estimated, before any slider moved.")
    pinned = param.Parameter(None, doc="A Fit kept for comparison.")
    saved = param.Parameter(None, doc="A HawkesModel from a saved file, drawn over the estimate.")
    requests = param.Parameter({}, doc="What is asked of the fit.")
    em = param.Parameter(None, doc="EM's Fit of the same events, once `show_em` has asked for it.")
    laws = param.Dict({}, doc="The kept laws of this fit, by (target, source).")
    choosing = param.Boolean(False, doc="Whether `fit` is only a first estimate.")
    dragging = param.Boolean(False, doc="Whether `fit` is a passing step of a drag.")
    solving = param.Boolean(False, doc="Whether the next step is taking long enough to say so.")

    # The analysis's view. Setting one asks for it.
    curve = param.Selector(objects=[None, *CURVES], doc="None suits the fit.")
    log_axes = param.Boolean(None, allow_None=True, doc="None follows the fit's lag axis.")
    components = param.List(None, allow_None=True, doc="Indices of the components drawn; None picks some.")
    show_em = param.Boolean(False, doc="Whether to draw EM's estimate over the fit.")
    show_rival = param.Boolean(False, doc="Whether to draw the fit that lost the automatic choice.")
    show_true_error = param.Boolean(False, doc="Whether to draw the true M(h) beside M*(h).")

    upload = param.Parameter(None, doc="The last Analysis of their own files, fitted or not.")
    awaiting = param.Parameter(None, doc="A SavedAnalysis that lacks files, those given so far, and why.")
    notice = param.String("", doc="Something to know of the last step, in plain text.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.jobs, self.history = Jobs(), History()
        self.held: dict[Source, Files | Catalog | None] = {}
        self._refits, self._laws = Latest(self._refuse), Latest(self.jobs.fail, shares=True)
        self._estimating: Analysis | None = None
        self._then: Then = None
        self._failed: Failed = None
        self._em_of: Fit | None = None
        self._moved_at = -math.inf
        self.jobs.param.watch(self._give_up, "busy")
        self.jobs.param.watch(self._forget_refusal, "error")
        self.param.watch(self._viewed, ["results", *VIEW])

    def ask(
        self, analysis: Analysis, label: str = "", then: Then = None, failed: Failed = None, gesture: str = ""
    ) -> None:
        """Take a step. `then` runs once its results are on screen. One `gesture` in a row is one step."""
        if analysis.fitting != self.analysis.fitting or then or failed:
            self._then, self._failed = then, failed
        if analysis != self.analysis:
            self.history.add(analysis, label, gesture)
            self.jobs.error = ""
            self._set(trial=None, notice="")
        self._pursue(dragging=gesture in SLIDERS)

    def undo(self) -> None:
        """Take back the last thing done, which may be a change that was refused."""
        self.go_to(self.history.position - (self.trial is None))

    def go_to(self, position: int) -> None:
        """Return to one of the steps. Later ones stay until something else is done."""
        self.jobs.cancel("read")
        self.jobs.error, self._then, self._failed = "", None, None
        self._set(trial=None, notice="")
        if 0 <= position < len(self.history.steps):
            self.history.position = position
            self._pursue()

    def resume(self, steps: Sequence[Step], position: int, values: Mapping[str, Any]) -> None:
        """Take over the work of a page that was reloaded. `values` are attributes of its state."""
        self.history.param.update(steps=tuple(map(replace, steps)), position=position)
        self.held = dict(values["held"])
        self._set(**{name: value for name, value in values.items() if name != "held"})
        self._pursue()

    @property
    def can_compare(self) -> bool:
        return self.results is not None and self.results.can_compare

    def close(self) -> None:
        """Stop all work and let go of the data, because the visitor has left."""
        quietly = param.parameterized.discard_events  # The page is gone, and would raise if told.
        with quietly(self.jobs), quietly(self.history), quietly(self):
            self._stop_estimating()
            self.jobs.cancel()
            self._refits.drop()
            self._laws.drop()
            self.history.param.update(steps=(), position=-1)
            held = ("results", "catalog", "reading", "fit", "first_fit", "em", "pinned")
            self.param.update(dict.fromkeys(held), laws={})
        self.held, self._em_of = {}, None

    def _viewed(self, *events: Any) -> None:
        """A view that comes with new results is theirs, and any other is asked for."""
        if all(event.name in VIEW for event in events):
            self.ask(self.analysis.changed(view={event.name: event.new for event in events}))

    def amend(self, analysis: Analysis) -> None:
        """Change the step in force, without taking another."""
        if (step := self.history.step) is not None:
            step.analysis = analysis
            self._pursue()

    def _pursue(self, ready: Results | None = None, dragging: bool = False) -> None:
        """Show the step in force by the quickest way: results at hand, a new solve, or a new estimate."""
        step = self.history.step
        asked = wanted = Analysis() if step is None else step.analysis
        if asked.source.files and self.trial is None and (self.upload or asked).source == asked.source:
            self._set(upload=asked)
        self._set(analysis=asked)
        if self.analysis is not asked:
            return  # A view has asked for more meanwhile.
        if self._estimating != asked.estimate:
            self._stop_estimating()
        elif self.choosing:  # The first estimate stands in, so that the sliders and the pin work meanwhile.
            wanted = replace(asked, settings=self.results.analysis.settings)
        at_hand: list[Results] = list(filter(None, (ready, step.results if step else None, self.results)))
        near = next((each for each in at_hand if each.analysis.estimate == wanted.estimate), None)
        if found := next(filter(None, (each.of(wanted, dict(self.held)) for each in at_hand)), None):
            self._refits.drop()
            self._show(found)
        elif near and (same := near.of(replace(wanted, refit=near.analysis.refit), dict(self.held))):
            self._solve(same, wanted, dragging)
        elif self._estimating is None and asked.source != Source():
            self._estimate(asked, at_hand)

    def _solve(self, near: Results, wanted: Analysis, dragging: bool) -> None:
        def rest(shown: Results) -> None:
            if self.results is shown and not self._refits.busy:
                self._show(shown)

        def check() -> None:
            self.solving = self.solving or (self._refits.busy and self.fit is before)

        def done(results: Results) -> None:
            self._show(results, passing=dragging or self._refits.behind)
            if dragging and not self._refits.behind:
                after(
                    min(REST_SECONDS + 3 * (time.monotonic() - began) + pace, LONGEST_REST),
                    partial(rest, results),
                )

        before, began = self.fit, time.monotonic()
        # On a slow machine the next move is late too, and bands drawn meanwhile would make it later.
        pace = gap if (gap := began - self._moved_at) < LONGEST_REST else 0.0
        self._moved_at = began
        self.dragging = True
        self._refits.submit(partial(near.moved, wanted.refit), done)
        after(SLOW_SECONDS, check)

    def _estimate(self, asked: Analysis, at_hand: list[Results]) -> None:
        """`at_hand` keeps alive what the work can use again."""

        def work(progress: Progress, keep: object = at_hand) -> Results:
            results = run(asked, held, progress, meanwhile)
            progress(0.97, "Drawing")
            remembered(results.fit, "prepared", partial(_prepare, results.fit), progress)
            return results

        def show_first(first: Results) -> None:
            if self._estimating is estimate:
                self._show(first, choosing=True)
                self._pursue()

        def done(results: Results) -> None:
            self._estimating = None
            self._pursue(results)

        estimate, held = replace(asked.estimate), dict(self.held)  # A copy, by which this job knows its turn.
        meanwhile = relay(MOMENT_SECONDS, show_first)
        self._refits.drop()
        self._estimating = estimate
        self._set(dragging=False, solving=False, choosing=False)
        self.jobs.run("Estimating", work, done, self._refuse)

    def _stop_estimating(self) -> None:
        self._estimating = None
        self.jobs.cancel("fit")

    def _show(self, results: Results, passing: bool = False, choosing: bool = False) -> None:
        analysis, events, before = results.analysis, results.events, self.results
        choosing = choosing or (self.choosing and self._estimating is not None)
        view = VIEW | plain(analysis.view)
        view["components"] = results.components
        same = results.first_fit is self.first_fit
        parts: dict[str, Any] = {"catalog": events.catalog, "reading": events.reading, "truth": events.truth}
        parts |= {"source": analysis.source, "requests": analysis.requests, "pinned": results.pinned}
        parts |= {"fit": results.fit, "first_fit": results.first_fit}
        parts |= {} if same else {"em": None, "laws": {}}
        if not same or before.analysis.overlay != analysis.overlay:
            parts["saved"] = results.overlay
        if (step := self.history.step) is not None and step.analysis == analysis:
            step.results = results
        solving = self.solving and passing and self._refits.behind
        self._set(results=results, dragging=passing, solving=solving, choosing=choosing, **parts, **view)
        if passing or self.results is None:
            return
        self._draw_over(self.results)
        if not choosing:
            self._let_go()
            then, self._then, self._failed = self._then, None, None
            if then is not None:
                then()

    def _draw_over(self, results: Results) -> None:
        """Compute the laws and EM's estimate, for which the fit does not wait."""
        self._laws.drop()
        if any("law:" in name for name in results.analysis.requests):
            self._laws.submit(results.laws, lambda laws: self._set(laws=laws))
        else:
            self._set(laws={})
        wanted = results.first_fit if self.show_em and self.can_compare and not self.choosing else None
        if wanted is not self._em_of:
            self._em_of = None
            self.jobs.cancel("em")
            if wanted is not None and self.em is None:
                self._em_of = wanted
                self.jobs.run("Running EM", results.em, partial(setattr, self, "em"), lane="em")

    def _let_go(self) -> None:
        """Of old steps, and of the events that only they needed."""
        self.history.trim()
        needed = (*(step.analysis for step in self.history.steps), self.upload, self.trial)
        sources = {source for each in needed if each is not None for source in each.sources()}
        self.held = {source: item for source, item in self.held.items() if source in sources}

    def _set(self, **values: Any) -> None:
        """Param takes any object for a change, even the one that it holds."""

        def differs(old: Any, new: Any) -> bool:
            return old != new if isinstance(new, Source | dict | list | str | bool) else old is not new

        self.param.update({name: new for name, new in values.items() if differs(getattr(self, name), new)})

    def _refuse(self, error: Exception) -> None:
        """Take back the steps that asked for a fit which failed."""
        if self._refits.behind:
            return
        refused, failed = self.analysis, self._failed or self.jobs.fail
        self._take_back(lambda asked: asked.fitting == refused.fitting)
        self.trial = refused
        failed(error)

    def _take_back(self, fails: Callable[[Analysis], bool]) -> None:
        self._then = self._failed = None
        self._stop_estimating()
        while (step := self.history.step) is not None and step.results is None and fails(step.analysis):
            self.history.drop_last()
        if step and step.results and step.results.analysis.fitting != step.analysis.fitting:
            step.analysis = step.results.analysis  # A drag stays where it last succeeded.
        self._set(dragging=False, solving=False, choosing=False)
        self._pursue()

    def _forget_refusal(self, event: Any) -> None:
        """Once its message is dismissed, a refused change is no longer what Undo takes back."""
        if not event.new and self.trial is not None and self.trial.events == self.analysis.events:
            self.trial = None

    def _give_up(self, event: Any) -> None:
        """No job is left, so whatever is still awaited was cancelled, or has failed."""
        if event.new:
            return
        if self._estimating is not None and self.choosing:
            self._estimating = None
            self.amend(replace(self.analysis, settings=self.results.analysis.settings))
        elif self._estimating is not None:
            self._take_back(lambda asked: True)
        elif self._em_of is not None and self.em is None:
            self.amend(self.analysis.changed(view={"show_em": None}))


def _prepare(fit: Fit) -> None:
    """Compute what the first drawing needs now, while there is a progress bar to wait by."""
    _ = fit.contrast
    with suppress(InputError):  # Saved counts have no residuals.
        fit.residuals(last=10)
