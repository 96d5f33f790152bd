"""An administrator's second factor: the six digits that an authenticator app shows (TOTP, RFC 6238).

The app and the hub share a key, from which both work out a new code for each time step of 30 seconds.
"""

import base64
import hmac
import secrets
import time
from typing import NamedTuple
from urllib.parse import quote, urlencode, urlsplit

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from sqlalchemy import or_, update
from sqlalchemy.orm import Session

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.store.tables import Administrator

_DIGITS = 6
_STEP_SECONDS = 30
_KEY_BYTES = 20


class AuthenticatorKey(NamedTuple):
    """A key in the two forms that an app takes: `text` to be typed, and the `uri` that a QR code holds."""

    text: str
    uri: str


def generate_sealed_key(hub: Hub) -> bytes:
    """Generate a key, and return it encrypted."""
    return vault.seal(hub.home, secrets.token_bytes(_KEY_BYTES))


def authenticator_key(hub: Hub, sealed_key: bytes, administrator_name: str) -> AuthenticatorKey:
    """Decrypt a key, so that the administrator can give it to an app."""
    text = base64.b32encode(vault.unseal(hub.home, sealed_key)).decode()
    # A colon ends the issuer, and an IPv6 address has some.
    issuer = f"Mainshare {urlsplit(hub.settings.url).hostname}".replace(":", "-")
    label = f"{quote(issuer, safe='')}:{quote(administrator_name, safe='')}"
    parameters = {"secret": text, "issuer": issuer, "algorithm": "SHA1", "digits": _DIGITS, "period": _STEP_SECONDS}
    # The issuer is written twice, and apps compare the two. So a space must be %20 here too, and not a plus sign.
    query = urlencode(parameters, quote_via=quote)
    return AuthenticatorKey(text, f"otpauth://totp/{label}?{query}")


def redeem_code(hub: Hub, session: Session, administrator: Administrator, sealed_key: bytes, code: str) -> bool:
    """Tell whether a code is right and unused, and if so use it up.

    The codes of the time steps just before and after the present one are right too, since a phone's clock may be off.
    """
    generator = _code_generator(vault.unseal(hub.home, sealed_key))
    digits = "".join(code.split()).encode(errors="replace")
    present_step = int(time.time()) // _STEP_SECONDS
    for step in (present_step - 1, present_step, present_step + 1):
        if hmac.compare_digest(generator.generate(step * _STEP_SECONDS), digits):
            return _use_step(session, administrator, step)
    return False


def _use_step(session: Session, administrator: Administrator, step: int) -> bool:
    """Record that the code of a time step is used, or return False if it or a later one already was."""
    # One statement checks and records, so that of two requests with one code only one gets through.
    is_unused = or_(Administrator.last_totp_step.is_(None), Administrator.last_totp_step < step)
    updated_id = session.scalar(
        update(Administrator)
        .where(Administrator.id == administrator.id, is_unused)
        .values(last_totp_step=step)
        .returning(Administrator.id)
    )
    return updated_id is not None


def _code_generator(key: bytes) -> TOTP:
    # Many apps take no other hash, and SHA-1 is sound within an HMAC.
    return TOTP(key, _DIGITS, SHA1(), _STEP_SECONDS)  # noqa: S303
