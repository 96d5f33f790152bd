"""E-mail, against aiosmtpd on loopback."""

import email
import email.policy
import smtplib
import socket
import ssl
from contextlib import contextmanager
from datetime import timedelta

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from sqlalchemy import select, update

from mainshare_hub.access import members
from mainshare_hub.contributions import leaving, review
from mainshare_hub.home.hub import notify
from mainshare_hub.home.settings import Settings
from mainshare_hub.operations import mail
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.publishing import releases
from mainshare_hub.refusals import RefusalError
from mainshare_hub.signing import status
from mainshare_hub.store.tables import Member, Notice, utc_now
from mainshare_schemas.errors import SetupError
from tests.rigs.networks import inflated, summary

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
ADMIN = "admin@example.org"


class Inbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("gone@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"

    def subjects(self, address):
        return [message["Subject"].removeprefix("Mainshare: ") for to, message in self if to == [address]]


@contextmanager
def mail_server(rig, security="none", **options):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    inbox = Inbox()
    server = Controller(inbox, "127.0.0.1", port, server_hostname="mail.example.org", **options)
    server.start()
    rig.set(smtp_host="127.0.0.1", smtp_port=port, smtp_security=security, mail_from="hub@example.org", mail_to=[ADMIN])
    try:
        yield inbox
    finally:
        server.stop()


def give_address(rig, name, address):
    members.change_details(rig.hub, rig.member(name), name, address, "test")


def run_the_workers_task(rig):
    huey = rig.app.extensions["queue"].huey
    huey.execute(next(task for task in huey.read_periodic(utc_now()) if task.name == "send_mail"))


def quarantine(rig, name="liar"):
    return rig.contribute(name, inflated(summary(), 100))


def test_each_event_reaches_those_whom_it_concerns_once(rig, monkeypatch):
    rig.fill()
    give_address(rig, "member 0", "zero@example.org"), give_address(rig, "liar", "liar@example.org")
    rig.publish()
    review.reject(rig.hub, rig.member("liar"), quarantine(rig).sha256, "Þetta er rangt", "test")
    rig.set(hold_for_approval=True, seed=1)
    rig.publish()
    releases.revoke(rig.hub, "global", 1, "Bad data", "test")
    (rig.hub.home / "keys" / "storage.key").write_bytes(b"A" * 43 + b"=")
    rig.set(seed=2)
    with pytest.raises(SetupError):
        rig.publish()
    monkeypatch.setattr(status, "_ROOT_WARNING_DAYS", 5000)
    with mail_server(rig) as inbox:
        run_the_workers_task(rig), run_the_workers_task(rig)
    new = "global@1 is now current"
    revoked = "global@1 is revoked"
    held = "A contribution of liar is in quarantine"
    assert inbox.subjects("zero@example.org") == [new, revoked]
    assert inbox.subjects("liar@example.org") == [new, held, "Your contribution was rejected", revoked]
    assert inbox.subjects(ADMIN) == [
        *(new, held, "global@2 is held for your decision", revoked),
        *("A run of the publishing failed", "The hub's keys need attention"),
    ]
    assert any("Þetta er rangt." in message.get_content() for _, message in inbox)


@on_sqlite
def test_it_waits_for_a_server_that_is_down_and_gives_up_in_the_end(rig, closed_port):
    quarantine(rig)
    rig.set(smtp_host="127.0.0.1", smtp_port=closed_port, mail_from="hub@example.org", mail_to=[ADMIN])
    mail.send_queued_notices(rig.hub)
    assert any("could not be sent: 1" in item.message for item in needs_attention(rig.hub))
    with rig.hub.transaction() as session:
        session.execute(update(Notice).values(due=utc_now()))
        session.add(Notice(subject="old", body="", created=utc_now() - timedelta(days=4)))
    mail.send_queued_notices(rig.hub)
    with rig.hub.transaction() as session:
        session.execute(update(Notice).values(due=utc_now()))
    with mail_server(rig) as inbox:
        mail.send_queued_notices(rig.hub)
    assert (len(inbox), rig.all(select(Notice.status).order_by(Notice.id))) == (1, ["sent", "unaddressed", "failed"])


@on_sqlite
def test_a_refused_address_or_an_odd_name_stops_nothing_and_adds_no_header(rig):
    name = "=?utf-8?q?x=0D=0ABcc:_spy@example.org?="
    give_address(rig, "first", "gone@example.org")
    quarantine(rig, "first"), quarantine(rig, name)
    with mail_server(rig) as inbox:
        mail.send_queued_notices(rig.hub)
    assert [(to, message["Bcc"]) for to, message in inbox] == [([ADMIN], None)] * 2


@on_sqlite
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_password_goes_only_to_a_server_whose_certificate_is_trusted(rig, security, monkeypatch, tmp_path):
    def check(server, session, envelope, mechanism, given):
        passwords.append(given.password)
        return AuthResult(success=True)

    authority = trustme.CA()
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    passwords = []
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    options = {"tls_context": tls} if security == "starttls" else {"ssl_context": tls, "auth_require_tls": False}
    with mail_server(rig, security, authenticator=check, **options) as inbox:
        rig.set(smtp_user="hub", smtp_password="two words")
        quarantine(rig)
        mail.send_queued_notices(rig.hub)
        assert (passwords, "CERTIFICATE_VERIFY_FAILED" in rig.all(select(Notice.error).order_by(Notice.id))[0]) == (
            [],
            True,
        )
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        with rig.hub.transaction() as session:
            session.execute(update(Notice).values(due=utc_now()))
        mail.send_queued_notices(rig.hub)
    assert (passwords, len(inbox)) == ([b"two words"], 1)


@on_sqlite
@pytest.mark.parametrize(
    "changes", [{"smtp_host": "127.0.0.1"}, {"mail_to": ["a@b\nBcc: c@d"]}, {"smtp_user": "a", "smtp_security": "none"}]
)
def test_unsound_settings_are_refused(rig, changes):
    with pytest.raises(SetupError, match=r"must be one address|in the clear"):
        rig.set(**changes)


def test_a_removed_member_is_told_and_then_its_address_is_forgotten(rig):
    rig.fill(1), give_address(rig, "member 0", "zero@example.org")
    leaving.remove(rig.hub, rig.member("member 0"), "test")
    with mail_server(rig) as inbox:
        mail.send_queued_notices(rig.hub), mail.send_queued_notices(rig.hub)
    assert inbox.subjects("zero@example.org") == ["The data of member 0 are withdrawn"]
    assert rig.all(select(Member.email)) == [None]


def send_a_notice(rig, member_id=None):
    with rig.hub.transaction() as session:
        notify(session, "A test", "", member_id)
    mail.send_queued_notices(rig.hub)
    return rig.one(select(Notice))


@on_sqlite
def test_one_refused_recipient_is_shown_and_the_others_get_one_copy(rig):
    with mail_server(rig) as inbox:
        rig.set(mail_to=[ADMIN, "gone@example.org"])
        notice = send_a_notice(rig)
        mail.send_queued_notices(rig.hub)
    assert notice.status == "failed"
    assert "gone@example.org (550 No such mailbox)" in notice.error
    assert f"It was sent to {ADMIN}." in notice.error
    assert inbox.subjects(ADMIN) == ["A test"]


@on_sqlite
@pytest.mark.parametrize("address", ["a@example.org.", "a@.example.org", "a@example..org", "a@-", ".@example.org"])
def test_a_malformed_address_is_refused_and_one_that_is_stored_is_named(rig, address):
    with pytest.raises(RefusalError, match="not one e-mail address"):
        give_address(rig, "a", address)
    with mail_server(rig) as inbox:
        rig.set(mail_to=[address, ADMIN])
        notice = send_a_notice(rig)
    assert inbox.subjects(ADMIN) == ["A test"]
    assert notice.status == "failed"
    assert address in notice.error
    assert any(address in item.message for item in needs_attention(rig.hub))


@on_sqlite
@pytest.mark.parametrize("whose", ["member", "sender"])
def test_nothing_is_sent_to_or_from_a_malformed_address(rig, whose):
    member_id = rig.member("a")
    with mail_server(rig) as inbox:
        if whose == "sender":
            rig.set(mail_from="a@example.org.")
        with rig.hub.transaction() as session:
            session.get(Member, member_id).email = "a@example.org." if whose == "member" else "a@example.org"
        notice = send_a_notice(rig, member_id)
    assert inbox == []
    assert notice.status == "queued", "it goes once the address is corrected"
    assert '"a@example.org." is not' in notice.error


@on_sqlite
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("server", "setting"),
    [("tls", "starttls"), ("tls", "none"), ("starttls", "tls"), ("starttls", "none"), ("none", "starttls")],
)
def test_the_wrong_kind_of_security_is_named_with_the_right_one(rig, monkeypatch, server, setting):
    monkeypatch.setattr(mail, "_TIMEOUT_SECONDS", 1)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    options = {"tls": {"ssl_context": tls}, "starttls": {"tls_context": tls, "require_starttls": True}, "none": {}}
    with mail_server(rig, setting, **options[server]):
        assert f'smtp_security to "{server}"' in send_a_notice(rig).error


def test_a_refused_login_mentions_the_relay_that_microsoft_365_needs():
    settings = Settings(url="https://hub.example.org")
    error = smtplib.SMTPAuthenticationError(535, b"Authentication unsuccessful")
    assert "Microsoft 365" in mail.explain_failure(error, settings)
