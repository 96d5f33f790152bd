"""Telling service pipes from mains by their size, in a file where no column says which rows are services."""

import numpy as np

from mainshare_client.reading.decisions.input_files import DecidedFile, SourceFile
from mainshare_client.reading.decisions.mapping import PipeSettings
from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.raw.normalising import quoted
from mainshare_client.reading.raw.sheet import Column
from mainshare_schemas.columns import Flags, Floats

# A pipe is thin up to the first size, and thick above the second.
_LARGEST_SERVICE_MM = 42.0
_THICK_ABOVE_MM = 2 * _LARGEST_SERVICE_MM
_LONGEST_SERVICE_M = 100

_LEAST_THIN_PIPES = 5
# The thin and the thick pipes must each be this share of all.
_LEAST_GROUP_SHARE = 0.1
# The median length of services is below this share of that of mains. A rural main may be as thin, but it is long.
_MOST_LENGTH_RATIO = 0.5
_WARN_FROM_THIN_SHARE = 0.3


def decide_service_size(
    source: SourceFile[PipeSettings], diameter_column: Column, diameter_mm: Floats, lengths: Floats
) -> Stage[None]:
    """Take many thin, short pipes among larger ones for services. If they are many but not short, only warn.

    Args:
        source: The pipes file.
        diameter_column: Its column of diameters, for messages.
        diameter_mm: The diameters of the pipes to judge by.
        lengths: The lengths of those pipes, in any one unit.
    """
    is_thin = diameter_mm <= _LARGEST_SERVICE_MM
    is_thick = diameter_mm > _THICK_ABOVE_MM
    if is_thin.sum() < _LEAST_THIN_PIPES:
        return
    thin_share = is_thin.mean()
    if min(thin_share, is_thick.mean()) < _LEAST_GROUP_SHARE:
        return

    header = quoted(diameter_column.header)
    evidence = f"{thin_share:.0%} of the pipes are {_LARGEST_SERVICE_MM:g} mm or less in {header}"
    has_length = lengths > 0
    if _are_much_shorter(lengths[is_thin & has_length], lengths[is_thick & has_length]):
        reason = f"{evidence}, and those are short"
        yield source.decision("services_up_to_mm", _LARGEST_SERVICE_MM, reason, reusable=False)
    elif thin_share >= _WARN_FROM_THIN_SHARE:
        message = f"{evidence}. They are as long as mains and were kept, but may be services."
        yield source.decision_finding("rows_unclear", "services_up_to_mm", message)


def _are_much_shorter(thin_lengths: Floats, thick_lengths: Floats) -> bool:
    if len(thin_lengths) == 0 or len(thick_lengths) == 0:
        return False
    return bool(np.median(thin_lengths) < _MOST_LENGTH_RATIO * np.median(thick_lengths))


def drop_services_by_size(
    file: DecidedFile[PipeSettings], used: Flags, diameter_mm: Floats, length_m: Floats
) -> Stage[Flags]:
    """Leave out the pipes up to the size in `services_up_to_mm`, unless they are long. Give the rows still in use."""
    largest_mm = file.settings.services_up_to_mm
    if not largest_mm or "diameter" not in file.columns:
        return used
    is_long = length_m > _LONGEST_SERVICE_M
    is_service = (diameter_mm <= largest_mm) & ~is_long
    header = quoted(file.columns["diameter"].header)
    message = f"short pipes of {largest_mm:g} mm or less in {header}, taken for services."
    return (yield from file.drop_rows(used, "small_pipe", is_service, message))
