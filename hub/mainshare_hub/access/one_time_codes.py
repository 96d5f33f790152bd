"""An administrator's second step: the six digits of an authenticator app (RFC 6238)."""

import base64
import hmac
import secrets
import time
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from sqlalchemy import or_, update
from sqlalchemy.orm import Session

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.store.tables import Administrator

_DIGITS, _STEP_SECONDS, _KEY_BYTES = 6, 30, 20


def new_key(hub: Hub) -> bytes:
    """Make a key, sealed."""
    return vault.seal(hub.home, secrets.token_bytes(_KEY_BYTES))


def for_an_app(hub: Hub, sealed_key: bytes, name: str) -> tuple[str, str]:
    """Give a key as it is typed, and as the address that a QR code holds."""
    key = vault.unseal(hub.home, sealed_key)
    issuer = f"Mainshare {urlsplit(hub.settings.url).hostname}"
    return base64.b32encode(key).decode(), _codes(key).get_provisioning_uri(name, issuer)


def spend(hub: Hub, session: Session, administrator: Administrator, sealed_key: bytes, code: str) -> bool:
    """Tell whether a code is right, for this step or the one to either side, and has not been used."""
    codes, typed = _codes(vault.unseal(hub.home, sealed_key)), "".join(code.split()).encode(errors="replace")
    present = int(time.time()) // _STEP_SECONDS
    for step in range(present - 1, present + 2):
        if hmac.compare_digest(codes.generate(step * _STEP_SECONDS), typed):
            is_unused = or_(Administrator.last_totp_step.is_(None), Administrator.last_totp_step < step)
            spending = update(Administrator).where(Administrator.id == administrator.id, is_unused)
            return session.scalar(spending.values(last_totp_step=step).returning(Administrator.id)) is not None
    return False


def _codes(key: bytes) -> TOTP:
    # Many apps take no other hash, and SHA-1 is sound within an HMAC.
    return TOTP(key, _DIGITS, SHA1(), _STEP_SECONDS)  # noqa: S303
