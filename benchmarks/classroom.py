"""A class on one server, on 127.0.0.1: 20 visitors on the examples, 5 of them dragging, and one large fit.

Each visitor's last numbers are checked against the library's for that visitor's example and h.
"""

import asyncio
import statistics
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil

import hawkes_explorer as hx
from benchmarks.measure import parse_quick, print_table
from benchmarks.visitors import Visitor
from hawkes_explorer.app.pages.explore.sliders import POSITIONS
from tests.browser.driver import running_server

EXAMPLES = ("exponential", "marked_2d", "circular_3d", "italy")
SECONDS_TO_FORGET = 45
"""The server keeps a page for 30 s in case its browser comes back, and looks for such pages every 5 s."""


@cache
def library_fit(example: str) -> hx.Fit:
    return hx.estimate(hx.examples.sensible(example), **hx.examples.get(example).settings)


def is_right(headline: str, example: str, position: int | None) -> bool:
    fit = library_fit(example)
    if position is not None:
        fit = fit.refit(bandwidth=np.geomspace(*fit.bandwidth_range, POSITIONS)[position])
    share = f"{fit.triggering().share:z.1%}".replace("-", "−")
    headline = headline.replace("<i>at least</i> ", "")
    return f"<b>{fit.n_events:,}</b>" in headline and f"<b>{share}</b>" in headline


class Classroom:
    def __init__(self, url: str, server: psutil.Process, examples: tuple[str, ...]) -> None:
        self.url, self.server, self.examples = url, server, examples
        self.times: dict[str, list[float]] = {"arrival": [], "step": [], "ping": [], "large": []}
        self.results: list[tuple[str, str, int | None]] = []
        self.visitors: list[Visitor] = []
        self.peak = 0.0

    @property
    def memory(self) -> float:
        """Megabytes."""
        return self.server.memory_info().rss / 1e6

    async def arrive(self, query: str, kind: str | None = None) -> Visitor:
        began = time.perf_counter()
        self.visitors.append(visitor := await Visitor.arrive(self.url, query))
        await visitor.headline()
        if kind is not None:
            self.times[kind].append(time.perf_counter() - began)
        return visitor

    async def attend(self, visitor: Visitor, seat: int, dragging: bool, large: asyncio.Task[Visitor]) -> None:
        """Drag h back and forth, or just keep asking, for as long as the large fit lasts."""
        position = None
        for step in range(200):
            if dragging:
                position = 56 - (seat + step) % 6 * 2
                self.times["step"].append(await visitor.move("Bandwidth h", position))
            else:
                self.times["ping"].append(await visitor.ping())
            await asyncio.sleep(0.2 if dragging else 2.0)
            self.peak = max(self.peak, self.memory)
            if large.done() and step >= 3:
                break
        self.results.append((await visitor.headline(), self.examples[seat % len(self.examples)], position))

    async def leave(self, seconds: float) -> float:
        """Everyone leaves. Returns the memory once the server has forgotten them."""
        while self.visitors:
            self.visitors.pop().leave()
        await asyncio.sleep(seconds)
        return self.memory


async def lesson(room: Classroom, seats: int, draggers: int, events: int, wait: float) -> list[list[str]]:
    for example in room.examples:
        await room.arrive(f"example={example}")
    teacher, room.visitors = room.visitors, []  # These pages stay open throughout.
    before = room.memory
    queries = [f"example={room.examples[seat % len(room.examples)]}" for seat in range(seats)]
    students = await asyncio.gather(*(room.arrive(query, "arrival") for query in queries))
    seated = room.memory
    large = asyncio.create_task(room.arrive(f"example=exponential&events={events}", "large"))
    await asyncio.gather(*(room.attend(each, k, k < draggers, large) for k, each in enumerate(students)))
    await large
    errors = sum(len(visitor.errors) for visitor in room.visitors)
    after = await room.leave(wait)
    await asyncio.gather(*(page.ping() for page in teacher))
    names = {
        "arrival": f"{seats} arrive at once, to plots with bands",
        "large": f"Simulating and fitting {events:,} events meanwhile",
        "step": f"A slider's step, with {draggers} dragging",
        "ping": "An answer to the others",
    }
    return [
        *([name, _spread(room.times[kind])] for kind, name in names.items()),
        ["Errors shown to visitors", str(errors)],
        [
            "Visitors with their own numbers",
            f"{sum(is_right(*result) for result in room.results)} of {seats}",
        ],
        [
            "Memory before, seated, at its peak, after",
            f"{before:.0f}, {seated:.0f}, {room.peak:.0f}, {after:.0f} MB",
        ],
    ]


def _spread(times: list[float]) -> str:
    if len(times) == 1:
        return f"{times[0]:.1f} s"
    return f"median {statistics.median(times):.2f} s, longest {max(times):.2f} s"


def main() -> None:
    quick = parse_quick()
    plan = (3, 1, 200_000, 0) if quick else (20, 5, 10**7, SECONDS_TO_FORGET)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(log := Path(folder, "log.txt")) as (url, server),
    ):
        room = Classroom(url, psutil.Process(server.pid), EXAMPLES[:1] if quick else EXAMPLES)
        rows = asyncio.run(lesson(room, *plan))
        rows.append(["Tracebacks in the server's log", str(log.read_text().count("Traceback"))])
    print_table(["What", "Result"], rows)


if __name__ == "__main__":
    main()
