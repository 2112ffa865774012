"""The server behind the `hawkes-explorer` command."""

from __future__ import annotations

import asyncio
import gc
import ipaddress
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.saving import is_analysis, with_its_files
from hawkes_explorer.app.keeping import budget_bytes
from hawkes_explorer.app.opening import open_analysis
from hawkes_explorer.app.pages.explore.view import View
from hawkes_explorer.app.shell import TITLE, visit
from hawkes_explorer.app.shortcuts import take_shortcuts
from hawkes_explorer.app.state import FIRST_EXAMPLE, State
from hawkes_explorer.app.warming import compile_ahead_if_cold
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.readers import ReadOptions

_HTTP_PORT = 80
"""A browser leaves this port out of an origin."""


def run(
    files: Sequence[str | Path], options: ReadOptions | None, port: int, address: str, show: bool
) -> None:
    """Serve until interrupted. Port 0 picks a free one."""
    gc.freeze()  # What is imported by now stays, so no collection needs to search it.
    compile_ahead_if_cold()
    take_shortcuts()
    budget_bytes()  # A bad value is refused now, and not when the first visitor leaves.
    address = address.removeprefix("[").removesuffix("]")
    port = usable_port(address, port)
    opened = _opener(files, options) if files else None
    server = pn.serve(
        lambda: visit(opened),
        port=port,
        address=address,
        websocket_origin=[f"{host}:{port}" for host in host_names(address)],
        title=TITLE,
        show=False,
        start=False,
        verbose=False,
        check_unused_sessions_milliseconds=5_000,
        unused_session_lifetime_milliseconds=30_000,  # A class arriving together takes a while to connect.
        session_token_expiration=3_600,
    )
    allowed = origins(address, port)
    server._tornado.websocket_origins.update(allowed)  # Bokeh matches IPv6 origins, but cannot parse them.
    server.io_loop.asyncio_loop.set_exception_handler(_ignore_closed_pages)
    server.start()
    url = f"http://{allowed[0]}/"
    print(f"{TITLE} is at {url} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    if opened is None:
        threading.Thread(target=_draw_ahead, daemon=True).start()
    if show:
        server.io_loop.run_in_executor(None, _open_browser, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _opener(files: Sequence[str | Path], options: ReadOptions | None) -> Callable[[State], object]:
    """What opens the files for each visitor. A saved analysis is checked against its data now."""
    with suppress(OSError), Path(files[0]).open("rb") as stream:
        if is_analysis(stream.read(400)):
            saved, data = with_its_files(files[0], files[1:])
            saved.located(data)
            return partial(open_analysis, saved=saved, files=data)
    return partial(State.open_files, files=Files(tuple(files), options))


def _draw_ahead() -> None:
    """Fit and draw the first example while the browser opens. Once it is drawn, a page is sent whole."""
    state = State()
    state.load_example(FIRST_EXAMPLE)
    if state.fit is not None:
        View.of(state).sketch(bands=False)


def _ignore_closed_pages(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Panel does not await its writes, so one to a page that has just gone would be logged as a fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _open_browser(url: str) -> None:
    import webbrowser

    webbrowser.open(url)


def origins(address: str, port: int) -> list[str]:
    """Each host and port by which a browser may reach a server on `address`, the best to hand out first.

    Pages from any other origin are refused a connection, so no web site can read a visitor's data.
    """
    literals = [f"[{each}]" for each in _addresses(address) if ":" in each]
    without_port = literals if port == _HTTP_PORT else []
    return [*(f"{host}:{port}" for host in (*literals, *host_names(address))), *without_port]


def host_names(address: str) -> list[str]:
    """The names and the IPv4 addresses of a server on `address`."""
    if address in ("127.0.0.1", "localhost"):
        return ["127.0.0.1", "localhost"]
    if (addresses := _addresses(address)) == ["::1"]:
        return ["localhost"]
    name = socket.gethostname().lower()
    return [*(each for each in addresses if ":" not in each), name, f"{name}.local", "localhost"]


def _addresses(address: str) -> list[str]:
    """Those that `address` listens on, spelled as a browser spells them."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        given = ipaddress.ip_address((address or "0.0.0.0").strip("[]").partition("%")[0])
    except ValueError:
        return [address.lower()]
    if not given.is_unspecified:
        return [str(given)]
    import psutil

    own = (a.address for each in psutil.net_if_addrs().values() for a in each if a.family == family)
    found = [ipaddress.ip_address(each.partition("%")[0]) for each in own]
    return [str(each) for each in sorted(found, key=lambda each: (each.is_loopback, each.is_link_local))]


def usable_port(address: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.create_server((address, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"Cannot serve on {address}, port {port}: {cause}. Choose another with --port or --address."
        ) from error
