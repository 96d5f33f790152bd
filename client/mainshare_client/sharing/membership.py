"""Joining a hub, changing the way to it, and renewing the member's token.

A hub is known by its fingerprint, the SHA-256 of its first root metadata, which names the keys from which all trust
in its models starts. No token is sent to a hub that is being set up until it has shown that root.
"""

import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mainshare_client.sharing.fetchers import HubFetcher
from mainshare_client.sharing.repository import fetch_first_root, forget_trust
from mainshare_client.sharing.state import ClientState, Connection, load_state, lock_state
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
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

# A first request to a hub whose fingerprint has been checked. It returns new values for fields of `Connection`.
_Handshake = Callable[[Transport], dict[str, Any]]

_FINGERPRINT = re.compile(r"[0-9a-f]{64}")
_PROXY = re.compile(
    r"""
    (https?://)?
    ([^\s/@]+@)?     # a login
    [\w.-]+:\d{1,5}  # the host and its port
    /?
    """,
    re.ASCII | re.VERBOSE,
)


@dataclass(frozen=True)
class Route:
    """What a company's network may need on the way to a hub. None keeps what is already stored.

    Attributes:
        ca: The certificate of a private authority to trust, as a PEM file.
        proxy: The address of a proxy, with its port. An empty one goes back to the system's proxy.
    """

    ca: Path | None = None
    proxy: str | None = None


def connect(invite: str, route: Route | None = None, *, offline: bool = False, replace: bool = False) -> Connection:
    """Join a hub. The invitation's one-time token is spent only once the hub has shown the invitation's fingerprint.

    Args:
        invite: The invitation, as the hub's administrator sent it.
        route: A certificate or a proxy that is needed to reach the hub.
        offline: Whether only to store the hub's address and fingerprint, for models that arrive in a bundle.
        replace: Whether to start trust afresh. This leaves any other hub, and forgets the models pulled from it. For
            the same hub, it forgets only the changes of keys seen so far, which a restored hub may have lost.

    Raises:
        HubError: If the invitation is not whole, another hub is trusted, or the hub cannot be reached or refuses.
        TrustError: If the hub is not the one in the invitation.
        SetupError: If the certificate or the proxy cannot be used.
    """
    invitation = Invitation.parse(invite)

    def join(transport: Transport) -> dict[str, Any]:
        request = JoinRequest(token=invitation.token).model_dump_json().encode()
        membership = transport.call("POST", JOIN_ROUTE, Membership, request)
        return membership.model_dump()

    handshake = None if offline else join
    return _set_up_connection(invitation.url, invitation.root_fingerprint, route, handshake, replace=replace)


def trust(
    url: str, fingerprint: str, route: Route | None = None, *, offline: bool = False, replace: bool = False
) -> Connection:
    """Trust a public hub, to take its models without joining it. `connect` explains the options and the errors."""
    url = hub_address(url)
    fingerprint = fingerprint.strip().lower()
    if not _FINGERPRINT.fullmatch(fingerprint):
        raise HubError("A hub's fingerprint is 64 letters and digits. Ask its administrator for it.")

    def check_public(transport: Transport) -> dict[str, Any]:
        # A hub that is not public refuses this, and says to ask for an invitation.
        transport.call("GET", RELEASES_ROUTE, ReleasePage)
        return {"public": True}

    handshake = None if offline else check_public
    return _set_up_connection(url, fingerprint, route, handshake, replace=replace)


def reroute(route: Route) -> Connection:
    """Change the certificate or the proxy for the hub that this machine trusts, if the hub can be reached that way."""
    connection = load_state().connection
    # Fetching the first root is test enough of the new route, so the handshake asks nothing more.
    return _set_up_connection(connection.url, connection.root_fingerprint, route, lambda _: {}, replace=False)


def _set_up_connection(
    url: str, fingerprint: str, route: Route | None, handshake: _Handshake | None, *, replace: bool
) -> Connection:
    """Check a hub's fingerprint, make the handshake, and store the connection only if both succeed.

    Without a `handshake`, the hub is not contacted at all.
    """
    route = route or Route()
    certificate = _read_certificate(route.ca) if route.ca else None
    with lock_state() as stored_state:
        state = _state_for_hub(stored_state, url, fingerprint, replace=replace)
        connection = state.connection.model_copy(update={"url": url})
        if route.proxy is not None:
            connection = connection.model_copy(update={"proxy": _parse_proxy(route.proxy)})

        if handshake:
            transport = _transport_without_token(connection, route.ca)
            fetch_first_root(HubFetcher(transport), fingerprint)
            connection = connection.model_copy(update=handshake(transport))

        if certificate:
            stored_certificate = client_home() / "ca.pem"
            write_atomically(stored_certificate, certificate)
            connection = connection.model_copy(update={"ca_file": str(stored_certificate)})
        ClientState(hub=connection, models=state.models).save()
        if replace:
            forget_trust(fingerprint)
    return connection


def _state_for_hub(state: ClientState, url: str, fingerprint: str, *, replace: bool) -> ClientState:
    """Give the state to build on: the stored one if it is about this hub, and otherwise a new one without models."""
    if state.hub and state.hub.root_fingerprint == fingerprint:
        return state
    if state.hub and not replace:
        raise HubError(
            f"This machine already trusts another hub, at {state.hub.url}.", remedy=Remedy(Action.LEAVE_OTHER_HUB)
        )
    return ClientState(hub=Connection(url=url, root_fingerprint=fingerprint))


def _transport_without_token(connection: Connection, new_certificate: Path | None) -> Transport:
    """Give a transport for trying a route out. A new certificate is read from where the user has it."""
    ca_file = str(new_certificate) if new_certificate else connection.ca_file
    return Transport(connection.model_copy(update={"token": None, "ca_file": ca_file}))


def rotate_token() -> None:
    """Swap the member's token for a new one.

    The hub accepts the old token until the new one is first used, so a lost answer does not lock the member out.
    """
    with lock_state() as state:
        membership = Transport(state.connection).call("POST", TOKEN_ROUTE, Membership)
        connection = state.connection.model_copy(update=membership.model_dump())
        state.model_copy(update={"hub": connection}).save()
        # Now that the new token is stored, any request with it ends the old one.
        fetch_first_root(HubFetcher(Transport(connection)), connection.root_fingerprint)


def _read_certificate(path: Path) -> bytes:
    """Read a certificate's file, once OpenSSL has shown that it can load it."""
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        raise SetupError(
            f"{path.name} is not a readable certificate in PEM (Base-64) form ({error}). "
            "Ask your IT department for one."
        ) from None
    return path.read_bytes()


def _parse_proxy(text: str) -> str | None:
    """Give a proxy's address with its scheme. Empty text gives None, which stands for the system's proxy."""
    proxy = text.strip()
    if not proxy:
        return None
    if not _PROXY.fullmatch(proxy):
        raise SetupError("Write the proxy like http://proxy.example.org:8080. The address of a script will not do.")
    return proxy if "://" in proxy else f"http://{proxy}"
