"""`mainshare rotate-token`."""


def rotate_token() -> None:
    """Replace your token at the hub."""
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.sharing import membership

    membership.rotate_token()
    show_line("This machine has a new token, and the old one no longer works.")
