"""Records for contribution: pipe rows and break times, with nothing that names or places a pipe."""

import numpy as np

from mainshare_models.history.neighbourhood import break_cluster
from mainshare_models.history.ownership import assign_shared_breaks
from mainshare_schemas.contribution import Records
from mainshare_schemas.network import BreakHistory, Breaks, PipeRecords


def anonymous_records(history: BreakHistory) -> Records:
    """Drop ids and places, round lengths to a decimetre, and sort, so that file order tells nothing."""
    history = assign_shared_breaks(history.without_gaps())
    history = history.select(history.km_years > 0)
    columns = {name: getattr(history.pipes, name) for name in PipeRecords.model_fields}
    columns["length_m"] = np.maximum(history.pipes.length_m.round(1), 0.1)
    columns["covariates"] = history.pipes.covariates | break_cluster(history)
    pipes, window, series = PipeRecords(**columns), history.window, history.series
    order = np.lexsort((pipes.length_m, pipes.diameter_mm, pipes.install_year, pipes.material))
    series = series.take((series.month + 1 > 12 * window.start) & (series.month < 12 * window.end)) if series else None
    breaks = Breaks(pipe=np.argsort(order)[history.breaks.pipe], year=history.breaks.year).in_order()
    return Records(pipes=pipes.take(order), breaks=breaks, window=window, series=series)
