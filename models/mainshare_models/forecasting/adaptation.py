"""Private adaptation: gamma-Poisson updates of a shared rate from a utility's own breaks.

Each level (utility, material, decade laid, neighbourhood, pipe) is measured against an expectation that already holds
the levels above it, so no break is counted twice. With no records every multiplier is 1.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.forecasting.replay import Replay, replay
from mainshare_models.history.grouping import sum_by
from mainshare_models.history.neighbourhood import sums_nearby
from mainshare_schemas.card import Priors
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import BreakHistory

# The level follows recent years: utilities renew their worst pipes, so old totals overstate new ones.
_LEVEL_HALF_LIFE_YEARS = 5.0
_YEARS_BEHIND_WEATHER_PRIOR = 10.0


@dataclass(frozen=True)
class Adaptation:
    """Multipliers on the shared rate, with one value a pipe below the utility's level.
    `material` includes the step for the decade in which that material was laid.

    The variances are relative: of the level, of one year's total about it, and of each pipe's own rate.
    """

    utility: float
    material: Floats
    neighbourhood: Floats
    pipe: Floats
    level_variance: float
    year_variance: float
    pipe_variance: Floats

    @property
    def multiplier(self) -> Floats:
        """All levels together."""
        return self.utility * self.material * self.neighbourhood * self.pipe

    @classmethod
    def none(cls, model: Artifact, pipes: int) -> Self:
        """The shared model on its own."""
        priors, ones = model.card.priors, np.ones(pipes)
        pipe_variance = ones * (0 if model.card.inputs.uses_history else 1 / priors.pipe)
        return cls(1.0, ones, ones, ones, 1 / priors.utility, 1 / priors.year, pipe_variance)

    def take(self, rows: Flags) -> Self:
        """Give the multipliers of the marked pipes."""
        by_pipe = {name: getattr(self, name)[rows] for name in ("material", "neighbourhood", "pipe", "pipe_variance")}
        return replace(self, **by_pipe)


def adapt(model: Artifact, network: BreakHistory) -> Adaptation:
    """Weigh a utility's records against a model."""
    if network.km_years.sum() == 0:
        return Adaptation.none(model, len(network.pipes))
    priors, past = model.card.priors, replay(model.graph, network)
    observed = past.observed_by_pipe
    expected = past.expected_by_pipe * _posterior(priors.utility, observed.sum(), past.expected_by_pipe.sum())

    code = network.pipes.material
    by_material = _posterior(priors.material, *(sum_by(code, v, len(MATERIALS)) for v in (observed, expected)))
    expected = expected * by_material[code]

    vintage = np.unique(network.pipes.install_year // 10 * len(MATERIALS) + code, return_inverse=True)[1]
    cohort = _posterior(priors.vintage, *(sum_by(vintage, v) for v in (observed, expected)))[vintage]

    nearby = _posterior(priors.neighbourhood, *sums_nearby(network.pipes, observed, expected * cohort))
    shared_total = expected.sum()
    expected = expected * cohort * nearby

    pipe, pipe_variance = _posterior(priors.pipe, observed, expected), 1 / (priors.pipe + observed)
    if model.card.inputs.uses_history:
        # The graph has already seen each pipe's own breaks.
        pipe, pipe_variance = np.ones(len(code)), np.zeros(len(code))

    # The lower levels share the breaks out; only the utility's level may move the total.
    shared_out = float((expected * pipe).sum() / max(shared_total, 1e-300)) or 1.0
    level, level_variance, year_variance = _level(priors, past, by_material @ past.expected_by_material_and_year)
    return Adaptation(
        level / shared_out, by_material[code] * cohort, nearby, pipe, level_variance, year_variance, pipe_variance
    )


def _posterior(shape: float, observed: Floats | np.float64, expected: Floats | np.float64) -> Floats:
    return np.asarray((shape + observed) / (shape + expected))


def _level(priors: Priors, past: Replay, expected: Floats) -> tuple[float, float, float]:
    """Give the utility's present level, its relative variance, and the relative variance of a year."""
    observed = past.observed_by_year
    typical = expected * _posterior(priors.utility, observed.sum(), expected.sum())
    year_variance = _year_variance(priors, observed, typical)
    # However many breaks a year has, it is one winter: its weight is capped by the weather's variance.
    fading = 0.5 ** (past.years_ago / _LEVEL_HALF_LIFE_YEARS)
    weight = fading / (1 + typical * year_variance)
    level = float(_posterior(priors.utility, weight @ observed, weight @ expected))
    evidence = priors.utility + weight @ observed
    variance = (priors.utility + (weight * fading) @ observed) / evidence**2
    return level, float(variance), year_variance


def _year_variance(priors: Priors, observed: Floats, typical: Floats) -> float:
    """Blend the card's figure with how far this utility's years swing beyond Poisson noise."""
    prior = 1 / priors.year
    typical = np.maximum(typical, 1e-9)
    excess = ((observed - typical) ** 2 * len(observed) / max(len(observed) - 1, 1) - typical) / typical**2
    weight = (prior * typical / (1 + prior * typical)) ** 2 * (len(observed) > 1)
    blend = (_YEARS_BEHIND_WEATHER_PRIOR * prior + weight @ excess) / (_YEARS_BEHIND_WEATHER_PRIOR + weight.sum())
    return float(max(blend, prior / 4))
