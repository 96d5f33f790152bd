"""Whose each break is: one pipe's, or that of several in shares, by how many breaks each is expected to have."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from mainshare_models.history.grouping import combined, lowest_of_each, sum_by
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import BreakHistory, Breaks, Network, SharedBreaks

History = TypeVar("History", bound=BreakHistory)

# Breaks per 100 km and year in the survey of Barfuss (2023), whose mean stands in for the other materials.
_SURVEYED = {
    Material.CAST_IRON: 17.8,
    Material.DUCTILE_IRON: 3.2,
    Material.ASBESTOS_CEMENT: 6.4,
    Material.PVC: 1.8,
    Material.STEEL: 5.7,
}
_USUAL_RATE = np.array([_SURVEYED.get(material.stand_in(_SURVEYED), 6.9) for material in MATERIALS])
_SIZE_EDGES_MM = (90, 180, 280, 450)
# The breaks that a material's prior is worth, and that of one decade or size of it.
_MATERIAL_SHAPE, _COHORT_SHAPE = 3.0, 8.0
_SWEEPS = 6


@dataclass(frozen=True)
class Owned:
    """One row for each pipe of each break, with its `share`. The breaks are numbered from 0 by `event`."""

    event: Integers
    pipe: Integers
    year: Floats
    share: Floats

    def by_pipe(self, pipes: int) -> Floats:
        """Count each pipe's breaks."""
        return sum_by(self.pipe, self.share, pipes)

    def mean(self, of_pipes: Floats) -> Floats:
        """Give each break the mean of its pipes' values."""
        return sum_by(self.event, self.share * of_pipes[self.pipe])

    @property
    def likeliest(self) -> Integers:
        """The pipe with the largest share of each break."""
        order = np.lexsort((self.share, self.event))
        likeliest: Integers = self.pipe[order[np.diff(self.event[order], append=-1) != 0]]
        return likeliest


def owned_breaks(history: BreakHistory, expected: Floats | None = None) -> Owned:
    """Give all the breaks that have pipes, the whole ones first and in their order.

    `expected` is what a model expects of each pipe over the records. Without it, a survey's rates stand in.
    """
    whole, shared = history.breaks, history.shared if isinstance(history, Network) else SharedBreaks.none()
    event = np.unique(shared.event, return_inverse=True)[1]
    return Owned(
        event=np.concatenate([np.arange(len(whole)), len(whole) + event]),
        pipe=np.concatenate([whole.pipe, shared.pipe]),
        year=np.concatenate([whole.year, shared.year]),
        share=np.concatenate([np.ones(len(whole)), _shares(history, shared, expected) if len(shared) else []]),
    )


def _shares(history: BreakHistory, shared: SharedBreaks, expected: Floats | None) -> Floats:
    """Share the breaks by each pipe's rate, and correct the rates by where the breaks then fall, in turn."""
    pipes = history.pipes
    years = np.maximum(history.window.years_recorded(history.observed_from, history.observed_to), 1e-9)
    due = np.maximum(history.km_years * _USUAL_RATE[pipes.material] if expected is None else expected, 1e-15)
    due *= len(history.break_dates) / due.sum()
    whole = np.bincount(history.breaks.pipe, minlength=len(pipes))
    levels = [(pipes.material, _MATERIAL_SHAPE)]
    if expected is None:
        # A model knows how the rate varies with age and size, and the survey does not.
        cohorts = pipes.install_year // 10, np.digitize(pipes.diameter_mm, _SIZE_EDGES_MM)
        levels += [(combined(pipes.material, cohort), _COHORT_SHAPE) for cohort in cohorts]
    factors = [np.ones(len(pipes)) for _ in levels]

    def shares() -> Floats:
        weight = (due / years)[shared.pipe] * shared.fit
        return weight / sum_by(shared.event, weight)[shared.event]

    for _ in range(_SWEEPS):
        seen = whole + sum_by(shared.pipe, shares(), len(pipes))
        for number, (group, shape) in enumerate(levels):
            others = due / factors[number]
            factors[number] = ((shape + sum_by(group, seen)) / (shape + sum_by(group, others)))[group]
            due = others * factors[number]
    return shares()


def drawn_by_lot(history: History) -> History:
    """Give each shared break to one of its pipes, drawn by their shares, for methods that count whole breaks.

    The count of any group of pipes is then right on average. The same records give the same draw.
    """
    if not isinstance(history, Network) or len(history.shared) == 0:
        return history
    owned = owned_breaks(history)
    # Of waits that are drawn at these rates, the shortest is each pipe's with a chance equal to its share.
    wait = np.random.default_rng(0).exponential(size=len(owned.share)) / np.maximum(owned.share, 1e-300)
    drawn = lowest_of_each(owned.event, wait)
    return _with_breaks(history, Breaks(pipe=owned.pipe[drawn], year=owned.year[drawn]))


def drawn_one_by_one(history: History) -> History:
    """Give each shared break to one of its pipes, by a lot that no other break or pipe has a say in.

    It goes by the survey's rates, and so is cruder than `drawn_by_lot`. A bound on one pipe's effect needs it.
    """
    if not isinstance(history, Network) or len(history.shared) == 0:
        return history
    whole, shared, pipes = history.breaks, history.shared, history.pipes
    tickets = pd.DataFrame({"pipe": pipes.pipe_id[shared.pipe], "year": shared.year})
    uniform = (pd.util.hash_pandas_object(tickets, index=False).to_numpy() + 0.5) / 2.0**64
    rate = shared.fit * (pipes.length_m * _USUAL_RATE[pipes.material])[shared.pipe]
    drawn = lowest_of_each(shared.event, -np.log(uniform) / rate)
    return _with_breaks(history, Breaks.joined([whole, Breaks(pipe=shared.pipe[drawn], year=shared.year[drawn])]))


def _with_breaks(history: History, breaks: Breaks) -> History:
    return history.model_copy(update={"breaks": breaks, "shared": SharedBreaks.none()})
