"""Private adaptation: one hierarchical model of a utility's own breaks, on top of a shared model's rate.

    a pipe's rate in a year = the model's rate x the utility's level in that year x the pipe's relative rate

The relative rate says where the breaks fall. It is a product of multipliers: one for each group that the pipe is in,
such as its material and its street, and one for the pipe itself. They are fitted to the linked breaks, given each
year's count.

The level says how many breaks there are. It is fitted to those yearly counts, unlinked breaks included, given the
relative rates. So only the level sets the total. With no records, the level and every multiplier are 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.forecasting.groups import MATERIAL, OF_THE_PIPE, Grouping, Partition, build_groupings
from mainshare_models.forecasting.material_trends import latest_material_multipliers
from mainshare_models.forecasting.multipliers import fit_multipliers
from mainshare_models.forecasting.replay import Replay, replay_records
from mainshare_models.forecasting.trend import HALF_A_BREAK, Trend
from mainshare_models.forecasting.trend_prior import TrendPrior
from mainshare_models.forecasting.unlinked import allocate_unlinked, fraction_due_to_chance, unlinked_weights
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.network import MATERIAL_CODE, BreakHistory, Network

# For the first, rough fit of years against cohorts: its sweeps, and how many breaks each prior is worth.
_YEAR_SWEEPS = 3
_YEAR_PRIOR_BREAKS = 3
_COHORT_PRIOR_BREAKS = 1


@dataclass(frozen=True)
class Adaptation:
    """What a utility's own breaks add to a shared model. Every array has one value a pipe.

    Attributes:
        trend: The utility's level through time.
        group_multipliers: For each grouping, by name, the multiplier of the group that the pipe is in.
        pipe_multiplier: The pipe's own multiplier, from its own breaks.
        pipe_variance: The variance that remains about the pipe's own multiplier, over the square of its mean.
        scale: The factor that gives the relative rates a mean of 1, weighted by the breaks that the model expected.
    """

    trend: Trend
    group_multipliers: dict[str, Floats]
    pipe_multiplier: Floats
    pipe_variance: Floats
    scale: float = 1.0

    @cached_property
    def relative_rate(self) -> Floats:
        """The product of each pipe's multipliers: its rate over the model's, apart from the utility's level."""
        return math.prod(self.group_multipliers.values(), start=self.scale * self.pipe_multiplier)

    @property
    def relative_rate_of_ground(self) -> Floats:
        """The part of the relative rate that outlasts a renewal: that of the street, the zone and the surroundings."""
        of_the_ground = (multiplier for name, multiplier in self.group_multipliers.items() if name not in OF_THE_PIPE)
        return math.prod(of_the_ground, start=np.full(len(self.pipe_multiplier), self.scale))

    @property
    def relative_rate_of_make(self) -> Floats:
        """The part that comes of what the pipe is: its material, its decade, its size and the batch it was laid in."""
        of_the_make = (multiplier for name, multiplier in self.group_multipliers.items() if name in OF_THE_PIPE)
        return math.prod(of_the_make, start=np.ones(len(self.pipe_multiplier)))

    @classmethod
    def neutral(cls, model: Artifact, pipe_count: int) -> Self:
        """Give the adaptation that leaves the shared model as it is, with the uncertainty that its card states."""
        return cls(
            trend=Trend.without_records(TrendPrior.for_utility(model.card.priors)),
            group_multipliers={},
            pipe_multiplier=np.ones(pipe_count),
            pipe_variance=np.full(pipe_count, _prior_frailty_variance(model, shared_fraction=0)),
        )

    def take(self, rows: Flags) -> Self:
        """Give the adaptation of the marked pipes alone."""
        group_multipliers = {name: multiplier[rows] for name, multiplier in self.group_multipliers.items()}
        return replace(
            self,
            group_multipliers=group_multipliers,
            pipe_multiplier=self.pipe_multiplier[rows],
            pipe_variance=self.pipe_variance[rows],
        )


def adapt(model: Artifact, history: BreakHistory, as_of: float) -> Adaptation:
    """Weigh a utility's records against a shared model.

    Args:
        model: The shared model, whose card gives the priors.
        history: The pipes and breaks that were known at `as_of`.
        as_of: The date from which the forecast will run, in decimal years.

    Returns:
        The utility's level, and multipliers for all the pipes of `history`, retired ones included.
    """
    if history.km_years.sum() == 0:
        return Adaptation.neutral(model, len(history.pipes))
    groupings = build_groupings(history.pipes, model.card.priors)
    material_groupings = _material_groupings(groupings)
    finest_materials = material_groupings.get(MATERIAL_CODE, material_groupings[MATERIAL])
    replay = replay_records(model.graph, history, kind=finest_materials.group)
    if not replay.expected.any():
        return Adaptation.neutral(model, len(history.pipes))

    # Where the linked breaks fell, given how many each year had.
    year_multiplier = _year_multipliers(replay)
    expected_by_pipe = replay.fitted_by_pipe(year_multiplier)
    expected_by_pipe *= (replay.observed_by_pipe.sum() + HALF_A_BREAK) / expected_by_pipe.sum()
    multipliers = fit_multipliers(
        groupings,
        replay.observed_by_pipe,
        expected_by_pipe,
        prior_frailty_variance=_prior_frailty_variance(model, _shared_fraction(history)),
        dispersion=_dispersion_of_faded_counts(replay, year_multiplier),
        squared_shares=replay.squared_shares_by_pipe,
    )
    level_prior = TrendPrior.for_utility(model.card.priors)
    adaptation = Adaptation(
        trend=Trend.without_records(level_prior),
        group_multipliers=multipliers.by_grouping,
        pipe_multiplier=multipliers.pipe,
        pipe_variance=multipliers.pipe_variance,
    )

    # How the materials and the whole utility have moved through the years. The breaks without a pipe count here too.
    observed = replay.observed
    if isinstance(history, Network) and len(history.unlinked):
        chance_fraction = fraction_due_to_chance(replay.observed_by_pipe, expected_by_pipe * adaptation.relative_rate)
        weights = unlinked_weights(history, as_of, chance_fraction)
        observed = observed + allocate_unlinked(history, weights, replay, replay.fitted_table(adaptation.relative_rate))
    adaptation = _with_material_trends(adaptation, material_groupings, replay, observed)
    return _with_fitted_level(adaptation, level_prior, replay, observed)


def _with_material_trends(
    adaptation: Adaptation, material_groupings: Mapping[str, Partition], replay: Replay, observed: Floats
) -> Adaptation:
    """Replace the common materials' steady multipliers by their latest ones. `observed` is by cohort and year."""
    for name, materials in material_groupings.items():
        fitted = replay.fitted_table(adaptation.relative_rate)
        latest = latest_material_multipliers(materials, adaptation.group_multipliers[name], replay, observed, fitted)
        adaptation = replace(adaptation, group_multipliers=adaptation.group_multipliers | {name: latest})
    return adaptation


def _with_fitted_level(adaptation: Adaptation, prior: TrendPrior, replay: Replay, observed: Floats) -> Adaptation:
    """Fit the utility's level to its yearly counts. `observed` is by cohort and year.

    The relative rates are first scaled to a mean of 1, so that the level alone sets the total.
    """
    scale = float(replay.expected_by_pipe.sum() / (replay.expected_by_pipe @ adaptation.relative_rate))
    expected_by_year = scale * replay.fitted_table(adaptation.relative_rate).sum(axis=0)
    trend = Trend.fit(prior, replay.year_edges, observed.sum(axis=0), expected_by_year)
    return replace(adaptation, trend=trend, scale=scale)


def _material_groupings(groupings: Mapping[str, Grouping]) -> dict[str, Partition]:
    """Pick the grouping by material, and that by the utility's own material codes if there is one."""
    return {
        name: grouping
        for name, grouping in groupings.items()
        if name in (MATERIAL, MATERIAL_CODE) and isinstance(grouping, Partition)
    }


def _shared_fraction(history: BreakHistory) -> float:
    """Give the fraction of the linked breaks that are shared among several pipes."""
    linked_count = len(history.break_dates)
    if linked_count == 0:
        return 0
    return 1 - len(history.breaks) / linked_count


def _prior_frailty_variance(model: Artifact, shared_fraction: float) -> float:
    """Give the prior variance of a pipe's own multiplier.

    A model that takes history has already allowed for each pipe's whole breaks, which must not count twice. It does
    not see shared breaks, so the variance is cut to their fraction of all breaks.
    """
    unused_fraction = shared_fraction if model.card.inputs.uses_history else 1
    return unused_fraction / model.card.priors.pipe


def _year_multipliers(replay: Replay) -> Floats:
    """Give each year's linked breaks over its expected ones, so that no new pipe is blamed for a run of bad years.

    Years and cohorts take a gamma-Poisson update in turn, so that a change in the mix of pipes does not pass for a bad
    year. A year's prior mean is the utility's overall level, and a cohort's is 1.
    """
    overall_level = (replay.observed.sum() + HALF_A_BREAK) / replay.expected.sum()
    observed_by_year = _YEAR_PRIOR_BREAKS + replay.observed.sum(axis=0)
    observed_by_cohort = _COHORT_PRIOR_BREAKS + replay.observed.sum(axis=1)

    cohort_multiplier = np.ones(len(replay.expected))
    for _ in range(_YEAR_SWEEPS):
        expected_by_year = _YEAR_PRIOR_BREAKS / overall_level + cohort_multiplier @ replay.expected
        year_multiplier: Floats = observed_by_year / expected_by_year
        expected_by_cohort = _COHORT_PRIOR_BREAKS + replay.expected @ year_multiplier
        cohort_multiplier = observed_by_cohort / expected_by_cohort
    return year_multiplier


def _dispersion_of_faded_counts(replay: Replay, year_multiplier: Floats) -> float:
    """Give a faded count's variance by chance, over its mean.

    A sum of Poisson counts with means m and weights w has the mean sum(w m) and the variance sum(w^2 m).
    """
    breaks_by_year = replay.expected.sum(axis=0) * year_multiplier
    variance = breaks_by_year @ replay.year_weight**2
    mean = breaks_by_year @ replay.year_weight
    return float(variance / mean)
