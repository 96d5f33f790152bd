"""`mainshare validate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mainshare_client.commands import parameters

if TYPE_CHECKING:
    from mainshare_client.reading import Finding, Notes

_ROWS_SHOWN = 3


def validate(
    pipes: Annotated[
        Path | None, typer.Argument(metavar="[PIPES]", help="The pipe inventory.", show_default=False)
    ] = None,
    breaks: parameters.Breaks = None,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    weather: parameters.Weather = None,
    settings: parameters.SettingsFile = None,
    as_json: parameters.AsJson = False,
    write_mapping: Annotated[
        Path | None, parameters.file_option(description="Write every decision as a mapping file.")
    ] = None,
    problems: Annotated[
        Path | None, parameters.file_option(description="List each problem row, as CSV or xlsx.")
    ] = None,
    links: Annotated[Path | None, parameters.file_option(description="List each break's pipe, as CSV or xlsx.")] = None,
) -> None:
    """Check your files, and see how they are read."""
    if pipes is None and breaks is None:
        raise typer.BadParameter("Give a pipes file, --breaks FILE, or both.")
    if links and not (pipes and breaks):
        raise typer.BadParameter("--links needs both files.")
    if streets and not pipes:
        raise typer.BadParameter("--streets needs the pipes file.")
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.terminal import show_aside, show_json
    from mainshare_client.output.problems import problem_rows
    from mainshare_client.output.tables import write_table
    from mainshare_client.reading import Files, mapping_text
    from mainshare_schemas.atomic import write_atomically

    files = Files(pipes, breaks, mapping, records_from, records_to, weather, streets)
    with analysing(files, settings, outputs=[write_mapping, problems, links]) as analysis:
        notes = analysis.validation.notes
        utility = analysis.validation.utility
    if write_mapping:
        write_atomically(write_mapping, mapping_text(notes.decisions).encode())
    if problems:
        write_table(problem_rows(notes), problems)
    if links and utility and utility.links is not None:
        write_table(utility.links, links)
    if as_json:
        show_json(notes.to_json())
    else:
        _show(notes)
    if not notes.ok:
        show_aside(f"Error: {notes.findings[-1].message}", "red")
        raise typer.Exit(1)


def _show(notes: "Notes") -> None:
    from mainshare_client.commands.reading_notes import describe_guesses
    from mainshare_client.commands.terminal import show_line, show_table

    if notes.ok:
        _show_counts(notes.facts)
    for line in describe_guesses(notes):
        show_line(f"Guessed {line}")

    # The error, if there is one, is shown last and apart. Warnings come before information, and the commonest first.
    findings = [finding for finding in notes.findings if finding.severity != "error"]
    findings.sort(key=lambda finding: (finding.severity == "info", -finding.count))
    if findings:
        rows = [
            (finding.severity, finding.file, finding.code, f"{finding.message} {finding.remedy}", _first_rows(finding))
            for finding in findings
        ]
        show_table("Findings", ("", "file", "code", "what", "first rows"), rows)

    if notes.ok:
        show_line("\nThe files can be used." if findings else "\nNo problem was found.")


def _show_counts(facts: Mapping[str, Any]) -> None:
    """Print how many rows of each file were used."""
    from mainshare_client.commands.terminal import show_line

    if pipes := facts["pipes"]:
        in_service = f"{pipes['length_km']:,.1f} km in service"
        show_line(f"Pipes: {pipes['used']:,} of {pipes['rows']:,} rows used, {in_service}.", "bold")
    if breaks := facts["breaks"]:
        line = f"Breaks: {breaks['used']:,} of {breaks['rows']:,} rows used."
        if facts["records_from"]:
            line += f" Records run from {facts['records_from']} to {facts['records_to']}."
        show_line(line, "bold")
    if streets := facts.get("streets"):
        show_line(f"Streets: {streets['used']:,} of {streets['rows']:,} rows have a main.", "bold")


def _first_rows(finding: "Finding") -> str:
    """List a finding's first few rows. If several files were read as one, each row is given with its own file."""
    rows = finding.rows[:_ROWS_SHOWN]
    if finding.parts is None:
        return ", ".join(str(row) for row in rows)
    file_names = finding.parts[:_ROWS_SHOWN]
    return "; ".join(f"{file_name}: {row}" for file_name, row in zip(file_names, rows, strict=True))
