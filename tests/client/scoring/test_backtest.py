"""The advice of a backtest, where it is known which model is the better and by how much."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from scipy import stats

from mainshare_client.api import backtest, read
from mainshare_client.models.loading import Model
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with


def advice(on_iron, on_pvc):
    """Half of the pipes are iron and half PVC, and each break is on a pipe of its own. Nothing came before."""
    ids = [f"P{n}" for n in range(200)]
    pipes = pd.DataFrame({"pipe_id": ids, "material": ["CI"] * 100 + ["PVC"] * 100, "length_m": 100, "laid": 1970})
    breaks = pd.DataFrame({"pipe_id": ids[:on_iron] + ids[100 : 100 + on_pvc], "date": "2012-06-15"})
    utility = read(pipes, breaks, records_from=date(2010, 1, 1), records_to=date(2014, 12, 31))
    models = [
        Model(stated_model(by_material={worst: 1.0}), name, "")
        for name, worst in (("blames PVC", Material.PVC), ("blames iron", Material.CAST_IRON))
    ]
    return backtest(utility, models, split=date(2010, 1, 1))


@pytest.mark.parametrize(
    ("on_iron", "on_pvc", "recommended", "words"),
    [
        # A sign test gives 33 of 60 a p-value of 0.26, and 42 of 60 one of 0.001.
        (33, 27, "blames PVC", "no other model did clearly better. It did about as well as"),
        # With 36 of 60 the p-value is 0.08: the area leads by 0.1, and chance can still explain that.
        (36, 24, "blames PVC", "no other model did clearly better."),
        (42, 18, "blames iron", "clearly better than blames PVC. It did clearly better than"),
    ],
)
def test_a_model_is_clearly_better_only_if_chance_can_hardly_explain_its_lead(on_iron, on_pvc, recommended, words):
    result = advice(on_iron, on_pvc)
    assert (result.recommended, words in result.advice) == (recommended, True)
    # A break on the half ranked first has three quarters of the length behind it.
    assert result.to_json()["models"][1]["capture_area"] == pytest.approx(
        (0.75 * on_iron + 0.25 * on_pvc) / 60, abs=1e-4
    )


def test_several_periods_are_added_up_with_each_weighted_by_its_breaks():
    """The iron, a tenth of the length, has all 10 breaks of one period and none of the 30 of the next."""
    breaks = [(pipe, 2012.5) for pipe in range(10)] + [(pipe, 2017.5) for pipe in range(10, 40)]
    utility = utility_with(100, breaks, material=["CI"] * 10 + ["PVC"] * 90)
    # With priors this tight, adaptation changes nothing.
    certain = dict.fromkeys(("utility", "material", "vintage", "neighbourhood", "pipe", "year"), 1e9)
    model = Model(stated_model(by_material={Material.CAST_IRON: 100.0}, **certain), "stated", "")
    result = backtest(utility, [model]).to_json()

    assert [(split["split"], split["observed_breaks"]) for split in result["splits"]] == [
        ("2010-01-01", 10),
        ("2015-01-01", 30),
    ]
    assert result["observed_breaks"] == 40
    # The five years before each split had 0 and 10 breaks.
    assert result["last_five_years_again"] == 10
    row = result["models"][0]
    assert row["capture"]["10"] == 0.25
    assert row["capture_area"] == pytest.approx((10 * 0.95 + 30 * 0.45) / 40, abs=0.01)

    first, second = (split["models"][0] for split in result["splits"])
    total = first["expected_breaks"] + second["expected_breaks"]
    assert row["expected_breaks"] == pytest.approx(total, abs=0.11)
    for side, sign in enumerate((-1, 1)):
        squares = [(period["interval"][side] - period["expected_breaks"]) ** 2 for period in (first, second)]
        assert row["interval"][side] == pytest.approx(total + sign * sum(squares) ** 0.5, abs=0.7)


def test_the_interval_of_a_capture_area_is_that_of_a_binomial_share():
    """Each of 200 breaks has a credit of 0.75 or 0.25, so the area follows the count on the iron."""
    low, high = advice(100, 100).to_json()["models"][1]["capture_area_interval"]
    on_iron = stats.binom.ppf([0.05, 0.95], 200, 0.5)
    assert [low, high] == pytest.approx(0.25 + 0.5 * on_iron / 200, abs=0.004)


@pytest.mark.parametrize(
    ("trained_until", "is_own", "in_sample", "warning"),
    [
        (date(2015, 1, 1), True, False, None),
        (date(2015, 1, 2), True, True, "It is taken to have seen this network"),
        (date(2015, 1, 2), False, False, "If this network was in its training data"),
    ],
)
def test_a_model_that_was_trained_past_the_split_is_marked(trained_until, is_own, in_sample, warning):
    artifact = stated_model()
    training = artifact.card.training.model_copy(update={"until": trained_until})
    artifact = replace(artifact, card=artifact.card.model_copy(update={"training": training}))
    model = Model(artifact, "stated", "", is_local=is_own)
    result = backtest(utility_with(10, [(0, 2017.5)]), [model], split=date(2015, 1, 1))
    assert result.to_json()["models"][0]["in_sample"] == in_sample
    assert [warning in text for text in result.warnings] == ([True] if warning else [])
