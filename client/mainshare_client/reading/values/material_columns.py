"""The material for which each text of a column stands, in the language of its file.

A few codes differ between languages, which the vocabulary calls dialects. Above all, AC is asbestos cement in English,
but may be steel (acier, acero) elsewhere.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mainshare_client.reading.decisions.decision import FROM_MAPPING
from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import plain_words, quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.values.materials import bare_code, recognise_material
from mainshare_client.reading.vocabulary.word_lists import compile_terms, load_vocabulary
from mainshare_schemas.columns import Integers
from mainshare_schemas.materials import Material

_DIALECTS = load_vocabulary("materials")["dialects"]
_DIALECT_CODES = {"ac", *(code for dialect in _DIALECTS.values() for code in dialect["codes"])}

# What each text of a column means when it is read the English way; None if it is not understood.
_UsualMaterials = dict[str, Material | None]


class _MaterialEvidence(NamedTuple):
    material: Material
    reason: str


def decide_materials(
    source: AnySourceFile, column: Column, data_model_codes: Mapping[str, Material]
) -> Stage[dict[str, Material]]:
    """Decide the material of each text of a column, and return those of the texts that were understood.

    The user's word comes first, then `data_model_codes` (those of a standard data model that the file follows), then
    the file's language, and last the usual reading.

    Raises:
        QuestionError: If AC could be steel or asbestos cement.
    """
    overrides = {plain_words(text): material for text, material in source.overrides.materials.items()}
    usual_materials = {text: recognise_material(text) for text in sorted(set(column.distinct_texts) - {""})}
    material_by_text = {}
    for text, usual_material in usual_materials.items():
        if plain_words(text) in overrides:
            evidence = _MaterialEvidence(overrides[plain_words(text)], FROM_MAPPING)
        elif text in data_model_codes:
            evidence = _MaterialEvidence(data_model_codes[text], "a code of the file's schema")
        elif in_dialect := _read_in_dialect(source, text, usual_materials):
            evidence = in_dialect
        elif usual_material:
            is_uncoated = recognise_material(text, allow_coating=False)
            evidence = _MaterialEvidence(
                usual_material, "a usual spelling" if is_uncoated else "a code under a coating"
            )
        else:
            yield source.decision(("materials", text), Material.UNKNOWN.value, "NOT RECOGNISED", reusable=False)
            continue
        material_by_text[text] = evidence.material
        yield source.decision(("materials", text), evidence.material.value, evidence.reason)
    return material_by_text


def read_materials(column: Column, material_by_text: Mapping[str, Material]) -> Integers:
    """Give each row's material code. A text that is not in `material_by_text` is read as it usually is."""
    material_by_words = {plain_words(text): material for text, material in material_by_text.items()}
    materials = [
        material_by_text.get(text)
        or material_by_words.get(plain_words(text))
        or recognise_material(text)
        or Material.UNKNOWN
        for text in column.distinct_texts
    ]
    material_codes: Integers = np.array([material.code for material in materials], dtype=np.int64)
    return material_codes[column.codes]


def _read_in_dialect(source: AnySourceFile, text: str, usual_materials: _UsualMaterials) -> _MaterialEvidence | None:
    """Give the material of a code that means something of its own in the file's language, or else None."""
    code = bare_code(text)
    if code not in _DIALECT_CODES:
        return None
    language = _guess_language(source, usual_materials)
    if language is None:
        return None
    if code != "ac":
        name = _DIALECTS[language]["codes"].get(code)
        return _MaterialEvidence(Material(name), f"{language} data") if name else None

    # AC is whichever of its two materials has no other code in the column.
    other_materials = {material for other_text, material in usual_materials.items() if bare_code(other_text) != "ac"}
    if Material.ASBESTOS_CEMENT in other_materials:
        return _MaterialEvidence(Material.STEEL, f"{language} data with another code for asbestos cement")
    if Material.STEEL in other_materials:
        return _MaterialEvidence(Material.ASBESTOS_CEMENT, "steel has another code")
    problem = f"in {language} data {quoted(text)} can be steel or asbestos cement, and no other code settles it."
    raise source.question(("materials", text), problem, '"steel" or "asbestos_cement"')


def _guess_language(source: AnySourceFile, material_texts: _UsualMaterials) -> str | None:
    """Give the dialect with the most of its telltale words among the headers and the materials, if any has one."""
    headers = [" ".join(column.parsed_header.words) for column in source.sheet.columns]
    words = " ".join([*headers, *map(plain_words, material_texts), *map(bare_code, material_texts)])
    sign_counts = {
        language: len(set(compile_terms(dialect["signs"]).findall(words))) for language, dialect in _DIALECTS.items()
    }
    language: str = max(sign_counts, key=sign_counts.__getitem__)
    return language if sign_counts[language] else None
