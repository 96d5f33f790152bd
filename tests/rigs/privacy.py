"""Records for a private summary, and the exact privacy loss between two sets of them.

That loss is the log of the most that any summary is likelier from one.
"""

import numpy as np
from scipy.special import log_softmax

from mainshare_models.disclosure.independent_records import IndependentRecords, row_hashes
from mainshare_models.disclosure.private import bounded_sums
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas.network import Network, SharedBreaks


def records_of(history):
    """Take a history in which nothing was guessed, such as a simulated one. Files need `read_independently`."""
    whole = history.breaks
    shared = history.shared if isinstance(history, Network) else SharedBreaks.empty()
    _, first_rows, shared_break = np.unique(shared.event, return_index=True, return_inverse=True)
    return IndependentRecords(
        pipes=history.pipes,
        is_main=np.ones(len(history.pipes), dtype=bool),
        pipe_label=np.zeros(len(history.pipes), dtype=np.uint64),
        break_year=np.concatenate([whole.year, shared.dates]),
        # The negative numbers keep a shared break's location apart from every pipe's.
        break_location=row_hashes(np.concatenate([whole.pipe, -1 - shared.pipe[first_rows]])),
        pair_break=np.concatenate([np.arange(len(whole)), len(whole) + shared_break]),
        pair_pipe=np.concatenate([whole.pipe, shared.pipe]),
        pair_fit=np.concatenate([np.ones(len(whole)), shared.fit]),
        breaks_are_shared=len(shared) > 0,
        linked_by_id=len(whole) >= len(first_rows),
        gaps=history.window.gaps,
        freezing_index=usual_freezing_index(history.series),
    )


def loss_in_sums(one, other, years, mechanism):
    first, second = (bounded_sums(records, years, mechanism).sums for records in (one, other))
    scales = mechanism.noise_scales
    return float(sum(int(np.abs(np.subtract(first[name], second[name])).sum()) / scales[name] for name in scales))


def loss_in_years(one, other, candidates=None):
    candidates = candidates or candidate_runs(None, None, 2026)
    weights = [year_choice(records, candidates, 4).log_weights for records in (one, other)]
    first, second = log_softmax(np.array(weights, dtype=float), axis=1)
    return float(np.abs(first - second).max())
