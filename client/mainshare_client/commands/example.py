"""`mainshare example`."""

from pathlib import Path
from typing import Annotated

import typer


def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.", show_default=False)]) -> None:
    """Write a small simulated utility to try things on."""
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.output.example import BREAKS, MAPPING, PIPES, write_example

    write_example(folder)
    show_line(f"Wrote a simulated utility to {folder}: {PIPES}, {BREAKS} and {MAPPING}. Now try:")
    show_line(f'  mainshare score "{folder / PIPES}" --breaks "{folder / BREAKS}" -o scores.csv')
