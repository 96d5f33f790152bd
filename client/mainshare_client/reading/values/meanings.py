"""What each text of a column of materials means, in the language of its file."""

from collections.abc import Mapping

import numpy as np

from mainshare_client.reading.decisions.decision import FROM_MAPPING
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.materials import bare_code, recognise
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary
from mainshare_schemas.columns import Integers
from mainshare_schemas.materials import Material

_DIALECTS = load_vocabulary("materials")["dialects"]
_DIALECT_CODES = {"ac", *(code for dialect in _DIALECTS.values() for code in dialect["codes"])}


def decide_materials(
    source: AnySourceFile, column: Column, standard: Mapping[str, Material]
) -> Stage[dict[str, Material]]:
    """Give the meaning of each text that has one. `standard` holds the codes of a schema that the file follows."""
    told = {plain_words(text): material for text, material in source.overrides.materials.items()}
    guessed = {text: recognise(text) for text in sorted(set(column.distinct_texts) - {""})}
    meanings = {}
    for text, guess in guessed.items():
        if plain_words(text) in told:
            material, reason = told[plain_words(text)], FROM_MAPPING
        elif text in standard:
            material, reason = standard[text], "a code of the file's schema"
        elif bare_code(text) in _DIALECT_CODES and (local := _by_dialect(text, guessed, source)):
            material, reason = local
        elif guess:
            material, reason = guess, "a usual spelling" if recognise(text, coated=False) else "a code under a coating"
        else:
            yield source.decision(("materials", text), Material.UNKNOWN.value, "NOT RECOGNISED", reusable=False)
            continue
        meanings[text] = material
        yield source.decision(("materials", text), material.value, reason)
    return meanings


def read_materials(column: Column, meanings: Mapping[str, Material]) -> Integers:
    """Give each row's material code. A text that has no meaning yet is read as it usually is."""
    by_words = {plain_words(text): material for text, material in meanings.items()}
    materials = [
        meanings.get(text) or by_words.get(plain_words(text)) or recognise(text) for text in column.distinct_texts
    ]
    codes: Integers = np.array([(material or Material.UNKNOWN).code for material in materials], dtype=np.int64)
    return codes[column.codes]


def _by_dialect(text: str, guessed: dict[str, Material | None], source: AnySourceFile) -> tuple[Material, str] | None:
    words = " ".join(
        [
            *(" ".join(column.parsed_header.words) for column in source.sheet.columns),
            *map(plain_words, guessed),
            *map(bare_code, guessed),
        ]
    )
    signs = {name: len(set(compile_terms(dialect["signs"]).findall(words))) for name, dialect in _DIALECTS.items()}
    language = max(signs, key=signs.__getitem__)
    if not signs[language]:
        return None
    if bare_code(text) != "ac":
        meaning = _DIALECTS[language]["codes"].get(bare_code(text))
        return (Material(meaning), f"{language} data") if meaning else None
    others = {material for other, material in guessed.items() if bare_code(other) != "ac"}
    if Material.ASBESTOS_CEMENT in others:
        return Material.STEEL, f"{language} data with another code for asbestos cement"
    if Material.STEEL in others:
        return Material.ASBESTOS_CEMENT, "steel has another code"
    problem = f"in {language} data {quoted(text)} can be steel or asbestos cement, and no other code settles it."
    raise source.question(("materials", text), problem, '"steel" or "asbestos_cement"')
