"""The client's HTTP, against servers that the test sets up on loopback."""

import ssl
import sys
from datetime import datetime
from pathlib import Path

import pytest
import trustme

from mainshare_client.sharing import failures, transport
from mainshare_client.sharing.state import Connection, load_state
from mainshare_schemas.errors import HubError
from mainshare_schemas.homes import client_home
from mainshare_schemas.messages import Withdrawal
from tests.rigs.servers import server


def call(url, method="GET", **connection):
    return transport.Transport(Connection(url=url, root_fingerprint="0" * 64, **connection)).call(
        method, "/x", Withdrawal
    )


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(transport, "_RETRY", transport._RETRY.new(backoff_factor=0))


def test_a_passing_fault_is_retried_but_a_post_is_not():
    with server([503, 502, 200]) as (port, _):
        assert call(f"http://127.0.0.1:{port}").deleted
    with server([503, 200]) as (port, requests), pytest.raises(HubError, match="503"):
        call(f"http://127.0.0.1:{port}", "POST")
    assert len(requests) == 1


def test_a_redirect_is_not_followed():
    with server([307, 200]) as (port, requests), pytest.raises(HubError, match="307"):
        call(f"http://127.0.0.1:{port}")
    assert requests == ["GET /x"]


def test_a_silent_hub_times_out(monkeypatch):
    monkeypatch.setattr(transport, "_TIMEOUT_SECONDS", 0.2)
    with server([None]) as (port, _), pytest.raises(HubError, match=r"Cannot reach the hub.*Timeout"):
        call(f"http://127.0.0.1:{port}", "POST")


def test_the_proxy_of_the_environment_is_used(monkeypatch, closed_port):
    # A hub on loopback normally bypasses the proxy, so this one is made to pass for a remote one.
    monkeypatch.setattr(transport, "is_loopback", lambda _: False)
    with server([403]) as (port, requests):
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.delenv("NO_PROXY", raising=False)
        with pytest.raises(HubError, match="proxy"):
            call(f"https://127.0.0.1:{closed_port}")
    assert requests[0] == f"CONNECT 127.0.0.1:{closed_port}"


def server_tls(authority, name="localhost", **validity):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name, **validity).configure_cert(tls)
    return tls


@pytest.fixture
def authority():
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    return authority


def test_a_private_authority_is_trusted_only_when_it_is_named(authority):
    with server([200], server_tls(authority)) as (port, _):
        assert call(f"https://localhost:{port}", ca_file="ca.pem").deleted
        with pytest.raises(HubError, match="--ca FILE"):
            call(f"https://localhost:{port}")


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the system's store a file that a test can name")
def test_the_systems_authorities_are_trusted_and_a_private_one_adds_to_them(authority, monkeypatch):
    company = trustme.CA()
    company.cert_pem.write_to_path("system.pem")
    monkeypatch.setenv("SSL_CERT_FILE", "system.pem")
    with server([200], server_tls(company)) as (port, _):
        assert call(f"https://localhost:{port}").deleted
        assert call(f"https://localhost:{port}", ca_file="ca.pem").deleted


@pytest.mark.parametrize(
    ("certificate", "phrase"),
    [
        ({"not_before": datetime(2001, 1, 1), "not_after": datetime(2002, 1, 1)}, "this machine's date"),
        ({"name": "elsewhere.example.org"}, "another address"),
        (None, "No secure connection"),
    ],
)
def test_a_failure_of_tls_gives_its_own_reason(authority, certificate, phrase):
    with (
        server([200], certificate and server_tls(authority, **certificate)) as (port, _),
        pytest.raises(HubError, match=phrase),
    ):
        call(f"https://localhost:{port}", ca_file="ca.pem")


def test_a_certificate_or_proxy_is_stored_only_if_it_works_and_needs_no_invitation(published, mainshare, authority):
    before = load_state()
    mainshare("connect", str(published.invite("x")).replace("/#", "/nowhere/#"), "--ca", "ca.pem", code=1)
    assert "script will not do" in mainshare("connect", "--proxy", "http://wpad.example.org/proxy.pac", code=1).err
    assert load_state() == before
    assert list(client_home().glob("*.pem")) == []
    mainshare("connect", "--ca", "ca.pem", "--proxy", "127.0.0.1:9")
    after = load_state().hub
    assert after.token == before.hub.token
    assert after.proxy == "http://127.0.0.1:9"
    assert Path(after.ca_file).read_bytes() == Path("ca.pem").read_bytes()


def test_a_proxy_script_or_login_is_named_and_its_password_is_not(monkeypatch, closed_port):
    monkeypatch.setattr(failures, "uses_a_proxy_script", lambda: True)
    with pytest.raises(HubError, match=r"proxy script.*--proxy URL"):
        call(f"http://127.0.0.1:{closed_port}")
    monkeypatch.setattr(transport, "is_loopback", lambda _: False)
    with server([407]) as (port, _), pytest.raises(HubError, match="wants a login") as refused:
        call(f"https://127.0.0.1:{closed_port}", proxy=f"http://me:secret@127.0.0.1:{port}")
    assert "secret" not in str(refused.value)


def test_a_slow_upload_outlasts_the_time_out_for_connecting_and_is_repeated_whole(monkeypatch):
    """The server takes a twentieth of a second over each megabyte, and the buffers hold a few."""
    monkeypatch.setattr(transport, "_TIMEOUT_SECONDS", (1, 60))
    with server([503, 200]) as (port, requests):
        hub = transport.Transport(Connection(url=f"http://127.0.0.1:{port}", root_fingerprint="0" * 64))
        assert hub.call("PUT", "/x", Withdrawal, bytes(36 * 2**20)).deleted
    assert requests == ["PUT /x 36 MB"] * 2


def test_a_drive_that_makes_no_links_can_hold_the_clients_home(published, mainshare, monkeypatch):
    def refuse(*_):
        raise OSError(22, "Incorrect function")

    monkeypatch.setattr("os.symlink", refuse)
    monkeypatch.setattr("os.link", refuse)
    for _ in range(2):
        assert "global@1" in mainshare("pull").out


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_a_variable_that_names_no_certificates_is_named(authority, monkeypatch, variable):
    monkeypatch.setattr(transport, "is_loopback", lambda _: False)
    monkeypatch.setenv("no_proxy", "localhost")
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    Path("damaged.pem").write_text("no certificate")
    with server([200], server_tls(authority)) as (port, _):
        for name in ("missing.pem", "damaged.pem"):
            monkeypatch.setenv(variable, name)
            with pytest.raises(HubError, match=f"{variable} names {name}"):
                call(f"https://localhost:{port}")
        monkeypatch.setenv(variable, "ca.pem")
        assert call(f"https://localhost:{port}").deleted
