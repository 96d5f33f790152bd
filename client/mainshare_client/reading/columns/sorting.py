"""Finding the columns that say which rows are mains, or breaks of mains: by their headers, or by their values alone."""

import re

from mainshare_client.reading.columns.schemas import schema_of
from mainshare_client.reading.columns.senses import ABOUT_ANOTHER_THING, Values, has_few_values, senses_in, share_of
from mainshare_client.reading.columns.unclear import not_understood, warn_of_unclear
from mainshare_client.reading.decisions.decision import FROM_MAPPING
from mainshare_client.reading.decisions.findings import FileKind
from mainshare_client.reading.decisions.input_files import AnySourceFile, Columns
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import NO_WORDS, YES_WORDS, plain_words
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.roles import aspects_of
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary

_NAMED_FOR = {"status": "status, kind, class", "kind": "kind, class, only pipe", "owner": "owner, kind, class"}
# A column that was taken for one of these fields may hold words such as "Main" or "Service" instead.
_MAY_SORT = (None, "lined", "street", "pipe_id", "diameter")
_UNDERSTOOD = 0.8
_OTHER = ("other", "autre", "otro", "outro", "altro")


def decide_rows(source: AnySourceFile, columns: Columns) -> Stage[dict[str, Values]]:
    """Give the role of each value of each column that sorts the rows, and warn of any that was not understood."""
    told = {source.column(header).header: values for header, values in source.overrides.rows.items()}
    schema, fields = schema_of(source), {column: field for field, column in columns.items()}
    sorting: dict[str, Values] = {}
    unclear = []
    for column in source.sheet.columns:
        standard: Values = {}
        guesses: Values = {}
        if column is columns.get("material"):
            guesses = _among_materials(column, source.file_kind)
        elif fields.get(column) in _MAY_SORT and has_few_values(column):
            standard = schema.roles(column) or _by_flag(column, source.file_kind)
            guesses = _guess(column, source.file_kind) | standard
        stated = {plain_words(value): role for value, role in told.get(column.header, {}).items()}
        if stated or set(guesses.values()) - {"keep"}:
            texts = [
                text for text in sorted(set(column.distinct_texts)) if text in guesses or plain_words(text) in stated
            ]
            sorting[column.header] = {text: stated.get(plain_words(text)) or guesses[text] for text in texts}
            for text, role in sorting[column.header].items():
                reason = f"a code of {schema.name}" if text in schema.roles(column) else "from its wording"
                yield source.decision(
                    ("rows", column.header, text), role, FROM_MAPPING if plain_words(text) in stated else reason
                )
        if not stated and column not in fields:
            values = [text for text in not_understood(column, source.file_kind, guesses) if text not in standard]
            unclear += [(column, values)] if values else []
    yield from warn_of_unclear(source, unclear, any("service" in roles.values() for roles in sorting.values()))
    return sorting


def _among_materials(column: Column, side: FileKind) -> Values:
    """A virtual or abandoned pipe is often given that in place of a material."""
    senses = senses_in(column, side, "status").items()
    return {text: sense.role for text, sense in senses if sense and sense.is_whole and sense.role != "keep"}


def _guess(column: Column, side: FileKind) -> Values:
    if column.header_matches(ABOUT_ANOTHER_THING):
        return {}
    roles: Values = {}
    for aspect in aspects_of(side):
        found = _in_one_respect(column, side, aspect)
        roles = found | {text: role for text, role in roles.items() if role != "keep" or text not in found}
    return {text: roles.get(text, "keep") for text in column.distinct_texts if text and roles}


def _in_one_respect(column: Column, side: FileKind, aspect: str) -> Values:
    senses = {text: sense for text, sense in senses_in(column, side, aspect).items() if sense}
    kept = [text for text, sense in senses.items() if sense.role == "keep"]
    if side == "breaks" or not kept:
        # With no pipe among its values, a column of junctions and valves describes the ends of pipes.
        ends = any(sense.word_list == "ends" for sense in senses.values())
        fittings = [text for text, sense in senses.items() if sense.word_list == "fittings"]
        of_ends = side == "pipes" and (ends or share_of(column, fittings) * column.is_filled.mean() > 0.5)
        senses = {
            t: s for t, s in senses.items() if s.word_list != "ends" and not (of_ends and s.word_list == "fittings")
        }
    if not column.header_matches(_NAMED_FOR[aspect]) or column.header_matches("repaired, material"):
        whole = {text: sense for text, sense in senses.items() if sense.is_whole}
        has_mains = any(sense.word_list == "mains" for sense in whole.values())
        telling = has_mains or any(
            sense.word_list not in ("fittings", "ends", "plain_pipes") for sense in whole.values()
        )
        sorts = share_of(column, whole) >= (0.5 if has_mains else _UNDERSTOOD) and (kept or not column.is_filled.all())
        senses = senses if sorts and telling else {t: s for t, s in whole.items() if s.word_list == "unreal"}
    roles: Values = {text: sense.role for text, sense in senses.items()}
    if side == "pipes" and any(sense.word_list == "mains" for sense in senses.values()):
        roles |= {text: "not_main" for text in column.distinct_texts if plain_words(text) in _OTHER}
    # A private water company owns all of its pipes, so an owner that takes in every row sets none apart.
    return {} if aspect == "owner" and share_of(column, roles) == 1 and not kept else roles


def _by_flag(column: Column, side: FileKind) -> Values:
    """Read a column of yes and no whose header is a role, such as `ENSERVICE` or `is_private`."""
    answers = {text: plain_words(text) for text in column.distinct_known_texts if text}
    if not answers or not set(answers.values()) <= YES_WORDS | NO_WORDS:
        return {}
    header = re.sub(r" ?(flag|flg|ind|yn)$", "", column.header_words)
    for answer, words in (("yes", YES_WORDS), ("no", NO_WORDS)):
        for role, listed in load_vocabulary("rows")[side][answer].items():
            if any(compile_terms(listed).fullmatch(form) for form in (header, re.sub(r"^is ?", "", header))):
                roles: Values = {text: role if value in words else "keep" for text, value in answers.items()}
                # A flag that would take every row has never been filled in.
                return roles if "keep" in roles.values() or not column.is_filled.all() else {}
    return {}
