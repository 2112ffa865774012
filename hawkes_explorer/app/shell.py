"""The frame around the pages: the header, the tabs, the theme and the state of long work."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

import hawkes_explorer as hx
from hawkes_explorer.app import downloads, links, theme  # noqa: F401  A browser learns its components once.
from hawkes_explorer.app.components import Echo, QuickPaint
from hawkes_explorer.app.connection import Connection
from hawkes_explorer.app.jobs import at_once_if_ready, in_notebooks, inline
from hawkes_explorer.app.keeping import GONE, Keeper
from hawkes_explorer.app.memory import release_memory
from hawkes_explorer.app.opening import FIRST_EXAMPLE
from hawkes_explorer.app.pages import PAGES, Page, build_page
from hawkes_explorer.app.source import Files, Source
from hawkes_explorer.app.state import State
from hawkes_explorer.app.status import error_banner, progress_card
from hawkes_explorer.app.undo import undo_menu
from hawkes_explorer.app.verdict import VerdictLine
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.catalog import Catalog

TITLE = "Hawkes Explorer"
_WITHOUT_VERDICT = ("data", "build")
"""The pages that may show other events than those of the fit."""


class Shell(pn.viewable.Viewer):
    """The whole app for one visitor. Its `state.fit` is the fit on screen."""

    def __init__(self, state: State, **layout: Any) -> None:
        super().__init__()
        self.state = state
        self.pages: dict[str, Page] = {}
        self._slots = {
            name: pn.Column(sizing_mode="stretch_both", visible=False, styles=theme.SCROLLING)
            for name in PAGES
        }
        self._tabs = pmui.TabMenu(
            items=[name.capitalize() for name in PAGES],
            active=PAGES.index(state.page),
            variant="scrollable",
            sizing_mode="stretch_width",
            margin=(0, 0, 0, 24),
            sx=theme.TABS_SX,
        )
        self.verdict, self.steps = VerdictLine(state), undo_menu(state.history)
        self.echo = Echo(width=0, height=0, margin=0)
        self.frame = self._frame(layout)
        self._tabs.param.watch(lambda event: setattr(state, "page", PAGES[event.new]), "active")
        self.frame.param.watch(lambda event: setattr(state, "dark", event.new), "dark_theme")
        state.param.watch(lambda event: setattr(self.frame, "dark_theme", event.new), "dark")
        state.param.watch(self._show_page, "page")
        with at_once_if_ready() if state.page == "explore" else nullcontext():
            self._show_page()

    def _frame(self, layout: dict[str, Any]) -> pmui.Page:
        jobs = self.state.jobs
        body = pn.Row(*self._slots.values(), sizing_mode="stretch_both", styles=theme.FILLING)
        parts = (self.verdict, error_banner(jobs), body, progress_card(jobs), self.echo)
        frame = pmui.Page(
            title=TITLE,
            header=[self._tabs, self.steps],
            main=[pn.Column(*parts, sizing_mode="stretch_both", styles=theme.FILLING)],
            theme_config=theme.THEME,
            dark_theme=self.state.dark,
            busy_indicator=None,
            site_url="",
            sx=theme.PAGE_SX,
            **layout,
        )
        # It is tied to one flag for the whole server, so each visitor's every step would walk every page.
        with edit_readonly(frame):
            frame.busy = False
        return frame

    def _show_page(self, *_: object) -> None:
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
                slot.param.update(
                    sizing_mode="stretch_height",
                    width=340,
                    styles=theme.SCROLLING | {"border-left": theme.DIVIDER},
                )
            page.set_shown(
                True
            )  # Before it is sent, since a widget can miss a change that comes straight after.
            slot.objects = [page]
            self.pages[name] = page
        return self.pages[name]

    def __panel__(self) -> pmui.Page:
        return self.frame


def visit(files: Files | None = None) -> pmui.Page:
    """The app for a visitor who has just come to the server, opened where their address says."""
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    state = State()
    keeper = Keeper(state, pn.state.cookies)
    pn.state.on_session_destroyed(lambda context: _leave(state, keeper))
    with at_once_if_ready():
        _open_or_bring_back(state, keeper, query, files)
    shell = Shell(state)
    shell.frame.main[0].extend([QuickPaint(width=0, height=0, margin=0), _connection(state, keeper)])
    shell.echo.nudge_stranded_messages(pn.state.curdoc)
    return shell.frame


def _open_or_bring_back(state: State, keeper: Keeper, query: Mapping[str, str], files: Files | None) -> None:
    try:
        if keeper.bring_back(query):
            links.apply_view(state, query)
        elif "work" in query:
            raise InputError(GONE)
        else:
            _open(state, query, files)
    except InputError as error:
        _open(state, {}, files)
        state.jobs.fail(error)


def _connection(state: State, keeper: Keeper) -> Connection:
    """From now on, the browser's address opens what is on screen."""
    connection = Connection(secret=keeper.secret, width=0, height=0, margin=0)

    def write(*_: object) -> None:
        if (state.fit is not None or state.upload_waits) and not state.dragging:
            connection.query = keeper.query

    keeper.on_change = write
    write()
    connection.start_beating(pn.state.curdoc)
    return connection


def _open(state: State, query: Mapping[str, str], files: Files | None) -> None:
    links.apply_view(state, query)
    if state.page == "lessons" and state.lesson:
        return  # That page opens what the step needs.
    if files is not None and "example" not in query:
        state.open_files(files)
    else:
        links.open_example(state, query)


def _leave(state: State, keeper: Keeper) -> None:
    keeper.leave()
    state.close()
    release_memory()


def embedded(catalog: Catalog | None, settings: dict[str, Any]) -> Shell:
    """The app for a notebook or a script. It is fitted before it is returned, so bad input raises here."""
    pn.extension(inline=True)  # So that the notebook works with no network.
    if catalog is None:
        example = hx.examples.get(FIRST_EXAMPLE)
        catalog, settings, truth = hx.examples.load(example.name), example.settings | settings, example.model
        source = Source.of_example(example)
    else:
        source, truth = Source("Your catalog"), None
    fit, state = hx.estimate(catalog, **settings), State()
    with inline():
        state.set_fit(fit, source, catalog=catalog, truth=truth)
        shell = Shell(state, height=820)
    in_notebooks.add(shell.frame)
    return shell
