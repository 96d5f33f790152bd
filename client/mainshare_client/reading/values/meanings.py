"""What each text of a column of materials means, in the language of its file."""

import numpy as np

from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.raw.words import plain, quoted
from mainshare_client.reading.values.materials import recognise
from mainshare_client.reading.vocabulary.lists import finder, vocabulary
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.materials import Material

_DIALECTS = vocabulary("materials")["dialects"]
_DIALECT_CODES = {"ac", *(code for dialect in _DIALECTS.values() for code in dialect["codes"])}


def read_materials(
    column: Column, source: Source, known: dict[str, Material] | None = None
) -> tuple[Integers, Flags, dict[str, Material]]:
    """Give each row's material code, the rows whose text was not recognised, and the meaning of each text.

    `known` holds meanings settled elsewhere, such as in the pipes file.
    """
    told = {plain(text): m for text, m in {**(known or {}), **source.settings.materials}.items()}
    texts = sorted(set(column.distinct_texts) - {""})
    guessed = {text: recognise(text) for text in texts}
    meanings = {}
    for text in texts:
        if plain(text) in told:
            material, reason = told[plain(text)], FROM_MAPPING
        elif plain(text) in _DIALECT_CODES and known is None and (local := _by_dialect(text, guessed, source)):
            material, reason = local
        elif guess := guessed[text]:
            material, reason = guess, "a usual spelling"
        else:
            if known is None:
                source.decide(("materials", text), Material.UNKNOWN.value, "NOT RECOGNISED", lasting=False)
            continue
        meanings[text] = material
        if known is None:
            source.decide(("materials", text), material.value, reason)
    codes = np.array([meanings.get(text, Material.UNKNOWN).code for text in column.distinct_texts], dtype=np.int64)
    unrecognised = np.array([text != "" and text not in meanings for text in column.distinct_texts], dtype=bool)
    return codes[column.codes], unrecognised[column.codes], meanings


def _by_dialect(text: str, guessed: dict[str, Material | None], source: Source) -> tuple[Material, str] | None:
    words = " ".join([*(" ".join(column.heading.words) for column in source.sheet.columns), *map(plain, guessed)])
    signs = {name: len(set(finder(dialect["signs"]).findall(words))) for name, dialect in _DIALECTS.items()}
    language = max(signs, key=signs.__getitem__)
    if not signs[language]:
        return None
    if plain(text) != "ac":
        meaning = _DIALECTS[language]["codes"].get(plain(text))
        return (Material(meaning), f"{language} data") if meaning else None
    others = {material for other, material in guessed.items() if plain(other) != "ac"}
    if Material.ASBESTOS_CEMENT in others:
        return Material.STEEL, f"{language} data with another code for asbestos cement"
    if Material.STEEL in others:
        return Material.ASBESTOS_CEMENT, "steel has another code"
    problem = f"in {language} data {quoted(text)} can be steel or asbestos cement, and no other code settles it."
    source.ask(("materials", text), problem, '"steel" or "asbestos_cement"')
