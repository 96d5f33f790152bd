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

    if contributing.withdraw().deleted:
        say("The hub has deleted your contribution, and will release its models again without it.")
        say("If too few members remain for that, the present models stay until its administrator revokes them.")
        say("Models that others have already pulled stay with them. You can still pull, and contribute again.")
    else:
        say("The hub holds no contribution of yours.")
