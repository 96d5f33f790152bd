"""Joining a hub, and keeping the member's token."""

import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mainshare_client.sharing.fetchers import HubFetcher
from mainshare_client.sharing.repository import first_root
from mainshare_client.sharing.state import ClientState, Connection, Pulled, changing_state, load_state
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


@dataclass(frozen=True)
class Route:
    """What a company's network may call for: a private authority's certificate, and a proxy. None keeps what is set."""

    ca: Path | None = None
    proxy: str | None = None


def connect(invite: str, route: Route | None = None, *, offline: bool = False, replace: bool = False) -> Connection:
    """Check that the hub is the one in the invitation, and only then spend the one-time token."""
    invitation = Invitation.parse(invite)

    def join(stranger: Transport) -> dict[str, Any]:
        request = JoinRequest(token=invitation.token).model_dump_json().encode()
        return stranger.call("POST", JOIN_ROUTE, Membership, request).model_dump()

    return _settle(invitation.url, invitation.root_fingerprint, route, None if offline else join, replace=replace)


def trust(
    url: str, fingerprint: str, route: Route | None = None, *, offline: bool = False, replace: bool = False
) -> Connection:
    """Take a public hub's models without joining it."""
    url, fingerprint = hub_address(url), fingerprint.strip().lower()
    if not re.fullmatch(r"[0-9a-f]{64}", fingerprint):
        raise HubError("A hub's fingerprint is 64 letters and digits. Ask its administrator for it.")

    def look(stranger: Transport) -> dict[str, Any]:
        # A hub that is not public refuses this, and says to ask for an invitation.
        stranger.call("GET", RELEASES_ROUTE, ReleasePage)
        return {"public": True}

    return _settle(url, fingerprint, route, None if offline else look, replace=replace)


def reroute(route: Route) -> Connection:
    """Change the way to the hub that this machine already trusts."""
    known = load_state().connection
    return _settle(known.url, known.root_fingerprint, route, lambda _: {}, replace=False)


def _settle(
    url: str, fingerprint: str, route: Route | None, ask: Callable[[Transport], dict[str, Any]] | None, *, replace: bool
) -> Connection:
    """Reach a hub, check its key and `ask` it something. Nothing is stored unless all of that succeeds."""
    ca, proxy = (route.ca, route.proxy) if route else (None, None)
    certificate = _read_certificate(ca) if ca else None
    with changing_state() as state:
        known, models = _known(state, url, fingerprint, replace=replace)
        changes: dict[str, Any] = {"url": url, **({} if proxy is None else {"proxy": _checked_proxy(proxy)})}
        if ask:
            on_trial = {"token": None, "ca_file": str(ca) if ca else known.ca_file}
            stranger = Transport(known.model_copy(update=changes | on_trial))
            first_root(HubFetcher(stranger), fingerprint)
            changes |= ask(stranger)
        if certificate:
            changes["ca_file"] = str(kept := client_home() / "ca.pem")
            write_atomically(kept, certificate)
        ClientState(hub=(connection := known.model_copy(update=changes)), models=models).save()
    return connection


def _known(state: ClientState, url: str, fingerprint: str, *, replace: bool) -> tuple[Connection, dict[str, Pulled]]:
    """Give what this machine already has of a hub."""
    if state.hub and state.hub.root_fingerprint == fingerprint:
        return state.hub, state.models
    if state.hub and not replace:
        raise HubError(
            f"This machine already trusts another hub, at {state.hub.url}.", remedy=Remedy(Action.LEAVE_OTHER_HUB)
        )
    return Connection(url=url, root_fingerprint=fingerprint), {}


def rotate_token() -> None:
    """Swap the member's token for a new one. The old one works until the new one is first used."""
    with changing_state() as state:
        membership = Transport(state.connection).call("POST", TOKEN_ROUTE, Membership)
        connection = state.connection.model_copy(update=membership.model_dump())
        state.model_copy(update={"hub": connection}).save()
        first_root(HubFetcher(Transport(connection)), connection.root_fingerprint)


def _read_certificate(ca: Path) -> bytes:
    try:
        ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise SetupError(
            f"{ca.name} is not a readable certificate in PEM (Base-64) form ({error}). Ask your IT department for one."
        ) from None
    return ca.read_bytes()


def _checked_proxy(proxy: str) -> str | None:
    """An empty one goes back to the system's."""
    if not (proxy := proxy.strip()):
        return None
    if not re.fullmatch(r"(https?://)?([^\s/@]+@)?[\w.-]+:\d{1,5}/?", proxy, re.ASCII):
        raise SetupError("Write the proxy like http://proxy.example.org:8080. The address of a script will not do.")
    return proxy if "://" in proxy else f"http://{proxy}"
