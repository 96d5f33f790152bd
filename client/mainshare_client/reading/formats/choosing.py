"""Choosing the sheet or layer that holds a table, or the sheets of a log that has one a year."""

import re
from collections.abc import Mapping, Sequence

from mainshare_client.reading.columns.header_scores import table_score
from mainshare_client.reading.decisions.decision import RunnerUp
from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import header_words, plain_words, quoted
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary

_YEAR = re.compile(r"(?<!\d)((19|20)\d\d|\d\d)(?!\d)")
_LEAST_SCORE_OF_A_LOG = 1


def choose_tables(context: AnyFileContext, headers: Mapping[str, Sequence[str]]) -> Stage[list[str]]:
    """Choose, by headers and then by name, the table that holds this side's data. Breaks may fill several."""
    listed, told = ", ".join(map(quoted, headers)), context.overrides.sheet
    if told is not None:
        chosen = [told] if isinstance(told, str) else told
        if lacking := [name for name in chosen if name not in headers]:
            raise context.question("sheet", f"it has no sheet or layer {quoted(lacking[0])}.", f"one of {listed}")
        return chosen
    scores = {name: table_score(context.file_kind, row) + _named_for(context, name) for name, row in headers.items()}
    best, *others = sorted(scores, key=lambda name: -scores[name])
    chosen = _one_a_year(best, headers) if context.file_kind == "breaks" else [best]
    others = [name for name in others if name not in chosen]
    if others and scores[others[0]] == scores[best]:
        several = ", or a list of them" if context.file_kind == "breaks" else ""
        wanted = "be meant" if context.file_kind == "layers" else f"hold the {context.file_kind}"
        problem = f"several of its sheets or layers could {wanted}."
        raise context.question("sheet", problem, f"one of {listed}{several}")
    if len(chosen) > 1:
        yield context.decision("sheet", chosen, "each holds the breaks of some years", reusable=False)
    elif others:
        second = RunnerUp(others[0], "its headers fit less well", max(scores[others[0]], 0) / max(scores[best], 1))
        yield context.decision("sheet", best, f"its headers fit the {context.file_kind} best", runner_up=second)
    if alike := [name for name in others if _same_headers(headers[name], headers[best])]:
        message = f"Only {', '.join(map(quoted, chosen))} was read, though {quoted(alike[0])} has the same headers."
        yield context.decision_finding("close_call", "sheet", message)
    return chosen


def _one_a_year(best: str, headers: Mapping[str, Sequence[str]]) -> list[str]:
    """Give the best sheet, with those whose names differ from its name only in their years."""

    def stem(name: str) -> str:
        return plain_words(_YEAR.sub(" ", name))

    if not _YEAR.search(best):
        return [best]
    return [
        name
        for name, row in headers.items()
        if name == best
        or (
            _YEAR.search(name)
            and (stem(name) == stem(best) or not (stem(name) and stem(best)))
            and (table_score("breaks", row) >= _LEAST_SCORE_OF_A_LOG or _same_headers(row, headers[best]))
        )
    ]


def _same_headers(one: Sequence[str], other: Sequence[str]) -> bool:
    return set(map(plain_words, one)) - {""} == set(map(plain_words, other)) - {""}


def _named_for(context: AnyFileContext, name: str) -> float:
    names = load_vocabulary("files")["tables"]
    side = next((side for side, words in names.items() if compile_terms(words).search(header_words(name))), None)
    if side is None or context.file_kind == "layers":
        return 0
    return 1.5 if side == context.file_kind else -1.5
