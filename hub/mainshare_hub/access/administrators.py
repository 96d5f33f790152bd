"""The portal's users and their passwords."""

import secrets
from datetime import timedelta
from functools import cache

from sqlalchemy import select
from werkzeug.security import check_password_hash, generate_password_hash

from mainshare_hub.access import one_time_codes
from mainshare_hub.access.members import checked_name
from mainshare_hub.access.throttle import count_attempt, uncount
from mainshare_hub.home.hub import COMMAND_LINE, Hub, audit
from mainshare_hub.refusals import RefusalError, UnknownCallerError
from mainshare_hub.store.tables import Administrator

SHORTEST_PASSWORD = 12
_LONGEST_PASSWORD = 200
_PERIOD = timedelta(minutes=15)
_TRIES_FROM_AN_ADDRESS = 5
# Higher, so that a stranger at one address cannot lock the administrator out.
_TRIES_FOR_A_NAME = 30


def reset_administrator(hub: Hub, name: str) -> str:
    """Create an administrator or reset one, with no second step, and give a temporary password."""
    name, password = checked_name(name), secrets.token_urlsafe(12)
    with hub.transaction() as session:
        administrator = session.scalar(select(Administrator).where(Administrator.name == name)) or Administrator(
            name=name
        )
        _set_password(administrator, password, temporary=True)
        administrator.sealed_totp_key = administrator.last_totp_step = None
        session.add(administrator)
        audit(session, COMMAND_LINE, "set a temporary password for", name)
    return password


def log_in(hub: Hub, name: str, password: str, address: str, code: str = "") -> Administrator:
    """Check a password and any one-time code, within the limits on failed tries."""
    name = name.strip() if name.isprintable() else ""
    tries = [count_attempt(hub, "failed logins", f"from {address}", _TRIES_FROM_AN_ADDRESS, _PERIOD)]
    tries.append(count_attempt(hub, "failed logins", f"as {name}", _TRIES_FOR_A_NAME, _PERIOD))
    with hub.transaction() as session:
        administrator = session.scalar(select(Administrator).where(Administrator.name == name))
        # An unknown name costs the same time as a wrong password.
        right = check_password_hash(administrator.password_hash if administrator else _decoy_hash(), password)
        if right and administrator and administrator.sealed_totp_key:
            right = one_time_codes.spend(hub, session, administrator, administrator.sealed_totp_key, code)
        if administrator:
            audit(session, name, "logged in" if right else "failed to log in", address)
    if administrator is None or not right:
        raise UnknownCallerError("That name and password do not match, or the code is missing, wrong or used.")
    for attempt in tries:
        uncount(hub, attempt)
    return administrator


def by_session(hub: Hub, session_key: str) -> Administrator | None:
    """Give the administrator whose sessions carry this key."""
    with hub.transaction() as session:
        return session.scalar(select(Administrator).where(Administrator.session_key == session_key))


def change_password(hub: Hub, administrator_id: int, old: str, new: str) -> Administrator:
    """Set a new password, which ends the administrator's other sessions."""
    if not SHORTEST_PASSWORD <= len(new) <= _LONGEST_PASSWORD or new == old:
        raise RefusalError(f"Choose a new password of {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD} characters.")
    attempt = count_attempt(hub, "wrong passwords", str(administrator_id), _TRIES_FROM_AN_ADDRESS, _PERIOD)
    with hub.transaction() as session:
        administrator = session.get_one(Administrator, administrator_id)
        if not check_password_hash(administrator.password_hash, old):
            raise RefusalError("The present password is wrong.")
        _set_password(administrator, new, temporary=False)
        audit(session, administrator.name, "changed the password")
    uncount(hub, attempt)
    return administrator


def set_second_step(hub: Hub, administrator_id: int, password: str, code: str, new_key: bytes | None) -> Administrator:
    """Turn one-time codes on with a new key, or off with none. Either takes a code, and ends the other sessions."""
    attempt = count_attempt(hub, "wrong passwords", str(administrator_id), _TRIES_FROM_AN_ADDRESS, _PERIOD)
    with hub.transaction() as session:
        administrator = session.get_one(Administrator, administrator_id)
        if not check_password_hash(administrator.password_hash, password):
            raise RefusalError("The password is wrong.")
        key = administrator.sealed_totp_key or new_key
        if key is None or not one_time_codes.spend(hub, session, administrator, key, code):
            raise RefusalError("That code is wrong, or has been used. Check the phone's clock, and type the next one.")
        administrator.sealed_totp_key, administrator.session_key = new_key, secrets.token_urlsafe()
        audit(session, administrator.name, f"turned one-time codes {'on' if new_key else 'off'}")
    uncount(hub, attempt)
    return administrator


def log_out(hub: Hub, administrator_id: int) -> None:
    """End all of an administrator's sessions, so that a copied cookie is worthless."""
    with hub.transaction() as session:
        session.get_one(Administrator, administrator_id).session_key = secrets.token_urlsafe()


def _set_password(administrator: Administrator, password: str, *, temporary: bool) -> None:
    administrator.password_hash = generate_password_hash(password)
    administrator.must_change_password = temporary
    administrator.session_key = secrets.token_urlsafe()


@cache
def _decoy_hash() -> str:
    return generate_password_hash(secrets.token_urlsafe())
