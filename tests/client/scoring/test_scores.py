from datetime import date

import numpy as np
import pandas as pd
import pytest

from mainshare_client.api import read, score
from tests.rigs.models import stated_model
from tests.rigs.networks import steady_breaks


def test_the_wait_and_the_condition_follow_the_utilitys_own_rate():
    """The model expects a break in 100 years of each pipe, and each has one in 10."""
    pipes = pd.DataFrame({"pipe_id": [f"P{n}" for n in range(500)], "material": "CI", "length_m": 100, "laid": 1960})
    rows = [(f"P{pipe}", f"{int(year)}-07-01") for pipe, year in steady_breaks(range(500), 50)]
    breaks = pd.DataFrame(rows, columns=["pipe_id", "date"])
    utility = read(pipes, breaks, records_from=date(2000, 1, 1), records_to=date(2019, 12, 31))
    model = stated_model(0.1, utility=0.01, pipe=1e6)
    adapted, alone = (score(utility, model, adapt=adapt, discount_rate=0.01).table for adapt in (True, False))
    assert np.median(alone["mean_years_to_break"]) == pytest.approx(100, rel=0.01)
    assert np.median(adapted["mean_years_to_break"]) == pytest.approx(10, rel=0.1)
    assert np.median(alone["condition_score"]) == round(5 / 1.01**100, 1)
    assert np.median(adapted["condition_score"]) == round(5 / 1.01**10, 1)
