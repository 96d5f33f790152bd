"""How several commands present what was read, and ask before they act."""

from itertools import groupby

import typer

from mainshare_client.commands.terminal import note, warn
from mainshare_client.reading import FROM_MAPPING, Notes
from mainshare_schemas.errors import SetupError


def guesses(notes: Notes) -> list[str]:
    """Give the reader's guesses, one line for each table of the mapping file."""
    guessed = [d for d in notes.decisions if d.reason != FROM_MAPPING and d.value is not None]
    guessed.sort(key=lambda d: (d.key[0] != "pipes", d.key[:-1]))
    return [
        f"{'.'.join(table)}: " + ", ".join(f"{d.key[-1]} = {_shown(d.value)}" for d in decisions)
        for table, decisions in groupby(guessed, lambda d: d.key[:-1])
    ]


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"{value[0]} to {value[-1]} ({len(value)})" if len(value) > 4 else " and ".join(map(str, value))
    return {"\t": "tab", ",": '","', ";": '";"', ".": '"."'}.get(str(value), str(value))


def show_reading(notes: Notes) -> None:
    """Print, beside a command's result, how the files were read and what was wrong with them."""
    for line in guesses(notes):
        note(f"Guessed {line}")
    for finding in notes.findings:
        if finding.severity != "info":
            warn(f"{finding.file}: {finding.message}")
        elif finding.dropped:
            note(f"Note: {finding.file}: {finding.message}")
    if any(finding.severity != "info" for finding in notes.findings):
        note("`mainshare validate` gives the rows and remedies.")


def confirm(question: str, *, yes: bool) -> None:
    """Go on only with the user's consent."""
    try:
        agreed = yes or typer.confirm(question, err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        raise SetupError("Nothing was sent. Answer y, or give --yes in a script.")
