import pandas as pd
import pytest

from mainshare_client.reading.values.materials import recognise_material
from mainshare_schemas.errors import DataError
from tests.rigs.tables import counts, materials, pipes_with, read_text


@pytest.mark.parametrize(
    ("material", "texts"),
    {
        "cast_iron": "CI|C.I.|CICL|Cement Lined Cast Iron|fonte grise|GG|Grått støpejern|SJG|spun iron|CAS",
        "ductile_iron": (
            "DIP|DICL|Ductile Iron Class 52|ductile cast iron|fundición dúctil|GGG|nodulair gietijzer|SJK|Segjärn"
        ),
        "steel": "STL|Concrete Lined Steel|acier|Stahl|SS316|MSCL",
        "galvanised_steel": "GALV|Galvanized Iron|Acier galvanisé",
        "asbestos_cement": "AC|ACP|A/C|Transite|Asbestos Cement|amiante-ciment|fibrocemento|Asbestzement",
        "concrete": "PCCP|Steel Cylinder Concrete|béton",
        "pvc": "uPVC|PVC-O|C900|Polyvinyl Chloride",
        "polyethylene": "PE100|PE 80|HDPE IN CI|PEHD|Polyethylen|PE100-RC",
    }.items(),
)
def test_materials_are_recognised_as_codes_and_phrases(material, texts):
    assert {text: recognise_material(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), material)


def test_wellingtons_spellings_are_all_recognised(data):
    spellings = pd.read_csv(data / "wellington" / "material_value_counts.csv")["material"].tolist()
    assert "unrecognised_material" not in counts(
        read_text(pipes_with("material", spellings, instead_of="material")).notes
    )


def test_what_ac_means_depends_on_the_other_codes():
    def meaning(*codes, mapping=None):
        return materials(read_text(pipes_with("material", ["AC", *codes], instead_of="material"), None, mapping))[0]

    assert (meaning("CI", "PVC"), meaning("F", "TAC"), meaning("FD", "acier")) == (
        "asbestos_cement",
        "steel",
        "asbestos_cement",
    )
    with pytest.raises(DataError, match=r"steel or asbestos cement.*\[pipes.materials\]"):
        meaning("FD", "PEHD")
    assert meaning("FD", mapping='[pipes.materials]\nAC = "steel"') == "steel"


def test_an_unrecognised_material_is_reported_with_its_length():
    utility = read_text(pipes_with("material", ["CI", "ZQ", "ZQ"], instead_of="material"))
    assert materials(utility) == ["cast_iron", "unknown", "unknown"]
    assert '"ZQ" (0.20 km)' in utility.notes.findings[0].message


@pytest.mark.parametrize(
    ("text", "material"),
    {
        "ASBESTOS FELT WRAPPED STEEL": "steel",
        "ASBESTOS WRAPPED STEEL": "steel",
        "Steel, glass fibre coated": "steel",
        "Cast iron w/ PVC liner": "cast_iron",
        "Concrete encased DI": "ductile_iron",
        "Asbestos cement, bitumen coated": "asbestos_cement",
        "acier revêtu béton": "steel",
        "acciaio rivestito in polietilene": "steel",
        "tuyau en fonte ductile": "ductile_iron",
        "POLYETHYLENE TAPE WRAPPED (MORTAR LINED)": None,
        "Concrete encased": None,
    }.items(),
)
def test_a_covering_is_not_the_pipe(text, material):
    assert recognise_material(text) == material


@pytest.mark.parametrize(
    ("material", "texts"),
    {
        "ductile_iron": "ZDI|WUDI|CLDI|PDIP|FD200-K9|DN 100 GGG|Blutop|ghisa sferoidale|ferro fundido dúctil",
        "cast_iron": "ELCI|KCI|6 in CI|ghisa grigia|deLavaud",
        "steel": "WST|ST 37|Aço|Acciaio|Sintakote",
        "asbestos_cement": "FC200-PN6|cimento amianto|Lusalite",
        "concrete": "PCPP|CON|betão armado",
        "pvc": "PVC110-PN10|Blue Brute|DEFoFo",
        None: "St. Jude|St Mary|EAST|TEST|Di Marco|Steele|Ironwood|Con Edison",
    }.items(),
)
def test_coatings_catalogue_codes_and_trade_names_are_known_and_other_names_are_not(material, texts):
    assert {text: recognise_material(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), material)


@pytest.mark.parametrize(
    ("length", "meanings"),
    [
        ("length_m", ["grp", "galvanised_steel"]),
        ("longueur", ["cast_iron", "galvanised_steel"]),
        ("comprimento", ["galvanised_steel", "galvanised_steel"]),
        ("lunghezza", ["grp", "ductile_iron"]),
    ],
)
def test_a_code_is_read_in_the_language_of_its_file(length, meanings):
    assert materials(read_text(f"id,material,{length}\nA,FG,50\nB,GS,60\n")) == meanings
