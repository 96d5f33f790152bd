"""Reading a table or layer of works, and laying each job on the mains that it would uncover."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.reading import (
    Column,
    Finding,
    Layer,
    Mains,
    Stage,
    naming_settings_table,
    open_layer,
    quoted,
    street_keys,
)
from mainshare_client.settings.joins import JoinTables, Works
from mainshare_client.works.extents import between_cross_streets
from mainshare_models.history.grouping import join_on_keys
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError

# A main that merely crosses a road has less than this share of its length within reach of it.
_LEAST_SHARE_UNDER_THE_WORKS = 0.5
# A long main counts too if this many times the reach lies under the works. One that crosses has twice the reach.
_LEAST_REACHES_UNDER_THE_WORKS = 4
_CELLS_QUOTED = 3
_JOBS_QUOTED = 5
_YEAR_IN_A_TEXT = r"(?<![0-9])((?:19|20)[0-9]{2})(?![0-9])"


class _Matches(NamedTuple):
    """Pairs of a row of the works and a pipe, and a phrase for how they were matched."""

    row: Integers
    pipe: Integers
    how: str


def find_other_works(settings: JoinTables, mains: Mains) -> Stage[pd.DataFrame | None]:
    """Give the table of `Details.works`, or None if the settings name no works."""
    tables = []
    for name, works in settings.works.items():
        with naming_settings_table(f"works.{name}"):
            tables.append((yield from _works_on_mains(works, settings, mains)))
    return pd.concat(tables, ignore_index=True) if tables else None


def _works_on_mains(works: Works, settings: JoinTables, mains: Mains) -> Stage[pd.DataFrame]:
    layer = yield from open_layer(works, settings.folder)
    year_column = layer.column(works.column) if works.column else _only_column(layer, "year, date", "column")
    year = _years(layer, year_column)
    if np.isnan(year).all():
        raise DataError(f"{quoted(year_column.header)} holds no year. Name the works' years with column.")

    matches = yield from _match(works, layer, mains)
    if len(matches.pipe) == 0:
        raise DataError(f"no row of {layer.file.name} meets a main {matches.how}. Check its key, street or within_m.")
    is_dated = np.isfinite(year[matches.row])
    row = matches.row[is_dated]
    pipe = matches.pipe[is_dated]
    yield from _report(layer, year_column, year, matches, mains.pipes.length_m[np.unique(pipe)].sum())
    return pd.DataFrame(
        {"pipe": pipe, "year": year[row].astype(np.int64), "saving": works.saving, "barred_years": works.barred_years}
    )


def _years(layer: Layer, column: Column) -> Floats:
    """Give each job's calendar year: the first in a text such as "Summer 2029" or "2027/28", or else its date's."""
    named_year = pd.Series(column.known_texts).str.extract(_YEAR_IN_A_TEXT, expand=False).astype(float).to_numpy()
    return np.where(np.isfinite(named_year), named_year, np.floor(layer.years(column.header)))


def _match(works: Works, layer: Layer, mains: Mains) -> Stage[_Matches]:
    """Match by the key if there is one, else by place if both files are drawn, and else by the street's name."""
    if works.key:
        keys = layer.match_keys(works.key, mains)
        return _Matches(*join_on_keys(keys.key_of_row, keys.key_of_pipe), how="by its key")
    if not works.street and layer.has_places and mains.details.lines is not None:
        return (yield from _match_by_place(works, layer, mains))

    street_names = mains.details.street_name
    if street_names is None:
        raise DataError(
            "the pipes name no streets, and the two files are not both drawn. Set key to a column that both have."
        )
    column = layer.column(works.street) if works.street else _only_column(layer, "street !from !to", "street")
    row, pipe = _same_street(column.known_texts, street_names)
    ends = [_headers_matching(layer, f"{end} !year !date") for end in ("from", "to")]
    if [len(headers) for headers in ends] != [1, 1]:
        return _Matches(row, pipe, f"along the whole street that {quoted(column.header)} names")

    (from_header,), (to_header,) = ends
    from_streets = layer.column(from_header).known_texts
    is_kept, is_not_narrowed = between_cross_streets(
        mains.details, row, pipe, from_streets, layer.column(to_header).known_texts
    )
    if is_not_narrowed.any():
        problem = "cover their whole street, since no file of streets gives the blocks between their two ends"
        yield Finding("works_not_narrowed", "layers", _describe_rows(layer, is_not_narrowed, problem))
    how = f"in the street that {quoted(column.header)} names, from {quoted(from_header)} to {quoted(to_header)}"
    return _Matches(row[is_kept], pipe[is_kept], how)


def _same_street(names_of_rows: Texts, names_of_pipes: Texts) -> tuple[Integers, Integers]:
    street = street_keys(np.concatenate([names_of_rows, names_of_pipes]))
    return join_on_keys(street[: len(names_of_rows)], street[len(names_of_rows) :])


def _match_by_place(works: Works, layer: Layer, mains: Mains) -> Stage[_Matches]:
    features = yield from layer.geometry(mains)
    import shapely

    pipes = mains.lines.geometry_m
    reach_m = works.within_m
    # Flat ends keep the works from reaching into the next block. A point has no ends, and needs round ones.
    is_point = shapely.get_dimensions(features) == 0
    areas = np.where(is_point, shapely.buffer(features, reach_m), shapely.buffer(features, reach_m, cap_style="flat"))
    row, pipe = shapely.STRtree(pipes).query(areas, "intersects")
    under_m = shapely.length(shapely.intersection(areas[row], pipes[pipe]))
    least_m = np.minimum(
        _LEAST_SHARE_UNDER_THE_WORKS * shapely.length(pipes[pipe]), _LEAST_REACHES_UNDER_THE_WORKS * reach_m
    )
    is_under: Flags = (under_m >= least_m) | is_point[row]
    return _Matches(row[is_under], pipe[is_under], f"within {reach_m:g} m")


def _headers_matching(layer: Layer, header_patterns: str) -> list[str]:
    return [column.header for column in layer.file.sheet.columns if column.header_matches(header_patterns)]


def _only_column(layer: Layer, header_patterns: str, setting: str) -> Column:
    """Give the one column whose header fits, and ask for the `setting` if there is none or more than one."""
    headers = _headers_matching(layer, header_patterns)
    if len(headers) != 1:
        what = "year of the works" if setting == "column" else "street"
        raise DataError(
            f"which column of {layer.file.name} holds the {what}? Set {setting} to one of {layer.file.quoted_headers}."
        )
    return layer.column(headers[0])


def _report(layer: Layer, year_column: Column, year: Floats, matches: _Matches, length_m: float) -> Iterator[Finding]:
    """Say how the works were read, and name the rows that count for nothing."""
    name = layer.file.name
    is_matched = np.isin(np.arange(len(year)), matches.row)
    is_used = is_matched & np.isfinite(year)
    yield Finding(
        "works_placed",
        "layers",
        f"Of the works in {name}, {np.count_nonzero(is_used):,} of {len(year):,} could be placed. They cover "
        f"{length_m / 1000:,.1f} km of mains {matches.how}, in the year that {quoted(year_column.header)} gives.",
    )
    for problem, rows in (("have no year that can be read", np.isnan(year)), ("meet no main", ~is_matched)):
        if rows.any():
            yield Finding("works_not_placed", "layers", _describe_rows(layer, rows, f"{problem}, and are left out"))


def _describe_rows(layer: Layer, rows: Flags, problem: str) -> str:
    """Count the marked jobs, and quote the first cells of the first few."""
    columns = [column.texts[layer.kept][rows] for column in layer.file.sheet.columns[:_CELLS_QUOTED]]
    examples = [quoted(", ".join(cells)) for cells in zip(*(texts[:_JOBS_QUOTED] for texts in columns), strict=True)]
    count = np.count_nonzero(rows)
    more = " and others" if count > _JOBS_QUOTED else ""
    return f"{count:,} of the {len(rows):,} works in {layer.file.name} {problem}: {'; '.join(examples)}{more}."
