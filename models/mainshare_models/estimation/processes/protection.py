"""Cathodic protection as terms of a regression. Kleiner and Rajani (2010) name both kinds, and give no formula."""

import numpy as np
from pydantic import Field

from mainshare_models.estimation.pool import NoOptions
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.state import RECENT_BREAKS
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError

RETROFIT, HOT_SPOT, REPAIRS = "cathodic protection", "hot-spot anodes", "recent repairs"

_METRES_AN_ANODE = 30.0
_LEAST_BREAKS_ON_EACH_SIDE = 30


class Protection(NoOptions):
    """A retrofit protects a whole pipe from its date, fully after `transition_years`.

    From the year `hot_spot_from`, every repair gets an anode, which lasts for `anode_years`.
    """

    transition_years: float = Field(default=0, ge=0, le=20)
    hot_spot_from: int | None = Field(default=None, ge=1900, le=2200)
    anode_years: float = Field(default=15, ge=1, le=100)

    def retrofit(self, years_since: f.Value) -> f.Value:
        """Give the share of its full effect that a retrofit has. A pipe with no date has none."""
        if self.transition_years == 0:
            return f.to_float64(years_since > 0.0)
        return f.where(years_since > 0.0, f.minimum(years_since / self.transition_years, 1.0), 0.0)

    def hot_spot_terms(self, given: f.Inputs, years_on: Floats, log_observed: f.Value) -> dict[str, f.Value]:
        """Give the share of each pipe that live anodes reach, in the years that start `years_on` from the state.

        Anodes go where breaks were, and breaks foretell breaks. So the same share for all repairs stands beside it,
        and the anodes' term is the difference that they make to a repair. A repair says less as a pipe's record grows,
        which would pass for their effect if it had no term of its own.
        """
        if self.hot_spot_from is None:
            return {}
        repairs, anodes = 0.0, 0.0
        years_of_anodes = f.column(given["install_year"] + given["age_years"]) - float(self.hot_spot_from)
        for back in range(RECENT_BREAKS):
            since = f.pick_columns(given["years_since_breaks"], np.array([back]))
            live = f.to_float64(-(since + years_on) > -self.anode_years)
            repairs, anodes = live + repairs, live * f.to_float64(years_of_anodes > since) + anodes
        reach = f.column(given["length_m"]) ** -1.0 * -_METRES_AN_ANODE
        repaired, protected = (-f.exp(reach * count) + 1.0 for count in (repairs, anodes))
        return {REPAIRS: repaired, f"{REPAIRS} x log(1 + years observed)": repaired * log_observed, HOT_SPOT: protected}

    @property
    def limits(self) -> list[str]:
        """What the card must say."""
        credited = (
            f"Whatever else changed about repairs or their records in {self.hot_spot_from} is credited to anodes."
        )
        return [credited] if self.hot_spot_from else []

    def check(self, sample: Sample) -> None:
        """Refuse records that cannot tell a repair with an anode from one without."""
        if self.hot_spot_from is not None:
            before = np.count_nonzero(sample.breaks.year < self.hot_spot_from)
            if min(before, len(sample.breaks) - before) < _LEAST_BREAKS_ON_EACH_SIDE:
                raise ModelError(
                    f"The effect of hot-spot anodes needs {_LEAST_BREAKS_ON_EACH_SIDE} breaks on each side of "
                    f"{self.hot_spot_from}; there are {before} before and {len(sample.breaks) - before} after. "
                    "Leave hot_spot_from out."
                )
