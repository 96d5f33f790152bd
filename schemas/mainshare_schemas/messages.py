"""What client and hub say to each other under /api/v1, and the invitation that introduces them."""

import ipaddress
import re
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field

from mainshare_schemas.documents import ModelName, Part, Sha256
from mainshare_schemas.errors import HubError
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

JOIN_ROUTE = "/api/v1/join"
CONTRIBUTION_ROUTE = "/api/v1/contribution"
TOKEN_ROUTE = "/api/v1/token"  # noqa: S105
MEMBER_ROUTE = "/api/v1/member"
RELEASES_ROUTE = "/api/v1/releases"
REPOSITORY_ROUTE = "/repository"

MAX_CONTRIBUTION_BYTES = 100 * 2**20

# A browser that has opened an invitation shows it at the login page.
_INVITATION = re.compile(r"(?P<url>\S+?)/(?:login)?#v1\.(?P<token>[\w-]{20,100})\.(?P<root>[0-9a-f]{64})", re.ASCII)


class JoinRequest(Part):
    """Trades an invitation's one-time token for a member's token."""

    token: str = Field(max_length=100)


class Membership(Part):
    """The answer to a join. The hub keeps only a hash of `token`."""

    member: str
    token: str


class Receipt(Part):
    """The hub's word that it has stored a contribution. With an `epsilon`, its counts are estimates through noise."""

    kind: Literal["summary", "records"]
    sha256: Sha256
    pipes: int
    breaks: int
    status: Literal["accepted", "quarantined", "rejected"]
    concerns: list[str]
    reference_name: ModelName | None
    epsilon: float | None = None
    received: date | None = None
    reason: str | None = None


class Kept(Part):
    """A contribution that the hub holds, and why it does."""

    sha256: Sha256
    kind: Literal["summary", "records"]
    epsilon: float | None
    received: date
    status: str
    why: str


class Terms(Part):
    """What a member must accept before it contributes."""

    text: str
    sha256: Sha256
    accepted: date | None


class PeerComparison(Part):
    """A member's break rate beside the usual contributor's on the same pipes, in words that give nobody's figure."""

    day: date
    contributors: int
    overall: str
    by_material: dict[Material, str]
    meaning: str


class MemberStatus(Part):
    """What the hub holds about the calling member. `contribution` is the latest that it sent.

    `still_in` names the current releases that were trained on data which it has withdrawn, or which were rejected.
    """

    member: str
    contribution: Receipt | None
    takes_private_summaries: bool = False
    kept: list[Kept] = Field(default_factory=list)
    still_in: list[str] = Field(default_factory=list)
    email: str | None = None
    terms: Terms | None = None
    peers: PeerComparison | None = None
    why_no_peers: str | None = None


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
    """The answer to a withdrawal; `deleted` is false if the hub held nothing.

    Of the current releases with the member's data, the hub will train some again, and has too few members for the rest.
    """

    deleted: bool
    to_be_replaced: list[str] | None = None
    staying: list[str] | None = None

    def in_words(self) -> list[str]:
        """Say what becomes of the releases. An older hub does not tell."""
        if self.to_be_replaced is None or self.staying is None:
            return ["It will release its models again without them, if enough members remain."]
        outlooks = {
            "It will now train again without them": self.to_be_replaced,
            "Too few members remain to train again, so these stay current, with the data in them, until the "
            "administrator revokes them or more members contribute": self.staying,
        }
        sentences = [f"{words}: {', '.join(labels)}." for words, labels in outlooks.items() if labels]
        return sentences or ["No current model was trained on them."]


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
        if re.search(r"/(login)?#v(?!1\.)\d+\.", text):
            raise HubError("That invitation is from a newer release of Mainshare. Upgrade Mainshare to use it.")
        if match is None:
            raise HubError(
                "That is not a whole invitation. Paste all of the line that the hub's administrator sent: "
                "it starts with the hub's address and ends with 64 letters and digits.",
                remedy=Remedy(Action.GIVE_FINGERPRINT),
            )
        return cls(hub_address(match["url"]), match["token"], match["root"])
