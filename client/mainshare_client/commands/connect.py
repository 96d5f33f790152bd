"""`mainshare connect`."""

from pathlib import Path
from typing import Annotated

import typer

from mainshare_client.commands import options as o


def connect(
    invite: Annotated[
        str,
        typer.Argument(
            metavar="INVITE",
            help="The link that the hub's administrator sent, or a public hub's address.",
            show_default=False,
        ),
    ],
    ca: Annotated[
        Path | None, o.file_option(description="The certificate of a private authority, in PEM form.")
    ] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Only trust the hub's key, for `pull --from`.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Leave another hub that this machine trusts.")] = False,
    fingerprint: Annotated[
        str | None, typer.Option(metavar="HEX", help="That of a public hub, to pull from it without an invitation.")
    ] = None,
) -> None:
    """Join a hub. This sends nothing about your network."""
    from mainshare_client.commands.terminal import say
    from mainshare_client.sharing import membership

    if fingerprint:
        connection = membership.trust(invite, fingerprint, ca=ca, offline=offline, replace=replace)
    else:
        connection = membership.connect(invite, ca=ca, offline=offline, replace=replace)
    if offline or fingerprint:
        say(f"This machine now trusts the key of {connection.url}. Next: mainshare pull{' --from BUNDLE' * offline}")
    else:
        say(f"Joined {connection.url} as {connection.member}. Next: mainshare pull")
