"""`mainshare contribute`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import DEFAULT_EPSILON, DEFAULT_K, HIGHEST_EPSILON, HIGHEST_K, LOWEST_EPSILON, LOWEST_K
from mainshare_schemas.errors import SetupError

if TYPE_CHECKING:
    from mainshare_schemas.contribution import Contribution
    from mainshare_schemas.messages import Terms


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
    accept_terms: Annotated[
        bool, typer.Option("--accept-terms", help="Accept the hub's terms without being asked.")
    ] = False,
    yes: o.Yes = False,
) -> None:
    """Share a private summary of your breaks with the hub."""
    _check_flags(records=records, exact=exact, k=k, epsilon=epsilon, output=output, dry_run=dry_run)
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import say, warn
    from mainshare_client.reading import Files
    from mainshare_client.sharing import contributing, describing, ledger
    from mainshare_client.sharing.state import load_state
    from mainshare_schemas.atomic import write_atomically

    member_status = None if dry_run else contributing.fetch_status()
    wants_private_summary = not (records or exact or k)
    if member_status and wants_private_summary:
        exact = contributing.must_be_exact(member_status, epsilon_was_given=epsilon is not None)
        if exact:
            warn(contributing.OLDER_HUB)
    if exact and not k:
        k = DEFAULT_K

    files = Files(pipes, breaks, mapping, records_from, records_to, weather, streets)
    with analysing(files, outputs=[output]) as analysis:
        utility = analysis.utility
        analysis.show_activity("Preparing the contribution")
        contribution = contributing.prepare(utility, records=records, k=k, epsilon=epsilon or DEFAULT_EPSILON)
    show_reading(utility.notes)
    warn(*describing.cautions(contribution, utility.network))
    hub = load_state().connection.url if member_status else "the hub"
    say(f"This {'would' if dry_run else 'will'} leave your machine for {hub}:", "bold")
    say("\n".join(describing.describe(contribution) + ledger.before_sending(contribution)))
    if shared := len(utility.network.shared.dates):
        say(f"{shared:,} of the breaks could be on any of several pipes. Each counts for one of them, drawn by lot.")
    if reference_name:
        say(f'Every member will be able to pull a model of your data alone, named "{reference_name}".')
    if member_status:
        _send(contribution, reference_name, _accepted_terms(member_status.terms, accept_terms, yes=yes), yes=yes)
        return
    if output:
        write_atomically(output, contribution.to_bytes())
    say(f"Nothing was sent.{f' The exact bytes are in {output}.' if output else ''}", "bold")


def _check_flags(
    *, records: bool, exact: bool, k: int | None, epsilon: float | None, output: Path | None, dry_run: bool
) -> None:
    """Refuse flags that contradict each other."""
    if output and not dry_run:
        raise typer.BadParameter("-o goes with --dry-run.")
    if epsilon is not None and (records or exact or k):
        raise typer.BadParameter("--epsilon is for the private summary; --exact, --k and --records have no noise.")
    if records and exact:
        raise typer.BadParameter("Choose one of --records and --exact.")


def _accepted_terms(terms: "Terms | None", by_flag: bool, *, yes: bool) -> str | None:
    """Show any terms that are new to the member, and give their digest once it accepts them."""
    from mainshare_client.commands.showing import confirm
    from mainshare_client.commands.terminal import say

    if terms is None or terms.accepted:
        return None
    say("\nThe hub's data-sharing terms:", "bold")
    say(f"{terms.text}\n")
    if yes and not by_flag:
        raise SetupError("Nothing was sent. --yes does not accept terms: read them, then add --accept-terms.")
    confirm("Do you accept them for your utility?", yes=by_flag)
    return terms.sha256


def _send(contribution: "Contribution", reference_name: str | None, terms: str | None, *, yes: bool) -> None:
    from mainshare_client.commands.showing import confirm
    from mainshare_client.commands.terminal import progress, say, warn
    from mainshare_client.sharing import contributing, describing

    confirm("Send it?", yes=yes)
    with progress("Sending"):
        receipt = contributing.send(contribution, reference_name, terms)
    say(f"The hub has stored it (SHA-256 {receipt.sha256[:16]}).", "bold")
    warn(*describing.reception(receipt))
    say("`mainshare status` shows what the hub holds, and any comparison with your peers.")
