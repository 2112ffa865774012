import asyncio
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import hawkes_explorer as hx
from hawkes_explorer.app.server import usable_port
from tests.browser.driver import FIND, running_server

HOSTILE = ["<b>x</b>", "$$x$$", "=1+1"]
KERNEL = "kernels:0:estimate"


def test_panel_serve_opens_the_example_in_the_address(visit, tmp_path):
    script, port = Path(hx.__file__).parent / "app" / "main.py", str(usable_port("127.0.0.1", 0))
    command = [sys.executable, "-m", "panel", "serve", script, "--address", "127.0.0.1", "--port", port]
    with running_server(tmp_path / "log", command) as (url, _):
        app = visit("?example=inhibitory&events=5000", url=url).settled()
        assert min(app.source(KERNEL)["y"]) < -0.1
        app.close()
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_the_command_opens_a_file_whose_names_stay_text(visit, tmp_path):
    frame = hx.examples.load("circular_3d", 4000).to_frame()
    names = frame["component"].map(dict(zip("123", HOSTILE, strict=True)))
    pd.DataFrame({"time": frame["time"], "type": names}).to_csv(
        path := tmp_path / "$$x$$ & y.csv", index=False
    )
    command = [sys.executable, "-m", "hawkes_explorer", path, "--port", "0", "--no-browser"]
    with running_server(tmp_path / "log", command) as (url, _):
        assert url.startswith("http://127.0.0.1:")
        app = visit(url=url)
        assert sum(f"“{name}”" in app.headline() for name in HOSTILE) == 2
        expect(app.page.get_by_role("combobox", name="Events")).to_have_text(path.name)
        titles = app.page.evaluate(
            f"() => {{ {FIND}; return [0, 1, 2].map((k) => find(`qq:${{k}}`).title.text) }}"
        )
        assert sorted(title.replace("\u2060", "") for title in titles) == sorted(HOSTILE)
        assert app.page.locator("b:text-is('x'), mjx-container").count() == 0
        app.close()


def test_a_page_from_another_site_is_refused_a_connection(server):
    async def connect():
        request = HTTPRequest(
            server[0].replace("http", "ws") + "ws", headers={"Origin": "http://other.invalid"}
        )
        await websocket_connect(request)

    with pytest.raises(HTTPClientError, match="403"), ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, connect()).result()  # Playwright has this thread's event loop.


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(hx.InputError, match="--port"):
        usable_port("127.0.0.1", taken.getsockname()[1])
