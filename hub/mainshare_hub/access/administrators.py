"""The portal's users and their passwords."""

import secrets
from datetime import timedelta
from functools import cache

from sqlalchemy import select
from sqlalchemy.orm import Session
from werkzeug.security import check_password_hash, generate_password_hash

from mainshare_hub.access import one_time_codes
from mainshare_hub.access.members import validate_name
from mainshare_hub.access.throttle import count_attempt, forget_attempt
from mainshare_hub.home.hub import COMMAND_LINE, Hub, audit
from mainshare_hub.refusals import RefusalError, UnknownCallerError
from mainshare_hub.store.tables import Administrator

MIN_PASSWORD_LENGTH = 12
_MAX_PASSWORD_LENGTH = 200
_TEMPORARY_PASSWORD_BYTES = 12

_LIMIT_PERIOD = timedelta(minutes=15)
_FAILED_LOGINS_PER_ADDRESS = 5
# This limit is the higher, so that a stranger at one address cannot lock the administrator out.
_FAILED_LOGINS_PER_NAME = 30
# For an administrator who is logged in, and is asked for the password again.
_WRONG_PASSWORDS = 5


def reset_administrator(hub: Hub, name: str) -> str:
    """Create an administrator, or reset one and turn their one-time codes off. Returns a temporary password."""
    name = validate_name(name)
    password = secrets.token_urlsafe(_TEMPORARY_PASSWORD_BYTES)
    with hub.transaction() as session:
        administrator = _find_by_name(session, name) or Administrator(name=name)
        _set_password(administrator, password, temporary=True)
        administrator.sealed_totp_key = None
        administrator.last_totp_step = None
        session.add(administrator)
        audit(session, COMMAND_LINE, "set a temporary password for", name)
    return password


def log_in(hub: Hub, name: str, password: str, address: str, code: str = "") -> Administrator:
    """Check a password and any one-time code, within the limits on failed logins.

    Args:
        hub: The hub to log in to.
        name: The administrator's name, as it was typed.
        password: Their password.
        address: The network address from which the request came, for the rate limit and the audit log.
        code: The one-time code, which is ignored unless the administrator has turned codes on.

    Raises:
        UnknownCallerError: The name, the password or the code is wrong. The message does not say which.
        RateLimitError: Too many logins have failed, from this address or under this name.
    """
    # PostgreSQL refuses text that holds NUL. No administrator has an unprintable name, or an empty one.
    name = name.strip() if name.isprintable() else ""
    attempt_ids = [
        count_attempt(hub, "failed logins", f"from {address}", _FAILED_LOGINS_PER_ADDRESS, _LIMIT_PERIOD),
        count_attempt(hub, "failed logins", f"as {name}", _FAILED_LOGINS_PER_NAME, _LIMIT_PERIOD),
    ]

    with hub.transaction() as session:
        administrator = _find_by_name(session, name)
        # An unknown name costs the same time as a wrong password.
        password_hash = administrator.password_hash if administrator else _decoy_hash()
        is_authentic = check_password_hash(password_hash, password)
        if is_authentic and administrator and administrator.sealed_totp_key:
            is_authentic = one_time_codes.redeem_code(hub, session, administrator, administrator.sealed_totp_key, code)
        if administrator:
            audit(session, name, "logged in" if is_authentic else "failed to log in", address)

    # Raised inside the transaction, this would undo the audit entry.
    if administrator is None or not is_authentic:
        raise UnknownCallerError("That name and password do not match, or the code is missing, wrong or used.")
    for attempt_id in attempt_ids:
        forget_attempt(hub, attempt_id)
    return administrator


def find_by_session_key(hub: Hub, session_key: str) -> Administrator | None:
    """Return the administrator whose sessions carry this key, if there is one."""
    with hub.transaction() as session:
        return session.scalar(select(Administrator).where(Administrator.session_key == session_key))


def change_password(hub: Hub, administrator_id: int, old_password: str, new_password: str) -> Administrator:
    """Set a new password, which ends the administrator's other sessions."""
    has_allowed_length = MIN_PASSWORD_LENGTH <= len(new_password) <= _MAX_PASSWORD_LENGTH
    if not has_allowed_length or new_password == old_password:
        raise RefusalError(f"Choose a new password of {MIN_PASSWORD_LENGTH} to {_MAX_PASSWORD_LENGTH} characters.")

    attempt_id = _count_password_attempt(hub, administrator_id)
    with hub.transaction() as session:
        administrator = session.get_one(Administrator, administrator_id)
        if not check_password_hash(administrator.password_hash, old_password):
            raise RefusalError("The present password is wrong.")
        _set_password(administrator, new_password, temporary=False)
        audit(session, administrator.name, "changed the password")
    forget_attempt(hub, attempt_id)
    return administrator


def set_one_time_codes(
    hub: Hub, administrator_id: int, password: str, code: str, new_key: bytes | None
) -> Administrator:
    """Turn one-time codes on with a new sealed key, or off if `new_key` is None.

    Either change needs the password and a code, and ends the administrator's other sessions. The code must come from
    the present key if there is one, and otherwise from the new key, which proves that an app holds it.
    """
    attempt_id = _count_password_attempt(hub, administrator_id)
    with hub.transaction() as session:
        administrator = session.get_one(Administrator, administrator_id)
        if not check_password_hash(administrator.password_hash, password):
            raise RefusalError("The password is wrong.")
        key = administrator.sealed_totp_key or new_key
        if key is None or not one_time_codes.redeem_code(hub, session, administrator, key, code):
            raise RefusalError("That code is wrong, or has been used. Check the phone's clock, and type the next one.")

        administrator.sealed_totp_key = new_key
        _end_sessions(administrator)
        audit(session, administrator.name, f"turned one-time codes {'on' if new_key else 'off'}")
    forget_attempt(hub, attempt_id)
    return administrator


def log_out(hub: Hub, administrator_id: int) -> None:
    """End all of an administrator's sessions, so that a copied cookie is worthless."""
    with hub.transaction() as session:
        _end_sessions(session.get_one(Administrator, administrator_id))


def _find_by_name(session: Session, name: str) -> Administrator | None:
    return session.scalar(select(Administrator).where(Administrator.name == name))


def _count_password_attempt(hub: Hub, administrator_id: int) -> int:
    return count_attempt(hub, "wrong passwords", str(administrator_id), _WRONG_PASSWORDS, _LIMIT_PERIOD)


def _set_password(administrator: Administrator, password: str, *, temporary: bool) -> None:
    administrator.password_hash = generate_password_hash(password)
    administrator.must_change_password = temporary
    _end_sessions(administrator)


def _end_sessions(administrator: Administrator) -> None:
    administrator.session_key = secrets.token_urlsafe()


@cache
def _decoy_hash() -> str:
    """Return the hash of a password that nobody knows."""
    return generate_password_hash(secrets.token_urlsafe())
