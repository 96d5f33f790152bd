"""The packaged starter, beside published break rates and the cities that it has seen."""

import pytest

from mainshare_client.models.loading import load_model
from tests.rigs.networks import simulated
from tests.rigs.published_rates import SURVEYED, starter_rate


def test_it_credits_both_cities_and_knows_them(kitchener, calgary):
    starter = load_model("starter")
    assert all(city in starter.artifact.card.credit for city in ("Kitchener", "Calgary"))
    assert [starter.has_seen(n) for n in (kitchener.network, calgary.network, simulated())] == [True, True, False]


def test_calgarys_made_up_lengths_do_not_pass_for_frail_pipes():
    """With them the shape is 0.5; Kitchener's measured lengths give about 1."""
    assert load_model("starter").artifact.card.priors.pipe > 0.8


@pytest.mark.parametrize("material", SURVEYED)
def test_its_rates_are_near_a_published_survey_but_for_pvc(material):
    """The survey's regions lie within a factor of 2.7 of its mean. The card says that PVC is far lower."""
    laid, published = SURVEYED[material]
    low, high = (1 / 5, 1 / 3) if material == "pvc" else (1 / 2.7, 2.7)
    assert low < starter_rate(material, laid) / published < high
