"""`mainshare contribute`."""

from pathlib import Path
from typing import Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import DEFAULT_EPSILON, DEFAULT_K, HIGHEST_EPSILON, HIGHEST_K, LOWEST_EPSILON, LOWEST_K


def contribute(
    pipes: o.Pipes,
    breaks: o.RequiredBreaks,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    weather: o.Weather = None,
    records: Annotated[
        bool, typer.Option("--records", help="Send single pipes and break dates, not a summary.")
    ] = False,
    epsilon: Annotated[
        float | None,
        typer.Option(
            min=LOWEST_EPSILON,
            max=HIGHEST_EPSILON,
            help=f"How much the summary may tell about one pipe; lower hides more. Default: {DEFAULT_EPSILON:g}.",
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Send groups of pipes with no noise.")] = False,
    k: Annotated[
        int | None,
        typer.Option(
            "--k", min=LOWEST_K, max=HIGHEST_K, help=f"As --exact, with this many pipes to a group, not {DEFAULT_K}."
        ),
    ] = None,
    reference_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Let the hub publish a model of your data alone, under this name."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Send nothing.")] = False,
    output: Annotated[
        Path | None, o.file_option("--output", "-o", description="With --dry-run: write the exact bytes here.")
    ] = None,
    yes: o.Yes = False,
) -> None:
    """Share a private summary of your breaks with the hub."""
    if output and not dry_run:
        raise typer.BadParameter("-o goes with --dry-run.")
    if epsilon is not None and (records or exact or k):
        raise typer.BadParameter("--epsilon is for the private summary; --exact, --k and --records have no noise.")
    if records and exact:
        raise typer.BadParameter("Choose one of --records and --exact.")
    from mainshare_client.commands.showing import confirm, show_reading
    from mainshare_client.commands.terminal import progress, say, warn
    from mainshare_client.reading.utility import Files, read_utility
    from mainshare_client.sharing import contributing, describing, ledger
    from mainshare_client.sharing.state import load_state
    from mainshare_schemas.atomic import write_atomically

    o.refuse_to_overwrite(output, pipes, *breaks, streets, mapping, weather)
    hub = "the hub" if dry_run else load_state().connection.url
    wants_private = not (records or exact or k)
    if wants_private and not dry_run:
        exact = contributing.must_be_exact(contributing.standing(), epsilon_was_given=epsilon is not None)
    with progress("Reading", "Preparing") as next_stage:
        utility = read_utility(Files(pipes, breaks, mapping, records_from, records_to, weather, streets=streets))
        next_stage()
        contribution = contributing.prepare(
            utility, records=records, k=k or (DEFAULT_K if exact else None), epsilon=epsilon or DEFAULT_EPSILON
        )
    show_reading(utility.notes)
    warn(*[contributing.OLDER_HUB] * (wants_private and exact), *describing.cautions(contribution, utility.network))
    say(f"This {'would' if dry_run else 'will'} leave your machine for {hub}:", "bold")
    say("\n".join(describing.describe(contribution) + ledger.before_sending(contribution)))
    if shared := len(utility.network.shared.dates):
        say(f"{shared:,} breaks could be on any of several pipes. Each counts for one, drawn by lot from their shares.")
    if reference_name:
        say(f'Every member will be able to pull a model of your data alone, named "{reference_name}".')
    if dry_run:
        if output:
            write_atomically(output, contribution.to_bytes())
        say(f"Nothing was sent.{f' The exact bytes are in {output}.' if output else ''}", "bold")
        return
    confirm("Send it?", yes=yes)
    with progress("Sending"):
        receipt = contributing.send(contribution, reference_name)
    say(f"The hub has stored it (SHA-256 {receipt.sha256[:16]}).", "bold")
    if receipt.status != "accepted":
        waiting = (
            "waits for the hub's administrator"
            if receipt.status == "quarantined"
            else "was rejected by the hub's administrator"
        )
        warn(f"It {waiting}, and is not used for now. {' '.join(receipt.concerns)}")
