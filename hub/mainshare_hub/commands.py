"""The commands of `mainshare-hub`. None needs a terminal. Each one's docstring is its help."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from mainshare_hub.access import administrators, members
from mainshare_hub.home.hub import COMMAND_LINE, Hub
from mainshare_hub.home.settings import validate_settings
from mainshare_hub.operations import backup
from mainshare_hub.operations.founding import FIRST_ADMINISTRATOR, create_hub
from mainshare_hub.operations.logs import log_to_standard_error
from mainshare_hub.publishing import jobs
from mainshare_hub.signing import rotation
from mainshare_hub.signing.bundle import write_bundle
from mainshare_hub.signing.keys import root_folder
from mainshare_hub.signing.status import key_status
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.errors import ModelError
from mainshare_schemas.homes import hub_home

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    help="Run a Mainshare hub, whose state is in MAINSHARE_HUB_HOME.",
)
keys = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="See, renew and replace the signing keys.")
app.add_typer(keys, name="keys")

OutputZip = Annotated[Path, typer.Option("--output", "-o", metavar="FILE.zip", help="The file to write.")]
DatabaseUrl = Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database. Default: SQLite.")]
RootKeyCount = Annotated[int, typer.Option("--root-keys", min=1, max=20, help="How many root keys to make.")]
Threshold = Annotated[int, typer.Option(min=1, help="How many of them must sign.")]
RootKeyFiles = Annotated[
    list[Path] | None,
    typer.Option("--root-key", metavar="FILE", help="A current root key, or a folder of them; repeat for more."),
]

_BACK_UP_NOW = "Make a new backup: clients that follow this change will refuse a hub restored from an older one."


@app.command()
def init(
    url: Annotated[
        str,
        typer.Option(
            "--url", metavar="URL", help="Where members will reach the hub: https://, or http:// on loopback."
        ),
    ],
    database_url: DatabaseUrl = "",
    count: RootKeyCount = 1,
    threshold: Threshold = 1,
    root_keys_to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write the root keys, such as a USB stick.")
    ] = None,
) -> None:
    """Create a hub."""
    home = hub_home()
    settings = validate_settings({"url": url, "database_url": database_url})
    password = create_hub(home, settings, root_keys=count, threshold=threshold, root_key_folder=root_keys_to)
    print(f"Created a hub in {home}; its settings are in hub.toml.")
    print(
        f"Keep the root keys in {root_keys_to or root_folder(home)} safe and off this machine. "
        "They are needed only to change keys."
    )
    print(f"Run `mainshare-hub serve`, and log in at {settings.url}/ as {FIRST_ADMINISTRATOR}.")
    print(f"Temporary password: {password}")


@app.command()
def serve(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: the port of a loopback url, else 8000.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    worker: Annotated[bool, typer.Option(help="Run a worker too.")] = True,
) -> None:
    """Serve the API, the repository and the portal."""
    from mainshare_hub import server

    log_to_standard_error()
    with closing(Hub.open()) as hub:
        server.serve(hub, host, port, with_worker=worker)


@app.command()
def worker(until_input_ends: Annotated[bool, typer.Option("--until-input-ends", hidden=True)] = False) -> None:
    """Run the schedule and the queued jobs."""
    from mainshare_hub.server import exit_when_input_ends
    from mainshare_hub.worker import Queue

    log_to_standard_error()
    if until_input_ends:
        exit_when_input_ends()
    with closing(Hub.open()) as hub:
        Queue(hub).run_worker()


@app.command()
def publish() -> None:
    """Train now, and wait for the result."""
    with closing(Hub.open()) as hub:
        outcomes = jobs.run_next_job(hub, COMMAND_LINE, lambda line: typer.echo(line, err=True))
    for outcome in outcomes:
        print(f"{outcome.name}: {outcome.result}")

    global_outcome = outcomes[0]
    has_failed = any(outcome.result == "failed" for outcome in outcomes)
    if global_outcome.result == "waiting" or has_failed:
        raise ModelError("Not every model could be made, for the reasons above.")


@app.command()
def invite(name: Annotated[str, typer.Argument(help="The utility's name.")]) -> None:
    """Print a one-time invitation for a utility."""
    with closing(Hub.open()) as hub:
        print(members.invite(hub, name, COMMAND_LINE))


@app.command()
def admin(name: Annotated[str, typer.Argument(help="The name to log in with.")]) -> None:
    """Add an administrator, or reset a password and turn one-time codes off."""
    with closing(Hub.open()) as hub:
        password = administrators.reset_administrator(hub, name)
    print(f"Temporary password: {password}")


@app.command()
def bundle(output: OutputZip) -> None:
    """Pack the repository for a utility that is offline."""
    with closing(Hub.open()) as hub:
        expiry = write_bundle(hub, output)
    print(f"Wrote {output}, for `mainshare pull --from`. It can be used until {expiry:%Y-%m-%d}.")


@app.command()
def report(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="The file to write.")],
) -> None:
    """Write a report of the pool, to send to the members."""
    from mainshare_hub.portal.pool_report import render_pool_report

    with closing(Hub.open()) as hub:
        page = render_pool_report(hub)
    write_atomically(output, page.encode())
    print(f"Wrote {output}. It names no member, and needs no connection.")


@app.command("backup")
def back_up(output: OutputZip) -> None:
    """Write the whole hub, less its root keys, to a file."""
    with closing(Hub.open()) as hub:
        backup.back_up(hub, output)
    print(f"Wrote {output}. It holds the members' data and the online keys: guard it like the hub itself.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="A backup.")], database_url: DatabaseUrl = ""
) -> None:
    """Rebuild a hub from a backup, in an empty home."""
    backup.restore(file, hub_home(), database_url)
    print(f"Restored the hub in {hub_home()}. Repeat any withdrawal, suspension or revocation made since the backup.")


@keys.command()
def status() -> None:
    """Show the keys and when signatures expire."""
    with closing(Hub.open()) as hub:
        report = key_status(hub)
    for name, value in report.facts.items():
        print(f"{name}: {value}")
    for warning in report.warnings:
        typer.echo(f"Warning: {warning}", err=True)


@keys.command()
def renew(root_keys: RootKeyFiles = None) -> None:
    """Give the root three more years."""
    with closing(Hub.open()) as hub:
        rotation.renew_root(hub, root_keys or [])
    print(f"Renewed the root. {_BACK_UP_NOW}")


@keys.command()
def rotate_online(root_keys: RootKeyFiles = None) -> None:
    """Replace the key that signs releases."""
    with closing(Hub.open()) as hub:
        rotation.rotate_online(hub, root_keys or [])
    print(f"Replaced the online key. {_BACK_UP_NOW}")


@keys.command()
def rotate_root(
    to: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the new root keys.")],
    root_keys: RootKeyFiles = None,
    count: RootKeyCount = 1,
    threshold: Threshold = 1,
) -> None:
    """Replace the root keys."""
    with closing(Hub.open()) as hub:
        rotation.rotate_root(hub, root_keys or [], count, threshold, to)
    print(f"The new root keys are in {to}; destroy the old ones. {_BACK_UP_NOW}")
