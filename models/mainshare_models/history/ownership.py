"""Whose each break is: one pipe's, or that of several in shares.

A break that is known only by its address or its block could be on any of several pipes. It is then a shared break, and
each candidate owns a share of it, in proportion to the breaks that it is expected to have. A break with one pipe is
called whole.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from mainshare_models.history.grouping import TINY, argmin_by_group, number_groups, sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import BreakHistory, Breaks, Network, PipeRecords, SharedBreaks

History = TypeVar("History", bound=BreakHistory)

# Breaks per 100 km and year in the survey of Barfuss (2023). Any other material takes the rate of its nearest kin
# among these, or else the survey's mean.
_SURVEYED_RATES = {
    Material.CAST_IRON: 17.8,
    Material.DUCTILE_IRON: 3.2,
    Material.ASBESTOS_CEMENT: 6.4,
    Material.PVC: 1.8,
    Material.STEEL: 5.7,
}
_SURVEYED_MEAN_RATE = 6.9
_RATE_BY_MATERIAL = np.array(
    [_SURVEYED_RATES.get(material.stand_in(_SURVEYED_RATES), _SURVEYED_MEAN_RATE) for material in MATERIALS]
)

_SIZE_EDGES_MM = (90, 180, 280, 450)
# How many breaks the prior is worth, for a material and for one decade or size of it.
_MATERIAL_PRIOR_BREAKS = 3.0
_COHORT_PRIOR_BREAKS = 8.0
_SWEEPS = 6
# These keep a rate defined for a pipe that was never observed.
_LEAST_YEARS = 1e-9
_LEAST_EXPECTED_BREAKS = 1e-15


@dataclass(frozen=True)
class OwnedBreaks:
    """One row for each pipe of each break.

    Attributes:
        event: The break, numbered from 0.
        pipe: The pipe's row in the network.
        year: When the break happened, in decimal years.
        share: How much of the break is this pipe's. The shares of one break add up to 1.
    """

    event: Integers
    pipe: Integers
    year: Floats
    share: Floats

    def by_pipe(self, pipe_count: int) -> Floats:
        """Count each pipe's breaks, with a shared one at the pipe's share."""
        return sum_by(self.pipe, self.share, pipe_count)

    def mean(self, pipe_values: Floats) -> Floats:
        """Give each break the mean of its pipes' values, weighted by their shares."""
        return sum_by(self.event, self.share * pipe_values[self.pipe])

    @property
    def likeliest_pipe(self) -> Integers:
        """For each break, the pipe with the largest share of it."""
        by_event_then_share = np.lexsort((self.share, self.event))
        ends_an_event = np.diff(self.event[by_event_then_share], append=-1) != 0
        likeliest: Integers = self.pipe[by_event_then_share[ends_an_event]]
        return likeliest


def surveyed_rates(material: Integers) -> Floats:
    """Give each pipe the breaks per 100 km and year that a survey found for its material."""
    rates: Floats = _RATE_BY_MATERIAL[material]
    return rates


def owned_breaks(history: BreakHistory, expected: Floats | None = None) -> OwnedBreaks:
    """Give all the breaks that have pipes, with each pipe's share. The whole ones come first, in their own order.

    Args:
        history: The pipes and their breaks.
        expected: The breaks that a model expects of each pipe over the records. Without it, a survey's rates stand in.
    """
    whole = history.breaks
    shared = history.shared if isinstance(history, Network) else SharedBreaks.empty()
    _, shared_event = np.unique(shared.event, return_inverse=True)
    shares = _estimate_shares(history, shared, expected) if len(shared) else np.empty(0)
    return OwnedBreaks(
        event=np.concatenate([np.arange(len(whole)), len(whole) + shared_event]),
        pipe=np.concatenate([whole.pipe, shared.pipe]),
        year=np.concatenate([whole.year, shared.year]),
        share=np.concatenate([np.ones(len(whole)), shares]),
    )


class _Grouping(NamedTuple):
    """Each pipe's group, and how many breaks the prior on a group's rate is worth."""

    group: Integers
    prior_breaks: float


def _estimate_shares(history: BreakHistory, shared: SharedBreaks, expected: Floats | None) -> Floats:
    """Give the share of each row of the shared breaks, by expectation-maximisation.

    Two steps take turns. Each break is divided among its pipes by their rates, times how well each fits what the log
    says. Then each group's rate gets a gamma-Poisson update from where the breaks now fall.
    """
    pipes = history.pipes
    groupings = [_Grouping(pipes.material, _MATERIAL_PRIOR_BREAKS)]
    if expected is None:
        expected = history.km_years * surveyed_rates(pipes.material)
        # A model knows how the rate varies with age and size, and the survey does not.
        groupings += _by_decade_and_by_size(pipes)
    fitted = np.maximum(expected, _LEAST_EXPECTED_BREAKS)
    fitted *= len(history.break_dates) / fitted.sum()

    years_observed = np.maximum(history.window.years_recorded(history.observed_from, history.observed_to), _LEAST_YEARS)
    whole_breaks = np.bincount(history.breaks.pipe, minlength=len(pipes))
    multipliers = [np.ones(len(pipes)) for _ in groupings]
    for _ in range(_SWEEPS):
        shares = _shares_by_rate(shared, fitted / years_observed)
        observed = whole_breaks + sum_by(shared.pipe, shares, len(pipes))
        for number, (group, prior_breaks) in enumerate(groupings):
            fitted_by_others = fitted / multipliers[number]
            by_group = (prior_breaks + sum_by(group, observed)) / (prior_breaks + sum_by(group, fitted_by_others))
            multipliers[number] = by_group[group]
            fitted = fitted_by_others * multipliers[number]
    return _shares_by_rate(shared, fitted / years_observed)


def _by_decade_and_by_size(pipes: PipeRecords) -> list[_Grouping]:
    """Split each material in two ways: by the decade in which its pipes were laid, and by their class of diameter."""
    decade = pipes.install_year // 10
    size_class = np.digitize(pipes.diameter_mm, _SIZE_EDGES_MM)
    return [
        _Grouping(number_groups(pipes.material, decade), _COHORT_PRIOR_BREAKS),
        _Grouping(number_groups(pipes.material, size_class), _COHORT_PRIOR_BREAKS),
    ]


def _shares_by_rate(shared: SharedBreaks, breaks_a_year: Floats) -> Floats:
    weight = breaks_a_year[shared.pipe] * shared.fit
    return weight / sum_by(shared.event, weight)[shared.event]


def assign_shared_breaks(history: History) -> History:
    """Give each shared break to one of its pipes, drawn by their shares, for methods that count whole breaks.

    The count of any group of pipes is then right on average. The same records give the same draw.
    """
    if not isinstance(history, Network) or len(history.shared) == 0:
        return history
    owned = owned_breaks(history)
    # Each pipe draws an exponential wait, with its share as the rate. Its chance of the shortest is then that share.
    wait = np.random.default_rng(0).exponential(size=len(owned.share)) / np.maximum(owned.share, TINY)
    winners = argmin_by_group(owned.event, wait)
    breaks = Breaks(pipe=owned.pipe[winners], year=owned.year[winners])
    return history.model_copy(update={"breaks": breaks, "shared": SharedBreaks.empty()})
