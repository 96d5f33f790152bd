"""`mainshare withdraw`."""

from typing import Annotated

import typer


def withdraw(
    # Withdrawing never asks, since it can be undone; the flag lets a script treat it like `contribute`.
    _yes: Annotated[bool, typer.Option("--yes", "-y", hidden=True)] = False,
) -> None:
    """Have the hub delete your contribution."""
    from mainshare_client.commands.terminal import say
    from mainshare_client.sharing import contributing

    answer = contributing.withdraw()
    say("The hub has deleted your contribution." if answer.deleted else "The hub holds no contribution of yours.")
    if answer.deleted or answer.staying or answer.to_be_replaced:
        say("\n".join(answer.in_words()))
        say("Older versions stay until its administrator revokes them, and what others have pulled stays with them.")
        say("`mainshare status` shows how things stand. You can still pull, and contribute again.")
