"""What a value such as "Abandoned" or "Service" says of its row, and leaving rows out by their roles.

A value is read in three *aspects*: the row's status, its kind and its owner. For each, `vocabulary/rows.toml` has
lists of keywords, and each list gives a row a *role*, such as `keep`, `retired` or `service`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, AnySourceFile
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary
from mainshare_schemas.columns import Flags

_VOCABULARY = load_vocabulary("rows")
_ROLE_OF_WORD_LIST: dict[str, Role] = {
    "keep": "keep",
    "mains": "keep",
    "plain_pipes": "keep",
    "not_built": "not_built",
    "unreal": "not_built",
    "not_main": "not_main",
    "foreign": "not_main",
    "fittings": "not_main",
    "ends": "not_main",
    "retired": "retired",
    "cancelled": "cancelled",
    "service": "service",
    "private": "private",
}
# If a value has keywords from several lists, the first of those wins.
_WORD_LISTS_OF_ASPECT = {
    "status": ("unreal", "retired", "not_built", "cancelled", "keep"),
    "kind": ("foreign", "mains", "service", "not_main", "fittings", "ends", "plain_pipes"),
    "owner": ("private", "keep"),
}
_LONGEST_CELL_CHARACTERS = 200
_WARN_FROM_SHARE_LEFT_OUT = 1 / 3


@dataclass(frozen=True)
class KeywordMatch:
    """A keyword that was found in a value.

    Attributes:
        word_list: The name of the keyword's list in `vocabulary/rows.toml`.
        is_whole: Whether the value holds nothing but keywords, fillers and digits. If not, it may be free text in
            which the keyword stands by chance.
    """

    word_list: str
    is_whole: bool

    @property
    def role(self) -> Role:
        """The role that the keyword gives a row."""
        return _ROLE_OF_WORD_LIST[self.word_list]


class RoleRows(NamedTuple):
    """The rows that have one role, and an example of why, such as `"STATUS" is "Abandoned"`."""

    rows: Flags
    example: str


RowsByRole = dict[Role, RoleRows]


def aspects_of(file_kind: FileKind) -> list[str]:
    """List the aspects in which the rows of a kind of file are classified."""
    return [aspect for aspect in _WORD_LISTS_OF_ASPECT if aspect in _VOCABULARY[file_kind]]


def match_keywords(text: str, file_kind: FileKind, aspect: str) -> KeywordMatch | None:
    """Find what a value says about its row in one aspect: "status", "kind" or "owner"."""
    words = plain_words(text[:_LONGEST_CELL_CHARACTERS])
    if aspect == "kind":
        # "In service" and "out of service" name no service pipe.
        words = _keywords("pipes", "status", "keep", "retired").sub(" ", words)

    word_lists = _WORD_LISTS_OF_ASPECT[aspect]
    keyword_by_list = {}
    for word_list in word_lists:
        if match := _keywords(file_kind, aspect, word_list).search(words):
            keyword_by_list[word_list] = match[0]
    if not keyword_by_list:
        return None

    # "To be retired" holds "retired", and "not in service" holds "in service": the longer phrase is meant.
    keywords = list(keyword_by_list.values())
    winner = next(name for name, keyword in keyword_by_list.items() if not _is_part_of_another(keyword, keywords))
    other_words = _keywords(file_kind, aspect, *word_lists, "fillers").sub("", words)
    is_whole = not re.sub(r"[\d\s]", "", other_words)

    # Within a longer text, the word "service" by itself says too little.
    is_free_text = not is_whole and len(words.split()) > 2
    if winner == "service" and is_free_text and keywords[0] in ("service", "services"):
        return None
    return KeywordMatch(winner, is_whole)


def _is_part_of_another(keyword: str, keywords: list[str]) -> bool:
    return any(keyword != longer and keyword in longer for longer in keywords)


def is_ordinary_word(text: str) -> bool:
    """Tell whether a short value is a word, and so no code."""
    return bool(_keywords("pipes", "kind", "ordinary").fullmatch(plain_words(text)))


@cache
def _keywords(file_kind: FileKind, aspect: str, *names: str) -> re.Pattern[str]:
    """Compile some of an aspect's word lists. The vocabulary's top-level lists belong to every aspect."""
    word_lists = _VOCABULARY | _VOCABULARY[file_kind][aspect]
    return compile_terms(*(word_lists[name] for name in names if name in word_lists))


def row_roles(source: AnySourceFile, roles_by_header: Mapping[str, Mapping[str, Role]]) -> RowsByRole:
    """Mark the rows of each role other than `keep`. A row may have several roles, from several columns.

    Args:
        source: The file.
        roles_by_header: The role of each value, by the header of its column, as in the mapping's `rows`.
    """
    rows_by_role: RowsByRole = {}
    for header, role_by_text in roles_by_header.items():
        column = source.column(header)
        role_by_words = {plain_words(text): role for text, role in role_by_text.items()}
        for text in sorted(set(column.distinct_texts)):
            role = role_by_text.get(text) or role_by_words.get(plain_words(text), "keep")
            if role == "keep":
                continue
            rows = (column.distinct_texts == text)[column.codes]
            if earlier := rows_by_role.get(role):
                rows_by_role[role] = RoleRows(earlier.rows | rows, earlier.example)
            else:
                rows_by_role[role] = RoleRows(rows, f"{quoted(column.header)} is {quoted(text)}")
    return rows_by_role


def drop_by_role(
    file: AnyDecidedFile, rows_by_role: RowsByRole, findings: Mapping[Role, tuple[str, str]]
) -> Stage[Flags]:
    """Leave out rows for their roles, and return the mask of those that remain.

    Args:
        file: The file.
        rows_by_role: What `row_roles` gave.
        findings: The code and the description of each role's finding. Any other role is reported as the user's own
            choice, except that retired pipes stay, since they are part of the history.
    """
    used = np.ones(len(file.sheet), dtype=bool)
    for role, (code, description) in findings.items():
        if role in rows_by_role:
            rows, example = rows_by_role[role]
            used = yield from file.drop_rows(used, code, rows, f"{description} (such as where {example}).")
    for role, (rows, _) in rows_by_role.items():
        is_retired_pipe = role == "retired" and file.file_kind != "breaks"
        if role not in findings and not is_retired_pipe:
            used = yield from file.drop_rows(used, "excluded", rows, "set aside by your own choice.")
    return used


def warn_of_many_left_out(file: AnyDecidedFile, left_out: Flags) -> Stage[None]:
    """Warn if a large share of the rows is left out for roles that the reader guessed, and the user did not set."""
    overridden_headers = {file.column(header).header for header in file.overrides.rows}
    left_out_by_header = {}
    for header, role_by_text in file.settings.rows.items():
        if file.column(header).header in overridden_headers:
            continue
        masks = [rows & left_out for rows, _ in row_roles(file, {header: role_by_text}).values()]
        if np.any(masks):
            left_out_by_header[header] = np.any(masks, axis=0)
    if not left_out_by_header:
        return

    share = np.any(list(left_out_by_header.values()), axis=0).mean()
    if share >= _WARN_FROM_SHARE_LEFT_OUT:
        headers = " and ".join(map(quoted, left_out_by_header))
        message = f"{share:.0%} of the rows were left out for their values in {headers}."
        yield file.file_finding("many_left_out", message)
