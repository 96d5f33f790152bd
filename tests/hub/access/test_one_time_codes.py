import base64
import hmac
import re
import struct
from types import SimpleNamespace

import pytest

from mainshare_hub.access import administrators, one_time_codes
from tests.rigs.portal import PASSWORD, Visitor


def code_at(key, seconds):
    """RFC 6238, as an app works it out."""
    digest = hmac.digest(base64.b32decode(key), struct.pack(">Q", seconds // 30), "sha1")
    return f"{(struct.unpack_from('>I', digest, digest[-1] & 15)[0] & 0x7FFFFFFF) % 10**6:06}"


def test_the_tests_own_codes_are_those_of_the_rfc():
    assert code_at(base64.b32encode(b"12345678901234567890"), 1111111109) == "081804"


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=1_800_000_000, time=lambda: clock.seconds)
    monkeypatch.setattr(one_time_codes, "time", clock)
    return clock


def test_once_they_are_on_a_login_takes_a_fresh_code(rig, clock):
    def gets_in(code, password=PASSWORD):
        return Visitor(rig).send("POST", "/login", name="admin", password=password, code=code).status_code == 303

    administrator = Visitor(rig).logged_in()
    key = re.search(r'id="key".*?>(\w+)<', administrator.send("GET", "/codes").text)[1]
    assert administrator.send("POST", "/codes", password=PASSWORD, code="000000").status_code == 409
    assert administrator.send("POST", "/codes", password="wrong", code=code_at(key, clock.seconds)).status_code == 409
    assert gets_in("")
    administrator.send("POST", "/codes", password=PASSWORD, code=code_at(key, clock.seconds))
    clock.seconds += 300
    late = code_at(key, clock.seconds - 30)
    stale = code_at(key, clock.seconds - 60)
    assert [gets_in(""), gets_in(stale), gets_in(late, "wrong"), gets_in(late), gets_in(late)] == [0, 0, 0, 1, 0]
    assert key not in administrator.send("GET", "/codes").text
    assert gets_in("", administrators.reset_administrator(rig.hub, "admin"))


def test_guessing_codes_is_limited_like_guessing_passwords(rig, clock):
    administrator = Visitor(rig).logged_in()
    key = re.search(r'id="key".*?>(\w+)<', administrator.send("GET", "/codes").text)[1]
    administrator.send("POST", "/codes", password=PASSWORD, code=code_at(key, clock.seconds))
    tries = [Visitor(rig).send("POST", "/login", name="admin", password=PASSWORD, code=n) for n in range(6)]
    assert [answer.status_code for answer in tries] == [401] * 5 + [429]
    clock.seconds += 30
    administrator.send("POST", "/codes", password=PASSWORD, code=code_at(key, clock.seconds))
    assert "They are off" in administrator.send("GET", "/codes").text


@pytest.mark.parametrize("url", ["https://hub.example.org", "http://[::1]:8000"])
def test_the_address_for_an_app_writes_its_issuer_in_one_way(rig, url):
    rig.set(url=url)
    key = one_time_codes.authenticator_key(rig.hub, one_time_codes.generate_sealed_key(rig.hub), "Ann Lee/IT")
    address = re.fullmatch(r"otpauth://totp/([^:/]+):Ann%20Lee%2FIT\?(.*)", key.uri)
    parameters = dict(pair.split("=") for pair in address[2].split("&"))
    assert parameters["issuer"] == address[1]
    assert "%3A" not in address[1], "an app takes the first colon for the end of the issuer"
    assert parameters["secret"] == key.text
