"""`mainshare connect`."""

from pathlib import Path
from typing import Annotated

import typer

from mainshare_client.commands import parameters

_INVITE_HELP = "The administrator's link, or a public hub's address. Without it, change --ca or --proxy."


def connect(
    invite: Annotated[str | None, typer.Argument(metavar="[INVITE]", help=_INVITE_HELP, show_default=False)] = None,
    ca: Annotated[
        Path | None,
        parameters.file_option(description="The certificate of a private authority to trust as well, in PEM form."),
    ] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Only trust the hub's key, for `pull --from`.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Leave another hub, or trust a restored hub's keys afresh.")
    ] = False,
    fingerprint: Annotated[
        str | None, typer.Option(metavar="HEX", help="That of a public hub, to pull from it without an invitation.")
    ] = None,
    proxy: Annotated[
        str | None, typer.Option(metavar="URL", help='A proxy in place of the system\'s; "" undoes that.')
    ] = None,
) -> None:
    """Join a hub. This sends nothing about your network."""
    if invite is None and ca is None and proxy is None:
        raise typer.BadParameter("Give the invitation.")
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.sharing import membership

    route = membership.Route(ca, proxy)
    if invite is None:
        connection = membership.reroute(route)
        show_line(f"{connection.url} was reached that way, which is now stored.")
        return

    if fingerprint:
        connection = membership.trust(invite, fingerprint, route, offline=offline, replace=replace)
    else:
        connection = membership.connect(invite, route, offline=offline, replace=replace)

    next_command = "mainshare pull --from BUNDLE" if offline else "mainshare pull"
    if offline or fingerprint:
        show_line(f"This machine now trusts the key of {connection.url}. Next: {next_command}")
    else:
        show_line(f"Joined {connection.url} as {connection.member}. Next: {next_command}")
