"""The `mainshare` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from mainshare_client.commands import app as app_command
from mainshare_client.commands import (
    backtest,
    connect,
    contribute,
    example,
    fit,
    models,
    outlook,
    plan,
    pull,
    report,
    rotate_token,
    score,
    status,
    validate,
    withdraw,
)
from mainshare_schemas.errors import OUT_OF_MEMORY, MainshareError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

for command in (
    app_command.app,
    example.example,
    validate.validate,
    score.score,
    backtest.backtest,
    report.report,
    plan.plan,
    outlook.outlook,
    fit.fit,
    connect.connect,
    models.models,
    pull.pull,
    contribute.contribute,
    status.status,
    withdraw.withdraw,
    rotate_token.rotate_token,
):
    app.command()(command)


def _show_version(is_asked_for: bool) -> None:
    if is_asked_for:
        from importlib.metadata import version

        print(f"mainshare {version('mainshare')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Forecast the breaks of your water mains, on your own machine, with models that utilities share."""


def main() -> None:
    """Run a command. A problem with data, trust or hub exits with 1; wrong usage with 2."""
    # A command makes many objects and few cycles. Searching them often, and again at the end, is time lost.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console or pipe may lack some letters of a street name.
            stream.reconfigure(errors="replace")
    try:
        # The zip for Windows starts this as a module, and its user has no `python` to type.
        app(prog_name="mainshare")
    except (MainshareError, OSError, MemoryError) as error:
        from mainshare_client.commands.terminal import show_aside

        message = OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        show_aside(f"Error: {message}", "red")
        sys.exit(1)
