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

_INVITATION = re.compile(
    r"""
    (?P<url>\S+?)/
    (?:login)?                  # A browser that has opened an invitation shows it at the login page.
    \#v1
    \.(?P<token>[\w-]{20,100})
    \.(?P<root_fingerprint>[0-9a-f]{64})
    """,
    re.ASCII | re.VERBOSE,
)
_INVITATION_OF_ANOTHER_VERSION = re.compile(r"/(login)?#v(?!1\.)\d+\.")
# What an e-mail program or a shell may have put round a pasted invitation.
_QUOTES_AND_BRACKETS = "\"'<>"
# White space, or the start of a query or a fragment, or the end of a login.
_NOT_IN_A_HUB_ADDRESS = re.compile(r"[\s?#@]")


class JoinRequest(Part):
    """A request to trade an invitation's one-time token for a member's token."""

    token: str = Field(max_length=100)


class Membership(Part):
    """A member's name and its new token, in answer to a join or a change of token. The hub stores only a hash."""

    member: str
    token: str


class Receipt(Part):
    """The hub's confirmation that it has stored a contribution.

    Attributes:
        kind: A summary may be exact or private.
        sha256: The digest of the bytes that the hub received.
        pipes: The number of pipes. For a private summary this is an estimate through the noise, as is `breaks`.
        breaks: The number of breaks.
        status: Only an accepted contribution is trained on. A quarantined one waits for the administrator.
        concerns: What looked wrong to the hub's checks, in whole sentences.
        reference_name: The name of the model of this member's data alone, if it has consented to one.
        epsilon: The privacy that a private summary spends. Other contributions have none.
        received: The day on which the hub received it.
        reason: Why the administrator rejected it.
    """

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
    """A contribution that the hub holds, with some fields of its `Receipt`, and in `why` the reason for keeping it.

    Its `status` may also be "replaced", if a later contribution has taken its place.
    """

    sha256: Sha256
    kind: Literal["summary", "records"]
    epsilon: float | None
    received: date
    status: str
    why: str


class Terms(Part):
    """The hub's terms, which a member must accept before it contributes.

    Attributes:
        text: The terms, as the administrator wrote them.
        sha256: The digest of the text. A member accepts the terms by sending it with a contribution.
        accepted: The day on which this member accepted this very text, if it has.
    """

    text: str
    sha256: Sha256
    accepted: date | None


class PeerComparison(Part):
    """A member's break rate beside the usual contributor's on the same pipes, in words that give nobody's figure.

    Attributes:
        day: When the comparison was made.
        contributors: How many members were compared, counting this one.
        overall: The band for all mains, such as "about the same" or "far higher".
        by_material: The band for each of the member's materials that enough contributors have.
        meaning: A few sentences on how to read the bands.
    """

    day: date
    contributors: int
    overall: str
    by_material: dict[Material, str]
    meaning: str


class MemberStatus(Part):
    """What the hub holds about the calling member. An older hub sends only the first two fields.

    Attributes:
        member: The member's name.
        contribution: The receipt of the latest contribution that it sent, if the hub has one.
        takes_private_summaries: Whether the hub is new enough to take a private summary.
        takes_periods: Whether it is new enough to take one that is made of periods.
        holds_periods_until: The last year of the periods that it uses, if the member's contribution is of that kind.
        kept: Every contribution of the member's that the hub holds, newest first.
        still_in: The current releases that were trained on data which it has withdrawn, or which were rejected.
        email: Where the hub sends the member's notices.
        terms: The hub's terms, if it has any.
        peers: The member's comparison with its peers, if there is one.
        why_no_peers: Otherwise, a sentence on why there is none.
    """

    member: str
    contribution: Receipt | None
    takes_private_summaries: bool = False
    takes_periods: bool = False
    holds_periods_until: int | None = None
    kept: list[Kept] = Field(default_factory=list)
    still_in: list[str] = Field(default_factory=list)
    email: str | None = None
    terms: Terms | None = None
    peers: PeerComparison | None = None
    why_no_peers: str | None = None


class ReleaseEntry(Part):
    """One release that members may pull, or that was revoked. The `current` one is what a pull of its name gives."""

    name: ModelName
    version: int
    family: str
    status: Literal["published", "revoked"]
    current: bool


class ReleasePage(Part):
    """One page of releases, newest first. To get the following page, if any, send `next` as `before`."""

    releases: list[ReleaseEntry]
    next: int | None


class Withdrawal(Part):
    """The answer to a withdrawal. An older hub sends only `deleted`.

    Attributes:
        deleted: Whether the hub had any data of the member's to delete.
        to_be_replaced: The current releases with those data that the hub will now train again without them.
        staying: The current releases with those data that it will not, as when too few members remain.
        with_newer_data: Those of `to_be_replaced` whose replacements need contributions that they did not hold.
        why_staying: The cause for each of `staying`, in whole sentences. An older hub gives none.
        digests: The SHA-256 of each contribution that was deleted.
        backup_days: For how many more days the hub's daily backups may hold the deleted data; 0 if it makes none.
    """

    deleted: bool
    to_be_replaced: list[str] | None = None
    staying: list[str] | None = None
    with_newer_data: list[str] = Field(default_factory=list)
    why_staying: dict[str, str] = Field(default_factory=dict)
    digests: list[Sha256] = Field(default_factory=list)
    backup_days: int = 0

    def in_words(self) -> list[str]:
        """Say what becomes of the releases that were trained on the member's data, and of the backups."""
        sentences = self._releases_in_words()
        if self.deleted and self.backup_days:
            days = "1 more day" if self.backup_days == 1 else f"{self.backup_days} more days"
            sentences.append(
                f"The hub's daily backups may hold the data for about {days}, and other backups until its "
                "administrator deletes them."
            )
        return sentences

    def _releases_in_words(self) -> list[str]:
        if self.to_be_replaced is None or self.staying is None:
            return ["It will release its models again without them, if enough members remain."]
        sentences = []
        if self.to_be_replaced:
            sentences.append(f"It will now train again without them: {', '.join(self.to_be_replaced)}.")
        if self.with_newer_data:
            sentences.append(
                f"Too few of the other contributions behind {', '.join(self.with_newer_data)} are left, so it will "
                "use the remaining members' present contributions as well."
            )
        if self.why_staying:
            sentences.extend(self.why_staying.values())
        elif self.staying:
            sentences.append(too_few_members(self.staying))
        return sentences or ["No current model was trained on them."]


def too_few_members(labels: list[str]) -> str:
    """Say that some releases keep withdrawn data, because they cannot be trained on so few members."""
    return (
        "Too few members remain to train again, so these stay current, with the data in them, until the "
        f"administrator revokes them or more members contribute: {', '.join(labels)}."
    )


class Problem(Part):
    """An error that the hub reports, as the problem details of RFC 9457. `detail` is written for the user."""

    title: str
    status: int
    detail: str


def hub_address(url: str) -> str:
    """Check a hub's address, and give it without any closing slash.

    Raises:
        HubError: If it is no plain web address, or would let a token cross a network without TLS.
    """
    if not _is_plain_web_address(url):
        raise HubError(f'"{url}" is not a hub address. Write it like https://hub.example.org.')
    if urlsplit(url).scheme == "http" and not is_loopback(url):
        raise HubError(f"{url} is plain HTTP, which is only for a hub on this machine. Use an https:// address.")
    return url.rstrip("/")


def _is_plain_web_address(url: str) -> bool:
    if _NOT_IN_A_HUB_ADDRESS.search(url):
        return False
    try:
        parts = urlsplit(url)
        # Asking for the port raises an error if it is not a number up to 65535.
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def is_loopback(url: str) -> bool:
    """Tell whether a URL names this machine, as "localhost" or by a loopback address such as 127.0.0.1."""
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
        """Read the string that `mainshare-hub invite` printed.

        Raises:
            HubError: If it is not whole, is of a newer format, or has an address that `hub_address` refuses.
        """
        if _INVITATION_OF_ANOTHER_VERSION.search(text):
            raise HubError("That invitation is from a newer release of Mainshare. Upgrade Mainshare to use it.")
        match = _INVITATION.fullmatch(text.strip().strip(_QUOTES_AND_BRACKETS))
        if match is None:
            raise HubError(
                "That is not a whole invitation. Paste all of the line that the hub's administrator sent: "
                "it starts with the hub's address and ends with 64 letters and digits.",
                remedy=Remedy(Action.GIVE_FINGERPRINT),
            )
        return cls(hub_address(match["url"]), match["token"], match["root_fingerprint"])
