import numpy as np
import pytest

from mainshare_models.judging.trials import run_trial
from mainshare_schemas.network import NOT_RETIRED, UnlinkedReason
from tests.rigs.models import stated_model
from tests.rigs.networks import network, steady_breaks


@pytest.mark.parametrize(
    ("second_retired", "gaps", "km_years"), [(NOT_RETIRED, [], 10), (2001, [], 6), (NOT_RETIRED, [2002, 2003], 6)]
)
def test_a_forecast_is_judged_only_on_the_time_in_which_breaks_could_be_seen(second_retired, gaps, km_years):
    """Two pipes of 1 km are judged from the start of their records, so the model stands alone."""
    history = network(2, [(0, 2000.5)], gaps=gaps, length_m=1000.0, retire_year=np.array([NOT_RETIRED, second_retired]))
    assert run_trial(history, [stated_model(0.3)], 2000, 5).rankings[0].expected_breaks == pytest.approx(0.3 * km_years)


@pytest.mark.parametrize(("start", "horizon", "again"), [(2000, 5, 3), (2000, 2, 1.2), (2008, 5, 5), (2010, 5, None)])
def test_the_last_five_years_again_are_scaled_to_the_years_judged(start, horizon, again):
    history = network(1, [(0, 2004.5), (0, 2005.5), (0, 2008.5), (0, 2009.5), (0, 2011)]).since(start)
    assert run_trial(history, [], 2010, horizon).breaks_at_recent_rate == pytest.approx(again)


def test_a_trial_forecasts_only_the_linked_breaks_that_it_counts():
    breaks = steady_breaks(range(1000), 10)
    history = network(1000, breaks, unlinked=[(year, 0, UnlinkedReason.UNNAMED) for _, year in breaks])
    assert run_trial(history, [stated_model()], 2015, 5).rankings[0].expected_breaks == pytest.approx(50, rel=0.1)
