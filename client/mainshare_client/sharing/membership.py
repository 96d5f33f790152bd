"""Joining a hub, and keeping the member's token."""

import re
import ssl
from pathlib import Path

from mainshare_client.sharing.fetchers import HubFetcher
from mainshare_client.sharing.repository import first_root
from mainshare_client.sharing.state import ClientState, Connection, Pulled, changing_state
from mainshare_client.sharing.transport import Transport
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import HubError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.messages import (
    JOIN_ROUTE,
    RELEASES_ROUTE,
    TOKEN_ROUTE,
    Invitation,
    JoinRequest,
    Membership,
    ReleasePage,
    hub_address,
)


def connect(invite: str, *, ca: Path | None = None, offline: bool = False, replace: bool = False) -> Connection:
    """Check that the hub is the one in the invitation, and only then spend the one-time token."""
    invitation = Invitation.parse(invite)
    with changing_state() as state:
        known, models = _known(state, invitation.url, invitation.root_fingerprint, replace=replace)
        connection = known.model_copy(
            update={"url": invitation.url, "ca_file": _keep_certificate(ca) if ca else known.ca_file}
        )
        if not offline:
            transport = Transport(connection.model_copy(update={"token": None}))
            first_root(HubFetcher(transport), invitation.root_fingerprint)
            request = JoinRequest(token=invitation.token).model_dump_json().encode()
            connection = connection.model_copy(
                update=transport.call("POST", JOIN_ROUTE, Membership, request).model_dump()
            )
        ClientState(hub=connection, models=models).save()
    return connection


def trust(
    url: str, fingerprint: str, *, ca: Path | None = None, offline: bool = False, replace: bool = False
) -> Connection:
    """Take a public hub's models without joining it."""
    url, fingerprint = hub_address(url), fingerprint.strip().lower()
    if not re.fullmatch(r"[0-9a-f]{64}", fingerprint):
        raise HubError("A hub's fingerprint is 64 letters and digits. Ask its administrator for it.")
    with changing_state() as state:
        known, models = _known(state, url, fingerprint, replace=replace)
        ca_file = _keep_certificate(ca) if ca else known.ca_file
        connection = known.model_copy(update={"url": url, "ca_file": ca_file, "public": not offline})
        if not offline:
            stranger = Transport(connection.model_copy(update={"token": None}))
            first_root(HubFetcher(stranger), fingerprint)
            # A hub that is not public refuses this, and says to ask for an invitation.
            stranger.call("GET", RELEASES_ROUTE, ReleasePage)
        ClientState(hub=connection, models=models).save()
    return connection


def _known(state: ClientState, url: str, fingerprint: str, *, replace: bool) -> tuple[Connection, dict[str, Pulled]]:
    """Give what this machine already has of a hub."""
    if state.hub and state.hub.root_fingerprint == fingerprint:
        return state.hub, state.models
    if state.hub and not replace:
        raise HubError(
            f"This machine already trusts another hub, at {state.hub.url}. Add --replace to leave that hub and "
            "its models, or set MAINSHARE_HOME to a second folder."
        )
    return Connection(url=url, root_fingerprint=fingerprint), {}


def rotate_token() -> None:
    """Swap the member's token for a new one. The old one works until the new one is first used."""
    with changing_state() as state:
        membership = Transport(state.connection).call("POST", TOKEN_ROUTE, Membership)
        connection = state.connection.model_copy(update=membership.model_dump())
        state.model_copy(update={"hub": connection}).save()
        first_root(HubFetcher(Transport(connection)), connection.root_fingerprint)


def _keep_certificate(ca: Path) -> str:
    try:
        ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise SetupError(
            f"{ca} is not a readable certificate in PEM form ({error}). Ask your IT department for one."
        ) from None
    kept = client_home() / "ca.pem"
    write_atomically(kept, ca.read_bytes())
    return str(kept)
