"""Compiling what later pages need, before it is asked for.

numba compiles one function at a time and holds the interpreter meanwhile, so a second process does the
compiling. Its results reach the server through numba's cache on disk.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial

from numba.core import event

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.methods import CHOICES

N_EVENTS = 2000
_LOW_PRIORITY = 19


class OnCompiling(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def on_start(self, event: object) -> None:
        self._action()

    def on_end(self, event: object) -> None:
        pass


@cache
def compile_ahead(server: int) -> subprocess.Popen[bytes] | None:
    """Start the second process, once. It ends with the process whose id is `server`."""
    with suppress(OSError):  # Each page then compiles for itself.
        command = [sys.executable, "-m", __name__, str(server)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
        threading.Thread(target=process.wait, daemon=True).start()
        return process
    return None


def compile_ahead_if_cold() -> None:
    """The server compiles only when the cache is cold, so that is the sign to fill the rest of it."""
    event.register("numba:compile", OnCompiling(partial(compile_ahead, os.getpid())))


def exercises() -> Iterator[Callable[[], object]]:
    """Small pieces of work that between them run the compiled loops, those needed soonest coming first."""
    example = hx.examples.get("etas")
    assert example.model is not None
    catalog = hx.examples.load(example.name, N_EVENTS)
    yield partial(example.model.residuals, catalog)
    fit = hx.estimate(catalog)
    yield fit.summary
    yield fit.goodness
    yield fit.decluster
    yield partial(fit.intensity, [catalog.duration])
    yield partial(fit.forecast, "1 d", n_paths=10)
    yield partial(hx.examples.load, "inhibitory", N_EVENTS)
    for method in CHOICES:
        yield partial(hx.estimate, catalog, method)
    placed = hx.examples.load("new_zealand").select(min_mark=4)
    yield lambda: hx.estimate(placed, space=True).decluster()


def _end_with_the_server(pid: int) -> None:
    """It does not wait on a pipe: on Windows, a pending read of standard input can block loading a DLL."""
    import psutil

    with suppress(psutil.Error):
        server = psutil.Process(pid)
        while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, args=[int(sys.argv[1])], daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_LOW_PRIORITY)
    for exercise in exercises():
        with suppress(InputError):  # Not every method serves these events.
            exercise()
