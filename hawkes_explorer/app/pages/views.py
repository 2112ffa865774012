"""Pages made of several views of the fit, each under a tab of its own."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import panel as pn
import panel_material_ui as pmui

from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.requests import kind_of
from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.jobs import plain_message
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading
from hawkes_explorer.export.figures import Exhibit
from hawkes_explorer.plots.chart.grid import message
from hawkes_explorer.work import Progress

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.fit import Fit

T = TypeVar("T")


def events_of(fit: Fit) -> Catalog:
    """For a view that needs events, which is never asked to show a fit without them."""
    assert fit.catalog is not None
    return fit.catalog


class View(Page):
    """One use of the fit. It starts again whenever the fit changes, and never shows an older fit's result."""

    needs_events = True
    """Whether it has nothing to show for saved counts."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.inputs = forms.Inputs()
        self._unfinished: dict[str, Callable[[str], object]] = {}
        self._answered: dict[str, object] = {}
        self.after_jobs(self._note_cancelled)

    def set_shown(self, shown: bool) -> None:
        """Work stops while the view is hidden, and whatever was stopped starts again when it is shown."""
        if shown and not self.shown and self._unfinished:
            self._overdue[self.refresh], self._answered = None, {}
        super().set_shown(shown)
        for lane in () if shown else self._unfinished:
            self.state.jobs.cancel(lane)

    def _note_cancelled(self) -> None:
        for lane, clear in self._unfinished.items():
            if not self.state.jobs.running(lane):
                clear("Cancelled. Change a setting, or come back to this tab, to start again.")

    def refresh(self) -> None:
        fit = self.state.fit
        if fit is None or (fit.catalog is None and self.needs_events):
            self._answered = {}
        if fit is None:
            self.clear("Nothing is fitted yet.")
        elif fit.catalog is None and self.needs_events:
            self.clear("This needs the events, and saved counts hold none. Open the files on the Data page.")
        else:
            self.update(fit)

    def clear(self, sentence: str) -> None:
        """Show `sentence` in place of any result."""
        raise NotImplementedError

    def update(self, fit: Fit) -> None:
        """Compute and show the result for a fit."""
        raise NotImplementedError

    def ask(self, **requests: Mapping[str, Any]) -> None:
        """Set the arguments of some requests, as one step. An empty one goes back to its default."""
        given = {
            name: {key: value for key, value in arguments.items() if value not in (None, "")}
            for name, arguments in requests.items()
        }
        self.state.ask(self.state.analysis.changed(requests=given))

    def asked(self, **defaults: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """The arguments of some requests. Any defaults that they lack join the analysis, with no step."""

        def filled(requests: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
            return {name: {**usual, **requests.get(name, {})} for name, usual in defaults.items()}

        state = self.state
        analysis = state.analysis.changed(requests=filled(state.analysis.requests))
        if analysis != state.analysis and analysis.events == state.results.analysis.events:
            state.amend(analysis)
        return filled(state.requests)

    def answer(
        self, name: str, label: str, done: Callable[[Any, Exhibit], object], clear: Callable[[str], object]
    ) -> None:
        """Give `done` a request's answer and its section of the report, unless it has those already."""
        results = self.state.results

        def work(progress: Progress) -> tuple[Any, Any]:
            answer = results.answer(name, progress)
            return answer, kind_of(name).exhibit and outputs.exhibit(results, name)

        subject = (weakref.ref(results.fit), results.analysis.requests.get(name))
        if subject[1] is not None and self._answered.get(name) != subject:
            self._answered[name] = subject
            self.run(label, work, lambda found: done(*found), clear)

    def run(
        self,
        label: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        clear: Callable[[str], object],
    ) -> None:
        """Do long work with progress. Until it is done, and if it fails, `clear` says why."""

        def finish(action: Callable[[Any], object]) -> Callable[[Any], object]:
            return lambda result: (self._unfinished.pop(label, None), action(result))

        self._unfinished[label] = clear
        clear(f"{label}…")
        self.state.jobs.run(
            label, work, finish(done), finish(lambda error: clear(plain_message(error))), label
        )


class Finding(pn.viewable.Viewer):
    """A plot under its title and help, with a sentence on what it shows this time."""

    def __init__(self, state: State, name: str, title: str, help: str) -> None:
        super().__init__()
        self.plot, self.sentence = Plot(state, name, min_height=170), Text(css_classes=[f"{name}-sentence"])
        self._layout = forms.captioned(heading(title), help, self.sentence, sizing_mode="stretch_both")
        self._layout.append(self.plot)

    def show(self, exhibit: Exhibit) -> None:
        """Its first sentence and its first figure."""
        self.sentence.value = exhibit.sentences[0]
        self.plot.draw(exhibit.figures[0].make)  # type: ignore[arg-type]

    def clear(self, sentence: str) -> None:
        self.sentence.value = ""
        self.plot.show(message(sentence))

    def __panel__(self) -> pn.Column:
        return self._layout


class TabbedPage(Page):
    """Shows one view at a time. Each is built, and computes, only when it is chosen."""

    VIEWS: ClassVar[dict[str, type[View]]]

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.views: dict[str, View] = {}
        self.menu = pmui.TabMenu(
            items=list(self.VIEWS),
            active=state.tab if state.tab < len(self.VIEWS) else 0,
            sizing_mode="stretch_width",
            variant="scrollable",
            margin=0,
            styles={"border-bottom": theme.DIVIDER},
        )
        self.menu.param.watch(lambda _: self.set_shown(self.shown), "active")
        self._slots = {
            name: pn.Column(sizing_mode="stretch_both", visible=False, styles={"min-height": "0"})
            for name in self.VIEWS
        }

    def set_shown(self, shown: bool) -> None:
        super().set_shown(shown)
        chosen = list(self.VIEWS)[self.menu.active]
        if shown:
            self.state.tab = self.menu.active
        if is_new := chosen not in self.views:
            self.views[chosen] = self.VIEWS[chosen](self.state)
        for name, view in self.views.items():
            self._slots[name].visible = name == chosen
            view.set_shown(shown and name == chosen)
        if is_new:  # Only now, since a widget can miss a value that is set just after it is shown.
            self._slots[chosen].objects = [self.views[chosen]]

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.menu, *self._slots.values(), sizing_mode="stretch_both", styles={"min-height": "0"}
        )
