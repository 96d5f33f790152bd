"""The advice of a backtest, where it is known which model is the better and by how much."""

from datetime import date

import pandas as pd
import pytest

from mainshare_client.api import backtest, read
from mainshare_client.models.loading import Model
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model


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
