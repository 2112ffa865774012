"""The server behind the `hawkes-explorer` command."""

from __future__ import annotations

import asyncio
import gc
import ipaddress
import re
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import panel as pn
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

from hawkes_explorer.app.components import QuickPaint
from hawkes_explorer.app.frame import TITLE, Frame
from hawkes_explorer.app.jobs import post
from hawkes_explorer.app.memory import budget_bytes
from hawkes_explorer.app.shortcuts import take_shortcuts
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.app.state import State
    from hawkes_explorer.readers import ReadOptions

UNUSED_SECONDS = 30
"""A page that has had no connection for this long has left. A class takes a while to connect."""
_HTTP_PORT = 80
"""A browser leaves this port out of an origin."""


def run(
    files: Sequence[str | Path],
    options: ReadOptions | None,
    port: int,
    address: str,
    show: bool,
    prefix: str = "",
) -> None:
    """Serve until interrupted. Port 0 picks a free one."""
    take_shortcuts()
    budget_bytes()  # A bad value is refused now, and not when the first visitor leaves.
    prefix = checked_prefix(prefix)
    address = address.removeprefix("[").removesuffix("]")
    port = usable_port(address, port)
    loader = _Loader(files, options)
    server = pn.serve(
        lambda: loader.visit(),
        port=port,
        address=address,
        websocket_origin=[f"{host}:{port}" for host in host_names(address)],
        title=TITLE,
        prefix=prefix,
        show=False,
        start=False,
        verbose=False,
        check_unused_sessions_milliseconds=5_000,
        unused_session_lifetime_milliseconds=1000 * UNUSED_SECONDS,
        session_token_expiration=3_600,
    )
    allowed = origins(address, port)
    server._tornado.websocket_origins.update(allowed)  # Bokeh matches IPv6 origins, but cannot parse them.
    server.io_loop.asyncio_loop.set_exception_handler(_ignore_closed_pages)
    server.start()
    url = f"http://{allowed[0]}{prefix}/"
    print(f"{TITLE} is at {url} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    threading.Thread(target=loader.load, daemon=True).start()
    if show:
        server.io_loop.run_in_executor(None, _open_browser, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def checked_prefix(prefix: str) -> str:
    """As "/path", or nothing."""
    path = prefix.strip("/")
    if path and not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in path.split("/")):
        raise InputError(
            f"The prefix is {prefix!r}. Give a path of letters, digits and dashes, such as hawkes."
        )
    return f"/{path}" * bool(path)


class _Loader:
    """Imports numba, SciPy and the pages while the first browser loads its scripts and the frame."""

    def __init__(self, files: Sequence[str | Path], options: ReadOptions | None) -> None:
        self._loaded = threading.Event()
        self._start = None if not files else _opener(files, options)

    def load(self) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(0.0005)  # Sending a script takes many short turns between this thread's.
        try:
            from hawkes_explorer.app import shell, warming

            gc.freeze()  # What is imported by now stays, so no collection needs to search it.
            warming.compile_ahead_if_cold()
        finally:
            sys.setswitchinterval(usual)
            self._loaded.set()
        if self._start is None:  # The browser draws the controls meanwhile.
            shell.draw_ahead()

    def visit(self, frame: Frame | None = None) -> Any:
        # A browser so slow that its session is made again would otherwise be sent to Panel's site for styles.
        pn.state.curdoc.template_variables.setdefault("dist_url", LOCAL_DIST)
        if self._loaded.is_set():
            from hawkes_explorer.app.shell import visit

            return visit(self._start, frame)
        frame, document = Frame(pn.state.session_args.get("theme") == [b"dark"]), pn.state.curdoc
        frame.page.main[0].append(QuickPaint(width=0, height=0, margin=0))

        def fill() -> None:
            self._loaded.wait()
            post(document, partial(self.visit, frame))

        threading.Thread(target=fill, daemon=True).start()
        return frame.page


def _opener(files: Sequence[str | Path], options: ReadOptions | None) -> Callable[[State], object]:
    """What opens the files for each visitor. A saved analysis is checked against its data now."""
    from hawkes_explorer.analysis import events, saving
    from hawkes_explorer.app.opening import open_analysis

    with suppress(OSError), Path(files[0]).open("rb") as stream:
        if saving.is_analysis(stream.read(400)):
            saved, data = saving.with_its_files(files[0], files[1:])
            saved.located(data)
            return partial(open_analysis, saved=saved, files=data)
    opened = events.Files(tuple(files), options)
    return lambda state: state.open_files(opened)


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
