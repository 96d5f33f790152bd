"""The client's HTTP, against servers that the test sets up on loopback."""

import ssl

import pytest
import trustme

from mainshare_client.sharing import transport
from mainshare_client.sharing.state import Connection
from mainshare_schemas.errors import HubError
from mainshare_schemas.messages import Withdrawal
from tests.rigs.servers import server


def call(url, method="GET", **more):
    return transport.Transport(Connection(url=url, root_fingerprint="0" * 64, **more)).call(method, "/x", Withdrawal)


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(transport, "_RETRY", transport._RETRY.new(backoff_factor=0))


def test_a_passing_fault_is_retried_but_a_post_is_not():
    with server([503, 502, 200]) as (port, _):
        assert call(f"http://127.0.0.1:{port}").deleted
    with server([503, 200]) as (port, seen), pytest.raises(HubError, match="503"):
        call(f"http://127.0.0.1:{port}", "POST")
    assert len(seen) == 1


def test_a_redirect_is_not_followed():
    with server([307, 200]) as (port, seen), pytest.raises(HubError, match="307"):
        call(f"http://127.0.0.1:{port}")
    assert seen == ["GET /x"]


def test_a_silent_hub_times_out(monkeypatch):
    monkeypatch.setattr(transport, "_TIMEOUT_SECONDS", 0.2)
    with server([None]) as (port, _), pytest.raises(HubError, match=r"Cannot reach the hub.*Timeout"):
        call(f"http://127.0.0.1:{port}", "POST")


def test_the_proxy_of_the_environment_is_used(monkeypatch, closed_port):
    # A hub on loopback normally bypasses the proxy, so this one is made to pass for a remote one.
    monkeypatch.setattr(transport, "is_loopback", lambda _: False)
    with server([403]) as (port, seen):
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.delenv("NO_PROXY", raising=False)
        with pytest.raises(HubError, match="proxy"):
            call(f"https://127.0.0.1:{closed_port}")
    assert seen[0] == f"CONNECT 127.0.0.1:{closed_port}"


def test_a_private_authority_is_trusted_only_when_it_is_named():
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path("ca.pem")
    with server([200], tls) as (port, _):
        assert call(f"https://127.0.0.1:{port}", ca_file="ca.pem").deleted
        with pytest.raises(HubError, match="--ca FILE"):
            call(f"https://127.0.0.1:{port}")
