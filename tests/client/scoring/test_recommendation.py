"""The advice for stated capture areas, whose resamples are laid out so that each percentile is known."""

from datetime import date

import numpy as np
import pytest

from mainshare_client.scoring.recommendation import Candidate, recommend

SPLIT = date(2015, 1, 1)


def steady(name, area, *, in_sample=False):
    return Candidate(name, area, np.full(101, area), in_sample)


def ahead_by(name, fifth_percentile):
    """Its lead over an area of 0.7 rises by 0.001 a percentile, so its mean lead is 0.045 more than that given."""
    areas = 0.7 + fifth_percentile + 0.001 * (np.arange(101) - 5)
    return Candidate(name, areas.mean(), areas)


def advice(*models, rule_areas=(0.5, 0.6), breaks=100):
    rules = [steady("oldest", rule_areas[0]), steady("most broken", rule_areas[1])]
    return recommend(models[0], models, rules, breaks, SPLIT)


@pytest.mark.parametrize(("lead", "recommended"), [(-0.04, "first"), (-0.0005, "first"), (0.0005, "second")])
def test_a_lead_is_clear_only_if_it_holds_in_nineteen_resamples_of_twenty(lead, recommended):
    result = advice(steady("first", 0.7), ahead_by("second", lead))
    assert result.model == recommended
    assert ("it ranked your later breaks clearly better than first" in result.advice) == (recommended == "second")


@pytest.mark.parametrize(
    ("lead", "verdict"),
    [
        (0.0005, "clearly better than"),
        (-0.0005, "about as well as"),
        # The 95th percentile of the lead is 0.09 above its 5th.
        (-0.0895, "about as well as"),
        (-0.0905, "clearly worse than"),
    ],
)
def test_the_model_is_held_against_the_better_rule_by_the_same_test(lead, verdict):
    result = advice(ahead_by("model", lead), rule_areas=(0.7, 0.5))
    assert result.advice == f'Use model. It did {verdict} the better spreadsheet rule, "oldest".'


def test_a_tie_is_no_lead():
    assert "about as well as" in advice(steady("model", 0.6)).advice


@pytest.mark.parametrize(("breaks", "recommended"), [(29, "starter"), (30, "better")])
def test_no_model_is_chosen_on_fewer_than_thirty_breaks(breaks, recommended):
    result = advice(steady("starter", 0.7), steady("better", 0.9), breaks=breaks)
    assert result.model == recommended
    assert ("29 breaks are too few" in result.advice) == (breaks == 29)


def test_a_model_that_has_seen_the_breaks_is_never_called_better():
    flattered = steady("own fit", 0.99, in_sample=True)
    assert advice(steady("starter", 0.7), flattered).model == "starter"
    assert advice(flattered).advice.startswith("This backtest cannot say how well own fit forecasts")
    assert advice(flattered, steady("starter", 0.7)).advice.startswith("Use own fit. This backtest cannot say")
