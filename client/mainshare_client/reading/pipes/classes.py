"""The columns that sort pipes into classes, whose effects adaptation learns from the utility's own breaks."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns, DecidedFile, SourceFile
from mainshare_client.reading.decisions.mapping import MOST_CLASS_COLUMNS, PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import comparison_key
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Texts
from mainshare_schemas.network import MATERIAL_CODE, STREET, ZONE

_FIELDS = {STREET: "street", ZONE: "zone", MATERIAL_CODE: "material"}
_PLACE = "area, zone, district"
# A size, or a judgement that may have been made from the breaks themselves.
_NOT_A_PLACE = "drawn, cross, surface, judged, renewed, break"
_LEAST_PIPES_A_CLASS = 10
_MOST_FOUND = 4


def decide_classes(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    """Find further columns of places, beside the street and the zone."""
    overrides = source.overrides
    if overrides.columns.get("zone") == "":
        return
    named = [
        source.column(header) for header in (*overrides.covariates.values(), *overrides.classes.values()) if header
    ]
    found = {_name(c): c for c in source.sheet.columns if c not in (*columns.values(), *named) and _is_a_place(c)}
    taken = {*overrides.covariates, *overrides.classes, *(name for name, field in _FIELDS.items() if field in columns)}
    for name in [name for name in found if name and name not in taken][
        : min(_MOST_FOUND, MOST_CLASS_COLUMNS - len(overrides.classes))
    ]:
        yield source.decision(("classes", name), found[name].header, "its header names a kind of place")


def read_classes(file: DecidedFile[PipeSettings], numeric: Container[str]) -> dict[str, Texts]:
    """Give the street, the zone, the material's code and the further classes.

    A covariate is a class too, unless it is among the `numeric` ones.
    """
    chosen = {name: file.columns[field] for name, field in _FIELDS.items() if field in file.columns}
    chosen |= {name: file.column(header) for name, header in file.settings.covariates.items() if name not in numeric}
    chosen |= {name: file.column(header) for name, header in file.settings.classes.items() if header}
    return {name: labels_of(column) for name, column in chosen.items()}


def _is_a_place(column: Column) -> bool:
    if not column.header_matches(_PLACE) or column.header_matches(_NOT_A_PLACE):
        return False
    return bool(2 <= np.count_nonzero(column.distinct_texts != "") <= len(column.cells) / _LEAST_PIPES_A_CLASS)


def _name(column: Column) -> str:
    return re.sub(r"[^a-z0-9]+", "_", column.header_words).lstrip("_0123456789")[:40]


def labels_of(column: Column) -> Texts:
    """Give each row's class in its first spelling, whatever the case, spacing or final full stop."""
    texts = column.distinct_known_texts
    keys = [comparison_key(text).rstrip(".") for text in texts]
    group = pd.factorize(np.array(keys, dtype=object))[0]
    labels: Texts = texts[np.unique(group, return_index=True)[1]][group][column.codes]
    return labels
