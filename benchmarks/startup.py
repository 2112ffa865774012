"""From the command to the first plot in Chromium: cold, warm, and from a read-only install."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import hawkes_explorer
from benchmarks.measure import best_time, parse_quick, print_table
from tests.browser.driver import App, find_chromium, running_server

COMMAND = [sys.executable, "-m", "hawkes_explorer"]
_VERBOSE = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}


def start(browser: Browser, folder: Path, environment: dict[str, str]) -> list[str]:
    """Seconds to the frame, the first plot and its bands, and the number of functions compiled."""
    log, began = folder / "log.txt", time.perf_counter()
    command = [*COMMAND, "--port", "0", "--no-browser"]
    with running_server(log, command, environment | _VERBOSE, cwd=folder) as (url, _):
        app = App(browser, url)
        steps = (
            app.page.get_by_role("slider", name="Bandwidth h").wait_for,
            lambda: app.wait_for_source("kernels:0:estimate"),
            app.settled,
        )
        times = []
        for wait in steps:
            wait()
            times.append(f"{time.perf_counter() - began:.1f} s")
        app.close()
    if app.problems or "Traceback" in log.read_text():
        raise RuntimeError(f"{app.problems}\n{log.read_text()}")
    return [*times, str(log.read_text().count("data saved to"))]


def read_only_install(folder: Path) -> dict[str, str]:
    """Copy the package to `folder`. A file in place of each cache folder stops even root from writing."""
    package = folder / "hawkes_explorer"
    shutil.copytree(
        Path(hawkes_explorer.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for marker in package.rglob("__init__.py"):
        marker.with_name("__pycache__").touch()
    nowhere = str(package / "__pycache__")
    return {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": "", "TMPDIR": str(folder)}


def rows(browser: Browser, quick: bool) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as usual, tempfile.TemporaryDirectory() as locked:
        if quick:
            yield ["As it is now", *start(browser, Path(usual), {})]
            return
        installs = (
            ("", usual, {"NUMBA_CACHE_DIR": usual}),
            (", read-only", locked, read_only_install(Path(locked))),
        )
        for kind, folder, environment in installs:
            for name in ("First", "Second"):
                yield [name + kind, *start(browser, Path(folder), environment)]


def main() -> None:
    quick = parse_quick()
    commands = {"hawkes-explorer --help": [*COMMAND, "--help"], "Python alone": [sys.executable, "-c", ""]}
    print_table(
        ["Command", "Time"],
        (
            [name, f"{best_time(lambda c=command: subprocess.check_output(c)):.2f} s"]
            for name, command in commands.items()
        ),
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        print_table(
            ["Start", "Frame", "First plot", "With bands", "Functions compiled"], rows(browser, quick)
        )


if __name__ == "__main__":
    main()
