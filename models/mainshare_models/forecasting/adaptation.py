"""Private adaptation: one hierarchical model of a utility's own breaks, on top of a shared rate.

    a pipe's rate in a year = the model's x the utility's level in that year x the pipe's share

The share is a product of multipliers, one for each level of `groups` and one for the pipe itself. `shares` fits them
to where the linked breaks fell, given each year's count. `trend` then fits the level to those counts, unlinked breaks
included, given the shares. So only the level sets the total. With no records, every multiplier is 1.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.forecasting.groups import MATERIAL, OF_THE_PIPE, Groups, levels_of
from mainshare_models.forecasting.replay import Replay, replay
from mainshare_models.forecasting.shares import fit_shares
from mainshare_models.forecasting.trend import Beliefs, Trend
from mainshare_models.forecasting.unlinked import unlinked_weights
from mainshare_models.history.grouping import sum_by
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import Material
from mainshare_schemas.network import MATERIAL_CODE, BreakHistory, Network, Why

# A material's share is followed through time if it has this many breaks, seen or expected, and is then held where
# it stands at the end of the records.
_LEAST_BREAKS_FOR_A_TREND = 10
_MOST_TRENDS = 12


@dataclass(frozen=True)
class Adaptation:
    """The utility's level, and multipliers with one value a pipe. `scale` gives their product a mean of 1."""

    trend: Trend
    levels: dict[str, Floats]
    pipe: Floats
    pipe_variance: Floats
    scale: float = 1.0

    @cached_property
    def share(self) -> Floats:
        """Each pipe's multiplier, beside the utility's level."""
        return math.prod(self.levels.values(), start=self.scale * self.pipe)

    @property
    def ground(self) -> Floats:
        """The share that a new pipe would have in each one's place."""
        of_the_place = (factor for name, factor in self.levels.items() if name not in OF_THE_PIPE)
        return math.prod(of_the_place, start=np.full(len(self.pipe), self.scale))

    @classmethod
    def none(cls, model: Artifact, pipes: int) -> Self:
        """The shared model on its own."""
        trend = Trend.unknown(Beliefs.about_a_utility(model.card.priors))
        return cls(trend, {}, np.ones(pipes), np.full(pipes, _frailty(model)))

    def take(self, rows: Flags) -> Self:
        """Give the multipliers of the marked pipes."""
        levels = {name: factor[rows] for name, factor in self.levels.items()}
        return replace(self, levels=levels, pipe=self.pipe[rows], pipe_variance=self.pipe_variance[rows])


def adapt(model: Artifact, network: BreakHistory, as_of: float) -> Adaptation:
    """Weigh a utility's records against a model, for a forecast from a date."""
    if network.km_years.sum() == 0:
        return Adaptation.none(model, len(network.pipes))
    beliefs, levels = Beliefs.about_a_utility(model.card.priors), levels_of(network.pipes, model.card.priors)
    materials = {name: level for name in (MATERIAL, MATERIAL_CODE) if isinstance(level := levels.get(name), Groups)}
    past = replay(model.graph, network, materials.get(MATERIAL_CODE, materials[MATERIAL]).group)
    if not past.expected.any():
        return Adaptation.none(model, len(network.pipes))

    by_year = _year_effects(past)
    expected = past.expected_in_years(by_year)
    expected *= (past.observed_by_pipe.sum() + 0.5) / expected.sum()
    yearly = past.expected.sum(axis=0) * by_year
    noise = float(yearly @ past.weight**2 / (yearly @ past.weight))
    unseen = 1 - len(network.breaks) / len(dates) if len(dates := network.break_dates) else 0
    shares = fit_shares(levels, past.observed_by_pipe, expected, _frailty(model, unseen), noise, past.squared_by_pipe)
    adaptation = Adaptation(Trend.unknown(beliefs), shares.levels, shares.pipe, shares.pipe_variance)

    counts = past.observed
    if isinstance(network, Network) and len(network.unlinked):
        weights = unlinked_weights(network, as_of, _by_chance(past.observed_by_pipe, expected * adaptation.share))
        counts = counts + _spread_unlinked(network, weights, past, past.expected_with(adaptation.share))
    for name, level in materials.items():
        followed = _follow(level, adaptation.levels[name], past, counts, past.expected_with(adaptation.share))
        adaptation = replace(adaptation, levels=adaptation.levels | {name: followed})
    scale = float(past.expected_by_pipe.sum() / (past.expected_by_pipe @ adaptation.share))
    due = scale * past.expected_with(adaptation.share).sum(axis=0)
    return replace(adaptation, trend=Trend.fit(beliefs, past.edges, counts.sum(axis=0), due), scale=scale)


def _frailty(model: Artifact, unseen: float = 0) -> float:
    """A graph that takes history has seen each pipe's whole breaks, so only the `unseen` part gets a level."""
    return (unseen if model.card.inputs.uses_history else 1) / model.card.priors.pipe


def _year_effects(past: Replay) -> Floats:
    """Give each year's linked breaks over their expectation, so that no new pipe is blamed for a run of bad years."""
    level = (past.observed.sum() + 0.5) / past.expected.sum()
    by_cohort = np.ones(len(past.expected))
    for _ in range(3):
        by_year: Floats = (3 + past.observed.sum(axis=0)) / (3 / level + by_cohort @ past.expected)
        by_cohort = (1 + past.observed.sum(axis=1)) / (1 + past.expected @ by_year)
    return by_year


def _by_chance(observed: Floats, fitted: Floats) -> float:
    """Give the share of the broken pipes' breaks that their fitted rates do not account for."""
    broken = observed > 0
    return max(1 - float(fitted[broken].sum() / observed.sum()), 0) if broken.any() else 1


def _of_cohorts(past: Replay, by_pipe: Integers) -> Integers:
    """Give each cohort a value that all of its pipes share."""
    by_cohort = np.empty(len(past.expected), dtype=np.int64)
    by_cohort[past.cohort] = by_pipe
    return by_cohort


def _spread_unlinked(network: Network, weights: Floats, past: Replay, fitted: Floats) -> Floats:
    """Share each unlinked break among the cohorts of its year: those of its material, if the network has any."""
    material, unlinked = _of_cohorts(past, network.pipes.material), network.unlinked
    year = past.year_of(unlinked.year)
    # The row of a pipe that has gone often gives the material of the pipe that replaced it.
    stated = np.where(unlinked.why == Why.UNNAMED, unlinked.material, Material.UNKNOWN.code)
    spread, anywhere = np.zeros_like(fitted), sum_by(year, weights, len(past.weight))

    def among(rows: Flags, by_year: Floats) -> Floats:
        """Add the breaks of each year in which the rows were in the ground, and give those."""
        due = fitted[rows].sum(axis=0)
        spread[rows] += fitted[rows] / np.maximum(due, 1e-300) * by_year
        return np.asarray(by_year * (due > 0))

    for code in np.setdiff1d(stated, Material.UNKNOWN.code):
        anywhere = anywhere - among(material == code, sum_by(year, weights * (stated == code), len(past.weight)))
    among(np.ones(len(material), dtype=bool), np.maximum(anywhere, 0))
    return spread


def _follow(level: Groups, factor: Floats, past: Replay, counts: Floats, fitted: Floats) -> Floats:
    """Give the larger groups of a level a multiplier that follows their own years, in place of the steady `factor`."""
    group, by_group = _of_cohorts(past, level.group), np.ones(int(level.group.max()) + 1)
    by_group[level.group] = factor
    # Each year is given its own total, so that only differences between the groups remain.
    due = fitted * counts.sum(axis=0) / np.maximum(fitted.sum(axis=0), 1e-300) / by_group[group, None]
    size = np.maximum(sum_by(group, counts.sum(axis=1)), sum_by(group, due.sum(axis=1)))
    beliefs = Beliefs.about_a_material(level.shape)
    for number in np.argsort(-size)[:_MOST_TRENDS]:
        if size[number] >= _LEAST_BREAKS_FOR_A_TREND:
            rows = group == number
            trend = Trend.fit(beliefs, past.edges, counts[rows].sum(axis=0), due[rows].sum(axis=0))
            by_group[number] = trend.at(np.zeros(1))[0]
    return level.to_pipes(by_group)
