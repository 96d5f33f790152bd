import numpy as np
import pytest

from mainshare_models.judging.trials import run_trial
from mainshare_schemas.network import NOT_RETIRED
from tests.rigs.models import stated_model
from tests.rigs.networks import network


@pytest.mark.parametrize(
    ("second_retired", "gaps", "km_years"), [(NOT_RETIRED, [], 10), (2001, [], 6), (NOT_RETIRED, [2002, 2003], 6)]
)
def test_a_forecast_is_judged_only_on_the_time_in_which_breaks_could_be_seen(second_retired, gaps, km_years):
    """Two pipes of 1 km are judged from the start of their records, so the model stands alone."""
    history = network(2, [(0, 2000.5)], gaps=gaps, length_m=1000.0, retire_year=np.array([NOT_RETIRED, second_retired]))
    assert run_trial(history, [stated_model(0.3)], 2000, 5).rankings[0].expected_breaks == pytest.approx(0.3 * km_years)
