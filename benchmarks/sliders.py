"""From a slider's step to the repainted plots in Chromium, against a bare Panel page with as many figures.

Each step is an arrow key, sent as soon as the last one is on screen, as in a drag. Times are medians.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import parse_quick, print_table
from tests.browser.driver import FIND, App, find_chromium, running_server

EXAMPLES = (
    "exponential",
    "marked_2d",
    "circular_3d",
    "italy",
    "productive_etas",
    "order_flow&method=likelihood",
)
"""The last three are fitted by likelihood."""
SLIDERS = ("Bandwidth h", "Nodes Q")
BARE = [sys.executable, "-m", "benchmarks.bare_page"]

_DRAG = f"""async (input, steps) => {{
  {FIND}
  const frame = () => new Promise(requestAnimationFrame)
  const times = []
  for (let step = 0; step < steps; step++) {{
    const source = find("kernels:0:estimate"), before = source.data, start = performance.now()
    const key = step % 8 < 4 ? "ArrowLeft" : "ArrowRight"
    input.dispatchEvent(new KeyboardEvent("keydown", {{key, bubbles: true}}))
    while (source.data === before) await frame()
    await frame()
    await frame()
    times.push(performance.now() - start)
  }}
  return times
}}"""
_COUNT_FIGURES = (
    """() => [...Bokeh.documents[0].all_models].filter((m) => /^\\w+:\\d+$/.test(m.name ?? "")).length"""
)


def step_time(app: App, slider: str, steps: int) -> float:
    """Milliseconds."""
    return statistics.median(app.slider(slider).evaluate(_DRAG, steps))


def time_app(browser: Browser, url: str, steps: int) -> tuple[int, list[float]]:
    """The number of figures on the Explore page, and the time of a step of each slider."""
    app = App(browser, url)
    times = []
    for slider in SLIDERS:
        app.complete().verdict()  # Its tests would share the cores for their first seconds.
        times.append(step_time(app, slider, steps))
    figures = app.complete().page.evaluate(_COUNT_FIGURES)
    app.close()
    if app.problems:
        raise RuntimeError(app.problems)
    return figures, times


def time_bare(browser: Browser, url: str, figures: int, steps: int) -> float:
    app = App(browser, f"{url}?figures={figures}")
    app.page.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle")
    time = step_time(app, "Bare", steps)
    app.close()
    return time


def main() -> None:
    quick = parse_quick()
    steps, examples = (8, EXAMPLES[:1]) if quick else (24, EXAMPLES)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "app.log")) as (url, _),
        running_server(Path(folder, "bare.log"), BARE) as (bare_url, _),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium())
        rows = []
        for name in examples:
            figures, times = time_app(browser, f"{url}?example={name}", steps)
            bare = time_bare(browser, bare_url, figures, steps)
            rows.append([name, figures, *_compared(bare, times)])
        print_table(["Example", "Figures", "Bare page", "h", "h / bare", "Q", "Q / bare"], rows)
        if not quick:
            few, many = (
                time_app(browser, f"{url}?example=exponential&events={n}", steps)[1] for n in (10**4, 10**7)
            )
            rows = [
                [name, f"{a:.0f} ms", f"{b:.0f} ms", f"{b / a:.2f}×"]
                for name, a, b in zip(SLIDERS, few, many, strict=True)
            ]
            print_table(["Slider, on exponential", "10⁴ events", "10⁷ events", "Ratio"], rows)


def _compared(bare: float, times: list[float]) -> list[str]:
    return [f"{bare:.0f} ms", *(cell for time in times for cell in (f"{time:.0f} ms", f"{time / bare:.2f}×"))]


if __name__ == "__main__":
    main()
