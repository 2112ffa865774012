"""Opening the app, beside a bare panel-material-ui page with as many figures, on 127.0.0.1.

Each time runs until the figures are drawn. The app and the bare page take turns, and the median counts.
"""

import asyncio
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import parse_quick, print_table
from benchmarks.visitors import Visitor
from tests.browser.driver import FIND, App, find_chromium, running_server

APP = [sys.executable, "-m", "hawkes_explorer", "--port", "0", "--no-browser"]
BARE = [sys.executable, "-m", "benchmarks.bare_page"]
_DRAWN = f"""() => {{ {FIND}
  const filled = search((model) => model.name?.startsWith("kernels:") && model.data && model.get_length())
  return filled && Bokeh.index.roots.length && Bokeh.index.roots.every((view) => view.has_finished())
}}"""
_FIGURES = "() => [...Bokeh.documents[0].all_models].filter((model) => 'x_range' in model.properties).length"


def first_plot(browser: Browser, url: str, until_done: bool = False) -> tuple[float, int]:
    """The seconds until a new browser has drawn the page, and the number of figures on it."""
    began = time.perf_counter()
    app = App(browser, url)
    app.page.wait_for_function(_DRAWN, polling=50)
    seconds = time.perf_counter() - began
    if until_done:
        app.complete().verdict()
    figures = app.page.evaluate(_FIGURES)
    app.close()
    if app.problems:
        raise RuntimeError(app.problems)
    return seconds, figures


def from_the_command(browser: Browser, log: Path, command: list[str], query: str) -> float:
    began = time.perf_counter()
    with running_server(log, command) as (url, _):
        return time.perf_counter() - began + first_plot(browser, url + query)[0]


async def crowd(url: str, query: str, seats: int) -> float:
    """The seconds until the last of some visitors with no browser has the whole page."""

    async def arrive() -> Visitor:
        visitor = await Visitor.arrive(url, query)
        if "figures" not in query:
            await visitor.headline()
        return visitor

    began = time.perf_counter()
    visitors = await asyncio.gather(*(arrive() for _ in range(seats)))
    seconds = time.perf_counter() - began
    for visitor in visitors:
        visitor.leave()
    return seconds


def row(name: str, app: Callable[[], float], bare: Callable[[], float], repeats: int) -> list[str]:
    ours, theirs = map(statistics.median, zip(*((app(), bare()) for _ in range(repeats)), strict=True))
    return [name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}×"]


def rows(folder: Path, quick: bool) -> Iterator[list[str]]:
    repeats, seats = (1, 3) if quick else (5, 20)
    bare_queries = {}
    with running_server(folder / "app", APP) as (app, _), running_server(folder / "bare", BARE) as (bare, _):
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=find_chromium())

            def seconds(url: str) -> float:
                return first_plot(browser, url)[0]

            for example in ("marked_2d", "spikes"):
                url = f"{app}?example={example}"
                figures = first_plot(browser, url, until_done=True)[1]
                query = bare_queries[example] = f"frame=1&figures={figures}"
                seconds(f"{bare}?{query}")
                name = f"Opening `{example}`, {figures} figures"
                yield row(name, partial(seconds, url), partial(seconds, f"{bare}?{query}"), repeats)
            start = partial(from_the_command, browser, folder / "log")
            starts = partial(start, APP, ""), partial(start, BARE, f"?{bare_queries['marked_2d']}")
            yield row("From the command to the first plot", *starts, min(repeats, 3))
        yield row(
            f"{seats} visitors arriving at once",
            lambda: asyncio.run(crowd(app, "example=marked_2d", seats)),
            lambda: asyncio.run(crowd(bare, bare_queries["marked_2d"], seats)),
            1,
        )


def main() -> None:
    quick = parse_quick()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["What", "The app", "The bare page", "Ratio"], rows(Path(folder), quick))


if __name__ == "__main__":
    main()
