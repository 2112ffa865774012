"""The server behind the `hawkes-explorer` command."""

from __future__ import annotations

import ipaddress
import socket
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import panel as pn

from hawkes_explorer.app.memory import use_one_heap
from hawkes_explorer.app.shell import TITLE, visit
from hawkes_explorer.app.source import Files
from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.readers import ReadOptions

_EVERY_ADDRESS = ("", "0.0.0.0", "::")


def run(
    files: Sequence[str | Path], options: ReadOptions | None, port: int, address: str, show: bool
) -> None:
    """Serve until interrupted. Port 0 picks a free one."""
    use_one_heap()
    port = usable_port(address, port)
    opened = Files(tuple(files), options) if files else None
    hosts = host_names(address)
    server = pn.serve(
        lambda: visit(opened),
        port=port,
        address=address,
        websocket_origin=[f"{host}:{port}" for host in hosts],
        title=TITLE,
        show=False,
        start=False,
        verbose=False,
        check_unused_sessions_milliseconds=5_000,
        unused_session_lifetime_milliseconds=30_000,  # A class arriving together takes a while to connect.
        session_token_expiration=3_600,
    )
    server.start()
    url = f"http://{hosts[0]}:{port}/"
    print(f"{TITLE} is at {url} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    if show:
        server.io_loop.run_in_executor(None, _open_browser, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _open_browser(url: str) -> None:
    import webbrowser

    webbrowser.open(url)


def host_names(address: str) -> list[str]:
    """The names by which a browser may reach a server on `address`, the best to hand out first.

    Pages from any other host are refused a connection, so no web site can read a visitor's data.
    """
    if address in ("127.0.0.1", "localhost"):
        return ["127.0.0.1", "localhost"]
    name = socket.gethostname().lower()
    addresses = _own_addresses() if address in _EVERY_ADDRESS else [address]
    return [*addresses, name, f"{name}.local", "localhost"]


def _own_addresses() -> list[str]:
    import psutil

    found = [a.address for each in psutil.net_if_addrs().values() for a in each if a.family == socket.AF_INET]
    return sorted(found, key=lambda address: ipaddress.ip_address(address).is_loopback)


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
