"""Writing the reader's decisions as a commented mapping file."""

from collections.abc import Iterable
from itertools import groupby

import tomlkit

from mainshare_client.reading.decisions.decision import Decision
from mainshare_schemas.materials import Material

_INTRODUCTION = """\
# How Mainshare read your files. Change what is wrong, then pass this file with --mapping.
# A line that starts with # is not in force. Such settings are guessed afresh for each export:
# remove the # to fix one.

format_version = 1
"""
_HELP = {
    "columns": 'Field = "header". Set a field to "" to leave it unused.',
    "materials": f"Each code is one of: {', '.join(Material)}.",
    "rows": "Each value is keep, exclude, retired, service, private, not_main, not_built or cancelled.",
}
_SUGGESTIONS = {
    ("pipes", "columns"): ['# consequence = "CRITICALITY"  # your own measure of how much a break matters'],
    ("pipes", "classes"): ['# soil = "SOIL_TYPE"  # a column of classes, whose effect is learned from your breaks'],
    ("pipes", "covariates"): ['# pressure = "PRESSURE"  # a further column, for the model families that take one'],
}


def mapping_text(decisions: Iterable[Decision]) -> str:
    """Give TOML that makes the same decisions again."""
    ordered = sorted(decisions, key=lambda d: (d.key[0] != "pipes", d.key[:-1]))
    tables = {table: [_line(d) for d in group] for table, group in groupby(ordered, lambda d: d.key[:-1])}
    if ("pipes", "columns") in tables:
        for table, lines in _SUGGESTIONS.items():
            tables.setdefault(table, []).extend(lines)
    text = [_INTRODUCTION]
    for table in sorted(tables, key=lambda t: (t[0] != "pipes", t)):
        text.append(f"[{'.'.join(map(_key, table))}]")
        if table[1:] and table[1] in _HELP:
            text.append(f"# {_HELP[table[1]]}")
        text += [*tables[table], ""]
    return "\n".join(text)


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _line(decision: Decision) -> str:
    second = decision.runner_up
    evidence = f"{decision.reason}. Next best: {tomlkit.item(second.value).as_string()}" if second else decision.reason
    reason = "".join(c if c.isprintable() else " " for c in evidence)
    if decision.value is None:
        return f'# {_key(decision.key[-1])} = ""  # TO SETTLE: {reason}'
    setting = f"{_key(decision.key[-1])} = {tomlkit.item(decision.value).as_string()}  # {reason}"
    return setting if decision.lasting else f"# {setting}"
