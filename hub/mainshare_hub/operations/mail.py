"""Sending the queued notices by SMTP. A mail server that is down delays them, and holds up nothing else."""

import logging
import os
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from typing import NamedTuple
from urllib.parse import urlsplit

from filelock import Timeout
from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub, notify
from mainshare_hub.home.settings import Settings, is_mail_address
from mainshare_hub.operations.mail_failures import (
    explain_failure,
    explain_malformed_address,
    explain_refused_recipients,
)
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import Member, Notice, utc_now

# A notice that still cannot be sent at this age has failed for good.
RETRY_PERIOD = timedelta(days=3)

# The wait before the next attempt is this share of the notice's age, so attempts grow ever rarer.
_RETRY_DELAY_SHARE = 1 / 4
_NOTICES_KEPT_FOR = timedelta(days=30)
_REMINDER_INTERVAL = timedelta(days=7)
_EXPIRY_SUBJECT = "The hub's keys need attention"
_TIMEOUT_SECONDS = 15
_MAX_NOTICES_AT_ONCE = 100

_log = logging.getLogger(__name__)


class _Delivery(NamedTuple):
    notice: Notice
    recipients: list[str]


def warn_of_expiry(hub: Hub) -> None:
    """Remind the administrators of keys or signatures that are running out, once a week."""
    warnings = key_status(hub).expiry_warnings
    if not warnings:
        return
    is_recent = Notice.created > utc_now() - _REMINDER_INTERVAL
    recent_reminder = select(Notice.id).where(Notice.subject == _EXPIRY_SUBJECT, is_recent).limit(1)
    with hub.transaction() as session:
        if session.scalar(recent_reminder) is None:
            notify(session, _EXPIRY_SUBJECT, " ".join(warnings))


def malformed_address_warnings(settings: Settings) -> list[str]:
    """Name each address in the settings that no e-mail can go to or come from."""
    addresses = [settings.mail_from, *settings.mail_to] if settings.smtp_host else []
    return [explain_malformed_address(address, "in hub.toml") for address in addresses if not is_mail_address(address)]


def send_queued_notices(hub: Hub) -> None:
    """Send the notices whose time has come, unless another worker is doing so. Any that fails is tried again later."""
    with suppress(Timeout), hub.lock("mail", timeout=0):
        settings = hub.settings
        with hub.transaction() as session:
            _delete_old_notices_and_addresses(session)
            unsent = _address_notices(session, settings)
        if not unsent:
            return

        try:
            with _smtp_connection(settings) as server:
                while unsent:
                    _send(hub, server, settings, unsent[0])
                    unsent.pop(0)
        except (OSError, UnicodeError) as error:
            for delivery in unsent:
                _record_failure(hub, delivery.notice, explain_failure(error, settings))


def _delete_old_notices_and_addresses(session: Session) -> None:
    session.execute(delete(Notice).where(Notice.created < utc_now() - _NOTICES_KEPT_FOR))
    # A removed member's address is kept only for its last notice.
    has_queued_notice = exists().where(Notice.member_id == Member.id, Notice.status == "queued")
    session.execute(
        update(Member).where(Member.removed, Member.email.is_not(None), ~has_queued_notice).values(email=None)
    )


def _address_notices(session: Session, settings: Settings) -> list[_Delivery]:
    """Find the recipients of the notices whose time has come. One that cannot be addressed is marked so."""
    query = (
        select(Notice, Member.email)
        .outerjoin(Member)
        .where(Notice.status == "queued", Notice.due <= utc_now())
        .order_by(Notice.id)
        .limit(_MAX_NOTICES_AT_ONCE)
    )
    deliveries = []
    for notice, member_email in session.execute(query).all():
        member_addresses = [member_email] if member_email else []
        recipients = member_addresses if notice.member_id else settings.mail_to
        if settings.smtp_host and recipients:
            deliveries.append(_Delivery(notice, recipients))
        else:
            notice.status = "unaddressed"
    return deliveries


@contextmanager
def _smtp_connection(settings: Settings) -> Iterator[smtplib.SMTP]:
    """Yield a connection to the mail server, encrypted and logged in as the settings ask."""
    # Left to itself, smtplib checks no certificate.
    tls = ssl.create_default_context()
    hub_hostname = urlsplit(settings.url).hostname
    server: smtplib.SMTP
    if settings.smtp_security == "tls":
        server = smtplib.SMTP_SSL(
            settings.smtp_host, settings.smtp_port, hub_hostname, timeout=_TIMEOUT_SECONDS, context=tls
        )
    else:
        server = smtplib.SMTP(settings.smtp_host, settings.smtp_port, hub_hostname, timeout=_TIMEOUT_SECONDS)

    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=tls)
        if settings.smtp_user:
            password = os.environ.get("MAINSHARE_HUB_SMTP_PASSWORD") or settings.smtp_password
            server.login(settings.smtp_user, password)
        yield server


def _send(hub: Hub, server: smtplib.SMTP, settings: Settings, delivery: _Delivery) -> None:
    """Send one notice and record the result. An error that concerns the connection is left to the caller."""
    notice = delivery.notice
    if not is_mail_address(settings.mail_from):
        _record_failure(hub, notice, explain_malformed_address(settings.mail_from, "in hub.toml"))
        return

    place = "on the member's page" if notice.member_id else "in hub.toml"
    recipients = [address for address in delivery.recipients if is_mail_address(address)]
    faults = [explain_malformed_address(address, place) for address in delivery.recipients if address not in recipients]
    if not recipients:
        _record_failure(hub, notice, " ".join(faults))
        return

    try:
        # This raises an error only if the server refuses every recipient.
        refused = server.send_message(_compose_message(settings, notice, recipients))
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
        _record_failure(hub, notice, explain_failure(error, settings))
        return

    if refused:
        faults.append(explain_refused_recipients(refused))
    if faults:
        reached = ", ".join(address for address in recipients if address not in refused)
        # It is not tried again, since those who have it would get it once more at each attempt.
        _update_notice(hub, notice, status="failed", error=" ".join([*faults, f"It was sent to {reached}."]))
    else:
        _update_notice(hub, notice, status="sent", error="")


def _compose_message(settings: Settings, notice: Notice, recipients: list[str]) -> EmailMessage:
    _, _, sender_domain = settings.mail_from.partition("@")
    message = EmailMessage()
    # In a header, "=?" would start an encoded word, which can hold a new line.
    message["Subject"] = f"Mainshare: {notice.subject}".replace("=?", "= ?")
    message["From"] = settings.mail_from
    message["To"] = ", ".join(recipients)
    message["Date"] = formatdate()
    message["Auto-Submitted"] = "auto-generated"
    message["Message-ID"] = make_msgid(domain=sender_domain)

    footer = "`mainshare status` tells what the hub holds of yours." if notice.member_id else f"{settings.url}/"
    message.set_content(f"{notice.body}\n\n{footer}\n", cte="quoted-printable")
    return message


def _record_failure(hub: Hub, notice: Notice, description: str) -> None:
    """Note why a notice was not sent, and set the time of the next attempt, or give up."""
    _log.warning("e-mail not sent", extra={"detail": description})

    age = utc_now() - notice.created
    status = "failed" if age > RETRY_PERIOD else "queued"
    _update_notice(hub, notice, status=status, due=utc_now() + age * _RETRY_DELAY_SHARE, error=description)


def _update_notice(hub: Hub, notice: Notice, **values: object) -> None:
    with hub.transaction() as session:
        session.execute(update(Notice).where(Notice.id == notice.id).values(values))
