"""Which pipes are lined, and which of those were rehabilitated with a lining and not simply made with one."""

from typing import NamedTuple

import numpy as np

from mainshare_client.reading.decisions.input_files import DecidedFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import NO_WORDS, plain_words, quoted
from mainshare_client.reading.values.dates import read_decided_dates
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers

_NOT_LINED_WORDS = NO_WORDS | {"", "u", "unlined", "not lined"}
# These coat the wall against corrosion. They carry no load, and do not stop a pipe from breaking.
_COATING_WORDS = {"cement", "mortar", "cml", "cl", "concrete", "bitumen", "bituminous", "tar", "epoxy", "ciment", "zm"}
# A lining that is dated within this time of the pipe's laying came with the pipe.
_LEAST_YEARS_AFTER_LAYING = 2
# So did undated linings that nearly all of a material's length has, as ductile iron's do.
_SHARE_IF_MADE_LINED = 0.8


class Linings(NamedTuple):
    """What the file says of each pipe's lining.

    Attributes:
        is_lined: Whether it has a lining of any kind.
        is_rehabilitated: Whether that was put into the old pipe to give it a new life.
        year: When, in decimal years. It is NaN if that is unknown, or the pipe was not rehabilitated.
    """

    is_lined: Flags
    is_rehabilitated: Flags
    year: Floats


def read_linings(
    file: DecidedFile[PipeSettings], used: Flags, material: Integers, length_m: Floats, install_year: Floats
) -> Stage[Linings]:
    """Read the pipes' linings. `used` marks the rows that are pipes, and the other arrays have one value a pipe."""
    year = np.full(len(used), np.nan)
    if date_column := file.columns.get("lined_date"):
        year = read_decided_dates(file, date_column).years
    # A date before the pipe was laid is a placeholder.
    year[used] = np.where(year[used] >= np.floor(install_year), year[used], np.nan)
    is_lined = np.isfinite(year)
    is_coated = np.zeros(len(used), dtype=bool)
    if column := file.columns.get("lined"):
        says_lined = column.rows_where(lambda text: plain_words(text) not in _NOT_LINED_WORDS)
        says_not_lined = column.is_filled & ~says_lined
        message = f"a date of lining, though {quoted(column.header)} says that there is none. The date is not used."
        yield from file.flag_rows(used, "lined_in_doubt", is_lined & says_not_lined, message)
        is_lined = says_lined | (is_lined & ~says_not_lined)
        is_coated = column.rows_where(lambda text: not _COATING_WORDS.isdisjoint(plain_words(text).split()))

    lined_share = sum_by(material, length_m * is_lined[used])[material] / sum_by(material, length_m)[material]
    came_with_the_pipe = np.where(
        np.isfinite(year[used]),
        year[used] < install_year + _LEAST_YEARS_AFTER_LAYING,
        lined_share >= _SHARE_IF_MADE_LINED,
    )
    is_rehabilitated = is_lined & ~is_coated
    is_rehabilitated[used] &= ~came_with_the_pipe

    is_undated = is_rehabilitated & np.isnan(year)
    message = "lined pipes, which are scored as their host pipe. One that was lined later sheds its earlier breaks."
    yield from file.flag_rows(used, "lined_pipe", is_lined & ~is_undated, message)
    message = "pipes that were lined at an unknown date. They keep all their breaks, and are left out of a plan."
    yield from file.flag_rows(used, "lined_undated", is_undated, message)
    return Linings(is_lined[used], is_rehabilitated[used], np.where(is_rehabilitated, year, np.nan)[used])
