"""Columns that look as if they sort the rows, and whose values were not understood."""

import re

from mainshare_client.reading.columns.senses import ABOUT_ANOTHER_THING, Values, has_few_values, senses_in, share_of
from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.materials import recognise_material
from mainshare_client.reading.values.roles import KeywordMatch, aspects_of, is_ordinary_word
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

_MOST_CODES, _WORTH_A_WARNING = 10, 0.05


def not_understood(column: Column, side: FileKind, guesses: Values) -> list[str]:
    """Give the values of a column that looks as if it sorts the rows, and that were not taken to."""
    if column.header_matches(f"{ABOUT_ANOTHER_THING}, material, diameter, date, name !kind"):
        return []
    if not has_few_values(column) and not column.header_matches("remark, kind"):
        return []
    column, few = column.sample, has_few_values(column)
    senses: dict[str, list[KeywordMatch]] = {text: [] for text in column.distinct_known_texts if text}
    for aspect in aspects_of(side):
        for text, sense in senses_in(column, side, aspect).items():
            senses[text] += [sense] if sense else []
    if side == "pipes" and not guesses and any(s.word_list == "ends" for found in senses.values() for s in found):
        return []

    def is_many(texts: list[str]) -> bool:
        return bool(_WORTH_A_WARNING <= share_of(column, texts) * column.is_filled.mean() < 1)

    # Words for rows that are not wanted, in a column that was not taken to sort them.
    telling = [
        t
        for t, found in senses.items()
        if any(s.role != "keep" and s.word_list != "ends" and (s.is_whole or not few) for s in found)
    ]
    if not guesses and is_many(telling):
        return telling
    if not 2 <= len(senses) <= _MOST_CODES:
        return []
    strange = [
        t for t, found in senses.items() if not found and guesses.get(t, "keep") == "keep" and not is_ordinary_word(t)
    ]
    wanted = [
        t
        for t, found in senses.items()
        if any(s.is_whole and (s.word_list == "mains" or (s.word_list, side) == ("keep", "pipes")) for s in found)
    ]
    named = side == "pipes" and column.header_matches("status")
    if named or (share_of(column, wanted) > 0.3 and not column.header_matches("owner")):
        return strange if is_many(strange) or len(strange) == len(senses) else []
    return _codes_that_may_sort(column, side, strange)


def _codes_that_may_sort(column: Column, side: FileKind, strange: list[str]) -> list[str]:
    codes = [text for text in strange if _is_code(text) and not recognise_material(text, allow_coating=False)]
    if column.header_matches("owner"):
        # An owner's initials say nothing either way, but a number or a letter may stand for "private".
        return [code for code in codes if side == "pipes" and (len(code) == 1 or not code.isalpha())]
    # "Watermain type" sorts mains, all of which are wanted.
    sorts = (
        "kind !main, only service"
        if side == "pipes"
        else "status, kind !repaired, class, location, break on, only service"
    )
    return codes if column.header_matches(sorts) else []


def _is_code(text: str) -> bool:
    words = plain_words(text)
    return bool(words) and " " not in words and (len(words) <= 4 or not re.search("[aeiouy]", words))


def warn_of_unclear(
    source: AnySourceFile, unclear: list[tuple[Column, list[str]]], services_found: bool
) -> Stage[None]:
    """Warn once of all such columns, and offer their values in the mapping."""
    # Free text matters only if no other column has told services from mains.
    unclear = [(c, values) for c, values in unclear if has_few_values(c) or not services_found]
    for column, values in unclear:
        for text in values[:_MOST_CODES]:
            yield source.decision(("rows", column.header, text), "keep", "NOT UNDERSTOOD", reusable=False)
    if unclear:
        listed = " and ".join(f"{quoted(c.header)} ({', '.join(map(quoted, values[:4]))})" for c, values in unclear)
        what = "mains in service" if source.file_kind == "pipes" else "real breaks of mains"
        problem = f"{listed} may say which rows are {what}. Those values were not understood, so their rows were kept."
        remedy = Remedy(Action.GIVE_ROLES, {"table": f"{source.file_kind}.rows"})
        yield source.file_finding("rows_unclear", Message(problem, remedy))
