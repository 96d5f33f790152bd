"""What client and hub say to each other under /api/v1, and the invitation that introduces them."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field

from mainshare_schemas.documents import ModelName, Part, Sha256
from mainshare_schemas.errors import HubError

JOIN_ROUTE = "/api/v1/join"
CONTRIBUTION_ROUTE = "/api/v1/contribution"
TOKEN_ROUTE = "/api/v1/token"  # noqa: S105
MEMBER_ROUTE = "/api/v1/member"
RELEASES_ROUTE = "/api/v1/releases"
REPOSITORY_ROUTE = "/repository"

MAX_CONTRIBUTION_BYTES = 100 * 2**20

_INVITATION = re.compile(r"(?P<url>\S+)/#v1\.(?P<token>[\w-]{20,100})\.(?P<root>[0-9a-f]{64})", re.ASCII)


class JoinRequest(Part):
    """Trades an invitation's one-time token for a member's token."""

    token: str = Field(max_length=100)


class Membership(Part):
    """The answer to a join. The hub keeps only a hash of `token`."""

    member: str
    token: str


class Receipt(Part):
    """The hub's word that it has stored a contribution."""

    kind: Literal["summary", "records"]
    sha256: Sha256
    pipes: int
    breaks: int
    status: Literal["accepted", "quarantined", "rejected"]
    concerns: list[str]
    reference_name: ModelName | None


class Standing(Part):
    """What the hub holds about the calling member."""

    member: str
    contribution: Receipt | None
    takes_private_summaries: bool = False


class ReleaseEntry(Part):
    """One release that members may pull, or that was revoked."""

    name: ModelName
    version: int
    family: str
    status: Literal["published", "revoked"]
    current: bool


class ReleasePage(Part):
    """One page of releases, newest first. `next` is the `before` of the following page."""

    releases: list[ReleaseEntry]
    next: int | None


class Withdrawal(Part):
    """The answer to a withdrawal; `deleted` is false if the hub held nothing."""

    deleted: bool


class Problem(Part):
    """An error, after RFC 9457."""

    title: str
    status: int
    detail: str


def hub_address(url: str) -> str:
    """Check a hub's address and drop any closing slash. Tokens cross a network only under TLS."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or re.search(r"[\s?#@]", url):
        raise HubError(f'"{url}" is not a hub address. Write it like https://hub.example.org.')
    if parts.scheme == "http" and not is_loopback(url):
        raise HubError(f"{url} is plain HTTP, which is only for a hub on this machine. Use an https:// address.")
    return url.rstrip("/")


def is_loopback(url: str) -> bool:
    """Tell whether an address names this machine."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Invitation:
    """A hub's address, a one-time token, and the SHA-256 of the hub's first root metadata."""

    url: str
    token: str
    root_fingerprint: str

    def __str__(self) -> str:
        # The secret is a URL fragment, so that a browser or a link preview never sends it anywhere.
        return f"{self.url}/#v1.{self.token}.{self.root_fingerprint}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read the string that `mainshare-hub invite` printed."""
        match = _INVITATION.fullmatch(text.strip().strip("\"'<>"))
        if re.search(r"/#v(?!1\.)\d+\.", text):
            raise HubError("That invitation is from a newer release of Mainshare. Upgrade Mainshare to use it.")
        if match is None:
            raise HubError(
                "That is not a whole invitation. Paste all of the line that the hub's administrator sent: "
                "it starts with the hub's address and ends with 64 letters and digits."
            )
        return cls(hub_address(match["url"]), match["token"], match["root"])
