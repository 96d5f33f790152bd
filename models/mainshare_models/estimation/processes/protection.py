"""Cathodic protection as terms of a regression.

A retrofit protects a whole pipe from a known date. Hot-spot protection is an anode that is fitted at each repair.
Kleiner and Rajani (2010, section 3.3) name both kinds but give no formula, so the formulas here are our own.
"""

import numpy as np
from pydantic import Field

from mainshare_models.estimation.pool import FamilyOptions
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.state import RECENT_BREAKS
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError

# The names of the terms in a fit's tables.
RETROFIT_TERM = "cathodic protection"
HOT_SPOT_TERM = "hot-spot anodes"
_REPAIRS_TERM = "recent repairs"

_ANODE_REACH_M = 30.0
_LEAST_BREAKS_ON_EACH_SIDE = 30


class Protection(FamilyOptions):
    """The options that describe a utility's cathodic protection, and the terms that follow from them.

    Attributes:
        transition_years: How long a retrofit takes to reach its full effect.
        hot_spot_from: The year from which every repair got an anode, if there is one.
        anode_years: How long such an anode lasts.
    """

    transition_years: float = Field(default=0, ge=0, le=20)
    hot_spot_from: int | None = Field(default=None, ge=1900, le=2200)
    anode_years: float = Field(default=15, ge=1, le=100)

    def retrofit_term(self, years_since_retrofit: f.Value) -> f.Value:
        """Give the share of its full effect that a retrofit has, rising linearly. A pipe with no date has none."""
        has_begun = years_since_retrofit > 0.0
        if self.transition_years == 0:
            return f.to_float64(has_begun)
        return f.where(has_begun, f.minimum(years_since_retrofit / self.transition_years, 1.0), 0.0)

    def hot_spot_terms(self, inputs: f.Inputs, years_ahead: Floats, log_years_observed: f.Value) -> dict[str, f.Value]:
        """Give the terms for hot-spot anodes by name, each with one row a pipe and one column for each `years_ahead`.

        The anodes' term is the share of the pipe that live anodes reach, if they lie at random along it:

            1 - exp(-reach of one anode x live anodes / length)

        Anodes go where breaks were, and breaks foretell breaks. So the same share for all recent repairs, with or
        without an anode, is a term too, and the anodes' coefficient is the difference that they make to a repair. A
        repair says less about a pipe as its record grows longer. That would pass for the anodes' effect, so it has a
        third term.
        """
        if self.hot_spot_from is None:
            return {}

        years_since_first_anodes = f.current_year(inputs) - float(self.hot_spot_from)
        repair_count = 0.0
        anode_count = 0.0
        for position in range(RECENT_BREAKS):
            years_since_repair = f.pick_columns(inputs["years_since_breaks"], np.array([position]))
            # The repair will be less than `anode_years` old.
            is_recent = f.to_float64(-(years_since_repair + years_ahead) > -self.anode_years)
            repair_count = is_recent + repair_count
            got_anode = f.to_float64(years_since_first_anodes > years_since_repair)
            anode_count = is_recent * got_anode + anode_count

        minus_share_of_one_anode = f.column(inputs["length_m"]) ** -1.0 * -_ANODE_REACH_M
        share_repaired = -f.exp(minus_share_of_one_anode * repair_count) + 1.0
        share_protected = -f.exp(minus_share_of_one_anode * anode_count) + 1.0
        return {
            _REPAIRS_TERM: share_repaired,
            f"{_REPAIRS_TERM} x log(1 + years observed)": share_repaired * log_years_observed,
            HOT_SPOT_TERM: share_protected,
        }

    @property
    def limits(self) -> list[str]:
        """Warnings for the model's card."""
        if self.hot_spot_from is None:
            return []
        return [f"Whatever else changed about repairs or their records in {self.hot_spot_from} is credited to anodes."]

    def check_hot_spot_records(self, sample: Sample) -> None:
        """Raise a `ModelError` if the records hold too few repairs with an anode, or too few without, to compare."""
        if self.hot_spot_from is None:
            return
        before = np.count_nonzero(sample.breaks.year < self.hot_spot_from)
        after = len(sample.breaks) - before
        if min(before, after) < _LEAST_BREAKS_ON_EACH_SIDE:
            raise ModelError(
                f"The effect of hot-spot anodes needs {_LEAST_BREAKS_ON_EACH_SIDE} breaks on each side of "
                f"{self.hot_spot_from}; there are {before} before and {after} after. Leave hot_spot_from out."
            )
