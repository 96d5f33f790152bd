"""What one value of a column of status, kind or owner says of its row, and leaving rows out by their roles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary
from mainshare_schemas.columns import Flags

Roles = dict[Role, tuple[Flags, str]]

_WORDS = load_vocabulary("rows")
_ROLES: dict[str, Role] = {
    "unreal": "not_built",
    "foreign": "not_main",
    **{role: role for role in ("keep", "not_built", "retired", "cancelled", "service", "not_main", "private")},
    "fittings": "not_main",
    "ends": "not_main",
    "mains": "keep",
    "plain_pipes": "keep",
}
_ORDER = {
    "status": ("unreal", "retired", "not_built", "cancelled", "keep"),
    "kind": ("foreign", "mains", "service", "not_main", "fittings", "ends", "plain_pipes"),
    "owner": ("private", "keep"),
}
_LARGE_SHARE = 1 / 3


@dataclass(frozen=True)
class Sense:
    """What a value says: the list in which its telling word stands, and whether it has no unknown word besides."""

    listed: str
    whole: bool

    @property
    def role(self) -> Role:
        """The role that it gives a row."""
        return _ROLES[self.listed]


def aspects(side: FileKind) -> list[str]:
    """List the respects in which this side's rows are sorted."""
    return [aspect for aspect in _ORDER if aspect in _WORDS[side]]


def sense_of(text: str, side: FileKind, aspect: str) -> Sense | None:
    """Read a value in one respect: its status, kind or owner."""
    words = plain_words(text[:200])
    if aspect == "kind":
        # "In service" and "out of service" name no service pipe.
        words = _finder("pipes", "status", "keep", "retired").sub(" ", words)
    found = [(match, listed) for listed in _ORDER[aspect] if (match := _finder(side, aspect, listed).search(words))]
    # "To be retired" holds "retired", and "not in service" holds "in service": the longer phrase is meant.
    meant = [name for one, name in found if not any(one[0] != other[0] and one[0] in other[0] for other, _ in found)]
    if not meant:
        return None
    whole = not re.sub(r"[\d\s]", "", _finder(side, aspect, *_ORDER[aspect], "fillers").sub("", words))
    bare_service = meant[0] == "service" and not whole and found[0][0][0] in ("service", "services")
    return None if bare_service and len(words.split()) > 2 else Sense(meant[0], whole)


def is_ordinary_word(text: str) -> bool:
    """Tell whether a short value is a word, and so no code."""
    return bool(_finder("pipes", "kind", "ordinary").fullmatch(plain_words(text)))


@cache
def _finder(side: FileKind, aspect: str, *names: str) -> re.Pattern[str]:
    lists = _WORDS | _WORDS[side][aspect]
    return compile_terms(*(lists[name] for name in names if name in lists))


def row_roles(source: AnySourceFile, values: Mapping[str, Mapping[str, Role]]) -> Roles:
    """Give, for each role other than `keep`, the rows that have it and an example of why.

    `values` holds the role of each value, by the header of its column.
    """
    roles: Roles = {}
    for header, stated in values.items():
        column = source.column(header)
        by_words = {plain_words(text): role for text, role in stated.items()}
        for text in sorted(set(column.distinct_texts)):
            if (role := stated.get(text) or by_words.get(plain_words(text), "keep")) != "keep":
                before, why = roles.get(role, (False, f"{quoted(column.header)} is {quoted(text)}"))
                roles[role] = ((column.distinct_texts == text)[column.codes] | before, why)
    return roles


def drop_by_role(file: AnyDecidedFile, roles: Roles, findings: Mapping[Role, tuple[str, str]]) -> Stage[Flags]:
    """Leave out the rows of each role under its finding code and description, and give those that remain."""
    used = np.ones(len(file.sheet), dtype=bool)
    for role, (code, description) in findings.items():
        if role in roles:
            used = yield from file.drop_rows(
                used, code, roles[role][0], f"{description} (such as where {roles[role][1]})."
            )
    for role, (rows, _) in roles.items():
        if role not in findings and (role != "retired" or file.file_kind == "breaks"):
            used = yield from file.drop_rows(used, "excluded", rows, "set aside by your own choice.")
    return used


def warn_of_many_left_out(file: AnyDecidedFile, left_out: Flags) -> Stage[None]:
    """Warn if a large share of the rows is left out for roles that were guessed."""
    told = {file.column(header).header for header in file.overrides.rows}
    guessed = {header: roles for header, roles in file.settings.rows.items() if file.column(header).header not in told}
    by_column = {h: [rows & left_out for rows, _ in row_roles(file, {h: r}).values()] for h, r in guessed.items()}
    dropping = {header: np.any(rows, axis=0) for header, rows in by_column.items() if np.any(rows)}
    if dropping and (share := np.any(list(dropping.values()), axis=0).mean()) >= _LARGE_SHARE:
        headers = " and ".join(map(quoted, dropping))
        yield file.file_finding(
            "many_left_out", f"{share:.0%} of the rows were left out for their values in {headers}."
        )
