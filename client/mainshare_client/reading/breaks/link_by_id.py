"""Finding the columns that link the two files by the overlap of their values, and following that link."""

import re

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.detection import Columns, choose
from mainshare_client.reading.columns.headers import BREAK_NAMINGS, LIKELY, PIPE_NAMINGS, ROW_COUNTER
from mainshare_client.reading.decisions.source import Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.raw.words import quoted
from mainshare_client.reading.values.numbers import is_counter
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

_LEAST_OVERLAP = 0.2
_NUMBER = re.compile(r"\d{1,3}(?:[, .'\xa0\u202f]\d{3})+|\d+[.,]0+")


def respell(texts: Texts) -> Texts:
    """Undo what spreadsheets do to ids: case, braces, leading zeros, grouping and a trailing ".0"."""

    def one(text: str) -> str:
        if _NUMBER.fullmatch(text):
            text = re.sub(r"\D", "", re.sub(r"[.,](0{1,2}|0{4,})$", "", text))
        return text.casefold().strip("{}'").lstrip("0") or text

    return np.array([one(text) for text in texts], dtype=object)


def find_link(
    pipes: Source, pipe_columns: Columns, breaks: Source, break_columns: Columns, told: tuple[bool, bool]
) -> None:
    """Set the pipes' `link` and the breaks' `pipe_id` to the pair of columns that overlap best.

    `told` says whether the mapping has already named each of them.
    """
    spoken_for = [
        column
        for field, column in (*pipe_columns.items(), *break_columns.items())
        if field not in ("pipe_id", "link", "street")
    ]
    keys = (
        [pipe_columns["link"]]
        if told[0]
        else [c for c in pipes.sheet.columns if _could_be_key(c, spoken_for, pipe_columns)]
    )
    if told[1]:
        references = [break_columns["pipe_id"]] if "pipe_id" in break_columns else []
    else:
        references = [
            c for c in breaks.sheet.columns if all(c is not other for other in spoken_for) and not _counts_rows(c)
        ]
    best: tuple[float, Column, Column, float] | None = None
    # The pipes' own id comes first, and settles the matter if it fits well: long columns are slow to compare.
    for key in sorted(keys, key=lambda column: column is not pipe_columns.get("pipe_id")):
        if best and best[0] > 1.1:
            break
        for reference, share, score in _overlaps(key, references):
            if best is None or score > best[0]:
                best = (score, key, reference, share)
    if best:
        _, key, reference, share = best
        reason = (
            f"{share:.0%} of {quoted(reference.header)} in the breaks is found in {quoted(key.header)} of the pipes"
        )
        if not told[1]:
            choose(breaks, break_columns, "pipe_id", reference, reason)
        named = pipe_columns.get("pipe_id")
        weak = named is None or (
            PIPE_NAMINGS["pipe_id"].score(named.heading) < LIKELY
            and "pipe_id" not in getattr(pipes.settings, "columns", ())
        )
        if not told[0]:
            choose(pipes, pipe_columns, "pipe_id" if weak or key is named else "link", key, reason)


def _could_be_key(column: Column, spoken_for: list[Column], pipe_columns: Columns) -> bool:
    if column is pipe_columns.get("pipe_id"):
        return True
    sample = column.sample
    distinct = int(np.count_nonzero(sample.distinct_texts != ""))
    # In a long file, a sample of a column that repeats its values can still look distinct.
    return (
        all(column is not other for other in spoken_for)
        and distinct > 0.8 * len(sample.cells)
        and len(column.distinct) > 0.8 * len(column.cells)
    )


def _counts_rows(column: Column) -> bool:
    named = BREAK_NAMINGS["pipe_id"].score(column.heading)
    return not named and bool(column.heading.says(ROW_COUNTER) or is_counter(column))


def _overlaps(key: Column, references: list[Column]) -> list[tuple[Column, float, float]]:
    """Give each reference that overlaps the key beyond chance, with the share found and a score."""
    exact = pd.Index(key.distinct_texts, dtype=object).unique()
    numbers = np.sort(_as_numbers(key.sample.distinct_texts))
    respelled = None
    found = []
    for reference in references:
        texts = pd.unique(reference.sample.distinct_texts[reference.sample.distinct_texts != ""])
        if len(texts) == 0:
            continue
        named = BREAK_NAMINGS["pipe_id"].score(reference.heading) > 0
        alike = reference.words == key.words
        share = float(np.mean(exact.get_indexer(pd.Index(texts, dtype=object)) >= 0))
        if share < 0.9 and (named or alike):
            respelled = set(respell(key.distinct_texts)) if respelled is None else respelled
            share = float(np.mean([text in respelled for text in respell(texts)]))
        repeats = len(texts) < reference.sample.filled.sum()
        chance = 0.0 if named or (alike and repeats) else _chance(numbers, len(exact), texts)
        if share > 0 if named else share - chance >= _LEAST_OVERLAP + chance and (len(texts) > 5 or alike):
            found.append((reference, share, share - chance + 0.3 * named + 0.2 * alike))
    return found


def _as_numbers(texts: Texts) -> Floats:
    return np.array([float(text) if text.isdecimal() and len(text) < 16 else np.nan for text in texts])


def _chance(sorted_sample: Floats, keys: int, texts: Texts) -> float:
    """Give the share of whole numbers like these that would be among the keys by luck."""
    numbers = _as_numbers(texts)
    known = sorted_sample[np.isfinite(sorted_sample)]
    if len(known) < 3 or np.isnan(numbers).all():
        return 0.0
    low, high = (np.clip(np.searchsorted(known, numbers) + side, 0, len(known) - 1) for side in (-5, 5))
    density = (high - low) * keys / len(sorted_sample) / np.maximum(known[high] - known[low], 1)
    return float(np.mean(np.minimum(density, 1) * ((numbers >= known[0]) & (numbers <= known[-1]))))


def link_by_id(
    key: Column, reference: Column, breaks: Source, year: Floats, laid: Floats, gone: Floats, preference: Floats
) -> tuple[Integers, Flags]:
    """Give each break's row in the pipes file, or -1, and mark the breaks whose id several rows share.

    Among rows with one id, the break goes to one that was in service on its date, then by `preference`.
    """
    pipe_key, names = pd.factorize(key.distinct_texts)
    found = pd.Index(names, dtype=object).get_indexer(pd.Index(reference.distinct_texts, dtype=object))
    blank = reference.distinct_texts == ""
    lost = (found < 0) & ~blank
    if lost.any():
        spellings = pd.Series(np.arange(len(names)), index=pd.Index(respell(names), dtype=object))
        unique = spellings[~spellings.index.duplicated(keep=False)]
        found[lost] = unique.reindex(pd.Index(respell(reference.distinct_texts[lost]), dtype=object), fill_value=-1)
        respelled = (lost & (found >= 0))[reference.codes]
        breaks.flag(
            "id_respelled",
            respelled,
            f"an id such as {breaks.example(reference, respelled)} matches a pipe's but for case or zeros.",
        )
    found[blank] = -1

    pairs = pd.DataFrame({"key": found[reference.codes], "event": np.arange(len(year))}).merge(
        pd.DataFrame({"key": pipe_key[key.codes], "pipe": np.arange(len(key.codes))}), on="key"
    )
    event, pipe = pairs["event"].to_numpy(), pairs["pipe"].to_numpy()
    out_of_service = (year[event] < laid[pipe]) | (year[event] > gone[pipe])
    worst_first = np.lexsort((preference[pipe], ~out_of_service))
    linked = np.full(len(year), -1)
    linked[event[worst_first]] = pipe[worst_first]
    return linked, np.bincount(event, minlength=len(year)) > 1
