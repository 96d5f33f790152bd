"""The exact privacy loss between two sets of records: the log of the most that any summary is likelier from one."""

import numpy as np
from scipy.special import log_softmax

from mainshare_models.disclosure.private import bounded_sums
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice


def loss_in_sums(one, other, years, mechanism):
    first, second = (bounded_sums(records, years, mechanism).sums for records in (one, other))
    scales = mechanism.noise_scales
    return float(sum(int(np.abs(np.subtract(first[name], second[name])).sum()) / scales[name] for name in scales))


def loss_in_years(one, other, candidates=None):
    candidates = candidates or candidate_runs(None, None, 2026)
    weights = [year_choice(records, candidates, 4).log_weights for records in (one, other)]
    first, second = log_softmax(np.array(weights, dtype=float), axis=1)
    return float(np.abs(first - second).max())
