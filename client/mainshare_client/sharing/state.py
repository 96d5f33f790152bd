"""What the client remembers: its hub, and the models that it has pulled and verified."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

from pydantic import Field, PositiveInt

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import Document, ModelName, Part, Sha256
from mainshare_schemas.errors import HubError, MainshareError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.messages import PeerComparison
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

_LOCK_TIMEOUT_SECONDS = 120
_NAME_AND_VERSION = re.compile(r"(?P<name>[a-z][a-z0-9-]*)(?:@v?(?P<version>\d{1,9}))?", re.ASCII)


class Withdrawn(Part):
    """What the member has withdrawn, by which to know it if a hub that is restored from a backup holds it again.

    Attributes:
        day: The day of the withdrawal, in UTC, as the hub dates contributions.
        digests: The SHA-256 of each contribution that the hub deleted then, or that this machine had sent it before.
    """

    day: date
    digests: list[Sha256]


class Connection(Part):
    """The hub that this machine trusts, and how to reach it.

    Attributes:
        url: The hub's address.
        root_fingerprint: The SHA-256 of its first root metadata. This identifies a hub, whose address may change.
        member: The member's name. It is None, like `token`, if the hub was only trusted offline or as a public one.
        token: The secret that the member's requests carry.
        ca_file: The stored certificate of a private authority, which is trusted beside the system's.
        proxy: The proxy to use in place of the system's.
        contributed: Whether this machine has ever sent the hub a contribution, even one that it later withdrew.
        public: Whether the hub was trusted as one that gives its models to anyone.
        peers: The hub's latest comparison of this member with its peers, which the report shows.
        withdrawn: The member's last withdrawal, unless this machine has contributed since.
        unread_notices: What the client has done by itself, and has yet to tell the user.
    """

    url: str
    root_fingerprint: Sha256
    member: str | None = None
    token: str | None = None
    ca_file: str | None = None
    proxy: str | None = None
    contributed: bool = False
    public: bool = False
    peers: PeerComparison | None = None
    withdrawn: Withdrawn | None = None
    unread_notices: list[str] = Field(default_factory=list)


class Pulled(Part):
    """The versions of one model that this machine has pulled.

    Attributes:
        current: The version that the model's bare name stands for.
        digests: The SHA-256 of each version's file, which also names the file.
        revoked: Those of the versions that the hub has revoked, each with its reason.
        checked: The day on which any version was last pulled and verified.
    """

    current: PositiveInt | None = None
    digests: dict[PositiveInt, Sha256] = Field(default_factory=dict)
    revoked: dict[PositiveInt, str] = Field(default_factory=dict)
    checked: date


class ClientState(Document):
    """The file `state.json` in the client's home."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.client-state"] = "mainshare.client-state"
    format_version: Literal[1] = 1
    hub: Connection | None = None
    models: dict[ModelName, Pulled] = Field(default_factory=dict)

    @property
    def connection(self) -> Connection:
        """The hub. If there is none, this raises a `HubError` that says how to join one."""
        if self.hub is None:
            raise HubError("This machine knows no hub.", remedy=Remedy(Action.JOIN_HUB))
        return self.hub

    def save(self) -> None:
        """Store the state. It holds the member's token, so only its owner may read it."""
        write_atomically(client_home() / "state.json", self.to_bytes(), private=True)


def load_state() -> ClientState:
    """Read the state. A new machine has an empty one."""
    path = client_home() / "state.json"
    return ClientState.from_bytes(path.read_bytes(), str(path)) if path.exists() else ClientState()


@contextmanager
def lock_state() -> Iterator[ClientState]:
    """Lock the client's home against other Mainshare processes for the length of a block, and give the state.

    Whatever changes the state, the ledger or tuf's cache does so under this lock. The block saves its own changes.

    Raises:
        SetupError: If another process keeps the lock for two minutes.
    """
    from filelock import FileLock, Timeout

    client_home().mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        with FileLock(client_home() / "state.lock", timeout=_LOCK_TIMEOUT_SECONDS):
            yield load_state()
    except Timeout:
        raise SetupError(
            f"Another Mainshare command is using {client_home()}. Let it finish, then try again."
        ) from None


def update_connection(**changes: object) -> None:
    """Store new values for some fields of the `Connection`."""
    with lock_state() as state:
        connection = state.connection.model_copy(update=changes)
        state.model_copy(update={"hub": connection}).save()


def model_path(digest: str) -> Path:
    """Give the path of a pulled model. It is named by its digest, so a pull never overwrites a good file."""
    return client_home() / "models" / f"{digest}.zip"


class NameAndVersion(NamedTuple):
    """A model as a user names it. Without a version, the current one is meant."""

    name: str
    version: int | None


def parse_name(text: str) -> NameAndVersion | None:
    """Split a text such as "global" or "global@3", or give None if it is not of that form."""
    match = _NAME_AND_VERSION.fullmatch(text)
    if match is None:
        return None
    version = int(match["version"]) if match["version"] else None
    return NameAndVersion(match["name"], version)
