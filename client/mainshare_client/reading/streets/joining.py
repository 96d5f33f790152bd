"""The blocks of a network: from a file of streets, joined by a key or by place, or from the pipes' own column."""

import re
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
from mainshare_client.reading.streets.blocks import Blocks, Mains, Named, corners_at_nodes
from mainshare_client.reading.values.street_names import address_words
from mainshare_schemas.columns import Flags, Floats, Integers

if TYPE_CHECKING:
    from mainshare_client.reading.streets.by_place import Places

StreetsFile = DecidedFile[StreetSettings]


def blocks_of_streets(file: StreetsFile, pipes: PipesFile, inventory: Inventory) -> Stage[Blocks]:
    """Read a file of centre lines or address points, and give each row its mains."""
    named = Named.of(whole_addresses(file.columns, numbered=False))
    places = None
    if has_extra("gis") and (file.sheet.geometry is not None or not {"wkt", "x"}.isdisjoint(file.columns)):
        from mainshare_client.reading.streets.by_place import read_places

        places = yield from read_places(file)
    mains = yield from _mains(file, places, pipes, inventory)
    low, high = _ranges(file.columns, named)
    yield Facts("streets", {"used": len(np.unique(mains.block[named.street[mains.block] >= 0]))})

    def corners() -> tuple[Integers, Integers]:
        if crossing := [file.columns[field] for field in ("from_street", "to_street") if field in file.columns]:
            others = np.concatenate([_streets_named(column, named) for column in crossing])
            return np.tile(np.arange(len(low)), len(crossing)), others
        if places and places.roads is not None:
            from mainshare_client.reading.streets.by_place import vertices

            return corners_at_nodes(*vertices(places.roads), named.street)
        return _corners_of_mains(pipes, inventory, mains, named)

    return Blocks(named, low, high, mains, corners)


def blocks_of_pipes(pipes: PipesFile, inventory: Inventory) -> Blocks | None:
    """Make each pipe a block of the street that its own row names; None if no row names one."""
    if "street" not in pipes.columns:
        return None
    named, rows = Named.of(pipes.columns["street"]), np.flatnonzero(_candidates(inventory))
    mains, nothing = Mains(rows, rows, np.ones(len(rows))), np.full((len(named.street), 2), np.nan)
    blocks = Blocks(named, nothing, nothing, mains, lambda: _corners_of_mains(pipes, inventory, mains, named))
    return blocks if len(named.index) else None


def _candidates(inventory: Inventory) -> Flags:
    return inventory.is_main & inventory.is_original


def _mains(file: StreetsFile, places: "Places | None", pipes: PipesFile, inventory: Inventory) -> Stage[Mains]:
    if "key" in file.columns and "street_key" in pipes.columns:
        pipe, block, _ = matching_rows(file.columns["key"], pipes.columns["street_key"])
        kept = _candidates(inventory)[pipe]
        return Mains(block[kept], pipe[kept], np.ones(np.count_nonzero(kept)))
    if places is None or inventory.lines is None:
        problem = (
            f"none of its columns is found in {pipes.name}, and joining by place needs geometry in both files and the "
            "gis extra."
        )
        raise file.question(
            ("columns", "key"), problem, f"one of {file.quoted_headers}, with street_key under [pipes.columns]"
        )
    from mainshare_client.reading.streets.by_place import mains_by_place

    return (yield from mains_by_place(file, places, pipes, inventory.lines, _candidates(inventory)))


def _ranges(columns: Columns, named: Named) -> tuple[Floats, Floats]:
    """Give the lowest and the highest house number of each side. An address point has one number."""

    def numbers(field: str) -> Floats:
        if field not in columns:
            return named.number if field == "house_number" else np.full(len(named.street), np.nan)
        leading = ["".join(re.findall(r"^#?([0-9]{1,6})", text)) for text in columns[field].distinct_texts]
        return np.array([int(digits or 0) or np.nan for digits in leading], dtype=np.float64)[columns[field].codes]

    start, end = (np.column_stack([numbers(f"{side}_{end}") for side in ("left", "right")]) for end in ("from", "to"))
    if np.isnan(start).all():
        start[:, 0] = numbers("house_number")
    return np.fmin(start, end), np.fmax(start, end)


def _streets_named(column: Column, named: Named) -> Integers:
    matches = [
        named.index.find(words) if (words := address_words(text)) else None for text in column.distinct_known_texts
    ]
    streets: Integers = np.array([match.streets[0] if match else -1 for match in matches], dtype=np.int64)
    return streets[column.codes]


def _corners_of_mains(pipes: PipesFile, inventory: Inventory, mains: Mains, named: Named) -> tuple[Integers, Integers]:
    """Streets meet where their mains do."""
    nodes = read_nodes(pipes.columns, inventory.lines)
    if nodes is None:
        return mains.block[:0], mains.block[:0]
    return corners_at_nodes(np.repeat(mains.block, 2), nodes[mains.pipe].ravel(), named.street)
