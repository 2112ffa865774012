"""A visitor's work, kept in memory so that a reload or a lost connection costs nothing.

It is filed under a secret that only their browser holds, in a cookie, and under a number for the tab, which
the address shows. The address alone opens nothing.
"""

from __future__ import annotations

import re
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hawkes_explorer.analysis.sharing import kept_for_good
from hawkes_explorer.app import links
from hawkes_explorer.app.connection import COOKIE
from hawkes_explorer.app.history import Step
from hawkes_explorer.app.memory import budget_bytes, footprint, release_memory
from hawkes_explorer.app.state import State

KEPT_SECONDS = 30 * 60
_KEPT = ("trial", "upload", "awaiting", "page", "tab", "dark")
_SECRET = re.compile(r"[\w-]{32}")
GONE = (
    "The work at this address is not here. Only the browser that did it can open it, "
    f"for {KEPT_SECONDS // 60} minutes after its page closes, while the server runs and has room. "
    "Open its files again."
)


@dataclass(eq=False)
class Work:
    steps: tuple[Step, ...]
    position: int
    values: dict[str, Any]
    """Attributes of the State: the files that it holds, and where the visitor was."""
    link: dict[str, str]
    """The fields of the address that opens its example, or nothing for other events."""
    writer: object
    """Stands for the page that it belongs to now."""
    left_at: float | None = None


_works: dict[tuple[str, str], Work] = {}
"""By browser and tab, the last changed coming last."""
_lock = threading.Lock()


class Keeper:
    """Keeps one page's work up to date, and brings back that of the page which it replaces."""

    def __init__(self, state: State, cookies: Mapping[str, str]) -> None:
        given = cookies.get(COOKIE, "")
        self.secret = given if _SECRET.fullmatch(given) else secrets.token_urlsafe(24)
        self._state, self._tab, self._writer = state, _new_tab(), object()
        self.on_change: Callable[[], object] = lambda: None
        """Called when `query` may have changed."""
        state.param.watch(self._changed, [*_KEPT, "analysis", "results", "dragging"])
        state.history.param.watch(self._changed, ["steps", "position"])

    @property
    def query(self) -> str:
        """The address of what is on screen: an example's link, or else this tab's number."""
        return links.encoded((self._link or {"work": self._tab}) | links.place_fields(self._state))

    @property
    def _link(self) -> dict[str, str]:
        state = self._state
        waits = state.awaiting is not None or (state.trial is not None and state.trial.source.files)
        return {} if waits else links.link_of(state.analysis)

    def bring_back(self, query: Mapping[str, str]) -> bool:
        """Restore this browser's work at an address. One with no query gets its last work on own events."""
        asked = {key: value for key, value in query.items() if key not in links.PLACE}

        def matches(tab: str, work: Work) -> bool:
            if "work" in asked:
                return tab == asked["work"]
            return work.link == asked and (bool(asked) or "page" not in query)

        with _lock:
            own = [(tab, work) for (secret, tab), work in _works.items() if secret == self.secret]
            found = next(((tab, work) for tab, work in reversed(own) if matches(tab, work)), None)
            if found is None:
                return False
            self._tab, work = found
            work.writer, work.left_at = self._writer, None
        self._state.resume(work.steps, work.position, work.values)
        return True

    def leave(self) -> None:
        """The page has closed. Its work stays for a while, if there is room."""
        with _lock:
            work = _works.get((self.secret, self._tab))
            if work is None or work.writer is not self._writer:
                return
            work.left_at = time.monotonic()
        for seconds in (0, KEPT_SECONDS + 1):
            timer = threading.Timer(seconds, forget_old_work)
            timer.daemon = True
            timer.start()

    def _changed(self, *_: object) -> None:
        if not self._state.dragging:
            self._keep()
            self.on_change()

    def _keep(self) -> None:
        state, history = self._state, self._state.history
        analysis, link = state.analysis, self._link
        if not (history.steps or state.trial or state.awaiting):
            return
        if link and len(history.steps) < 2 and not (state.upload or analysis.title or analysis.notes):
            with _lock:  # The link says it all, so what was kept on the way here can go.
                if (kept := _works.get((self.secret, self._tab))) and kept.writer is self._writer:
                    del _works[self.secret, self._tab]
            return
        values = {name: getattr(state, name) for name in ("held", *_KEPT)}
        work = Work(history.steps, history.position, values, link, self._writer)
        with _lock:
            if _works.get((self.secret, self._tab), work).writer is not self._writer:
                self._tab = _new_tab()  # This tab was duplicated, and the copy has taken its number.
            _works.pop((self.secret, self._tab), None)
            _works[self.secret, self._tab] = work


def _new_tab() -> str:
    return secrets.token_hex(3)


def forget_old_work() -> None:
    """Forget work whose time is up, and what the budget cannot hold. Earlier steps lose their fits first."""
    with _lock:
        closed = [(work.left_at, key, work) for key, work in _works.items() if work.left_at is not None]
    closed.sort(key=lambda item: -item[0])
    counted: dict[int, object] = {}
    footprint(kept_for_good(), counted)
    room, staying = budget_bytes(), []
    for left_at, key, work in closed:
        trial, last = dict(counted), (work.values, work.steps[work.position : work.position + 1])
        if time.monotonic() - left_at < KEPT_SECONDS and (size := footprint(last, trial)) <= room:
            room, counted = room - size, trial
            staying.append(work)
            continue
        with _lock:
            if _works.get(key) is work and work.left_at is not None:
                del _works[key]
    for work in staying:
        if (room := room - footprint(work.steps, counted)) < 0:
            work.steps = tuple(
                step if k == work.position else replace(step, results=None)
                for k, step in enumerate(work.steps)
            )
    release_memory()
