"""Writing the reader's decisions as a commented mapping file."""

from collections.abc import Iterable

from mainshare_client.reading.decisions.decision import Decision, Key
from mainshare_schemas.materials import Material

_INTRODUCTION = """\
# How Mainshare read your files. Change what is wrong, then pass this file with --mapping.
# A line that starts with # is not in force. Such settings are guessed afresh for each export:
# remove the # to fix one.

format_version = 1
"""
# The comment under a table's header, by the second part of its name: "columns" in [pipes.columns].
_HELP = {
    "columns": 'Field = "header". Set a field to "" to leave it unused.',
    "materials": f"Each code is one of: {', '.join(Material)}.",
    "rows": "Each value is keep, exclude, retired, service, private, not_main, not_built or cancelled.",
}
# Examples of optional settings, commented out, so that the user learns of them.
_SUGGESTIONS: dict[Key, list[str]] = {
    ("pipes", "columns"): ['# consequence = "CRITICALITY"  # your own measure of how much a break matters'],
    ("pipes", "classes"): ['# soil = "SOIL_TYPE"  # a column of classes, whose effect is learned from your breaks'],
    ("pipes", "covariates"): ['# pressure = "PRESSURE"  # a further column, for the model families that take one'],
}


def mapping_text(decisions: Iterable[Decision]) -> str:
    """Give the text of a mapping file that makes the same decisions again, each with its evidence as a comment."""
    lines_by_table: dict[Key, list[str]] = {}
    for decision in decisions:
        lines_by_table.setdefault(decision.key[:-1], []).append(_setting_line(decision))
    if ("pipes", "columns") in lines_by_table:
        for table, suggestions in _SUGGESTIONS.items():
            lines_by_table.setdefault(table, []).extend(suggestions)

    lines = [_INTRODUCTION]
    for table in sorted(lines_by_table, key=_pipes_first):
        lines.append(f"[{'.'.join(map(_toml_key, table))}]")
        if len(table) > 1 and table[1] in _HELP:
            lines.append(f"# {_HELP[table[1]]}")
        lines.extend(lines_by_table[table])
        lines.append("")
    return "\n".join(lines)


def _pipes_first(table: Key) -> tuple[bool, Key]:
    """Sort tables by name, but with those about the pipes before all others."""
    return table[0] != "pipes", table


def _toml_key(name: str) -> str:
    # Every command loads this module through the reader's front door, and few of them write a mapping.
    import tomlkit

    return tomlkit.key(name).as_string()


def _toml_value(value: object) -> str:
    import tomlkit

    return tomlkit.item(value).as_string()


def _setting_line(decision: Decision) -> str:
    """Write one decision as TOML. It is commented out if it is an open question or is not reusable."""
    evidence = decision.reason
    if decision.runner_up:
        evidence = f"{evidence}. Next best: {_toml_value(decision.runner_up.value)}"
    # The evidence may quote the user's cells, and a line break in those would end the comment.
    comment = "".join(character if character.isprintable() else " " for character in evidence)

    name = _toml_key(decision.key[-1])
    if decision.value is None:
        return f'# {name} = ""  # TO SETTLE: {comment}'
    line = f"{name} = {_toml_value(decision.value)}  # {comment}"
    return line if decision.reusable else f"# {line}"
