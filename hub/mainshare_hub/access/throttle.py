"""Rate limits, counted in the database so that they hold across processes."""

import hashlib
from datetime import timedelta

from sqlalchemy import delete, func, select

from mainshare_hub.home.hub import Hub
from mainshare_hub.refusals import RateLimitError
from mainshare_hub.store.tables import Attempt, utc_now

# This must be longer than the period of any limit.
_ATTEMPTS_KEPT_FOR = timedelta(days=1)


def count_attempt(hub: Hub, action: str, caller: str, limit: int, period: timedelta) -> int:
    """Count an attempt before it is made, or refuse it.

    Args:
        hub: The hub whose database keeps the count.
        action: What is limited, in the plural, as the refusal will name it: "failed logins".
        caller: Whose attempts are counted together, such as an address or a member's id.
        limit: How many attempts are allowed within the period.
        period: How far back attempts are counted.

    Returns:
        The attempt's id. Where only failures are limited, pass it to `forget_attempt` after a success.

    Raises:
        RateLimitError: The limit has been reached. A refused attempt is not counted.
    """
    # A name typed at the login may be a mistyped password, so it is not stored.
    key = hashlib.sha256(f"{action}:{caller}".encode(errors="replace")).hexdigest()
    attempt = Attempt(key=key)
    with hub.transaction() as session:
        session.add(attempt)

    # Counting after the commit lets attempts that arrive together see each other.
    with hub.transaction() as session:
        count = session.scalar(select(func.count()).where(Attempt.key == key, Attempt.at > utc_now() - period)) or 0
    if count > limit:
        forget_attempt(hub, attempt.id)
        minutes = period.total_seconds() / 60
        raise RateLimitError(f"Too many {action}: the limit is {limit} in {minutes:.0f} minutes. Try again later.")
    return attempt.id


def forget_attempt(hub: Hub, attempt_id: int) -> None:
    """Delete one attempt, and with it all those that are too old to matter."""
    is_old = Attempt.at < utc_now() - _ATTEMPTS_KEPT_FOR
    with hub.transaction() as session:
        session.execute(delete(Attempt).where((Attempt.id == attempt_id) | is_old))
