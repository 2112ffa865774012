"""Retake the README's screenshot. From the top of the checkout: `python -m assets.take_screenshot`."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import App, find_chromium, running_server


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "log.txt")) as (url, _),
        sync_playwright() as playwright,
    ):
        app = App(playwright.chromium.launch(executable_path=find_chromium()), url)
        app.complete().screenshot(Path(__file__).with_name("screenshot.png"))


if __name__ == "__main__":
    main()
