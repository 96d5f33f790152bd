"""Opening a layer that the settings name, and laying it on the pipes' grid."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.extras import require_extra
from mainshare_client.reading.decisions.findings import Finding
from mainshare_client.reading.decisions.input_files import AnyDecidedFile, DecidedFile
from mainshare_client.reading.decisions.mapping import StreetField, StreetSettings
from mainshare_client.reading.decisions.notes import Result, Stage, run_stage
from mainshare_client.reading.formats.opening import open_source
from mainshare_client.reading.layers.join import Join
from mainshare_client.reading.pipes.details import Details
from mainshare_client.reading.pipes.inventory import PipesFile
from mainshare_client.reading.raw.normalising import comparison_key, quoted
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_client.reading.values.dates import read_dates
from mainshare_client.reading.values.geometry_cells import geometry_kind
from mainshare_client.reading.values.numbers import decide_decimal, read_numbers
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Pipes
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message

if TYPE_CHECKING:
    from mainshare_client.geometry import Geometries
    from mainshare_client.reading.places.lines import Lines


# The whole header of a column of coordinates, in plain words: "x", "point x", "x coordinate", "easting" and the like.
_AXIS_HEADERS: dict[StreetField, re.Pattern[str]] = {
    "x": re.compile(r"(point )?x( ?coord\w*)?|lon|lng|long|longitude|easting"),
    "y": re.compile(r"(point )?y( ?coord\w*)?|lat|latitude|northing"),
}
_WHOLE_WITH_DECIMALS = re.compile(r"^([0-9]+)\.0+$")
_CELLS_TRIED_AS_GEOMETRY = 5
_MOST_VALUES_QUOTED = 8


class LayerError(DataError):
    """A problem with a layer or a column that the settings name, rather than with the pipes or the breaks."""


@dataclass(frozen=True)
class Mains:
    """The pipes as they were read, for layers to be joined to. `used` marks the rows of their file that are pipes."""

    file: PipesFile
    used: Flags
    pipes: Pipes
    details: Details

    def column(self, header: str) -> Column:
        """Give a column of the pipes file, with one row a pipe."""
        return self.file.column(header).take(self.used)

    def numbers(self, header: str) -> Floats:
        """Give a column of the pipes file as numbers, with NaN where a pipe has none."""
        return _read_numbers(self.file, self.column(header))

    @property
    def lines(self) -> "Lines":
        """The geometry, which a join by place needs."""
        if self.details.lines is None:
            raise DataError(
                f"{self.file.name} has no geometry, so no layer can be joined to it by place. Export the pipes as a "
                "GIS file, or join by a column that both files have."
            )
        return self.details.lines


class KeyMatches(NamedTuple):
    """A layer's keys, numbered from 0: that of each kept row, and that of each pipe, or -1 if the layer lacks it."""

    key_of_row: Integers
    key_of_pipe: Integers


@dataclass(frozen=True)
class Layer:
    """An opened layer, and the rows of it that the settings keep. It is read with the settings of a streets file."""

    file: DecidedFile[StreetSettings]
    kept: Flags

    def column(self, header: str) -> Column:
        """Give a column of the kept rows."""
        return self.file.column(header).take(self.kept)

    def numbers(self, header: str) -> Stage[Floats]:
        """Give a column of the kept rows as numbers, and report the rows that have none."""
        values = _read_numbers(self.file, self.file.column(header))
        message = f"no number in {quoted(header)}, so it counts for nothing."
        flagging = self.file.flag_rows(self.kept, "no_number", np.isnan(values), message)
        yield from _with_layer_name(flagging, self.file.name)
        return values[self.kept]

    def years(self, header: str) -> Floats:
        """Give a column of the kept rows as decimal years, with NaN where a row has no date."""
        return read_dates(self.column(header)).years

    @property
    def has_places(self) -> bool:
        """Whether the layer has geometry, or columns of coordinates."""
        return self.file.sheet.geometry is not None or bool(self.file.columns)

    def match_keys(self, key: str | tuple[str, str], mains: Mains) -> KeyMatches:
        """Join the layer to the pipes by a header that both have, or by the layer's header and the pipes'."""
        layer_header, pipes_header = (key, key) if isinstance(key, str) else key
        key_of_row, distinct_keys = pd.factorize(_keys_to_join(self.column(layer_header)))
        pipe_keys = _keys_to_join(mains.column(pipes_header))
        key_of_pipe = pd.Index(distinct_keys).get_indexer(pd.Index(pipe_keys))
        # A blank key matches nothing, not even another blank.
        key_of_pipe[pipe_keys == ""] = -1
        if (key_of_pipe < 0).all():
            raise DataError(f"No pipe's {quoted(pipes_header)} is found in {self.file.name}. Name another key.")
        return KeyMatches(key_of_row, key_of_pipe)

    def geometry(self, mains: Mains) -> Stage["Geometries"]:
        """Give the kept rows' geometry on the pipes' grid, None where a row has none."""
        lines = mains.lines
        require_extra("gis", f"Joining {self.file.name} by place")
        from mainshare_client.reading.places.features import features_on_grid

        if not self.has_places:
            raise DataError(
                f"{self.file.name} has no geometry, and no columns named x and y. Export it as a GIS file, or add them."
            )
        coordinates = [self.file.columns[axis] for axis in _AXIS_HEADERS if axis in self.file.columns]
        settings = self.file.settings.model_copy(update={"decimal": _decimal_mark(self.file, coordinates)})
        file = replace(self.file, settings=settings)
        geometry = yield from _with_layer_name(features_on_grid(file, self.kept, mains.file, lines), file.name)
        return geometry[self.kept]


def open_layer(join: Join, folder: Path) -> Stage[Layer]:
    """Open a join's layer, which is named from a folder, and keep the rows that it asks for."""
    overrides = StreetSettings(sheet=join.sheet, crs=join.crs, encoding=join.encoding, decimal=join.decimal)
    path = folder / (join.layer or "")
    source = yield from _with_layer_name(open_source([path], "layers", overrides), path.name)
    source.require_rows()
    settings = overrides.model_copy(update={"columns": _headers_of_places(source.sheet)})
    file = DecidedFile(source.file_kind, source.name, overrides, source.sheet, settings)

    kept = np.ones(len(source.sheet), dtype=bool)
    for header, values in join.only.items():
        column = file.column(header)
        kept &= pd.Index(comparison_keys(column)).isin([comparison_key(value) for value in values])
        if not kept.any():
            raise DataError(f"only leaves no row of {file.name}. {quoted(header)} holds {quote_commonest(column)}.")
    return Layer(file, kept)


@contextmanager
def naming_settings_table(table: str) -> Iterator[None]:
    """Make an error about a file point at the table of the settings that names it."""
    try:
        yield
    except DataError as error:
        remedy = error.message.remedy
        if remedy and remedy.action is Action.CORRECT_COLUMN_NAME:
            # That remedy points at the mapping, but here the settings named the column.
            remedy = None
        raise LayerError(f"[{table}] in the settings: {error.message.problem}", remedy=remedy) from None


def comparison_keys(column: Column) -> Texts:
    """Give each row of a column as it is compared: whatever its case, its spacing and how its accents were saved."""
    distinct_keys = np.array([comparison_key(text) for text in column.distinct_texts], dtype=object)
    return distinct_keys[column.codes]


def _keys_to_join(column: Column) -> Texts:
    """Give each row's key. A GIS or a spreadsheet may have written the whole number 8634 as 8634.0."""
    distinct_keys = [_WHOLE_WITH_DECIMALS.sub(r"\1", comparison_key(text)) for text in column.distinct_texts]
    keys: Texts = np.array(distinct_keys, dtype=object)[column.codes]
    return keys


def quote_commonest(column: Column) -> str:
    """Quote the commonest values of a column, for a message."""
    commonest_first = np.argsort(-column.counts, kind="stable")
    return ", ".join(quoted(text) for text in column.distinct_texts[commonest_first[:_MOST_VALUES_QUOTED]])


def unknown_value_finding(name: str, is_unknown: Flags, message: str) -> Finding:
    """Report the pipes for which a factor or a class has no value; `message` follows their count."""
    count = f"{np.count_nonzero(is_unknown):,} of {len(is_unknown):,} pipes"
    return Finding("factor_unknown", "layers", f"{name}: {count} {message}")


def _read_numbers(file: AnyDecidedFile, column: Column) -> Floats:
    return read_numbers(column, _decimal_mark(file, [column])).values


def _decimal_mark(file: AnyDecidedFile, columns: list[Column]) -> str | None:
    """Give the file's decimal mark, or else decide it from these columns, which were not looked at when it was read."""
    return file.settings.decimal or run_stage(decide_decimal(file, columns)).result_or_raise()


def _headers_of_places(sheet: Sheet) -> dict[StreetField, str]:
    """Find the columns that place a table's rows: one of geometry as text, or else both x and y."""
    if sheet.geometry is not None:
        return {}
    for column in sheet.sample.columns:
        if any(geometry_kind(text) for text in column.distinct_texts[:_CELLS_TRIED_AS_GEOMETRY]):
            return {"wkt": column.header}
    headers = {}
    for axis, pattern in _AXIS_HEADERS.items():
        matching = [column.header for column in sheet.columns if pattern.fullmatch(column.header_words)]
        if not matching:
            return {}
        headers[axis] = matching[0]
    return headers


def _with_layer_name(stage: Stage[Result], name: str) -> Stage[Result]:
    """Pass on a stage's findings, with the layer's name. Its decisions have no place in the mapping file."""
    outcome = run_stage(stage)
    for note in outcome.notes:
        if isinstance(note, Finding):
            message = Message.of(note.message)
            yield replace(note, message=Message(f"{message.problem} ({name})", message.remedy))
    return outcome.result_or_raise()
