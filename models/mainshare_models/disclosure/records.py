"""Records for contribution: pipe rows and break times, with nothing that names or places a pipe."""

import numpy as np

from mainshare_models.history.neighbourhood import break_cluster
from mainshare_models.history.ownership import assign_shared_breaks
from mainshare_schemas.contribution import Records
from mainshare_schemas.network import BreakHistory, Breaks, PipeRecords, Series

_LENGTH_DECIMALS = 1
# The format refuses a length of zero, which rounding could give.
_LEAST_LENGTH_M = 0.1
_MONTHS_A_YEAR = 12


def anonymous_records(history: BreakHistory) -> Records:
    """Drop the pipes' ids and places, round their lengths to a decimetre, and sort them.

    The order of a utility's file often follows its ids or its streets. So the pipes are sorted by material, year laid,
    diameter and length, and only those that are alike in all four keep their order.

    Args:
        history: The pipes and their breaks. If years are missing from the records, the longest unbroken run is used.
            Pipes that were never in service during it are left out.
    """
    history = assign_shared_breaks(history.without_gaps())
    history = history.select(history.km_years > 0)
    pipes = _anonymous_pipes(history)

    # The last key of `lexsort` is the first to be sorted by.
    order = np.lexsort((pipes.length_m, pipes.diameter_mm, pipes.install_year, pipes.material))
    new_row_of_pipe = np.argsort(order)
    breaks = Breaks(pipe=new_row_of_pipe[history.breaks.pipe], year=history.breaks.year)
    return Records(
        pipes=pipes.take(order),
        breaks=breaks.in_order(),
        window=history.window,
        series=_series_within_window(history),
    )


def _anonymous_pipes(history: BreakHistory) -> PipeRecords:
    """Copy only the columns of `PipeRecords`, which has no ids or places, and round the lengths."""
    columns = {name: getattr(history.pipes, name) for name in PipeRecords.model_fields}
    columns["length_m"] = np.maximum(history.pipes.length_m.round(_LENGTH_DECIMALS), _LEAST_LENGTH_M)
    # The break rate near each pipe needs the places, so it cannot be worked out once they are gone.
    columns["covariates"] = history.pipes.covariates | break_cluster(history)
    return PipeRecords(**columns)


def _series_within_window(history: BreakHistory) -> Series | None:
    """Give the monthly series, such as weather, for only the months that overlap the break records."""
    series = history.series
    if not series:
        return None
    ends_after_records_start = series.month + 1 > _MONTHS_A_YEAR * history.window.start
    starts_before_records_end = series.month < _MONTHS_A_YEAR * history.window.end
    return series.take(ends_after_records_start & starts_before_records_end)
