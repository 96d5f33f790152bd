import pytest

from mainshare_client.models.listing import CatalogueEntry, recommend_by_card
from mainshare_models.artifacts.starter import load_starter
from tests.rigs.pulled_models import hub_model, on_the_starter


def recommended(*artifacts_and_likenesses):
    on_offer = (*artifacts_and_likenesses, (load_starter(), 0.6))
    name, _ = recommend_by_card([CatalogueEntry(model.card, "pulled", likeness) for model, likeness in on_offer])
    return name


@pytest.mark.parametrize(
    ("card", "likeness", "expected"),
    [
        ({"breaks": 500}, 0.8, "town"),
        ({"breaks": 499}, 1.0, "starter"),
        ({"breaks": 5000}, 0.7, "starter"),
        ({"breaks": 5000, "base": on_the_starter()}, 0.8, "town"),
        ({"breaks": 5000, "base": on_the_starter(-0.02)}, 1.0, "starter"),
    ],
)
def test_a_reference_model_needs_breaks_likeness_and_no_clear_loss(card, likeness, expected):
    assert recommended((hub_model("town", **card), likeness)) == expected


def test_global_is_recommended_by_its_card_and_not_by_its_likeness():
    assert recommended((hub_model(base=on_the_starter()), 0.1)) == "global"
    assert recommended((hub_model(breaks=200), 1.0)) == "starter"
