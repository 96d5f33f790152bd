"""Showing what the reader guessed about a utility's files, and what it found wrong with them."""

from itertools import groupby

from mainshare_client.commands.terminal import show_aside, warn
from mainshare_client.reading import FROM_MAPPING, Decision, Notes

# A longer list, such as a workbook's sheets for twenty years, is shown by its first and last items.
_LONGEST_LIST_SHOWN = 4
# Bare, these would be lost among the punctuation of the line.
_SEPARATOR_NAMES = {"\t": "tab", ",": '","', ";": '";"', ".": '"."'}


def show_reading_notes(notes: Notes) -> None:
    """Print, beside a command's result, how the files were read and what was wrong with them."""
    for line in describe_guesses(notes):
        show_aside(f"Guessed {line}")
    for finding in notes.findings:
        if finding.severity != "info":
            warn(f"{finding.file}: {finding.message}")
        elif finding.dropped:
            show_aside(f"Note: {finding.file}: {finding.message}")
    if any(finding.severity != "info" for finding in notes.findings):
        show_aside("`mainshare validate` gives the rows and remedies.")


def describe_guesses(notes: Notes) -> list[str]:
    """Give the reader's guesses, one line for each table of the mapping file, with those of the pipes first."""
    guesses = [
        decision for decision in notes.decisions if decision.reason != FROM_MAPPING and decision.value is not None
    ]
    guesses.sort(key=lambda guess: (guess.key[0] != "pipes", _table_of(guess)))

    lines = []
    for table, guesses_in_table in groupby(guesses, _table_of):
        settings = [f"{guess.key[-1]} = {_format_value(guess.value)}" for guess in guesses_in_table]
        lines.append(f"{'.'.join(table)}: {', '.join(settings)}")
    return lines


def _table_of(decision: Decision) -> tuple[str, ...]:
    """Give the mapping file's table that holds a decision, such as ("pipes", "columns")."""
    return decision.key[:-1]


def _format_value(value: object) -> str:
    if not isinstance(value, list):
        return _SEPARATOR_NAMES.get(str(value), str(value))
    if len(value) > _LONGEST_LIST_SHOWN:
        return f"{value[0]} to {value[-1]} ({len(value)})"
    return " and ".join(map(str, value))
