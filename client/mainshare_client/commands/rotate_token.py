"""`mainshare rotate-token`."""


def rotate_token() -> None:
    """Replace your token at the hub."""
    from mainshare_client.commands.terminal import say
    from mainshare_client.sharing import membership

    membership.rotate_token()
    say("This machine has a new token, and the old one no longer works.")
