"""The blocks of a network: from a file of streets, joined by a key or by place, or from the pipes' own column."""

import re
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mainshare_client.extras import has_extra
from mainshare_client.reading.columns.keys import matching_rows
from mainshare_client.reading.decisions.input_files import Columns, DecidedFile
from mainshare_client.reading.decisions.mapping import StreetSettings
from mainshare_client.reading.decisions.notes import Facts, Stage
from mainshare_client.reading.pipes.details import read_nodes
from mainshare_client.reading.pipes.inventory import Inventory, PipesFile
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import whole_addresses
from mainshare_client.reading.streets.blocks import BlockMains, Blocks, Corners, corners_at_nodes
from mainshare_client.reading.streets.index import StreetIndex
from mainshare_client.reading.streets.row_streets import RowStreets
from mainshare_client.reading.values.street_names import address_words
from mainshare_schemas.columns import Flags, Floats, Integers

if TYPE_CHECKING:
    from mainshare_client.reading.streets.by_place import StreetGeometry

StreetsFile = DecidedFile[StreetSettings]

_LEADING_HOUSE_NUMBER = re.compile(r"#?([0-9]{1,6})")
_SIDES = ("left", "right")


def blocks_of_streets(file: StreetsFile, pipes: PipesFile, inventory: Inventory) -> Stage[Blocks]:
    """Read a file of centre lines or address points, make each row a block, and give it its mains."""
    streets = RowStreets.of(whole_addresses(file.columns, with_house_number=False))
    has_geometry = file.sheet.geometry is not None or "wkt" in file.columns or "x" in file.columns
    geometry = None
    if has_extra("gis") and has_geometry:
        from mainshare_client.reading.streets.by_place import read_street_geometry

        geometry = yield from read_street_geometry(file)
    mains = yield from _join_to_mains(file, geometry, pipes, inventory)
    lowest_number, highest_number = _house_number_ranges(file.columns, streets)
    is_in_a_street = streets.street[mains.block] >= 0
    yield Facts("streets", {"used": len(np.unique(mains.block[is_in_a_street]))})

    cross_columns = [file.columns[field] for field in ("from_street", "to_street") if field in file.columns]
    centre_lines = geometry.centre_lines if geometry else None

    def get_corners() -> Corners:
        """Go by the cross streets that the file names, else by where its lines meet, else by where the mains do."""
        if cross_columns:
            return _corners_from_columns(cross_columns, streets)
        if centre_lines is not None:
            from mainshare_client.reading.streets.by_place import vertex_nodes

            block, node = vertex_nodes(centre_lines)
            return corners_at_nodes(block, node, streets.street)
        return _corners_of_mains(pipes, inventory, mains, streets)

    corners_are_of_mains = not cross_columns and centre_lines is None
    return Blocks(streets, lowest_number, highest_number, mains, get_corners, corners_are_of_mains)


def blocks_of_pipes(pipes: PipesFile, inventory: Inventory) -> Blocks | None:
    """Make each pipe a block of the street that its own row names; None if no row names one."""
    if "street" not in pipes.columns:
        return None
    streets = RowStreets.of(pipes.columns["street"])
    if len(streets.index) == 0:
        return None
    rows = np.flatnonzero(_is_distinct_main(inventory))
    mains = BlockMains(block=rows, pipe=rows, length_share=np.ones(len(rows)))
    no_numbers = np.full((len(streets.street), len(_SIDES)), np.nan)
    get_corners = partial(_corners_of_mains, pipes, inventory, mains, streets)
    return Blocks(streets, no_numbers, no_numbers, mains, get_corners, corners_are_of_mains=True)


def _is_distinct_main(inventory: Inventory) -> Flags:
    return inventory.is_main & inventory.is_original


def _join_to_mains(
    file: StreetsFile, geometry: "StreetGeometry | None", pipes: PipesFile, inventory: Inventory
) -> Stage[BlockMains]:
    """Join the streets to the mains by their key if they have one, and otherwise by place."""
    if "key" in file.columns and "street_key" in pipes.columns:
        pipe, block, _ = matching_rows(file.columns["key"], pipes.columns["street_key"])
        is_main = _is_distinct_main(inventory)[pipe]
        return BlockMains(block[is_main], pipe[is_main], np.ones(np.count_nonzero(is_main)))
    if geometry is None or inventory.lines is None:
        problem = (
            f"none of its columns is found in {pipes.name}, and joining by place needs geometry in both files and the "
            "gis extra."
        )
        choices = f"one of {file.quoted_headers}, with street_key under [pipes.columns]"
        raise file.question(("columns", "key"), problem, choices)
    from mainshare_client.reading.streets.by_place import mains_by_place

    return (yield from mains_by_place(file, geometry, pipes, inventory.lines, _is_distinct_main(inventory)))


def _house_number_ranges(columns: Columns, streets: RowStreets) -> tuple[Floats, Floats]:
    """Give the lowest and the highest house number of each row, with a column for each side of the street."""

    def numbers_in(field: str) -> Floats:
        if field in columns:
            return _read_house_numbers(columns[field])
        return np.full(len(streets.street), np.nan)

    from_number = np.column_stack([numbers_in(f"{side}_from") for side in _SIDES])
    to_number = np.column_stack([numbers_in(f"{side}_to") for side in _SIDES])
    if np.isnan(from_number).all():
        # An address point has one number, which is its whole range.
        from_number[:, 0] = numbers_in("house_number") if "house_number" in columns else streets.house_number
    return np.fmin(from_number, to_number), np.fmax(from_number, to_number)


def _read_house_numbers(column: Column) -> Floats:
    distinct_numbers = np.array([_leading_house_number(text) for text in column.distinct_texts], dtype=np.float64)
    return distinct_numbers[column.codes]


def _leading_house_number(text: str) -> float:
    """Give the number that a text starts with, or NaN if there is none or it is 0."""
    match = _LEADING_HOUSE_NUMBER.match(text)
    number = int(match[1]) if match else 0
    return number or np.nan


def _corners_from_columns(cross_columns: list[Column], streets: RowStreets) -> Corners:
    """Read the columns that name the cross street at either end of each block."""
    block = np.tile(np.arange(len(streets.street)), len(cross_columns))
    cross_street = np.concatenate([look_up_streets(column, streets.index) for column in cross_columns])
    return Corners(block, cross_street)


def look_up_streets(column: Column, index: StreetIndex) -> Integers:
    """Give the first street that each cell may name, or -1."""
    street_of_text = []
    for text in column.distinct_known_texts:
        words = address_words(text)
        match = index.find(words) if words else None
        street_of_text.append(match.streets[0] if match else -1)
    return np.array(street_of_text, dtype=np.int64)[column.codes]


def _corners_of_mains(pipes: PipesFile, inventory: Inventory, mains: BlockMains, streets: RowStreets) -> Corners:
    """Take streets to meet where their mains do."""
    end_nodes = read_nodes(pipes.columns, inventory.lines)
    if end_nodes is None:
        return Corners(mains.block[:0], mains.block[:0])
    # Each main brings its block to the nodes at both of its ends.
    block = np.repeat(mains.block, 2)
    node = end_nodes[mains.pipe].ravel()
    return corners_at_nodes(block, node, streets.street)
