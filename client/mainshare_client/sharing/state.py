"""What the client remembers: its hub, and the models that it has pulled and verified."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import Document, ModelName, Part, Sha256
from mainshare_schemas.errors import HubError, MainshareError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.messages import PeerComparison
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

_LOCK_SECONDS = 120
_NAME = re.compile(r"([a-z][a-z0-9-]*)(?:@v?(\d{1,9}))?", re.ASCII)


class Connection(Part):
    """A hub, known by its first root. One that was joined offline, or is `public`, has no member or token."""

    url: str
    root_fingerprint: Sha256
    member: str | None = None
    token: str | None = None
    ca_file: str | None = None
    proxy: str | None = None
    contributed: bool = False
    public: bool = False
    peers: PeerComparison | None = None


class Pulled(Part):
    """The versions held under one name, each with the digest of its file."""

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
        """The hub, or an error that says how to get one."""
        if self.hub is None:
            raise HubError("This machine knows no hub.", remedy=Remedy(Action.JOIN_HUB))
        return self.hub

    def save(self) -> None:
        """Store the state. It holds the member's token, so only its owner may read it."""
        write_atomically(client_home() / "state.json", self.to_bytes(), private=True)


def load_state() -> ClientState:
    """Read the state; a new machine has an empty one."""
    path = client_home() / "state.json"
    return ClientState.from_bytes(path.read_bytes(), str(path)) if path.exists() else ClientState()


@contextmanager
def changing_state() -> Iterator[ClientState]:
    """Hold the home against other Mainshare processes; tuf, too, allows one updater a cache."""
    from filelock import FileLock, Timeout

    client_home().mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        with FileLock(client_home() / "state.lock", timeout=_LOCK_SECONDS):
            yield load_state()
    except Timeout:
        raise SetupError(
            f"Another Mainshare command is using {client_home()}. Let it finish, then try again."
        ) from None


def note_about_hub(**facts: object) -> None:
    """Change what is remembered about the hub."""
    with changing_state() as state:
        state.model_copy(update={"hub": state.connection.model_copy(update=facts)}).save()


def model_path(digest: str) -> Path:
    """Give the place of a pulled model. It is named by its digest, so a pull never overwrites a good file."""
    return client_home() / "models" / f"{digest}.zip"


def parse_name(text: str) -> tuple[str, int | None] | None:
    """Split `NAME[@VERSION]`; None if the text is not of that form."""
    match = _NAME.fullmatch(text)
    return None if match is None else (match[1], int(match[2]) if match[2] else None)
