"""`mainshare contribute`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import (
    DEFAULT_EPSILON,
    DEFAULT_K,
    DIGEST_DIGITS_SHOWN,
    HIGHEST_EPSILON,
    HIGHEST_K,
    LOWEST_EPSILON,
    LOWEST_K,
)
from mainshare_schemas.errors import SetupError

if TYPE_CHECKING:
    from mainshare_client.sharing.drafting import Draft, Request
    from mainshare_schemas.messages import Terms
    from mainshare_schemas.network import Network


def contribute(
    pipes: parameters.Pipes,
    breaks: parameters.RequiredBreaks,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    weather: parameters.Weather = None,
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
    again: Annotated[
        bool, typer.Option("--again", help="Send the years that you sent before anew, from corrected files.")
    ] = False,
    reference_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Let the hub publish a model of your data alone, under this name."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Send nothing.")] = False,
    output: Annotated[
        Path | None, parameters.file_option("--output", "-o", description="With --dry-run: write the exact bytes here.")
    ] = None,
    accept_terms: Annotated[
        bool, typer.Option("--accept-terms", help="Accept the hub's terms without being asked.")
    ] = False,
    yes: parameters.Yes = False,
) -> None:
    """Share a private summary of your breaks with the hub."""
    _check_flags(records=records, exact=exact, k=k, epsilon=epsilon, output=output, dry_run=dry_run)
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import show_line, warn
    from mainshare_client.reading import Files
    from mainshare_client.sharing import cautions, contributing, standing
    from mainshare_client.sharing.drafting import NothingNewError, Request
    from mainshare_client.sharing.state import load_state
    from mainshare_schemas.atomic import write_atomically

    member_status = None if dry_run else standing.fetch_status()
    if member_status:
        warn(*standing.take_notices())
    if exact and not k:
        k = DEFAULT_K

    files = Files(pipes, breaks, mapping, records_from, records_to, weather, streets)
    request = Request(epsilon or DEFAULT_EPSILON, again=again).with_years_of(files)
    if not (records or k or yes) and sys.stdin.isatty():
        request = _ask_for_years(request)
    with analysing(files, outputs=[output]) as analysis:
        utility = analysis.utility
        analysis.show_activity("Preparing the contribution")
        try:
            draft = contributing.prepare(utility, member_status, records=records, k=k, request=request)
        except NothingNewError as nothing_new:
            # A yearly script that runs twice has not failed.
            show_line(nothing_new.message)
            return
    show_reading_notes(utility.notes)
    warn(*cautions.warnings_about_files(draft, utility))

    if member_status:
        hub_url = load_state().connection.url
        show_line(f"This will leave your machine for {hub_url}:", "bold")
        _show_contents(draft, utility.network, reference_name)
        warn(*cautions.warnings_about_what_is_held(draft, member_status))
        warn(*cautions.reference_model_warnings(member_status, reference_name))
        terms_digest = _ask_to_accept_terms(member_status.terms, accept_terms=accept_terms, yes=yes)
        _confirm("Send it?", already_agreed=yes)
        _send(draft, reference_name, terms_digest)
        return

    show_line("This would leave your machine for the hub:", "bold")
    _show_contents(draft, utility.network, reference_name)
    if output:
        write_atomically(output, draft.contribution.to_bytes())
        show_line(f"Nothing was sent. The exact bytes are in {output}.", "bold")
    else:
        show_line("Nothing was sent.", "bold")


def _ask_for_years(request: "Request") -> "Request":
    """Ask a person for the years that no flag has stated. No guess is offered, since one break can move a guess."""
    from mainshare_client.sharing.ledger import periods_sent

    continues = not request.again and periods_sent() is not None
    if request.first_year is None and not continues:
        request = replace(request, first_year=_ask_for_year("The first whole year in which you recorded all breaks"))
    if request.last_year is None:
        request = replace(request, last_year=_ask_for_year("The last whole year that your log covers"))
    return request


def _ask_for_year(question: str) -> int | None:
    from mainshare_client.sharing.drafting import parse_year

    return parse_year(typer.prompt(f"{question} (empty to draw it by lot)", "", show_default=False, err=True))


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


def _show_contents(draft: "Draft", network: "Network", reference_name: str | None) -> None:
    """Print what a contribution holds, and what sending it would reveal."""
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.sharing import describing

    for line in describing.describe(draft):
        show_line(line)
    shared_breaks = len(network.shared.dates)
    # A private summary has said so itself, with what it means for the proof.
    if shared_breaks and not draft.breaks_are_shared:
        show_line(
            f"{shared_breaks:,} of the breaks could be on any of several pipes. "
            "Each counts for one of them, drawn by lot."
        )
    if reference_name:
        show_line(f'Every member will be able to pull a model of your data alone, named "{reference_name}".')


def _ask_to_accept_terms(terms: "Terms | None", *, accept_terms: bool, yes: bool) -> str | None:
    """Show any terms that are new to the member, and give their digest once it accepts them."""
    from mainshare_client.commands.terminal import show_line

    if terms is None or terms.accepted:
        return None
    show_line("\nThe hub's data-sharing terms:", "bold")
    show_line(f"{terms.text}\n")
    if yes and not accept_terms:
        raise SetupError("Nothing was sent. --yes does not accept terms: read them, then add --accept-terms.")
    _confirm("Do you accept them for your utility?", already_agreed=accept_terms)
    return terms.sha256


def _confirm(question: str, *, already_agreed: bool) -> None:
    """Go on only with the user's consent, which a flag may have given already."""
    try:
        agreed = already_agreed or typer.confirm(question, err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        raise SetupError("Nothing was sent. Answer y, or give --yes in a script.")


def _send(draft: "Draft", reference_name: str | None, terms_digest: str | None) -> None:
    from mainshare_client.commands.terminal import progress, show_line, warn
    from mainshare_client.sharing import contributing, describing

    with progress("Sending"):
        receipt = contributing.send(draft, reference_name, terms_digest)
    show_line(f"The hub has stored it (SHA-256 {receipt.sha256[:DIGEST_DIGITS_SHOWN]}).", "bold")
    warn(*describing.warnings_about_receipt(receipt))
    show_line("`mainshare status` shows what the hub holds, and any comparison with your peers.")
