"""Sending the queued notices by SMTP. A server that is down delays them, and holds up nothing else."""

import logging
import os
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import urlsplit

from filelock import Timeout
from sqlalchemy import delete, exists, select, update

from mainshare_hub.home.hub import Hub, notify
from mainshare_hub.home.settings import Settings
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import Member, Notice, utc_now

TRIED_FOR = timedelta(days=3)

_KEPT = timedelta(days=30)
_BETWEEN_REMINDERS = timedelta(days=7)
_EXPIRING = "The hub's keys need attention"
_TIMEOUT_SECONDS = 15
_MOST_AT_ONCE = 100

_log = logging.getLogger(__name__)


def warn_of_expiry(hub: Hub) -> None:
    """Remind the administrators of keys or signatures that are running out, once a week."""
    if expiring := key_status(hub).expiry_warnings:
        with hub.transaction() as session:
            recent = select(Notice.id).where(
                Notice.subject == _EXPIRING, Notice.created > utc_now() - _BETWEEN_REMINDERS
            )
            if session.scalar(recent.limit(1)) is None:
                notify(session, _EXPIRING, " ".join(expiring))


def send_due(hub: Hub) -> None:
    """Send what is due, unless another worker is doing so. What fails is tried again, less and less often."""
    with suppress(Timeout), hub.lock("mail", timeout=0):
        settings = hub.settings
        waiting = _addressed(hub, settings)
        if not waiting:
            return
        try:
            with _connected(settings) as server:
                while waiting:
                    _send(hub, server, settings, *waiting[0])
                    waiting.pop(0)
        except (OSError, UnicodeError) as error:
            for notice, _ in waiting:
                _put_off(hub, notice, error)


def _addressed(hub: Hub, settings: Settings) -> list[tuple[Notice, list[str]]]:
    due = select(Notice, Member.email).outerjoin(Member).where(Notice.status == "queued", Notice.due <= utc_now())
    addressed = []
    with hub.transaction() as session:
        session.execute(delete(Notice).where(Notice.created < utc_now() - _KEPT))
        # A removed member's address is kept only for its last notice.
        is_awaited = exists().where(Notice.member_id == Member.id, Notice.status == "queued")
        session.execute(update(Member).where(Member.removed, Member.email.is_not(None), ~is_awaited).values(email=None))
        for notice, email in session.execute(due.order_by(Notice.id).limit(_MOST_AT_ONCE)).all():
            own = [email] if email else []
            recipients = own if notice.member_id else settings.mail_to
            if settings.smtp_host and recipients:
                addressed.append((notice, recipients))
            else:
                notice.status = "unaddressed"
    return addressed


@contextmanager
def _connected(settings: Settings) -> Iterator[smtplib.SMTP]:
    # Left to itself, smtplib checks no certificate.
    address, tls = (settings.smtp_host, settings.smtp_port), ssl.create_default_context()
    own_name = urlsplit(settings.url).hostname
    if settings.smtp_security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(*address, own_name, timeout=_TIMEOUT_SECONDS, context=tls)
    else:
        server = smtplib.SMTP(*address, own_name, timeout=_TIMEOUT_SECONDS)
    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=tls)
        if settings.smtp_user:
            server.login(settings.smtp_user, os.environ.get("MAINSHARE_HUB_SMTP_PASSWORD") or settings.smtp_password)
        yield server


def _send(hub: Hub, server: smtplib.SMTP, settings: Settings, notice: Notice, recipients: list[str]) -> None:
    message = EmailMessage()
    # In a header, "=?" would start an encoded word, which can hold a new line.
    message["Subject"] = f"Mainshare: {notice.subject}".replace("=?", "= ?")
    message["From"], message["To"] = settings.mail_from, ", ".join(recipients)
    message["Date"], message["Auto-Submitted"] = formatdate(), "auto-generated"
    message["Message-ID"] = make_msgid(domain=settings.mail_from.partition("@")[2])
    more = "`mainshare status` tells what the hub holds of yours." if notice.member_id else f"{settings.url}/"
    message.set_content(f"{notice.body}\n\n{more}\n", cte="quoted-printable")
    try:
        server.send_message(message)
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
        _put_off(hub, notice, error)
    else:
        _change(hub, notice, status="sent", error="")


def _put_off(hub: Hub, notice: Notice, error: Exception) -> None:
    age = utc_now() - notice.created
    # This error quotes what it could not encode, which may be the password.
    words = "The host, user and password must be ASCII." if isinstance(error, UnicodeError) else repr(error)[:300]
    _log.warning("e-mail not sent", extra={"detail": words})
    _change(hub, notice, status="failed" if age > TRIED_FOR else "queued", due=utc_now() + age / 4, error=words)


def _change(hub: Hub, notice: Notice, **values: object) -> None:
    with hub.transaction() as session:
        session.execute(update(Notice).where(Notice.id == notice.id).values(values))
