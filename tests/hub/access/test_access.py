"""Who may call what."""

import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from mainshare_hub.access import members
from mainshare_hub.home import vault
from mainshare_hub.operations.logs import JsonFormatter
from mainshare_hub.store.tables import AuditEntry, Member, Row, utc_now
from tests.rigs.networks import summary
from tests.rigs.portal import PASSWORD, Visitor

OPEN = {"api.join", "api.openapi", "monitoring.health", "monitoring.readiness", "portal.log_in", "static"}
SAMPLES = {"path": "metadata/timestamp.json", "member_id": 1, "job_id": 1, "name": "global", "version": 1}
SAMPLES["sha256"] = "0" * 64


def guarded_routes(app):
    """Every route and method that is not meant to be open. A new route is covered without a new test."""
    for rule in app.url_map.iter_rules():
        if rule.endpoint not in OPEN:
            url = re.sub(r"<any\((\w+).*?>", r"\1", rule.rule)
            url = re.sub(r"<.*?:(\w+)>", lambda match: str(SAMPLES[match[1]]), url)
            yield from ((rule.endpoint, method, url) for method in rule.methods - {"HEAD", "OPTIONS"})


def everything_stored(rig):
    with rig.hub.engine.connect() as connection:
        return {
            table.name: connection.execute(select(table).order_by(table.c.id)).all()
            for table in Row.metadata.sorted_tables
        }


def test_every_route_refuses_the_wrong_caller_and_changes_nothing(rig):
    rig.fill()
    rig.publish()
    members.suspend(rig.hub, rig.member("suspended"), "test")
    invitation = rig.invite("invited").token
    metrics_token = vault.read_secret(rig.hub.home, "metrics.token").decode()
    stranger = Visitor(rig)
    administrator = Visitor(rig).logged_in()
    before = everything_stored(rig)
    routes = list(guarded_routes(rig.app))
    assert len(routes) > 30
    for endpoint, method, url in routes:
        if endpoint.startswith("portal."):
            for headers in ({}, {"Authorization": f"Bearer {rig.tokens['member 0']}"}):
                assert stranger.send(method, url, headers=headers).location == "/login", url
            assert method == "GET" or administrator.client.post(url).status_code == 400, f"{url} needs no CSRF token"
        else:
            other_kind = "member 0" if endpoint == "monitoring.metrics" else metrics_token
            assert {rig.call(method, url, who).status_code for who in (None, "made-up", invitation, other_kind)} == {
                401
            }, url
            assert endpoint == "api.withdraw" or rig.call(method, url, "suspended").status_code in (401, 403), url
            assert administrator.send(method, url).status_code == 401, url
    assert everything_stored(rig) == before


def test_a_public_hub_lets_anyone_download_and_nothing_more(rig):
    assert rig.call("GET", "/repository/metadata/1.root.json").status_code == 200
    rig.set(public=True)
    assert [
        rig.call("GET", url).status_code
        for url in ("/repository/metadata/timestamp.json", "/api/v1/releases", "/api/v1/member")
    ] == [200, 200, 401]
    assert {
        rig.call("GET", f"/repository/{path}").status_code
        for path in ("../hub.toml", "%2e%2e/keys/storage.key", "metadata")
    } == {404}


def join(rig, token):
    return rig.call("POST", "/api/v1/join", json={"token": token})


def test_an_invitation_works_once_even_in_a_race(rig):
    token = rig.invite("a").token
    with ThreadPoolExecutor(6) as threads:
        assert sorted(threads.map(lambda _: join(rig, token).status_code, range(6))) == [200, 401, 401, 401, 401, 401]


def test_an_expired_or_replaced_invitation_does_not_work(rig):
    replaced = rig.invite("a").token
    expired = rig.invite("a").token
    assert join(rig, replaced).status_code == 401
    with rig.hub.transaction() as session:
        session.execute(update(Member).values(invitation_expires=utc_now() - timedelta(seconds=1)))
    assert "has expired" in join(rig, expired).json["detail"]


def test_a_rotated_token_ends_the_old_one_only_once_it_has_arrived(rig):
    rig.member("a")
    lost, new = (rig.call("POST", "/api/v1/token", "a").json["token"] for _ in range(2))
    assert [rig.call("GET", "/api/v1/member", who).status_code for who in (lost, "a", new, "a")] == [401, 200, 200, 401]


def test_revoked_access_ends_at_once(rig):
    members.revoke_access(rig.hub, rig.member("a"), "test")
    assert rig.call("GET", "/api/v1/member", "a").status_code == 401


def test_a_member_sees_only_its_own_data(rig):
    rig.fill()
    rig.publish()
    rig.member("newcomer")
    assert rig.call("GET", "/api/v1/member", "newcomer").json == {"member": "newcomer", "contribution": None}
    assert rig.call("GET", "/api/v1/member", "member 1").json["contribution"]["breaks"] == summary(1, pipes=1500).breaks
    assert not any(b"member 1" in path.read_bytes() for path in (rig.hub.home / "repository").rglob("*.*"))


def test_no_secret_reaches_the_database_or_the_logs(rig, caplog):
    caplog.set_level(logging.INFO, "mainshare_hub")
    invitation = rig.invite("a").token
    token = join(rig, invitation).json["token"]
    rig.call("GET", f"/api/v1/member?token={token}", token)
    rig.call("GET", f"/{token}")
    Visitor(rig).logged_in().send("POST", "/login", name=PASSWORD, password=PASSWORD)
    lines = [json.loads(JsonFormatter().format(record)) for record in caplog.records]
    assert {"route": "/api/v1/member", "status": 200, "member": 1}.items() <= lines[1].items()
    assert not any(
        secret in f"{lines}{everything_stored(rig)}" for secret in (invitation, token, rig.password, PASSWORD)
    )


def test_logins_are_throttled_by_address(rig):
    visitor = Visitor(rig)
    tries = [
        visitor.send("POST", "/login", name="admin", password=p).status_code for p in ["wrong"] * 5 + [rig.password]
    ]
    assert tries == [401] * 5 + [429]
    visitor.client.environ_base["REMOTE_ADDR"] = "127.0.0.2"
    assert visitor.send("POST", "/login", name="admin", password=rig.password).status_code == 303
    assert rig.all(select(AuditEntry.action)).count("failed to log in") == 5


def test_a_temporary_password_must_be_changed_and_logging_out_ends_a_copied_session(rig):
    visitor = Visitor(rig)
    thief = Visitor(rig)
    visitor.send("POST", "/login", name="admin", password=rig.password)
    assert visitor.send("GET", "/members").location == "/password"
    assert visitor.send("POST", "/password", old=rig.password, new="short", again="short").status_code == 409
    visitor.send("POST", "/password", old=rig.password, new=PASSWORD, again=PASSWORD)
    cookie = visitor.client.get_cookie("mainshare_session")
    thief.client.set_cookie(cookie.key, cookie.value)
    assert (cookie.http_only, cookie.same_site, thief.send("GET", "/members").status_code) == (True, "Lax", 200)
    visitor.send("POST", "/logout")
    assert thief.send("GET", "/members").location == "/login"


@pytest.mark.parametrize("url", ["/login", "/api/v1/openapi.json", "/nowhere"])
def test_every_answer_carries_the_content_security_policy(rig, url):
    assert rig.call("GET", url).headers["Content-Security-Policy"].startswith("default-src 'none'")
