"""A server on 127.0.0.1, and the app as a visitor's browser sees it. The benchmarks use these too."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

PATIENCE = 180_000  # Milliseconds. A first run compiles everything, perhaps on a busy machine.
SERVE = [sys.executable, "-c", "from hawkes_explorer.app import serve; serve(port=0, show=False)"]

FIND = """
// The newest match, since Bokeh keeps replaced models for a while.
const search = (test) =>
  (window.Bokeh?.documents ?? []).flatMap((page) => [...page.all_models]).findLast(test)
const find = (name) => search((model) => model.name === name)
const echo = () => search((model) => "answered" in model.properties)
const plain = (value) => value?.length === undefined || typeof value === "string"
  ? (Number.isNaN(value) ? null : value) : Array.from(value, plain)
const read = (name) => {
  const data = find(name)?.data
  if (!data) return null
  const columns = data instanceof Map ? [...data] : Object.entries(data)
  return Object.fromEntries(columns.map(([key, column]) => [key, plain(column)]))
}
"""


def find_chromium():
    """The path of a Chromium on PATH, or None."""
    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def running_server(log, command=SERVE, environment=None, **options):
    """Start a server that writes to the file `log`, and yield its address and its process."""
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=os.environ | (environment or {}), **options
        )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not (found := re.search(r"http://(?:127\.0\.0\.1|localhost):\d+/\w*", log.read_text())):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.02)
        yield found[0], process
    finally:
        process.kill()
        process.wait()


class App:
    """One visitor. `problems` gathers console errors, and requests to any host but the server."""

    def __init__(self, browser, url, size=(1440, 900)):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.context.set_default_timeout(PATIENCE)
        self.page = self.context.new_page()
        self.problems = []
        self._host = urlsplit(url).netloc
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self.problems.append(f"Uncaught: {error}"))
        self.page.on("request", lambda request: self._on_request(request.url))
        self.page.on("websocket", lambda socket: self._on_request(socket.url))
        self.page.goto(url)

    def _on_console(self, message):
        if message.type == "error":
            self.problems.append(f"Console: {message.text}")

    def _on_request(self, url):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https", "ws", "wss") and parts.netloc != self._host:
            self.problems.append(f"Request to another host: {url}")

    def go(self, page):
        """Click a page's tab."""
        self.page.get_by_role("tab", name=page, exact=True).first.click()

    def upload(self, *paths):
        """Give files to the Data page, which is on show."""
        self.page.locator("input[type=file][multiple]").set_input_files(list(paths))

    def caught_up(self):
        """Wait until the server has dealt with every click and key so far, and its answers are here."""
        self.page.wait_for_function(
            f"() => {{ {FIND}; return window.Bokeh?.documents[0]?.is_idle && echo() }}", polling=50
        )
        self.page.evaluate(f"() => {{ {FIND}; echo().asked += 1 }}")
        self.page.wait_for_function(
            f"() => {{ {FIND}; return echo().answered === echo().asked }}", polling=20
        )
        return self

    def idle(self):
        """Wait until the frame is up and no long job is running."""
        self.page.get_by_role("tab", name="Explore").wait_for()
        card = self.page.locator(".progress-card")
        while self.caught_up() and card.is_visible():
            card.wait_for(state="hidden")
        return self

    def settled(self):
        """Wait until the Explore page shows the current fit in full, with its bands and intervals."""
        self.idle().page.locator('.headline [aria-busy="false"] dl').wait_for()
        return self

    def complete(self):
        """Wait also for the Q-Q plots of all the intervals, which are the last thing to come."""
        self.settled().page.get_by_text("A good fit follows the diagonal.").wait_for()
        return self

    def headline(self):
        """The text of the Explore page's numbers and summary, once it has settled."""
        return self.settled().page.locator(".headline [aria-busy]").inner_text()

    def verdict(self):
        """The verdict's line, once the tests on held-out time are done."""
        line = self.idle().page.locator('.verdict [aria-busy="false"] [role="status"]:has(b:not(:empty))')
        return line.inner_text()

    def slider(self, label):
        return self.page.get_by_role("slider", name=label)

    def brush(self, plot, start, end):
        """Drag between two shares of a plot's width, once Bokeh has drawn it and it has stopped moving."""
        plot.scroll_into_view_if_needed()
        self.page.wait_for_function("() => Bokeh.index.roots.every((view) => view.has_finished())")
        plot.hover()
        box = plot.bounding_box()
        self.drag(
            *((box["x"] + share * box["width"], box["y"] + box["height"] / 2) for share in (start, end))
        )

    def drag(self, start, end):
        """Drag the mouse from one pixel to another."""
        self.page.mouse.move(*start, steps=2)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=8)
        self.page.mouse.up()

    def source(self, name):
        """The columns of a named Bokeh data source as lists (NaN as None), or None if there is none."""
        return self.page.evaluate(f"(name) => {{ {FIND}; return read(name) }}", name)

    def wait_for_source(self, name, condition="Object.values(data)[0].length > 0", argument=None):
        """Wait until a JavaScript `condition` on the source's `data` and `argument` holds, and return it."""
        test = f"([name, argument]) => {{ {FIND}; const data = read(name); return data && ({condition}) }}"
        self.page.wait_for_function(test, arg=[name, argument], polling=50)
        return self.source(name)

    def wait_for_change(self, name, before):
        """Wait until a data source differs from an earlier `source(name)`, and return it."""
        return self.wait_for_source(name, "JSON.stringify(data) !== JSON.stringify(argument)", before)

    def screenshot(self, path):
        self.page.evaluate(
            "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        self.page.screenshot(path=path)

    def close(self):
        self.context.close()
