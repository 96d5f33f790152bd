"""Each pipe's reasons and assumptions, under models whose rates are stated."""

from dataclasses import replace

import numpy as np
import pytest

from mainshare_client.api import score
from mainshare_schemas.card import Inputs, Range
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model
from tests.rigs.networks import steady_breaks
from tests.rigs.tables import utility_with


def reasons_by_id(utility, model):
    return score(utility, model, adapt=False).table.set_index("pipe_id")["reasons"]


@pytest.mark.parametrize(
    ("iron_rate", "of_the_iron", "of_the_pvc"),
    [
        # With a tenth of the length at these rates and the rest at 0.1, the means are 0.13, 0.1025, 0.102 and 2.59.
        (0.4, "cast iron (x3.1)", "PVC (x0.8)"),
        (0.125, "cast iron (x1.2)", "close to the network's average"),
        (0.12, "close to the network's average", "close to the network's average"),
        (25, "cast iron (x9.7)", "PVC (x0.04)"),
    ],
)
def test_a_material_is_measured_against_the_networks_mean_rate(iron_rate, of_the_iron, of_the_pvc):
    utility = utility_with(4, [(3, 2010.5)], material=["CI", "PVC", "PVC", "PVC"], length_m=[30, 90, 90, 90])
    reasons = reasons_by_id(utility, stated_model(by_material={Material.CAST_IRON: iron_rate}))
    assert reasons["P0"] == of_the_iron
    assert reasons["P1"] == of_the_pvc


def test_a_decade_is_measured_within_its_material_and_the_stronger_reason_comes_first():
    """The iron's mean ages are 102.5 and 12.5, so its rates are 10.35 and 1.35. The PVC's is 0.135."""
    utility = utility_with(3, [(2, 2010.5)], material=["CI", "CI", "PVC"], laid=[1920, 2010, 2010])
    reasons = reasons_by_id(utility, stated_model(0.01, by_material={Material.CAST_IRON: 0.1}, growth=1))
    # The iron's mean is 5.85, and the network's 3.945.
    assert reasons["P0"] == "laid in the 1920s (x1.8); cast iron (x1.5)"
    assert reasons["P1"] == "laid in the 2010s (x0.2); cast iron (x1.5)"


def test_a_pipes_own_breaks_are_measured_against_the_same_pipe_unbroken():
    """The rate is so low that an unbroken pipe hardly ever has a second break within the horizon."""
    utility = utility_with(3, [(0, 2010.5), (1, 2005.5), (1, 2012.5)])
    reasons = reasons_by_id(utility, stated_model(0.001, after_a_break=4))
    assert reasons["P0"] == "1 break in 20 years (x4)"
    assert reasons["P1"] == "2 breaks in 20 years (x4)"
    assert reasons["P2"] == "close to the network's average"


def test_a_material_is_not_blamed_for_what_its_pipes_own_breaks_explain():
    utility = utility_with(4, [(0, 2010.5), (1, 2010.5)], material=["CI", "CI", "PVC", "PVC"])
    reasons = reasons_by_id(utility, stated_model(0.001, after_a_break=4))
    assert reasons["P0"] == "1 break in 20 years (x4)"
    assert reasons["P2"] == "close to the network's average"


def test_reasons_name_the_levels_that_were_learned():
    """The first 100 pipes are in clay, the next 20 in one street, and the next 40 were laid in one year."""
    number = np.arange(1000)
    bad = steady_breaks(range(1, 100), 20) + steady_breaks(range(101, 120), 4) + steady_breaks(range(121, 160), 8)
    columns = {
        "ground": np.where(number < 100, "=clay", "sand"),
        "street": np.where(number // 20 == 5, "High St", np.char.add("Road ", (number % 200).astype(str))),
        "laid": np.where((number >= 120) & (number < 160), 1961, 1962),
    }
    utility = utility_with(
        1000, bad + steady_breaks(range(160, 1000), 10), '[pipes.classes]\nsoil = "ground"', **columns
    )
    reasons = score(utility, stated_model()).table["reasons"]
    assert "many breaks in soil =clay (x" in reasons[0]
    assert "many breaks in its street (x" in reasons[100]
    assert "many breaks on pipes laid with it (x" in reasons[120]
    assert "few breaks in soil sand (x0." in reasons[999]


def test_assumptions_name_what_was_filled_in_and_what_the_model_has_not_seen():
    columns = {
        "material": ["CI", "CI", "CI", "steel", ""],
        "diameter_mm": [150, "", 900, 150, 150],
        "laid": [1960, "", 1960, 1960, 1960],
    }
    model = stated_model()
    known = [Material.CAST_IRON, Material.DUCTILE_IRON, Material.UNKNOWN]
    inputs = Inputs(materials=known, ranges={"diameter_mm": Range(low=150, high=600)}, uses_history=False)
    model = replace(model, card=model.card.model_copy(update={"inputs": inputs}))
    table = score(utility_with(5, [(0, 2010.5)], **columns), model).table
    assert table.sort_values("pipe_id")["assumptions"].tolist() == [
        "",
        "year laid estimated from like pipes; diameter estimated from like pipes",
        "diameter outside the model's range",
        "the model has too little steel, so scored as ductile iron",
        "material unknown, so scored as the usual mix for its year",
    ]
