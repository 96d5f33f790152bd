"""How well a header names each field: Esri and Cityworks habits, ten-character cuts, and eight languages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mainshare_client.reading.decisions.findings import Side
from mainshare_client.reading.raw.words import header_words

SURE, LIKELY, POSSIBLE = 3.0, 2.0, 1.0


@dataclass(frozen=True)
class Naming:
    """Patterns on a header's plain words, from sure to possible, and words that rule the field out."""

    sure: str
    likely: str = "(?!)"
    possible: str = "(?!)"
    never: str = "(?!)"

    def score(self, words: str) -> float:
        """Give 3, 2, 1 or 0."""
        if re.search(self.never, words):
            return 0
        levels = ((self.sure, SURE), (self.likely, LIKELY), (self.possible, POSSIBLE))
        return next((score for pattern, score in levels if re.search(pattern, words)), 0)


_PIPE = (
    r"(pipe|main|asset|facility|segment|conduite?|troncon|canalisation|tuberia|tramo|leitungs?|rohr|leiding|lednings?"
    r"|entity|feature|link)"
)
_ID = r"(id|ident\w*|i|no|nr|num\w*|key|code?|codigo|ref\w*|tag|uid)"
_DATE = r"date|\bdt\b|dat$|\bda$|datum|fecha|dato|time ?stamp|\bwhen\b|\bon$"
_YEAR = r"year|\byr|yr\b|annee|\ban\b|\bano\b|anio|jahr|jaar|\ba+r\b|vuosi"
_LAID = (
    r"inst[al]|\binst\b|instd|laid|\blay|buil[td]|constr|\bconst\b|\bpose|vintage|commission|in ?service|mise en serv"
    r"|baujahr|einbau|verleg|aanleg|\bleg|anl(egg|agg|aeg)|etabl|bygg|asennus"
)
_EDITED = r"creat|edit|updat|modif|entered|import|export|inspect|survey|load"
_GONE = (
    r"abandon|aband|retire|remov|decomm|out ?of ?serv|\b(year|date) end$|\bend (year|date)$|depose|desaffect|\bbaja"
    r"|stillleg|stillgel|nedlag|buiten"
)
_BREAK = (
    r"break|\bbrk|incident|fail|leak|burst|event|occur|bris|fuite|casse|rupture|rotura|averia|schad|bruch|storing"
    r"|\blek|brudd?|lack"
)
_NOT_A_PIPE = (
    r"road|street|route|node|\bfrom|\bto\b|work|order|project|zone|owner|parent|plan|valve|hydrant|sheet|\bmat\w*"
    r"|type|status"
)

ROW_COUNTER = re.compile(
    r"^(object ?id\w*( \d)?|[fog]id( \d)?|ogc fid|row( ?(id|no|num\w*))?|index|unnamed 0|column 1|global ?id|guid"
    r"|uuid)$"
)

_PIPE_REFERENCE = (
    rf"{_PIPE} ?{_ID}$|^({_ID}|fk) (de |du |la )*{_PIPE}\w{{0,2}}$|^id ?{_PIPE}|^lsid$|^comp ?key$|^unit ?id$"
)
_MATERIAL = Naming(
    r"mater|\bmat\b|matl|\bmtl|matiere|werkstoff|pipe ?mat|^mat[a-z]{0,4}$",
    possible=r"pipe ?type|^type$|nature|compos",
    never=r"lin(ed|ing|er)|coat|joint|bed|backfill|repair|new|surface|soil|wrap|casing",
)
_WKT = Naming(r"wkt|geom", likely=r"^shape$|location", possible=".")

PIPE_NAMINGS = {
    "pipe_id": Naming(
        _PIPE_REFERENCE, rf"^{_ID}$|^{_PIPE}$|gis ?id", r"id$|\bid\b|ident|^name$|^label$|n(umme)?r$", _NOT_A_PIPE
    ),
    "material": _MATERIAL,
    "diameter": Naming(
        r"^(pipe |main |nom(inal)? )?(diam\w*|dia|size|dn)( nom\w*)?( (mm|in|inch|inches))?$|^pipe ?(size|dia\w*)$",
        r"diam|\bdia\b|size|\bdn\b|durchm|nennw|dimens|\bdim\b|calibre|halkaisija|\bbore",
        r"width|\bnominal\b|\b[io]d (mm|in)$",
        r"over ?size|under ?size|casing|lin(ed|ing|er)|valve|pressure|unit",
    ),
    "length": Naming(
        r"^(?!shape|st |geom).*(length|\blen\b|\blgth|\blng (m|ft)|longueur|longitud\b|la?e?ngd?e\b|lengte|l[ae]ngd"
        r"|pituus|footage)",
        r"leng|\blen|stlen|\blong\w? (m|ft)$|lineaire",
        r"^(l|long)( m)?$|^(met(re|er)s|feet|ft|km|miles)$",
        r"unit|source",
    ),
    "installed": Naming(
        _LAID,
        rf"^({_YEAR})$|\bage\b|alter$|edad",
        rf"{_YEAR}|{_DATE}",
        rf"{_EDITED}|{_GONE}|{_BREAK}|lin(ed|ing)|rehab|renov|\bby$|cost|method|replac|warrant|anode",
    ),
    "age": Naming(r"^(pipe |asset )?(age|alter|edad|leeftijd|alder)( (in )?(years?|yrs?|ans))?$"),
    "retired": Naming(_GONE, never=r"\bby$|reason|plan|expect|estim"),
    "lined": Naming(r"^(is )?(re)?lined$", r"lin(ed|ing)|\bliner|rehab|chemis|gainage"),
    "protected": Naming(rf"(cathod|\bcp\b|anode).*({_DATE}|{_YEAR})"),
    "street": Naming(
        r"^(street|road|rue|calle|strasse|straat|gate|gata|vej)( ?name?)?$|^st name$",
        r"street|road ?(seg|name)|nom (de )?rue",
        r"location|address",
    ),
    "zone": Naming(r"^(pressure )?zone$|^dma$", r"zone|zona|district|sector|secteur"),
    "consequence": Naming("(?!)"),
    "from_node": Naming(r"(from|start|up(stream)?|us) ?(node|junction)|node ?(1|a|from)$"),
    "to_node": Naming(r"(\bto|end|down(stream)?|ds) ?(node|junction)|node ?(2|b|to)$"),
    "wkt": _WKT,
}

BREAK_NAMINGS = {
    "pipe_id": Naming(_PIPE_REFERENCE, rf"^{_PIPE}$", never=rf"{_NOT_A_PIPE}|{_BREAK}"),
    "date": Naming(
        rf"({_BREAK}).*({_DATE}|time)|({_DATE}).*({_BREAK})|^(date|datum|fecha|dato|date ?time)$",
        r"report|detect|discover|found|initiat|receiv|\bcall|signal|constat|meld|start|open|raised",
        rf"{_DATE}|repair|repar|time|^day$|{_BREAK}",
        rf"{_LAID}|edit|updat|modif|export|import|status|{_GONE}",
    ),
    "year": Naming((
        rf"^({_YEAR})$|({_BREAK}).*({_YEAR})|({_YEAR}).*({_BREAK})"
    ), possible=_YEAR, never=rf"{_LAID}|pipe|asset|fiscal"),
    "month": Naming(r"month|\bmon?\b|\bmois\b|\bmes\b|monat|maand|ma+ned|manad"),
    "day": Naming(r"\bday\b|\bjour\b|\bdia\b|\btag\b|\bdag\b", r"date", never="week"),
    "material": _MATERIAL,
    "x": Naming((
        r"^(x|lon|long|lng|longitude?|easting|east|ost|rechtswert)$"
    ), r"\bx\b|^x ?coo|coord\w* ?x$|longitude|easting|\blon\b"),
    "y": Naming(r"^(y|lat|latitude?|northing|north|nord|hochwert)$", (
        r"\by\b|^y ?coo|coord\w* ?y$|latitude|northing|\blat\b"
    )),
    "wkt": _WKT,
}  # fmt: skip

WEATHER_NAMINGS = {
    **{name: BREAK_NAMINGS[name] for name in ("date", "year", "month", "day")},
    "temperature": Naming(
        r"(mean|av[eg]\w*|moy\w*) temp|^t ?(avg|mean|moy)", r"temp", never=r"min|max|flag|dew|soil|water"
    ),
    "lowest": Naming(r"min\w* temp|temp\w* min|^t ?min", never="flag"),
    "highest": Naming(r"max\w* temp|temp\w* max|^t ?max", never="flag"),
    "rain": Naming(r"precip|prcp|niederschlag|neerslag|nedbor", r"rain|pluie|lluvia|regen", never="flag|days"),
}

NAMINGS = {"pipes": PIPE_NAMINGS, "breaks": BREAK_NAMINGS, "weather": WEATHER_NAMINGS}

_TELLING = {
    "weather": {WEATHER_NAMINGS["temperature"]: 2, WEATHER_NAMINGS["rain"]: 2},
    "pipes": {
        PIPE_NAMINGS[name]: weight
        for name, weight in (("length", 2), ("installed", 1), ("material", 1), ("diameter", 1))
    },
    "breaks": {BREAK_NAMINGS[name]: weight for name, weight in (("date", 3), ("year", 1), ("pipe_id", 1), ("x", 1))},
}
_ANY_LIKELY = re.compile("|".join(f"{n.sure}|{n.likely}" for fields in NAMINGS.values() for n in fields.values()))


def is_known_header(text: str) -> bool:
    """Tell whether a cell reads like the header of some field."""
    return len(text) <= 80 and bool(_ANY_LIKELY.search(header_words(text)))


def table_score(side: Side, headers: Sequence[str]) -> float:
    """Say how much a row of headers looks like a table of pipes, or of breaks."""
    words = [header_words(header[:80]) for header in headers]
    return sum(weight for naming, weight in _TELLING[side].items() if any(naming.score(w) >= LIKELY for w in words))
