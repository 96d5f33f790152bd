"""`mainshare withdraw`."""

from typing import Annotated

import typer


def withdraw(
    # Withdrawing never asks, since it can be undone; the flag lets a script treat it like `contribute`.
    _yes: Annotated[bool, typer.Option("--yes", "-y", hidden=True)] = False,
) -> None:
    """Have the hub delete your contribution."""
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.sharing import standing

    withdrawal = standing.withdraw()
    show_line(
        "The hub has deleted your contribution." if withdrawal.deleted else "The hub holds no contribution of yours."
    )
    if withdrawal.deleted or withdrawal.staying or withdrawal.to_be_replaced:
        show_line("\n".join(withdrawal.in_words()))
        show_line(
            "Older versions stay until its administrator revokes them, and what others have pulled stays with them."
        )
        show_line("`mainshare status` shows how things stand. You can still pull, and contribute again.")
