"""Columns that look as if they classify the rows, and whose values were not understood.

Their rows are kept, but the user is warned, since services or abandoned pipes may be among them.
"""

import re

from mainshare_client.reading.columns.role_keywords import (
    HEADERS_ABOUT_SOMETHING_ELSE,
    RoleByText,
    is_categorical,
    keyword_matches,
    share_of_all_rows,
    share_of_known_rows,
)
from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.materials import recognise_material
from mainshare_client.reading.values.roles import KeywordMatch, aspects_of, is_ordinary_word
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

_MOST_CODES = 10
_MOST_VALUES_QUOTED = 4
_LONGEST_CODE_WITH_VOWELS = 4
_LEAST_SHARE_WORTH_A_WARNING = 0.05
# A column in which more than this share says "main" or the like is taken to classify its rows.
_LEAST_WANTED_SHARE = 0.3

# The patterns of the headers under which codes may classify the rows. "Watermain type" is not among them: it
# classifies mains, all of which are wanted.
_PIPE_CODE_HEADERS = "kind !main, only service"
_BREAK_CODE_HEADERS = "status, kind !repaired, class, location, break on, only service"

# What each value of a column says, in all aspects together. The list is empty for a value with no keyword.
_MatchesByText = dict[str, list[KeywordMatch]]


def unrecognised_values(column: Column, file_kind: FileKind, guessed: RoleByText) -> list[str]:
    """List the values of a column that may set rows apart, and that were not taken to.

    These are keywords for unwanted rows in a column that was given no roles, or else unknown words and codes in a
    column that seems to be one of status, kind or owner. `guessed` holds the roles that the column was given.
    """
    if column.header_matches(f"{HEADERS_ABOUT_SOMETHING_ELSE}, material, diameter, date, name !kind"):
        return []
    is_free_text = not is_categorical(column)
    if is_free_text and not column.header_matches("remark, kind"):
        return []
    sample = column.sample
    matches_by_text = _matches_in_all_aspects(sample, file_kind)

    if not guessed:
        word_lists = {match.word_list for matches in matches_by_text.values() for match in matches}
        if file_kind == "pipes" and "ends" in word_lists:
            # The column describes what the pipes end at.
            return []
        unwanted = [
            text
            for text, matches in matches_by_text.items()
            if any(_marks_unwanted_row(match, in_free_text=is_free_text) for match in matches)
        ]
        if _is_worth_a_warning(sample, unwanted):
            return unwanted

    if not 2 <= len(matches_by_text) <= _MOST_CODES:
        return []
    unknown = [
        text
        for text, matches in matches_by_text.items()
        if not matches and guessed.get(text, "keep") == "keep" and not is_ordinary_word(text)
    ]
    if _seems_to_classify(sample, file_kind, matches_by_text):
        are_all_unknown = len(unknown) == len(matches_by_text)
        return unknown if are_all_unknown or _is_worth_a_warning(sample, unknown) else []
    return _codes_that_may_classify(sample, file_kind, unknown)


def _matches_in_all_aspects(column: Column, file_kind: FileKind) -> _MatchesByText:
    matches_by_text: _MatchesByText = {text: [] for text in column.distinct_known_texts if text}
    for aspect in aspects_of(file_kind):
        for text, match in keyword_matches(column, file_kind, aspect).items():
            matches_by_text[text].append(match)
    return matches_by_text


def _marks_unwanted_row(match: KeywordMatch, *, in_free_text: bool) -> bool:
    return match.role != "keep" and match.word_list != "ends" and (match.is_whole or in_free_text)


def _is_worth_a_warning(column: Column, texts: list[str]) -> bool:
    """Tell whether some values are in enough rows to matter. If they are in every row, they set none apart."""
    return _LEAST_SHARE_WORTH_A_WARNING <= share_of_all_rows(column, texts) < 1


def _seems_to_classify(column: Column, file_kind: FileKind, matches_by_text: _MatchesByText) -> bool:
    """Tell whether a column is called a pipe's status, or many of its rows say "main" or "in service"."""
    if file_kind == "pipes" and column.header_matches("status"):
        return True
    wanted_lists = ("mains", "keep") if file_kind == "pipes" else ("mains",)
    wanted = [
        text
        for text, matches in matches_by_text.items()
        if any(match.is_whole and match.word_list in wanted_lists for match in matches)
    ]
    return share_of_known_rows(column, wanted) > _LEAST_WANTED_SHARE and not column.header_matches("owner")


def _codes_that_may_classify(column: Column, file_kind: FileKind, unknown: list[str]) -> list[str]:
    """Give the unknown values that are codes, if the header suggests that they say what a row is."""
    codes = [text for text in unknown if _is_code(text) and not recognise_material(text, allow_coating=False)]
    if column.header_matches("owner"):
        # An owner's initials say nothing either way, but a number or a letter may stand for "private".
        return [code for code in codes if len(code) == 1 or not code.isalpha()] if file_kind == "pipes" else []
    patterns = _PIPE_CODE_HEADERS if file_kind == "pipes" else _BREAK_CODE_HEADERS
    return codes if column.header_matches(patterns) else []


def _is_code(text: str) -> bool:
    """Tell whether a value is one word that is short or has no vowel."""
    words = plain_words(text)
    if not words or " " in words:
        return False
    return len(words) <= _LONGEST_CODE_WITH_VOWELS or not re.search("[aeiouy]", words)


def warn_of_unrecognised(
    source: AnySourceFile, values_by_column: dict[Column, list[str]], *, services_found: bool
) -> Stage[None]:
    """Warn once of all such columns, and offer their values in the mapping for the user to give them roles."""
    descriptions = []
    for column, values in values_by_column.items():
        # Free text matters only if no other column has told services from mains.
        if services_found and not is_categorical(column):
            continue
        for text in values[:_MOST_CODES]:
            yield source.decision(("rows", column.header, text), "keep", "NOT UNDERSTOOD", reusable=False)
        examples = ", ".join(map(quoted, values[:_MOST_VALUES_QUOTED]))
        descriptions.append(f"{quoted(column.header)} ({examples})")
    if not descriptions:
        return

    wanted_rows = "mains in service" if source.file_kind == "pipes" else "real breaks of mains"
    problem = (
        f"{' and '.join(descriptions)} may say which rows are {wanted_rows}. "
        "Those values were not understood, so their rows were kept."
    )
    remedy = Remedy(Action.GIVE_ROLES, {"table": f"{source.file_kind}.rows"})
    yield source.file_finding("rows_unclear", Message(problem, remedy))
