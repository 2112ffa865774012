"""Work done off the event loop, with its results brought back to the visitor's page.

With no server and no event loop, as in a script or a test, the same calls run at once and in order.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar
from weakref import WeakSet

import panel as pn
import param
from panel.io.state import set_curdoc

from hawkes_explorer.analysis.sharing import NotReady, only_ready
from hawkes_explorer.app.wording import in_page_words
from hawkes_explorer.errors import Cancelled, InputError
from hawkes_explorer.work import Progress

T = TypeVar("T")
Action = Callable[[], object]
OnFailure = Callable[[Exception], object]

SECONDS_BETWEEN_REPORTS = 0.2
COMPILING = "Compiling for this computer, which happens only once"
in_notebooks: WeakSet[Any] = WeakSet()
"""Frames that a notebook may show. It sends changes to their figures only when told to."""
_inline = ContextVar("inline", default=False)
_eager = ContextVar("eager", default=False)
_log = logging.getLogger("hawkes_explorer")


def plain_message(error: Exception) -> str:
    """What to tell the visitor. An error that we did not raise on purpose is also logged in full."""
    if isinstance(error, InputError):
        return in_page_words(str(error))
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Use fewer events, components or mark bins."
    _log.error("Unexpected failure", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}). The server's log has the details."


@contextmanager
def inline() -> Iterator[None]:
    """Within this block, work runs at once even under an event loop, such as a notebook's."""
    token = _inline.set(True)
    try:
        yield
    finally:
        _inline.reset(token)


@contextmanager
def at_once_if_ready() -> Iterator[None]:
    """Within this block, work whose results are all at hand runs at once, and the rest in threads as usual.

    A page whose fit another visitor has drawn is then sent whole, and is laid out once. A job begun here
    must reach what is slow through `sharing`.
    """
    token = _eager.set(True)
    try:
        yield
    finally:
        _eager.reset(token)


def _way_home() -> Callable[[Action], object] | None:
    """A function by which any thread can run an action where the caller is now, if there is such a way."""
    if _inline.get():
        return None
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        return partial(post, document)
    try:
        return partial(_call_soon, asyncio.get_running_loop())
    except RuntimeError:
        return None


def _call_soon(loop: asyncio.AbstractEventLoop, action: Action) -> None:
    def and_push() -> None:
        _eager.set(False)
        action()
        pn.io.push_notebook(*in_notebooks)

    with suppress(RuntimeError):  # The loop has closed.
        loop.call_soon_threadsafe(and_push)


def post(document: Any, action: Action) -> None:
    """From any thread, have `action` run on a visitor's page."""

    def in_one_patch() -> None:
        _eager.set(False)  # A callback inherits the context in which it was asked for.
        with set_curdoc(document), pn.io.hold(document):
            action()

    def once_loaded() -> None:
        # Panel drops held changes that fall between the browser's fetching the page and its being ready.
        with set_curdoc(document):
            if pn.state.loaded:
                in_one_patch()
            else:
                pn.state.onload(in_one_patch)

    try:
        document.add_next_tick_callback(once_loaded)
    except (AttributeError, RuntimeError):
        _log.debug("A result arrived after its visitor had left.")


def _start(
    work: Callable[[], T],
    finish: Callable[[T | None, Exception | None], object],
    urgent: bool = True,
    shares: bool = True,
) -> None:
    """Run `work` in a thread of its own, so that no visitor waits for a pool that others have filled.

    On a page that is still being built, work that is not `urgent` waits until the browser has drawn it.
    """
    home = _way_home()

    def attempt() -> Action:
        try:
            return partial(finish, work(), None)
        except NotReady:
            raise
        except Exception as error:
            return partial(finish, None, error)

    if _eager.get() and shares:
        token, ready = only_ready.set(True), None
        with suppress(NotReady):
            ready = attempt()
        only_ready.reset(token)
        if ready is not None:
            ready()
            return
    if home is None:
        attempt()()
        return
    thread = threading.Thread(target=lambda: home(attempt()), daemon=True)
    if _eager.get() and not urgent:
        home(thread.start)
    else:
        thread.start()


def after(seconds: float, action: Action) -> None:
    """Run `action` on the page in a moment."""
    if (home := _way_home()) is None:
        action()
    else:
        timer = threading.Timer(seconds, home, [action])
        timer.daemon = True
        timer.start()


def relay(seconds: float, show: Callable[[T], object]) -> Callable[[T], None]:
    """A function by which a thread has `show(value)` run on this page, if there is one, in a moment."""
    home = _way_home()

    def hand_over(value: T) -> None:
        if home is not None:
            timer = threading.Timer(seconds, home, [partial(show, value)])
            timer.daemon = True
            timer.start()

    return hand_over


class Latest:
    """Short work where the latest value wins: one piece runs, and only the newest waits its turn."""

    def __init__(self, failed: OnFailure, shares: bool = False) -> None:
        """With `shares`, all its work reaches what is slow through `sharing`, and may be tried at once."""
        self._failed, self._shares = failed, shares
        self._waiting: tuple[Callable[[], Any], Callable[[Any], object]] | None = None
        self._running = False
        self._wanted = True

    @property
    def busy(self) -> bool:
        """Whether a result is still to come."""
        return self.behind or (self._running and self._wanted)

    @property
    def behind(self) -> bool:
        """Whether newer work is waiting, so that a result now being shown is about to be replaced."""
        return self._waiting is not None

    def submit(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        """Compute `work()` in a thread, then call `done(result)` on the page."""
        self._waiting = (work, done)
        self._advance()

    def drop(self) -> None:
        """Forget what is waiting, and discard the result of what is running."""
        self._waiting, self._wanted = None, False

    def check(self, fraction: float, step: str) -> None:
        """The `progress` for work that should stop once it has been dropped."""
        if not self._wanted:
            raise Cancelled

    def _advance(self) -> None:
        if self._running or self._waiting is None:
            return
        (work, done), self._waiting = self._waiting, None
        self._running = self._wanted = True
        _start(work, partial(self._finish, done), urgent=False, shares=self._shares)

    def _finish(self, done: Callable[[Any], object], result: Any, error: Exception | None) -> None:
        try:
            if self._wanted:
                _deliver(result, error, done, self._failed)
        finally:
            self._running = False
            self._advance()


def _deliver(result: Any, error: Exception | None, done: Callable[[Any], object], failed: OnFailure) -> None:
    if error is None:
        try:
            done(result)
        except Exception as raised:
            error = raised
    if error is not None and not isinstance(error, Cancelled):
        failed(error)


def _reporting_compilation(work: Callable[[Progress], T], progress: Progress) -> T:
    """numba compiles for one thread at a time while the others wait, so it may be another visitor's work."""
    from numba.core import event  # The frame is sent before numba has loaded.

    from hawkes_explorer.app.warming import OnCompiling

    def say_so() -> None:
        with suppress(Cancelled):
            progress(0.0, COMPILING)

    with event.install_listener("numba:compile", OnCompiling(say_so)):
        return work(progress)


class Jobs(param.Parameterized):
    """Long work, which shows its progress and can be cancelled."""

    busy = param.Boolean(False, doc="Whether any job is running.")
    progress = param.Number(0.0, doc="The fraction done of the job that last reported.")
    step = param.String("", doc="A few words on what that job is doing.")
    error = param.String("", doc="A plain message on the last failure, or nothing.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._stops: dict[str, threading.Event] = {}

    def run(
        self,
        label: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        failed: OnFailure | None = None,
        lane: str = "fit",
    ) -> None:
        """Compute `work(progress)` in a thread, then call `done(result)` on the page.

        A job cancels the one before it in the same `lane`. A failure goes to `failed`, or else to `error`.
        """
        if lane in self._stops:
            self._stops[lane].set()
        stop = self._stops[lane] = threading.Event()
        self.param.update(busy=True, progress=0.0, step=label)

        def finish(result: T | None, error: Exception | None) -> None:
            if not stop.is_set():
                stop.set()
                del self._stops[lane]
                _deliver(result, error, done, failed or self.fail)
                self.busy = bool(self._stops)

        _start(partial(_reporting_compilation, work, self._reporter(label, stop)), finish)

    def running(self, lane: str) -> bool:
        return lane in self._stops

    def cancel(self, lane: str | None = None) -> None:
        """Stop one lane's job, or all of them. What they were to replace stays."""
        for name in [name for name in self._stops if lane in (None, name)]:
            self._stops.pop(name).set()
        self.busy = bool(self._stops)

    def fail(self, error: Exception) -> None:
        """Show a plain message for `error`."""
        self.error = plain_message(error)

    def _reporter(self, label: str, stop: threading.Event) -> Progress:
        home = _way_home() or (lambda action: action())
        last_report, last_step = 0.0, ""

        def show(fraction: float, step: str) -> None:
            if not stop.is_set():
                self.param.update(
                    progress=min(max(fraction, 0.0), 1.0), step=f"{label} · {step}" if step else label
                )

        def report(fraction: float, step: str) -> None:
            nonlocal last_report, last_step
            if stop.is_set():
                raise Cancelled
            news = (step == COMPILING) != (last_step == COMPILING)
            if news or time.monotonic() - last_report >= SECONDS_BETWEEN_REPORTS:
                last_report, last_step = time.monotonic(), step
                home(partial(show, float(fraction), step))

        return report
