"""Finding the columns that say which rows are mains, or breaks of mains: by their headers, or by their values alone.

A keyword in a cell is not enough, since "Abandoned" or "Service" may stand in any column. Either the header must be
about status, kind or owner, or most of the column must consist of such keywords.
"""

import re

from mainshare_client.reading.columns.data_models import data_model_of
from mainshare_client.reading.columns.role_keywords import (
    HEADERS_ABOUT_SOMETHING_ELSE,
    MatchByText,
    RoleByText,
    is_categorical,
    keyword_matches,
    share_of_all_rows,
    share_of_known_rows,
)
from mainshare_client.reading.columns.unrecognised_roles import unrecognised_values, warn_of_unrecognised
from mainshare_client.reading.decisions.decision import FROM_MAPPING
from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import NO_WORDS, YES_WORDS, plain_words
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.roles import aspects_of
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary

_HEADER_PATTERNS_OF_ASPECT = {
    "status": "status, kind, class",
    "kind": "kind, class, only pipe",
    "owner": "owner, kind, class",
}
# A column that was taken for one of these fields, or for none, may hold words such as "Main" or "Service".
_FIELDS_THAT_MAY_HOLD_ROLES = (None, "lined", "street", "pipe_id", "diameter")
# The share of a column that must be keywords if its header does not help. Less will do if one of them is "main".
_LEAST_KEYWORD_SHARE = 0.8
_LEAST_KEYWORD_SHARE_WITH_MAINS = 0.5
# The word lists that are too common in other columns to show by themselves that a column classifies its rows.
_WEAK_WORD_LISTS = ("fittings", "ends", "plain_pipes")
_WORDS_FOR_OTHER = ("other", "autre", "otro", "outro", "altro")

# What the header of a column of yes and no may have round its keyword, as in `is_private` and `ACTIVE_FLAG`.
_FLAG_PREFIX = re.compile(r"^is ?")
_FLAG_SUFFIX = re.compile(r" ?(flag|flg|ind|yn)$")


def decide_row_roles(source: AnySourceFile, columns: Columns) -> Stage[dict[str, RoleByText]]:
    """Decide the role of each value of each column that classifies the rows, and warn of values not understood.

    Args:
        source: The file.
        columns: The columns that were chosen for its fields.

    Returns:
        The role of each value, by the header of its column.
    """
    overrides_by_header = {source.column(header).header: roles for header, roles in source.overrides.rows.items()}
    data_model = data_model_of(source)
    field_by_column = {column: field for field, column in columns.items()}

    roles_by_header: dict[str, RoleByText] = {}
    unrecognised_by_column = {}
    for column in source.sheet.columns:
        # Standard roles are those of a data model's codes, or of yes and no. They overrule the keywords.
        standard: RoleByText = {}
        guessed: RoleByText = {}
        if column is columns.get("material"):
            guessed = _roles_among_materials(column, source.file_kind)
        elif field_by_column.get(column) in _FIELDS_THAT_MAY_HOLD_ROLES and is_categorical(column):
            standard = data_model.roles_of(column) or _roles_of_yes_and_no(column, source.file_kind)
            guessed = _roles_by_keywords(column, source.file_kind) | standard

        overrides = {plain_words(text): role for text, role in overrides_by_header.get(column.header, {}).items()}
        if overrides or any(role != "keep" for role in guessed.values()):
            reasons = dict.fromkeys(data_model.roles_of(column), f"a code of {data_model.name}")
            roles_by_header[column.header] = yield from _decide_values(source, column, overrides, guessed, reasons)
        if not overrides and column not in field_by_column:
            texts = [text for text in unrecognised_values(column, source.file_kind, guessed) if text not in standard]
            if texts:
                unrecognised_by_column[column] = texts

    services_found = any("service" in roles.values() for roles in roles_by_header.values())
    yield from warn_of_unrecognised(source, unrecognised_by_column, services_found=services_found)
    return roles_by_header


def _decide_values(
    source: AnySourceFile, column: Column, overrides: RoleByText, guessed: RoleByText, reasons: dict[str, str]
) -> Stage[RoleByText]:
    """Make a decision for each value that has a role. `overrides` is keyed by plain words, and comes first."""
    roles: RoleByText = {}
    for text in sorted(set(column.distinct_texts)):
        if plain_words(text) in overrides:
            roles[text] = overrides[plain_words(text)]
            reason = FROM_MAPPING
        elif text in guessed:
            roles[text] = guessed[text]
            reason = reasons.get(text, "from its wording")
        else:
            continue
        yield source.decision(("rows", column.header, text), roles[text], reason)
    return roles


def _roles_among_materials(column: Column, file_kind: FileKind) -> RoleByText:
    """Find the values such as "Virtual" or "Abandoned" that are often written in place of a material."""
    matches = keyword_matches(column, file_kind, "status")
    return {text: match.role for text, match in matches.items() if match.is_whole and match.role != "keep"}


def _roles_by_keywords(column: Column, file_kind: FileKind) -> RoleByText:
    """Give every value of a column a role, or none if the column does not classify its rows."""
    if column.header_matches(HEADERS_ABOUT_SOMETHING_ELSE):
        return {}
    roles: RoleByText = {}
    for aspect in aspects_of(file_kind):
        for text, role in _roles_in_aspect(column, file_kind, aspect).items():
            # The first aspect that gives a value a role other than `keep` wins.
            if roles.get(text, "keep") == "keep":
                roles[text] = role
    if not roles:
        return {}
    return {text: roles.get(text, "keep") for text in column.distinct_texts if text}


def _roles_in_aspect(column: Column, file_kind: FileKind, aspect: str) -> RoleByText:
    matches = keyword_matches(column, file_kind, aspect)
    keeps_some = any(match.role == "keep" for match in matches.values())
    if file_kind == "breaks" or not keeps_some:
        matches = _without_pipe_ends(column, file_kind, matches)

    is_named = column.header_matches(_HEADER_PATTERNS_OF_ASPECT[aspect])
    header_helps = is_named and not column.header_matches("repaired, material")
    if not header_helps and not _values_alone_classify(column, matches, keeps_some=keeps_some):
        # Only a word such as "virtual" counts in whichever column it stands.
        matches = {text: match for text, match in matches.items() if match.is_whole and match.word_list == "unreal"}

    roles: RoleByText = {text: match.role for text, match in matches.items()}
    if file_kind == "pipes" and any(match.word_list == "mains" for match in matches.values()):
        # Beside "Main", "Other" is no main.
        roles |= {text: "not_main" for text in column.distinct_texts if plain_words(text) in _WORDS_FOR_OTHER}
    if aspect == "owner" and not keeps_some and share_of_known_rows(column, roles) == 1:
        # A private water company owns all of its pipes, so an owner that takes in every row sets none apart.
        return {}
    return roles


def _without_pipe_ends(column: Column, file_kind: FileKind, matches: MatchByText) -> MatchByText:
    """Drop the words for what a pipe ends at.

    With no pipe among its values, a column of junctions and valves describes the ends of pipes, and not the rows.
    """
    ignored_lists = {"ends"}
    if file_kind == "pipes":
        names_ends = any(match.word_list == "ends" for match in matches.values())
        fittings = [text for text, match in matches.items() if match.word_list == "fittings"]
        if names_ends or share_of_all_rows(column, fittings) > 0.5:
            ignored_lists.add("fittings")
    return {text: match for text, match in matches.items() if match.word_list not in ignored_lists}


def _values_alone_classify(column: Column, matches: MatchByText, *, keeps_some: bool) -> bool:
    """Tell whether a column is so full of keywords that it classifies its rows, whatever its header says."""
    whole_matches = {text: match for text, match in matches.items() if match.is_whole}
    word_lists = {match.word_list for match in whole_matches.values()}
    if word_lists.issubset(_WEAK_WORD_LISTS):
        return False
    least_share = _LEAST_KEYWORD_SHARE_WITH_MAINS if "mains" in word_lists else _LEAST_KEYWORD_SHARE
    leaves_some_rows = keeps_some or not column.is_filled.all()
    return share_of_known_rows(column, whole_matches) >= least_share and leaves_some_rows


def _roles_of_yes_and_no(column: Column, file_kind: FileKind) -> RoleByText:
    """Read a column of yes and no whose header is a role, such as `ENSERVICE` or `is_private`."""
    answer_by_text = {text: plain_words(text) for text in column.distinct_known_texts if text}
    if not answer_by_text or not set(answer_by_text.values()) <= YES_WORDS | NO_WORDS:
        return {}
    header = _FLAG_SUFFIX.sub("", column.header_words)
    header_forms = (header, _FLAG_PREFIX.sub("", header))

    # The vocabulary lists the headers under which yes gives a row a role, and those under which no does.
    for answer, spellings in (("yes", YES_WORDS), ("no", NO_WORDS)):
        for role, headers in load_vocabulary("rows")[file_kind][answer].items():
            if not any(map(compile_terms(headers).fullmatch, header_forms)):
                continue
            roles: RoleByText = {text: role if word in spellings else "keep" for text, word in answer_by_text.items()}
            # A flag that would take every row has never been filled in.
            takes_every_row = "keep" not in roles.values() and column.is_filled.all()
            return {} if takes_every_row else roles
    return {}
