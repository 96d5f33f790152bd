"""Choosing the sheet or layer that holds a table, or the sheets of a log that has one a year."""

import re
from collections.abc import Mapping, Sequence

from mainshare_client.reading.columns.header_scores import table_score
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import header_words, plain_words, quoted
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary

# A year of four digits or two, and no part of a longer number.
_YEAR = re.compile(r"(?<!\d)((19|20)\d\d|\d\d)(?!\d)")
_LEAST_SCORE_OF_A_LOG = 1
# What a sheet gains if it is named for the kind of table that is wanted, and loses if it is named for another.
_NAME_SCORE = 1.5

_HeadersBySheet = Mapping[str, Sequence[str]]


def requested_sheets(context: AnyFileContext) -> list[str]:
    """List the sheets or layers that the user has named, if any."""
    sheet = context.overrides.sheet
    if sheet is None:
        return []
    return [sheet] if isinstance(sheet, str) else sheet


def choose_sheets(context: AnyFileContext, headers_by_sheet: _HeadersBySheet) -> Stage[list[str]]:
    """Choose, by their headers and their names, the sheets or layers that hold this kind of table.

    Returns:
        One name, or several for a log of breaks with a sheet a year.

    Raises:
        QuestionError: If two fit equally well, or if one that the user has named is not there.
    """
    choices = f"one of {', '.join(map(quoted, headers_by_sheet))}"
    if requested := requested_sheets(context):
        for name in requested:
            if name not in headers_by_sheet:
                raise context.question("sheet", f"it has no sheet or layer {quoted(name)}.", choices)
        return requested

    file_kind = context.file_kind
    scores = {
        name: table_score(file_kind, headers) + _name_score(context, name) for name, headers in headers_by_sheet.items()
    }
    ranked = sorted(scores, key=lambda name: -scores[name])
    best = ranked[0]
    chosen = _with_other_years(best, headers_by_sheet) if file_kind == "breaks" else [best]
    rivals = [name for name in ranked if name not in chosen]
    if rivals and scores[rivals[0]] == scores[best]:
        if file_kind == "breaks":
            choices += ", or a list of them"
        purpose = "be meant" if file_kind == "layers" else f"hold the {file_kind}"
        raise context.question("sheet", f"several of its sheets or layers could {purpose}.", choices)

    if len(chosen) > 1:
        yield context.decision("sheet", chosen, "each holds the breaks of some years", reusable=False)
    elif rivals:
        relative_support = max(scores[rivals[0]], 0) / max(scores[best], 1)
        runner_up = RunnerUp(rivals[0], "its headers fit less well", relative_support)
        yield context.decision("sheet", best, f"its headers fit the {file_kind} best", runner_up=runner_up)

    twins = [name for name in rivals if _are_same_headers(headers_by_sheet[name], headers_by_sheet[best])]
    if twins:
        message = f"Only {', '.join(map(quoted, chosen))} was read, though {quoted(twins[0])} has the same headers."
        yield context.decision_finding("close_call", "sheet", message)
    return chosen


def _with_other_years(best: str, headers_by_sheet: _HeadersBySheet) -> list[str]:
    """Give the best sheet and the other logs whose names differ from its name only in their years, in their order."""
    if not _YEAR.search(best):
        return [best]
    best_title = _without_years(best)
    chosen = []
    for name, headers in headers_by_sheet.items():
        title = _without_years(name)
        # A name that is just a year goes with any title.
        titles_agree = title == best_title or not title or not best_title
        if not _YEAR.search(name) or not titles_agree:
            continue
        if table_score("breaks", headers) >= _LEAST_SCORE_OF_A_LOG or _are_same_headers(
            headers, headers_by_sheet[best]
        ):
            chosen.append(name)
    return chosen


def _without_years(name: str) -> str:
    return plain_words(_YEAR.sub(" ", name))


def _are_same_headers(first: Sequence[str], second: Sequence[str]) -> bool:
    return set(map(plain_words, first)) - {""} == set(map(plain_words, second)) - {""}


def _name_score(context: AnyFileContext, name: str) -> float:
    if context.file_kind == "layers":
        return 0
    for file_kind, names in load_vocabulary("files")["tables"].items():
        if compile_terms(names).search(header_words(name)):
            return _NAME_SCORE if file_kind == context.file_kind else -_NAME_SCORE
    return 0
