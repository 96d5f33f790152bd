"""Rate limits, counted in the database so that they hold across processes."""

import hashlib
from datetime import timedelta

from sqlalchemy import delete, func, select

from mainshare_hub.home.hub import Hub
from mainshare_hub.refusals import RateLimitError
from mainshare_hub.store.tables import Attempt, utc_now

_KEPT = timedelta(days=1)


def count_attempt(hub: Hub, what: str, who: str, limit: int, period: timedelta) -> int:
    """Count a try before it is made, or refuse it. Gives a number with which a success can be uncounted."""
    # A name typed at the login may be a mistyped password, so it is not stored.
    key = hashlib.sha256(f"{what}:{who}".encode(errors="replace")).hexdigest()
    with hub.transaction() as session:
        session.add(attempt := Attempt(key=key))
    # Counting after the commit lets tries that arrive together see each other.
    with hub.transaction() as session:
        tries = session.scalar(select(func.count()).where(Attempt.key == key, Attempt.at > utc_now() - period))
    if (tries or 0) > limit:
        uncount(hub, attempt.id)
        raise RateLimitError(
            f"Too many {what}: the limit is {limit} in {period.total_seconds() / 60:.0f} minutes. Try again later."
        )
    return attempt.id


def uncount(hub: Hub, attempt: int) -> None:
    """Forget one try, and all that are too old to matter."""
    with hub.transaction() as session:
        session.execute(delete(Attempt).where((Attempt.id == attempt) | (Attempt.at < utc_now() - _KEPT)))
