"""Addresses, small screens, and a server behind a proxy."""

import re
import socket
import socketserver
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import parse_qsl

from playwright.sync_api import expect

from hawkes_explorer.app.pages import PAGES
from hawkes_explorer.app.server import usable_port
from tests.browser.driver import App, running_server

ROOT = Path(__file__).parents[2]
TEXT = "\n".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
ADDRESSES = sorted(set(re.findall(r"\?(?:example|page|lesson)=[^\s`)]+", TEXT)))
BEYOND_THE_EDGE = """() => {
  const within = (root) => [...root?.querySelectorAll("*") ?? []].flatMap((e) => [e, ...within(e.shadowRoot)])
  const scrollsItself = ".bk-GlyphRenderer, table, .MuiTabs-scroller, .MuiSwitch-root"
  const isBeyond = (box) => box.width && box.height && box.right > innerWidth + 1
  return within(document)
    .filter((e) => isBeyond(e.getBoundingClientRect()) && !e.closest(scrollsItself)).length
}"""
HELD_BACK = """
import os, sys, time
from hawkes_explorer.app import serve, server

def load(self, load=server._Loader.load):
    while not os.path.exists(sys.argv[1]):
        time.sleep(0.05)
    from hawkes_explorer.app import keeping
    keeping.KEPT_SECONDS = 0
    load(self)

server._Loader.load, server.UNUSED_SECONDS = load, 3
serve(port=int(sys.argv[2]), show=False, prefix="hawkes")
"""


def test_every_address_in_the_docs_opens_what_it_names(visit, server):
    assert ADDRESSES
    app = visit(ADDRESSES[0])
    for address in ADDRESSES:
        app.page.goto(server[0] + address)
        app.idle().verdict()
        assert not app.page.get_by_role("alert").filter(visible=True).all_inner_texts(), address
        shown = dict(parse_qsl(app.page.url.partition("?")[2]))
        assert all(shown[key] in (value, f"{value}.1") for key, value in parse_qsl(address[1:]))


def test_on_a_phone_nothing_is_off_the_edge_and_the_theme_is_kept(visit):
    app = visit("?example=exponential&events=2000", size=(390, 844)).settled()
    plot, slider = app.page.locator(".kernels").bounding_box(), app.slider("Bandwidth h").bounding_box()
    assert plot["width"] > 350 and 0 < slider["y"] - plot["y"] - plot["height"] < 80 and slider["y"] < 844
    for name in PAGES:
        app.go(name.capitalize())
        assert app.idle().page.evaluate(BEYOND_THE_EDGE) == 0, name
        if name == "forecast":
            fan, test = (
                app.page.locator(f".{each}-sentence").bounding_box() for each in ("forecast", "backtest")
            )
            assert test["y"] > fan["y"] + 250
    app.page.get_by_role("button", name="Toggle theme").click()
    expect(app.page).to_have_url(re.compile("theme=dark"))
    app.page.set_viewport_size({"width": 820, "height": 1100})
    app.page.reload()
    expect(app.idle().page.locator("body")).to_have_css("background-color", "rgb(20, 24, 29)")
    assert app.page.evaluate(BEYOND_THE_EDGE) == 0


@contextmanager
def proxy(port):
    """Passes on to that port of 127.0.0.1 only the connections that ask for a path under /hawkes/."""

    def pour(source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            if re.match(rb"\w+ /hawkes/", self.request.recv(64, socket.MSG_PEEK)):
                with socket.create_connection(("127.0.0.1", port)) as onward:
                    threading.Thread(target=pour, args=(self.request, onward), daemon=True).start()
                    pour(onward, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as front:
        front.daemon_threads = True
        threading.Thread(target=front.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{front.server_address[1]}"
        front.shutdown()


def test_behind_a_proxy_the_frame_comes_first_and_work_expires(browser, tmp_path):
    port, go, log = usable_port("127.0.0.1", 0), tmp_path / "go", tmp_path / "log"
    (events := tmp_path / "mine.csv").write_text(
        "time\n" + "\n".join(str(k + k * k % 7 / 8) for k in range(400))
    )
    command = [sys.executable, "-c", HELD_BACK, go, str(port)]
    with proxy(port) as host, running_server(log, command, {"BOKEH_ALLOW_WS_ORIGIN": host}):
        app = App(browser, f"http://{host}/hawkes/?example=exponential&events=2000")
        paths = []
        app.page.on("request", lambda request: paths.append(request.url))
        expect(app.page.get_by_text("The estimator is loading")).to_be_visible()
        go.touch()
        assert "Branching ratio" in app.headline()
        app.go("Data")
        app.idle().upload(events)
        expect(app.page).to_have_url(re.compile(r"/hawkes/\?work="))
        address = app.idle().page.url
        assert not app.problems and all("/hawkes/" in path for path in paths if path.startswith("http"))
        app.page.goto("about:blank")
        time.sleep(10)
        app.page.goto(address)
        expect(app.idle().page.get_by_role("alert").filter(visible=True)).to_contain_text("is not here")
        assert app.page.get_by_text("mine.csv").count() == 0
        app.close()
    assert "Traceback" not in log.read_text()


def test_a_built_model_survives_a_reload_and_a_saved_analysis(visit, tmp_path):
    app = visit("?example=exponential&events=2000&page=build")
    app.page.get_by_label("Baseline μ").fill("3")
    app.page.keyboard.press("Enter")
    app.idle().page.reload()
    expect(app.idle().page.get_by_label("Baseline μ")).to_have_value("3")
    app.go("Export")
    with app.page.expect_download() as download:
        app.page.get_by_role("button", name="Save the analysis").click()
    download.value.save_as(saved := tmp_path / "saved.json")
    other = visit("?example=poisson&events=500&page=data")
    other.upload(saved)
    expect(other.page.get_by_role("alert").filter(visible=True)).to_contain_text("the same numbers")
    other.go("Build")
    expect(other.page.get_by_label("Baseline μ")).to_have_value("3")
