"""The columns that sort pipes into classes, whose effects adaptation learns from the utility's own breaks."""

import re
from collections.abc import Container

import numpy as np
import pandas as pd

from mainshare_client.reading.decisions.input_files import Columns, DecidedFile, SourceFile
from mainshare_client.reading.decisions.mapping import MOST_CLASS_COLUMNS, PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.covariates import LONGEST_NAME_CHARACTERS
from mainshare_client.reading.raw.normalising import comparison_key
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Texts
from mainshare_schemas.network import MATERIAL_CODE, STREET, ZONE

# The classes that the reader names itself, and the field whose column each one comes from.
_FIELD_OF_CLASS = {STREET: "street", ZONE: "zone", MATERIAL_CODE: "material"}

_PLACE_PATTERNS = "area, zone, district"
# These headers name a size, or a judgement that may have been made from the breaks themselves.
_NOT_PLACE_PATTERNS = "drawn, cross, surface, judged, renewed, break"
_LEAST_MEAN_PIPES_PER_PLACE = 10
_MOST_GUESSED_COLUMNS = 4


def decide_classes(source: SourceFile[PipeSettings], columns: Columns) -> Stage[None]:
    """Find further columns of places, beside the street and the zone. A user who turns the zone off gets none."""
    overrides = source.overrides
    if overrides.columns.get("zone") == "":
        return

    overridden_headers = [*overrides.covariates.values(), *overrides.classes.values()]
    taken_columns = list(columns.values())
    taken_columns += [source.column(header) for header in overridden_headers if header]
    candidates = {}
    for column in source.sheet.columns:
        if column not in taken_columns and _holds_places(column):
            candidates[_class_name(column)] = column

    taken_names = {name for name, field in _FIELD_OF_CLASS.items() if field in columns}
    taken_names.update(overrides.covariates, overrides.classes)
    free_names = [name for name in candidates if name and name not in taken_names]
    limit = min(_MOST_GUESSED_COLUMNS, MOST_CLASS_COLUMNS - len(overrides.classes))
    for name in free_names[:limit]:
        yield source.decision(("classes", name), candidates[name].header, "its header names a kind of place")


def _holds_places(column: Column) -> bool:
    """Tell whether the header names a kind of place, and the values sort the pipes into two or more large groups."""
    if not column.header_matches(_PLACE_PATTERNS) or column.header_matches(_NOT_PLACE_PATTERNS):
        return False
    place_count = np.count_nonzero(column.distinct_texts != "")
    return bool(2 <= place_count <= len(column.cells) / _LEAST_MEAN_PIPES_PER_PLACE)


def _class_name(column: Column) -> str:
    """Make a name that the network accepts from a header, such as "soil_type". It is empty if nothing is left."""
    name = re.sub(r"[^a-z0-9]+", "_", column.header_words)
    from_first_letter = name.lstrip("_0123456789")
    return from_first_letter[:LONGEST_NAME_CHARACTERS]


def read_classes(file: DecidedFile[PipeSettings], numeric_covariates: Container[str]) -> dict[str, Texts]:
    """Give each row's street, zone, material code and further classes, by the name of the class.

    A covariate that the mapping names is a class too, unless it is among the `numeric_covariates`.
    """
    class_columns = {}
    for name, field in _FIELD_OF_CLASS.items():
        if field in file.columns:
            class_columns[name] = file.columns[field]
    for name, header in file.settings.covariates.items():
        if name not in numeric_covariates:
            class_columns[name] = file.column(header)
    for name, header in file.settings.classes.items():
        if header:
            class_columns[name] = file.column(header)
    return {name: class_labels(column) for name, column in class_columns.items()}


def class_labels(column: Column) -> Texts:
    """Give each row's class in its first spelling, whatever the case, spacing or final full stop."""
    spellings = column.distinct_known_texts
    keys = [comparison_key(spelling).rstrip(".") for spelling in spellings]
    class_of_spelling, _ = pd.factorize(np.array(keys, dtype=object))
    _, first_spelling_of_class = np.unique(class_of_spelling, return_index=True)
    label_of_spelling = spellings[first_spelling_of_class[class_of_spelling]]
    labels: Texts = label_of_spelling[column.codes]
    return labels
