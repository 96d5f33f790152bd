"""The reading that a private summary needs, in which no row changes what is made of another.

It takes the decisions of the usual reading: which column is which, and what its units and codes mean. It takes none of
that reading's estimates: the period of the records, its gaps, a missing value, or the pipe of a break.
"""

import numpy as np

from mainshare_client.reading.attempt import Reading
from mainshare_client.reading.breaks.events import BreaksFile, dates_of
from mainshare_client.reading.breaks.independent_links import link_independently
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.pipes.filling import fill_with_usual_values
from mainshare_client.reading.pipes.inventory import PipesFile
from mainshare_client.reading.pipes.years import may_be_day_zero
from mainshare_models.disclosure.independent_records import Hashes, IndependentRecords, row_hashes
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import NOT_RETIRED, PipeRecords


def read_independently(reading: Reading) -> Stage[IndependentRecords]:
    """Read each row again on its own, by the decisions of a reading.

    Raises:
        DataError: If there is no file of breaks.
    """
    if reading.linker is None or reading.linked is None:
        raise DataError("A contribution needs a file of breaks. Give one.")
    inventory = reading.inventory
    breaks_file = reading.linker.breaks
    links = yield from link_independently(reading.linker, reading.linked.links)

    known_year = np.where(may_be_day_zero(inventory.install_year), np.nan, inventory.install_year)
    diameter_mm, length_m, install_year = fill_with_usual_values(
        inventory.material, inventory.diameter_mm, inventory.length_m, known_year
    )
    pipes = PipeRecords(
        material=inventory.material,
        diameter_mm=diameter_mm,
        length_m=length_m,
        install_year=install_year,
        retire_year=np.nan_to_num(inventory.retire_year, nan=NOT_RETIRED),
    )

    year = _dates_by_their_own_rows(breaks_file)
    pairs = links.candidates
    pair_year = year[pairs.event]
    was_in_service = pair_year >= install_year[pairs.pipe]
    was_in_service &= ~inventory.is_after_year_of_retirement(pairs.pipe, pair_year)
    pairs = pairs.take(was_in_service & inventory.is_original[pairs.pipe])
    report_of_row = np.cumsum(links.has_location) - 1
    return IndependentRecords(
        pipes=pipes,
        is_main=inventory.used,
        pipe_label=_street_hashes(reading.pipes),
        break_year=year[links.has_location],
        break_location=links.location[links.has_location],
        pair_break=report_of_row[pairs.event],
        pair_pipe=pairs.pipe,
        pair_fit=pairs.fit,
        breaks_are_shared=links.breaks_are_shared,
        linked_by_id=links.are_mostly_by_id,
        gaps=breaks_file.overrides.gaps or [],
        freezing_index=usual_freezing_index(reading.network.series),
    )


def _dates_by_their_own_rows(file: BreaksFile) -> Floats:
    """Give each break's date, or the middle of its year if it is written as a year alone."""
    if len(file.sheet) == 0:
        return np.empty(0)
    dates = dates_of(file)
    return np.where(dates.year_only, np.floor(dates.years) + 0.5, dates.years)


def _street_hashes(file: PipesFile) -> Hashes:
    columns = [file.columns[field].texts for field in ("street", "street_key") if field in file.columns]
    return row_hashes(np.zeros(len(file.sheet)), *columns)
