"""Why the hub turns a request down. Each kind has its HTTP status."""

from mainshare_schemas.errors import HubError

_LONGEST_REASON = 300


class RefusalError(HubError):
    """The request does not fit the state of the hub."""

    status = 409


class UnknownCallerError(RefusalError):
    """The caller did not prove who it is."""

    status = 401


class ForbiddenError(RefusalError):
    """The caller is known, and may not do this."""

    status = 403


class MissingError(RefusalError):
    """The thing asked for does not exist."""

    status = 404


class TooOftenError(RefusalError):
    """The caller is past a rate limit."""

    status = 429


def checked_reason(reason: str) -> str:
    """Give an administrator's reason as one sentence on one line."""
    reason = " ".join(reason.split())
    if not (0 < len(reason) <= _LONGEST_REASON and reason.isprintable()):
        raise RefusalError(f"Give a reason of up to {_LONGEST_REASON} characters. Members will read it.")
    return reason if reason[-1] in ".!?" else f"{reason}."
