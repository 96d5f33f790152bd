"""Choosing one sheet, layer or file from several."""

import re
from collections.abc import Mapping, Sequence

from mainshare_client.reading.columns.headers import table_score
from mainshare_client.reading.decisions.source import Context
from mainshare_client.reading.raw.words import plain, quoted

_NAMES = {
    "weather": re.compile(r"weather|climat|meteo|wetter"),
    "pipes": re.compile(r"pipe|main|conduit|tuberi|leitung|leiding|ledning|inventor|network|reseau"),
    "breaks": re.compile(r"break|leak|burst|fail|repair|bris|fuite|casse|rotura|averia|schad|bruch|storing|lek|brudd"),
}


def choose_table(context: Context, headers: Mapping[str, Sequence[str]]) -> str:
    """Choose, by its headers and then its name, the table that holds this side's data."""
    listed = ", ".join(map(quoted, headers))
    if context.settings.sheet is not None:
        if context.settings.sheet not in headers:
            context.ask("sheet", f"it has no sheet or layer {quoted(context.settings.sheet)}.", f"one of {listed}")
        chosen = context.settings.sheet
    else:
        scores = {name: (table_score(context.side, row) + _named_for(context, name)) for name, row in headers.items()}
        chosen, *tied = (name for name, score in scores.items() if score == max(scores.values()))
        if tied:
            context.ask("sheet", f"several of its sheets or layers could hold the {context.side}.", f"one of {listed}")
    if len(headers) > 1:
        context.decide("sheet", chosen, f"its headers fit the {context.side} best")
    return chosen


def _named_for(context: Context, name: str) -> float:
    # "Main breaks" names breaks, although it has a word for pipes in it.
    side = next((side for side in ("weather", "breaks", "pipes") if _NAMES[side].search(plain(name))), None)
    if side is None:
        return 0
    return 1.5 if side == context.side else -1.5
