"""Materials from codes and phrases in several languages, with linings and variants."""

import re

import numpy as np

from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.raw.words import plain, quoted
from mainshare_schemas.columns import Flags, Integers
from mainshare_schemas.materials import Material

# In order: an earlier phrase wins, so "asbestos cement" is not concrete and "galvanised iron" is not iron.
_PHRASES = {
    Material.UNKNOWN: (
        r"unknown|undetermined|not (known|recorded|specified)|inconnu|determiner|desconoc|unbekannt|onbekend|ukjent"
        r"|ukendt|okand"
    ),
    Material.ASBESTOS_CEMENT: r"asbest|amiant|transite|eternit|everite|fib(ro|re|er) ?[cs][ie]ment|faserzement|uralita",
    Material.GRP: r"fib(re|er) ?glass|glass ?(fib|reinf)|fibre de verre|fibra de vidrio|glasfaser|glasvezel|glassfib",
    Material.GALVANISED_STEEL: r"galv|verzink|forzink|forsink",
    Material.DUCTILE_IRON: r"du[ck]til|nodula|spheroid|spharo|seigt|segjarn|fonte gs|sg iron",
    Material.CAST_IRON: (
        r"cast ?iron|gr[ae]y (cast|iron)|(pit|spun|sand) ?(cast|iron)|^cast$|fonte grise|(fundicion|fundido) gris"
        r"|grauguss|grijs|gratt|grajarn|grat stobe"
    ),
    Material.CONCRETE: r"concrete|beton|hormigon|concreto|bonna|prestress|hyprescon",
    Material.STEEL: r"steel|acier|acero|stahl|staal|\bstal\b|stalror|stainless|\binox|wrought",
    Material.IRON: r"\biron\b|fonte|fundicion|fundido|guss|gietijzer|st[oe]+[pb]ejern|gjutjarn|valurauta",
    Material.PVC: r"poly ?vinyl|polyvinyle|policloruro|vinilo|pvc",
    Material.POLYETHYLENE: r"poly ?(a?eth|etil|etyl|eten|thene)|polietil",
    Material.COPPER: r"copper|cuivre|cobre|kupfer|koper|kobber|koppar",
    Material.LEAD: r"^(lead|plomb|plomo|blei|lood|bly)\b",
    Material.PLASTIC: r"plasti|kunststof|^plast$|polybut|polyprop",
    Material.OTHER: (
        r"^(other|autre|otros?|andere|sonstige?s?|overig|annet)$|brass|bronze|wood|clay|earthenware|butyl|pitch fib"
    ),
}
_CODES = {
    Material.UNKNOWN: "unk un ukn u x xx xxx inc nd tbd tbc unb onb",
    Material.CAST_IRON: "ci cas cip gg gij ggij gy sjg gjj grj si pci sci cisp",
    Material.DUCTILE_IRON: "di dip duct ggg ngij sjk seg sgj fd fgs",
    Material.IRON: "f fo fte fae ff sj gu",
    Material.STEEL: "st stl stel sp ms ss ws wsp wi acpr aci sta",
    Material.GALVANISED_STEEL: "gi gs gal gip gws gp acg mga",
    Material.COPPER: "cu cop copp",
    Material.ASBESTOS_CEMENT: "acp tac az fz fc aas",
    Material.CONCRETE: "con conc conp cpp pccp rcp rccp rcon rc bwp ccp cscp bet ba",
    Material.GRP: "grp frp gfk gvk gup prv prfv",
    Material.PVC: "upvc mpvc opvc cpvc cpv",
    Material.POLYETHYLENE: "pe hdpe mdpe ldpe hppe pehd peld pead pebd peh pel pem pex hpe zpe poly",
    Material.PLASTIC: "pl plas pp abs",
    Material.OTHER: "oth ew pitf vc vcp",
}
_PHRASE_PATTERNS = [(material, re.compile(pattern)) for material, pattern in _PHRASES.items()]
_BY_CODE = {code: material for material, codes in _CODES.items() for code in codes.split()}
_LINING = re.compile(
    r"\b(cement|concrete|mortar|epoxy|bitumen|pvc|pe|polyethylene|plastic)( mortar)? (lin(ed|ing)|coat\w+|wrap\w*"
    r"|encase\w*|sleeve\w*)"
)
_LINED_CODE = re.compile(r"(?:cl|ml)?(\w{2,}?)(?:cml|cl|bl|el|en|ep|ul|zm|l|u)?")
_HOST = re.compile(r" (in|inside|dans|en) \w")
# Signs that a column is French or Spanish, where `AC` may be acier or acero and `FG` is grey iron.
_ROMANCE = re.compile(
    r"\b(materiaux?|matiere|diametre|diametro|longueur|tuberia|annee|fonte|acier|acero|fundicion|fd|tac|acg|pehd|pead)\b"
)
_DIALECT_CODES = ("ac", "fg")


def recognise(text: str) -> Material | None:
    """Give the material that a cell names. `AC` and `FG` are read the English way; see `read_materials`."""
    words = _HOST.split(_LINING.sub("", plain(text[:200])))[0].strip()
    if words == "a det":
        return Material.UNKNOWN
    if phrase := next((material for material, pattern in _PHRASE_PATTERNS if pattern.search(words)), None):
        return phrase
    if re.match(r"c ?90[059]\b", words):
        return Material.PVC
    tokens = re.findall(r"[a-z]+", words)
    codes = _BY_CODE | {"ac": Material.ASBESTOS_CEMENT, "fg": Material.GRP}
    # "C.I." is one code; in "PE 100 RC" or "AC-F" the first word is the code.
    for token in ("".join(tokens), *(tokens[:1] if tokens and len(tokens[0]) > 1 else [])):
        lined = _LINED_CODE.fullmatch(token)
        if material := codes.get(token) or codes.get(lined[1] if lined else ""):
            return material
    return None


def is_spelled_out(text: str) -> bool:
    """Tell whether a cell names a material in words, which unlike a code mean one thing everywhere."""
    return len(text) > 4 and any(pattern.search(plain(text[:200])) for _, pattern in _PHRASE_PATTERNS)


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
        elif plain(text) in _DIALECT_CODES and known is None:
            material, reason = _by_dialect(text, guessed, source)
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


def _by_dialect(text: str, guessed: dict[str, Material | None], source: Source) -> tuple[Material, str]:
    vocabulary = " ".join([*(column.words for column in source.sheet.columns), *map(plain, guessed)])
    romance = bool(_ROMANCE.search(vocabulary))
    if plain(text) == "fg":
        return (Material.CAST_IRON, "French or Spanish data") if romance else (Material.GRP, "English data")
    others = {material for other, material in guessed.items() if plain(other) != "ac"}
    if not romance:
        return Material.ASBESTOS_CEMENT, "nothing suggests French or Spanish, where it can mean steel"
    if Material.ASBESTOS_CEMENT in others:
        return Material.STEEL, "French or Spanish data with another code for asbestos cement"
    if Material.STEEL in others:
        return Material.ASBESTOS_CEMENT, "steel has another code"
    problem = f"in French or Spanish data {quoted(text)} can be steel or asbestos cement, and no other code settles it."
    source.ask(("materials", text), problem, '"steel" or "asbestos_cement"')
