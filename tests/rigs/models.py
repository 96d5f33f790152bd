"""Models whose rates are stated and not fitted, so that a test can work its answer out by hand."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.export import formula as f
from mainshare_schemas.card import Inputs, ModelCard, Priors, Profile, Training
from mainshare_schemas.materials import MATERIALS


@dataclass(kw_only=True)
class Stated(f.Formula):
    rates: np.ndarray
    after_a_break: float
    growth: float

    def formula(self, given):
        age = f.column(given["age_years"])
        times = given["times"]
        rate = f.column(f.pick(self.rates, given["material"]) * given["length_m"]) / 1000.0
        broken = f.column(given["past_breaks"]) > 0.0
        years = times + ((age + times) ** 2.0 - age**2.0) * (self.growth / 2)
        return f.where(broken, rate * self.after_a_break, rate) * years


def stated_model(rate=0.1, *, by_material=None, after_a_break=1.0, growth=0.0, **priors):
    """Breaks per km and year: `rate` or that of the material, times 1 + `growth` x age, and more after a break."""
    rates = np.array([(by_material or {}).get(material, rate) for material in MATERIALS], dtype=float)
    fitted = Stated(
        materials=list(MATERIALS),
        uses_history=after_a_break != 1,
        rates=rates,
        after_a_break=after_a_break,
        growth=growth,
    )
    graph = fitted.to_onnx().SerializeToString()
    card = ModelCard(
        name="stated",
        version=1,
        family="boosted",
        created=date(1990, 1, 1),
        graph_sha256=hashlib.sha256(graph).hexdigest(),
        inputs=Inputs(materials=fitted.materials, ranges={}, uses_history=fitted.uses_history),
        training=Training(
            members=1, pipes=1, length_km=1, km_years=1, breaks=1, first_year=1980, until=date(1990, 1, 1), seed=0
        ),
        priors=Priors(**priors),
        profile=Profile(
            material_shares={}, mean_install_year=1960, breaks_per_100_km_year=100 * rate, rates_by_material={}
        ),
    )
    return Artifact(card, graph)
