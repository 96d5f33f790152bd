"""`mainshare app`."""

from typing import Annotated

import typer


def app(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Default: any free port.", show_default=False)
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the browser.")] = True,
) -> None:
    """Do all of this in your browser, on this machine alone."""
    from mainshare_client.extras import require_extra

    require_extra("app", "The app")
    from mainshare_client.app.server import serve

    serve(port, open_browser=browser)
