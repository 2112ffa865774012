"""Run the step on Dask distributed: workers read the files, and only counts travel."""

from __future__ import annotations

import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hawkes_explorer import __version__
from hawkes_explorer.archive.step import FileCounts, Recipe, count_file
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10
FILES_A_THREAD = 3
"""How many files are under way for each thread of the cluster, which bounds the counts that wait there."""


@dataclass(frozen=True)
class _Task:
    """Counts a file as it is unpickled, so that Dask is handed only `pickle.loads` and some bytes.

    A worker that lacks this package then raises ImportError inside the task. Handed our own function,
    it would die while taking the task in, and leave the fit waiting for another worker.
    """

    file: Path
    recipe: Recipe
    spread: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return count_file, (self.file.absolute(), self.recipe, self.spread)


def connect(scheduler: str | Client) -> closing[Client] | nullcontext[Client]:
    """A client for a `with` block. One that the caller made is left open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install it: pip install "hawkes-explorer[dask]"') from error
    if isinstance(scheduler, Client):
        return nullcontext(scheduler)
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {scheduler!r}. Give a Dask Client, or an address as tcp://HOST:PORT.")
    try:
        return closing(Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check that it runs, and that the address "
            "is as it prints it: tcp://HOST:PORT."
        ) from error


def count_on(
    client: Client, files: Sequence[Path], recipe: Recipe, spread: bool, waiting: Callable[[bool], None]
) -> Generator[FileCounts | str, None, None]:
    """Yield each file's result in order, so that sums round as they do in one process.

    `waiting` is called each second until the next result is ready, with whether there are no workers.
    """
    remaining, running = iter(files), deque["Future"]()
    asked, room = -math.inf, 0
    try:
        while True:
            if time.monotonic() > asked + 1:  # Workers come and go.
                asked, room = time.monotonic(), FILES_A_THREAD * max(1, sum(client.nthreads().values()))
            for file in islice(remaining, max(room - len(running), 0)):
                running.append(
                    client.submit(pickle.loads, pickle.dumps(_Task(file, recipe, spread)), pure=False)
                )
            if not running:
                return
            yield _result(running[0], lambda: waiting(not client.nthreads()))
            running.popleft()
    except ImportError as error:
        raise InputError(
            f"A worker cannot run this ({error}). Install this version on every worker: "
            f'pip install "hawkes-explorer[dask]=={__version__}"'
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise InputError("The Dask scheduler stopped answering. Start it again.") from error
    finally:
        for future in running:
            future.release()


def _result(future: Future, waiting: Callable[[], None]) -> FileCounts | str:
    from distributed import KilledWorker

    while not future.done():
        try:
            future.exception(timeout=1)
        except TimeoutError:
            waiting()
    try:
        return future.result()
    except KilledWorker:
        return "Every worker that took it died. Give the workers more memory, or split the file."
