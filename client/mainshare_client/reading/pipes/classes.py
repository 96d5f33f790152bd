"""The columns that sort pipes into classes, whose effects adaptation learns from the utility's own breaks."""

import re
import unicodedata
from collections.abc import Container

import numpy as np
import pandas as pd

from mainshare_client.reading.columns.detection import Columns
from mainshare_client.reading.decisions.mapping import MOST_CLASS_COLUMNS, PipeSettings
from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Texts
from mainshare_schemas.network import MATERIAL_CODE, STREET, ZONE

_PLACE = "area, zone, district"
# A size, or a judgement that may have been made from the breaks themselves.
_NOT_A_PLACE = "drawn, cross, surface, judged, renewed, break"
_LEAST_PIPES_A_CLASS = 10
_MOST_FOUND = 4


def read_classes(source: Source, columns: Columns, settings: PipeSettings, numeric: Container[str]) -> dict[str, Texts]:
    """Give the street, the zone and the material's code; the classes that the mapping names; and further areas.

    A covariate is a class too, unless it is among the `numeric` ones.
    """
    fields = {STREET: "street", ZONE: "zone", MATERIAL_CODE: "material"}
    chosen = {name: columns[field] for name, field in fields.items() if field in columns}
    covariates = {name: source.column(header) for name, header in settings.covariates.items()}
    chosen |= {name: column for name, column in covariates.items() if name not in numeric}
    for name, header in settings.classes.items():
        source.decide(("classes", name), header, FROM_MAPPING)
        if header:
            chosen[name] = source.column(header)
    if settings.columns.get("zone") != "":
        taken = [*columns.values(), *covariates.values(), *chosen.values()]
        found = {_name(c): c for c in source.sheet.columns if all(c is not t for t in taken) and _is_a_place(c)}
        names = [name for name in found if name not in chosen and name not in settings.classes]
        for name in names[: min(_MOST_FOUND, MOST_CLASS_COLUMNS - len(settings.classes))]:
            chosen[name] = found[name]
            source.decide(("classes", name), found[name].header, "its header names a kind of place")
    return {name: _labels(column) for name, column in chosen.items()}


def _is_a_place(column: Column) -> bool:
    if not column.heading.says(_PLACE) or column.heading.says(_NOT_A_PLACE):
        return False
    return bool(2 <= np.count_nonzero(column.distinct_texts != "") <= len(column.cells) / _LEAST_PIPES_A_CLASS)


def _name(column: Column) -> str:
    return re.sub(r"[^a-z0-9]+", "_", column.words).lstrip("_0123456789")[:40]


def _labels(column: Column) -> Texts:
    """Give each row's class in its first spelling, whatever the case, spacing or final full stop."""
    texts = column.distinct_texts
    keys = [" ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".") for text in texts]
    group = pd.factorize(np.array(keys, dtype=object))[0]
    labels: Texts = texts[np.unique(group, return_index=True)[1]][group][column.codes]
    return labels
