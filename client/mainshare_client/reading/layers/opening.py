"""Opening a layer that the settings name, and laying it on the pipes' grid."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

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


_AXES: dict[StreetField, re.Pattern[str]] = {
    "x": re.compile(r"(point )?x( ?coord\w*)?|lon|lng|long|longitude|easting"),
    "y": re.compile(r"(point )?y( ?coord\w*)?|lat|latitude|northing"),
}


class LayerError(DataError):
    """A problem with a layer or a column that the settings name, rather than with the pipes or the breaks."""


@dataclass(frozen=True)
class Mains:
    """The pipes as they were read, and the rows of their file that are `used`."""

    file: PipesFile
    used: Flags
    pipes: Pipes
    details: Details

    def column(self, header: str) -> Column:
        """Give a column of the pipes file, with one row a pipe."""
        return self.file.column(header).take(self.used)

    def numbers(self, header: str) -> Floats:
        """Give such a column as numbers."""
        return _numbers(self.file, self.column(header))

    @property
    def lines(self) -> "Lines":
        """The geometry, which a join by place needs."""
        if self.details.lines is None:
            raise DataError(
                f"{self.file.name} has no geometry, so no layer can be joined to it by place. Export the pipes as a "
                "GIS file, or join by a column that both files have."
            )
        return self.details.lines


@dataclass(frozen=True)
class Layer:
    """An opened layer, and the rows of it that are `kept`."""

    file: DecidedFile[StreetSettings]
    kept: Flags

    def column(self, header: str) -> Column:
        """Give a column of the kept rows."""
        return self.file.column(header).take(self.kept)

    def numbers(self, header: str) -> Stage[Floats]:
        """Give such a column as numbers, and report the rows that have none."""
        values = _numbers(self.file, self.file.column(header))
        message = f"no number in {quoted(header)}, so it counts for nothing."
        yield from _findings_of(self.file.flag_rows(self.kept, "no_number", np.isnan(values), message), self.file.name)
        return values[self.kept]

    def matches(self, key: str | tuple[str, str], mains: Mains) -> tuple[Integers, Integers]:
        """Number the keys of the layer's rows, and give each pipe that of its own key, or -1."""
        own, of_the_pipes = (key, key) if isinstance(key, str) else key
        number, keys = pd.factorize(folded(self.column(own)))
        wanted = folded(mains.column(of_the_pipes))
        found = np.where(wanted == "", -1, pd.Index(keys).get_indexer(pd.Index(wanted)))
        if (found < 0).all():
            raise DataError(f"No pipe's {quoted(of_the_pipes)} is found in {self.file.name}. Name another key.")
        return number, found

    def geometry(self, mains: Mains) -> Stage["Geometries"]:
        """Give the kept rows' geometry on the pipes' grid, None where a row has none."""
        lines = mains.lines
        require_extra("gis", f"Joining {self.file.name} by place")
        from mainshare_client.reading.places.features import features_on_grid

        if self.file.sheet.geometry is None and not self.file.columns:
            raise DataError(
                f"{self.file.name} has no geometry, and no columns named x and y. Export it as a GIS file, or add them."
            )
        decimal = _decimal(self.file, [self.file.columns[axis] for axis in _AXES if axis in self.file.columns])
        file = replace(self.file, settings=self.file.settings.model_copy(update={"decimal": decimal}))
        geometry = yield from _findings_of(features_on_grid(file, self.kept, mains.file, lines), file.name)
        return geometry[self.kept]


def open_layer(join: Join, folder: Path) -> Stage[Layer]:
    """Open a join's layer, which is named from a folder, and keep the rows that it asks for."""
    overrides = StreetSettings(sheet=join.sheet, crs=join.crs, encoding=join.encoding, decimal=join.decimal)
    path = folder / (join.layer or "")
    source = yield from _findings_of(open_source([path], "layers", overrides), path.name)
    source.require_rows()
    placed = overrides.model_copy(update={"columns": _place_columns(source.sheet)})
    file, kept = (
        DecidedFile(source.file_kind, source.name, overrides, source.sheet, placed),
        np.ones(len(source.sheet), dtype=bool),
    )
    for header, values in join.only.items():
        column = file.column(header)
        kept &= pd.Index(folded(column)).isin([comparison_key(value) for value in values])
        if not kept.any():
            raise DataError(f"only leaves no row of {file.name}. {quoted(header)} holds {examples(column)}.")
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


def folded(column: Column) -> Texts:
    """Give each row of a column as it is compared."""
    return np.array([comparison_key(text) for text in column.distinct_texts], dtype=object)[column.codes]


def examples(column: Column) -> str:
    """Quote the commonest values of a column."""
    return ", ".join(quoted(text) for text in column.distinct_texts[np.argsort(-column.counts, kind="stable")[:8]])


def unknown_values(name: str, is_unknown: Flags, message: str) -> Finding:
    """Report the pipes for which a factor or a class has no value; `message` follows their count."""
    return Finding(
        "factor_unknown", "layers", f"{name}: {np.count_nonzero(is_unknown):,} of {len(is_unknown):,} pipes {message}"
    )


def _numbers(file: AnyDecidedFile, column: Column) -> Floats:
    return read_numbers(column, _decimal(file, [column])).values


def _decimal(file: AnyDecidedFile, columns: list[Column]) -> str | None:
    """These columns had no say when the file was opened, so its decimal mark may still be open."""
    return file.settings.decimal or run_stage(decide_decimal(file, columns)).result_or_raise()


def _place_columns(sheet: Sheet) -> dict[StreetField, str]:
    if sheet.geometry is not None:
        return {}
    for column in sheet.sample.columns:
        if any(geometry_kind(text) for text in column.distinct_texts[:5]):
            return {"wkt": column.header}
    found = {
        axis: c.header for axis, words in _AXES.items() for c in sheet.columns[::-1] if words.fullmatch(c.header_words)
    }
    return found if len(found) == len(_AXES) else {}


def _findings_of(stage: Stage[Result], name: str) -> Stage[Result]:
    """Pass on a stage's findings, with the layer's name. Its decisions have no place in the mapping file."""
    outcome = run_stage(stage)
    for note in outcome.notes:
        if isinstance(note, Finding):
            message = Message.of(note.message)
            yield replace(note, message=Message(f"{message.problem} ({name})", message.remedy))
    return outcome.result_or_raise()
