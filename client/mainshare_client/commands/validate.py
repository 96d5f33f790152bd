"""`mainshare validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import options as o

if TYPE_CHECKING:
    from mainshare_client.reading import Finding, Notes


def validate(
    pipes: Annotated[
        Path | None, typer.Argument(metavar="[PIPES]", help="The pipe inventory.", show_default=False)
    ] = None,
    breaks: o.Breaks = None,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    weather: o.Weather = None,
    settings: o.Settings = None,
    as_json: o.AsJson = False,
    write_mapping: Annotated[Path | None, o.file_option(description="Write every decision as a mapping file.")] = None,
    problems: Annotated[Path | None, o.file_option(description="List each problem row, as CSV or xlsx.")] = None,
    links: Annotated[Path | None, o.file_option(description="List each break's pipe, as CSV or xlsx.")] = None,
) -> None:
    """Check your files, and see how they are read."""
    if pipes is None and breaks is None:
        raise typer.BadParameter("Give a pipes file, --breaks FILE, or both.")
    if links and not (pipes and breaks):
        raise typer.BadParameter("--links needs both files.")
    if streets and not pipes:
        raise typer.BadParameter("--streets needs the pipes file.")
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.terminal import note, say_json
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
        say_json(notes.to_json())
    else:
        _show(notes)
    if not notes.ok:
        note(f"Error: {notes.findings[-1].message}", "red")
        raise typer.Exit(1)


def _show(notes: "Notes") -> None:
    from mainshare_client.commands.showing import guesses
    from mainshare_client.commands.terminal import say, show_table

    facts = notes.facts
    if notes.ok and facts["pipes"]:
        say("Pipes: {used:,} of {rows:,} rows used, {length_km:,.1f} km in service.".format(**facts["pipes"]), "bold")
    if notes.ok and facts["breaks"]:
        window = " Records run from {records_from} to {records_to}.".format(**facts) if facts["records_from"] else ""
        say("Breaks: {used:,} of {rows:,} rows used.".format(**facts["breaks"]) + window, "bold")
    if notes.ok and facts.get("streets"):
        say("Streets: {used:,} of {rows:,} rows have a main.".format(**facts["streets"]), "bold")
    for line in guesses(notes):
        say(f"Guessed {line}")
    findings = sorted(
        (f for f in notes.findings if f.severity != "error"), key=lambda f: (f.severity == "info", -f.count)
    )
    if findings:
        rows = [(f.severity, f.file, f.code, f"{f.message} {f.remedy}", _first_rows(f)) for f in findings]
        show_table("Findings", ("", "file", "code", "what", "first rows"), rows)
    if notes.ok:
        say("\nThe files can be used." if findings else "\nNo problem was found.")


def _first_rows(finding: "Finding") -> str:
    rows = [str(row) for row in finding.rows[:3]]
    parts = [""] * len(rows) if finding.parts is None else [f"{part}: " for part in finding.parts[:3]]
    return (", " if finding.parts is None else "; ").join(part + row for part, row in zip(parts, rows, strict=True))
