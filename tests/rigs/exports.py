"""Simulated exports of an inventory: other headers, languages, units and decoy columns, and the truth behind each.

Some of the headers and codes here are left out of the reader's vocabulary on purpose.
"""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mainshare_client.reading.stages import Files
from mainshare_client.settings.settings_file import read_settings
from mainshare_client.utility import validate_files
from mainshare_schemas.materials import MATERIALS

# Each material's years, and its sizes in millimetres and in inches.
STOCK = {
    "cast_iron": ((1890, 1968), (80, 100, 150, 200, 300), (4, 6, 8, 12)),
    "asbestos_cement": ((1950, 1984), (80, 100, 150, 250), (4, 6, 8, 10)),
    "ductile_iron": ((1966, 2022), (100, 150, 200, 400), (6, 8, 12, 16, 24)),
    "pvc": ((1972, 2022), (63, 90, 110, 160, 225), (4, 6, 8, 12)),
    "polyethylene": ((1988, 2022), (50, 63, 90, 125, 180), (2, 4, 6, 8)),
}
FIELDS = ("pipe_id", "material", "diameter", "length", "installed")
# For each language: the headers of the five fields, ways to write the five materials, and the words for a main, a
# service, a pipe in use and an abandoned one. A bar parts alternatives.
LANGUAGES = {
    "English": (
        "FACILITYID|Asset ID|WM_NO|PipeRef|MAINID|UNITID|Segment Number",
        "MATERIAL|PipeMatl|MAT_CODE|Made of|PIPE_TYPE|Main Material",
        "DIAMETER|PIPESIZE|Nom Dia|DIAM|Bore|WIDTH|MAINDIAM",
        "LENGTH|Shape_Leng|PIPELEN|Measured Length|LEN|SEGLENGTH",
        "INSTALLDATE|YR_INST|Year Laid|DATE_BUILT|VINTAGE|YEAR|CONSTYEAR|Went In",
        "CI,AC,DI,PVC,HDPE|Cast Iron,Transite,Ductile Iron (poly wrapped),C900,PE100|CLCI,ACP,ZDI,uPVC,MDPE",
        "Distribution Main,Service Line,In Service,Abandoned",
    ),
    "French": (
        "IDTRONCON|Identifiant|num_conduite",
        "MATERIAU|Matière|NATURE",
        "DIAMETRE|DN|Diamètre nominal",
        "LONGUEUR|LONGTRONC|Linéaire",
        "ANPOSE|Date de pose|ANNEE|Millésime",
        "Fonte grise,Amiante-ciment,Fonte ductile,PVC,PEHD|FG,TAC,FD,PVC,PE",
        "Conduite de distribution,Branchement,En service,Abandonné",
    ),
    "Spanish": (
        "Código|ID_TRAMO|IDTUBERIA",
        "MATERIAL|Tipo de material",
        "Diámetro|DN|CALIBRE",
        "Longitud|LONG_TRAMO",
        "Año instalación|FECHA_INST|ANIO",
        "Fundición gris,Fibrocemento,Fundición dúctil,PVC,Polietileno|FG,FC,FD,PVC,PEAD",
        "Red de distribución,Acometida,En servicio,Fuera de servicio",
    ),
    "Portuguese": (
        "COD_TRECHO|Identificador",
        "MATERIAL|MAT_TUBO",
        "Diâmetro|DN|BITOLA",
        "Comprimento|Extensão",
        "ANO_IMPLANT|Data de assentamento|ANO",
        "Ferro fundido cinzento,Cimento amianto,Ferro fundido dúctil,PVC DEFoFo,PEAD",
        "Rede de distribuição,Ramal,Em operação,Desativado",
    ),
    "Italian": (
        "ID_TRATTA|CODICE",
        "MATERIALE|Tipo materiale",
        "DIAMETRO|DN",
        "LUNGHEZZA|LUNG|Sviluppo",
        "ANNOPOSA|Data di posa|ANNO",
        "Ghisa grigia,Cemento amianto,Ghisa sferoidale,PVC,Polietilene",
        "Distribuzione,Allacciamento,In esercizio,Dismesso",
    ),
    "German": (
        "Leitungsnummer|ROHR_ID",
        "Werkstoff|ROHRMATERIAL",
        "Nennweite|DN|Durchmesser",
        "Länge|ROHRLAENGE",
        "Baujahr|VERLEGEJAHR|Einbaudatum",
        "GG,AZ,GGG,PVC,PE|Grauguss,Asbestzement,Duktiles Gusseisen,PVC-U,PE 100",
        "Versorgungsleitung,Hausanschluss,in Betrieb,stillgelegt",
    ),
    "Polish": (
        "ID|ID_ODCINKA",
        "MATERIAL",
        "SREDNICA|DN",
        "DLUGOSC|Shape_Length",
        "ROK_BUDOWY",
        "CI,AC,DI,PVC,PE",
        "Main,Service,Active,Abandoned",
    ),
}
NULLS = ("", "<Null>", "N/A", "unknown", "0", "-", "Inconnu", "9999")
METRES_PER_UNIT = {"m": 1, "ft": 0.3048, "km": 1000, "mi": 1609.344}


@dataclass(frozen=True)
class Export:
    """A written file, the header of each field, and the true values of its mains in service."""

    path: Path
    headers: dict
    truth: pd.DataFrame


def write_export(seed, folder=Path()):
    """Write one random export. The same seed always gives the same one."""
    random = np.random.default_rng([seed, 12])
    pick = partial(_pick, random)

    language = pick(["English"] * 4 + [*LANGUAGES] + [name for name in LANGUAGES if name != "Polish"])
    *header_options, material_spellings, role_words = LANGUAGES[language]
    headers = {field: pick(options) for field, options in zip(FIELDS, header_options, strict=True)}
    imperial = language == "English" and random.random() < 0.6
    truth = _true_pipes(random, imperial)
    spelling_of_material = dict(zip(STOCK, pick(material_spellings).split(","), strict=True))
    cells = {"pipe_id": truth["pipe_id"], "material": truth["material"].map(spelling_of_material)}

    style = pick(["in", "in", "marked"] if imperial else ["mm", "mm", "mm", "m", "cm", "bore", "DN", "catalogue"])
    truth["diameter"], cells["diameter"] = _diameters(truth["diameter"], style)

    unit = pick(["ft", "ft", "m", "mi"] if imperial else ["m", "m", "m", "km", "ft"])
    decimals = 4 if unit in ("km", "mi") else 2
    cells["length"] = (truth["length"] / METRES_PER_UNIT[unit]).round(decimals)
    # Nothing could tell a reader of feet beside millimetres, or of metres beside inches, unless the file says so.
    if unit == ("m" if imperial else "ft") or random.random() < 0.4:
        headers["length"] += pick([f"_{unit}", f" ({unit})", f"_{unit.upper()}"])
    elif random.random() < 0.15:
        headers["length"] = f"{pick('M|FT|MI|W')}_{headers['length']}"

    date_format = pick(["{}", "{}", "{}-06-15", "15/06/{}", "{}.0"])
    unknown = random.random(len(truth)) < pick([0, 0, 0.1, 0.7])
    cells["installed"] = np.where(unknown, pick(NULLS), truth["installed"].map(date_format.format))
    truth.loc[unknown, "installed"] = np.nan
    if style == "catalogue":
        cells["material"] = cells["material"].str.replace("PE 100", "PE") + " " + cells.pop("diameter") + "-PN10"
        headers["diameter"] = headers["material"]

    table = pd.DataFrame({headers[field]: values for field, values in cells.items()})
    for decoy in random.choice(len(DECOYS), random.integers(0, 5), replace=False):
        table = table.assign(**DECOYS[decoy](truth, random, pick))
    if random.random() < 0.4:
        table, kept = _with_other_rows(table, role_words.split(","), random, pick)
        truth = truth[kept]
    table = table[random.permutation(table.columns)]
    path = _save(table, folder / f"export-{seed}", pick)
    return Export(path, headers, truth)


def _pick(random, options):
    """Choose one item of a list, or one alternative of a text such as "a|b|c"."""
    if isinstance(options, str):
        options = options.split("|")
    return options[random.integers(len(options))]


def _true_pipes(random, imperial):
    count = int(random.integers(25, 120))
    materials = random.choice(list(STOCK), count, p=random.dirichlet(np.full(len(STOCK), 2)))

    def draw_diameter_mm(material):
        _, sizes_mm, sizes_in = STOCK[material]
        return random.choice(sizes_in) * 25.4 if imperial else float(random.choice(sizes_mm))

    def draw_install_year(material):
        years, _, _ = STOCK[material]
        return int(random.integers(*years))

    return pd.DataFrame(
        {
            "pipe_id": [f"W{number}" for number in random.choice(90_000, count, replace=False)],
            "material": materials,
            "diameter": [draw_diameter_mm(material) for material in materials],
            "length": random.lognormal(np.log(random.uniform(30, 140)), 0.7, count).round(1),
            "installed": [draw_install_year(material) for material in materials],
        }
    )


def _diameters(millimetres, style):
    """Give the diameters that a reader should find, and the cells in which they are written."""
    if style == "bore":
        millimetres = (millimetres * 0.883).round(1)
    mm_per_unit = {"in": 25.4, "marked": 25.4, "m": 1000, "cm": 10}.get(style, 1)
    form = {"marked": '{:g}"', "DN": "DN{:g}"}.get(style, "{:g}")
    return millimetres, (millimetres / mm_per_unit).round(4).map(form.format)


def _recent_dates(random, count):
    return [f"{random.integers(2015, 2025)}-{random.integers(1, 13):02}-17" for _ in range(count)]


def _family(material):
    if "iron" in material:
        return "Iron"
    return "Cement" if "cement" in material else "Plastic"


def _end_nodes(truth, random, pick):
    start_header, end_header = pick(["NODE1,NODE2", "US_ID,DS_ID", "N1_ID,N2_ID"]).split(",")
    start_nodes = np.arange(len(truth)) + 501
    return {start_header: start_nodes, end_header: start_nodes + 1}


# Each gives further columns, by their headers, that a reader could mistake for one of the five fields.
DECOYS = (
    lambda truth, random, pick: {
        pick("DATE_EDIT|DATEMAJ|SyncDate|AssessDate|DT_STAMP|Datum"): _recent_dates(random, len(truth))
    },
    lambda truth, random, pick: {pick("BASE_DATE|REPORT_YEAR|DATA_REF|Stand"): pick(["2021", "2019-12-31"])},
    lambda truth, random, pick: {
        pick("fk_diameter|SIZE_ID|DIAM_CODE"): pd.factorize(truth["diameter"])[0] + pick([1, 101, 7001])
    },
    lambda truth, random, pick: {pick("material_id|fk_material"): pd.factorize(truth["material"])[0] + 1},
    lambda truth, random, pick: {pick("MAT_GROUP|famille_materiau|MaterialClass"): truth["material"].map(_family)},
    _end_nodes,
    lambda truth, random, pick: {
        pick("END_TYPE|type_a|FITTING"): random.choice(["Tee", "Valve", "Hydrant", "Cap"], len(truth))
    },
    lambda truth, random, pick: {
        pick("Town|PARISH"): random.choice(["St. Agnes", "St Ives", "Steeleville"], len(truth))
    },
    lambda truth, random, pick: {
        pick("SURFACE|Cover type"): random.choice(["Concrete", "Asphalt", "Grass"], len(truth))
    },
    lambda truth, random, pick: {pick("ELEV|Z_START|ALTITUD"): random.uniform(1850, 2020, len(truth)).round(1)},
    lambda truth, random, pick: {pick("PN|C_FACTOR|PRESSURE"): random.choice([10, 16, 100, 120], len(truth))},
    lambda truth, random, pick: {pick("OBJECTID|FID"): np.arange(len(truth)) + 1},
    lambda truth, random, pick: {pick("JOINT_LEN|STICK_LENGTH"): 6},
    lambda truth, random, pick: {
        pick("PLAN_YEAR|EOL_YEAR"): np.nan_to_num(truth["installed"], nan=1980).astype(int) + 80
    },
)


def _with_other_rows(table, words, random, pick):
    """Mark some rows as services or as abandoned, in words or in codes, under a header that may say nothing."""
    kept = random.random(len(table)) > pick([0.1, 0.25])
    by_kind = random.random() < 0.5
    main, other = words[:2] if by_kind else words[2:]
    header = pick("TYPE|USE|FIELD7|DESCRIPTION|Layer" if by_kind else "STATUS|LIFECYCLE|ATTR2")
    if header in ("TYPE", "USE", "STATUS", "LIFECYCLE") and random.random() < 0.2:
        main, other = pick([("1", "4"), ("M", "Q")])
    return table.assign(**{header: np.where(kept, main, other)}), kept


def _save(table, stem, pick):
    form = pick(["csv", "csv", "european", "utf-16", "xlsx"])
    path = stem.with_suffix(".xlsx" if form == "xlsx" else ".csv")
    if form == "xlsx":
        table.to_excel(path, index=False, engine="xlsxwriter")
    elif form == "european":
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
    elif form == "utf-16":
        table.to_csv(path, index=False, sep="\t", encoding="utf-16")
    else:
        table.to_csv(path, index=False)
    return path


def verdict(export):
    """Say whether an export is read rightly, asked about, misread with a warning on the column, or misread silently."""
    validation = validate_files(Files(export.path), read_settings(None))
    notes = validation.notes
    utility = validation.utility
    if utility is None:
        return "asked", [notes.findings[-1].message]
    wrong = _wrong_fields(export.truth, utility.network.pipes)
    warnings = [finding for finding in notes.findings if finding.severity == "warning"]

    def is_warned_of(field):
        if field == "rows":
            return any(finding.code in ("rows_unclear", "many_left_out", "small_pipe") for finding in warnings)
        header = notes.facts["pipes"]["columns"].get(field)
        if header is None:
            return any(finding.code in ("column_missing", "missing_id") for finding in warnings)
        quoted_header = json.dumps(header, ensure_ascii=False)
        return any(_is_about_a_column(finding) and quoted_header in finding.message for finding in warnings)

    if not wrong:
        doubts = ("poor_fit", "close_call", "second_choice", "implausible", "rows_unclear")
        return "right", [finding.message for finding in warnings if finding.code in doubts]
    silent = [field for field in wrong if not is_warned_of(field)]
    return ("silent", silent) if silent else ("warned", wrong)


def _is_about_a_column(finding):
    """A warning about some rows, such as those that are blank, is no warning about the column."""
    return len(finding.rows) == 0 or finding.code in ("unrecognised_material", "mixed_units")


def _wrong_fields(truth, pipes):
    if set(pipes.pipe_id).isdisjoint(truth["pipe_id"]):
        return ["pipe_id"]
    read = pd.DataFrame(
        {
            "material": [MATERIALS[code].value for code in pipes.material],
            "diameter": pipes.diameter_mm,
            "length": pipes.length_m,
            "installed": np.floor(pipes.install_year),
        },
        index=pipes.pipe_id,
    )
    expected = truth.set_index("pipe_id")
    expected = expected[expected.index.isin(read.index)]
    actual = read.loc[expected.index]
    right = {
        "rows": len(read) == len(expected) == len(truth),
        "material": (actual["material"] == expected["material"]).all(),
        "diameter": np.allclose(actual["diameter"], expected["diameter"], rtol=0.005),
        "length": np.allclose(actual["length"], expected["length"], rtol=0.005, atol=0.1),
        "installed": ((actual["installed"] == expected["installed"]) | expected["installed"].isna()).all(),
    }
    return [field for field, is_right in right.items() if not is_right]
