"""Take docs/pictures/app.png: the Explore page on the Italian earthquakes, served on 127.0.0.1."""

import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.driver import App, find_chromium, running_server

PICTURE = Path(__file__).parent.parent / "docs" / "pictures" / "app.png"


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "log.txt")) as (url, _),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium())
        app = App(browser, f"{url}?example=italy&rival=1")
        app.complete().verdict()
        app.page.locator('.quake-card [aria-busy="false"]').wait_for()
        app.screenshot(whole := Path(folder, "whole.png"))
        picture = Image.open(whole).convert("RGB")
    PICTURE.parent.mkdir(exist_ok=True)
    picture.quantize(method=Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
