"""The whole app for one visitor: its pages in their frame, and how a visit begins and ends."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui

import hawkes_explorer as hx
from hawkes_explorer.analysis.results import run
from hawkes_explorer.analysis.value import Analysis, Source
from hawkes_explorer.app import links, theme
from hawkes_explorer.app.components import Echo, QuickPaint
from hawkes_explorer.app.connection import Connection
from hawkes_explorer.app.frame import Frame
from hawkes_explorer.app.jobs import at_once_if_ready, in_notebooks, inline
from hawkes_explorer.app.keeping import GONE, Keeper
from hawkes_explorer.app.lessons import held_for
from hawkes_explorer.app.memory import release_memory
from hawkes_explorer.app.pages import PAGES, build_page
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.explore.view import View
from hawkes_explorer.app.state import FIRST_EXAMPLE, State
from hawkes_explorer.app.status import banner, progress_card, undo_menu
from hawkes_explorer.app.verdict import VerdictLine
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog

_WITHOUT_VERDICT = ("data", "build")
"""The pages that may show other events than those of the fit."""


_LESSON_CSS = f"""
:host {{ flex: 0 0 340px !important; border-left: {theme.DIVIDER} }}
{theme.TABLET} {{
  :host {{ flex-basis: 36% !important; order: -1; border: 0; border-bottom: {theme.DIVIDER} }}
}}
"""


class Shell(pn.viewable.Viewer):
    """The whole app for one visitor. Its `state.fit` is the fit on screen."""

    def __init__(self, state: State, frame: Frame | None = None) -> None:
        super().__init__()
        self.state = state
        self.pages: dict[str, Page] = {}
        self._slots = {
            name: pn.Column(sizing_mode="stretch_both", visible=False, styles=theme.SCROLLING)
            for name in PAGES
        }
        frame = frame or Frame(state.dark)
        self.frame, self._tabs = frame.page, frame.tabs
        self.verdict, self.steps = VerdictLine(state), undo_menu(state)
        self.echo = Echo(width=0, height=0, margin=0)
        self._tabs.param.watch(lambda event: setattr(state, "page", PAGES[event.new]), "active")
        self.frame.param.watch(lambda event: setattr(state, "dark", event.new), "dark_theme")
        state.param.watch(lambda event: setattr(self.frame, "dark_theme", event.new), "dark")
        state.param.watch(self._show_page, "page")
        with at_once_if_ready() if state.page == "explore" else nullcontext():
            self._show_page()
        pages = pn.Row(
            *self._slots.values(), sizing_mode="stretch_both", styles=theme.ABREAST | theme.SHRINKING
        )
        messages = banner(state.jobs, "error", "error"), banner(state, "notice", "info")
        frame.body.objects = [self.verdict, *messages, pages, progress_card(state.jobs), self.echo]
        frame.menu.objects, self.frame.dark_theme = [self.steps], state.dark

    def _show_page(self, *turned: object) -> None:
        if turned:
            self.state.tab = 0
        name = self.state.page
        self._tabs.active = PAGES.index(name)
        try:
            shown = {name, "explore"} if self._page(name).beside_explore else {name}
            for each in shown:
                self._page(each)
        except Exception as error:
            self.state.jobs.fail(error)
            shown = set()
        with pn.io.hold():
            for each, page in self.pages.items():
                self._slots[each].visible = each in shown
                page.set_shown(each in shown)
            self.verdict.view.visible = name not in _WITHOUT_VERDICT
            self.verdict.set_shown(self.verdict.view.visible)

    def _page(self, name: str) -> Page:
        if name not in self.pages:
            page, slot = build_page(name, self.state), self._slots[name]
            if page.beside_explore:
                slot.stylesheets = [_LESSON_CSS]
            page.set_shown(
                True
            )  # Before it is sent, since a widget can miss a change that comes straight after.
            slot.objects = [page]
            self.pages[name] = page
        return self.pages[name]

    def __panel__(self) -> pmui.Page:
        return self.frame


def visit(start: Callable[[State], object] | None = None, frame: Frame | None = None) -> pmui.Page:
    """The app for a visitor who has just come to the server, opened where their address says.

    `start` opens what the server was started on, for an address that names nothing else. `frame` is
    one that they have been sent already.
    """
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    state = State()
    keeper = Keeper(state, pn.state.cookies)
    pn.state.on_session_destroyed(lambda context: _leave(state, keeper))
    with at_once_if_ready():
        arrive(state, keeper, query, start)
    if frame is None:
        (frame := Frame(state.dark)).page.main[0].append(QuickPaint(width=0, height=0, margin=0))
    shell = Shell(state, frame)
    frame.body.append(_connection(state, keeper))
    shell.echo.nudge_stranded_messages(pn.state.curdoc)
    return shell.frame


def draw_ahead() -> None:
    """Fit and draw the first example. Once it is drawn, a page is sent whole."""
    state = State()
    state.load_example(FIRST_EXAMPLE)
    if state.fit is not None:
        View.of(state).sketch(bands=False)


def arrive(
    state: State, keeper: Keeper, query: Mapping[str, str], start: Callable[[State], object] | None = None
) -> None:
    """Bring back the work at an address, or open what it asks for; or else the usual view, with a message."""

    def open_usual() -> None:
        state.load_example(FIRST_EXAMPLE) if start is None else start(state)

    def failed(error: Exception) -> None:
        state.page = "lessons" if state.page == "lessons" else "explore"
        open_usual()
        state.jobs.fail(error)

    try:
        place = links.place_of(query)
        is_back = keeper.bring_back(query)
        state.param.update(place)
        if is_back:
            return
        if "work" in query:
            raise InputError(GONE)
        if start is not None and not query.keys() & {"example", "lesson"}:
            start(state)
        else:
            state.held |= held_for(analysis := links.analysis_at(query))
            state.ask(analysis, failed=failed)
    except InputError as error:
        failed(error)


def _connection(state: State, keeper: Keeper) -> Connection:
    """From now on, the browser's address opens what is on screen."""
    connection = Connection(secret=keeper.secret, width=0, height=0, margin=0)

    def write(*_: object) -> None:
        if state.fit is not None or state.trial is not None or state.awaiting is not None:
            connection.query = keeper.query

    keeper.on_change = write
    write()
    connection.start_beating(pn.state.curdoc)
    return connection


def _leave(state: State, keeper: Keeper) -> None:
    keeper.leave()
    state.close()
    release_memory()


def embedded(catalog: Catalog | None, settings: dict[str, Any]) -> Shell:
    """The app for a notebook or a script. It is fitted before it is returned, so bad input raises here."""
    pn.extension(inline=True)  # So that the notebook works with no network.
    state = State()
    if catalog is None:
        names = hx.examples.load(FIRST_EXAMPLE, 1).names
        results = run(Analysis.of_example(FIRST_EXAMPLE).with_settings(names, **settings), {})
    else:
        fit = hx.estimate(catalog, **settings)
    with inline():
        state.ask(results.analysis) if catalog is None else state.set_fit(
            fit, Source("Your catalog"), catalog
        )
        shell = Shell(state, Frame(height=820))
    in_notebooks.add(shell.frame)
    return shell
