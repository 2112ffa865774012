import socket
from types import SimpleNamespace

import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist

from hawkes_explorer.app.server import host_names, origins


@pytest.fixture(autouse=True)
def interfaces(monkeypatch):
    own = ["::1", "fe80::7%eth0", "2001:db8::7", "127.0.0.1", "192.0.2.7"]
    listed = [SimpleNamespace(address=a, family=socket.AF_INET6 if ":" in a else socket.AF_INET) for a in own]
    monkeypatch.setattr("psutil.net_if_addrs", lambda: {"eth0": listed})


@pytest.mark.parametrize(
    ("address", "host"),
    [
        ("::1", "[::1]"),
        ("[::1]", "[::1]"),
        ("2001:0DB8:0:0:0:0:0:7", "[2001:db8::7]"),
        ("::", "[2001:db8::7]"),
        ("0.0.0.0", "192.0.2.7"),
        ("127.0.0.1", "127.0.0.1"),
    ],
)
def test_bokeh_accepts_the_origin_that_is_handed_out_and_no_other(address, host):
    assert create_hosts_allowlist([f"{name}:5006" for name in host_names(address)], 5006)
    allowed = origins(address, 5006)
    assert allowed[0] == f"{host}:5006"
    assert check_allowlist(f"{host}:5006", allowed)
    assert check_allowlist(host, origins(address, 80))
    for other in (f"{host}:5007", "[2001:db8::8]:5006", "other.invalid:5006"):
        assert not check_allowlist(other, allowed)
