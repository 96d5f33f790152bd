"""Why the hub turns a request down. Each kind has its HTTP status."""

from mainshare_schemas.errors import HubError

_MAX_REASON_LENGTH = 300


class RefusalError(HubError):
    """The request does not fit the state of the hub."""

    status = 409


class UnknownCallerError(RefusalError):
    """The caller did not prove who it is."""

    status = 401


class ForbiddenError(RefusalError):
    """The caller is known, and may not do this."""

    status = 403


class NotFoundError(RefusalError):
    """The thing asked for does not exist."""

    status = 404


class RateLimitError(RefusalError):
    """The caller is past a rate limit."""

    status = 429


def validate_reason(reason: str) -> str:
    """Return an administrator's reason as a sentence on one line, or refuse one that is empty, long or unprintable."""
    reason = " ".join(reason.split())
    if not (0 < len(reason) <= _MAX_REASON_LENGTH and reason.isprintable()):
        raise RefusalError(f"Give a reason of up to {_MAX_REASON_LENGTH} characters. Members will read it.")
    return reason if reason.endswith((".", "!", "?")) else f"{reason}."
