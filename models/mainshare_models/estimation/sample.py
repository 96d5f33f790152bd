"""The members' records as one set of pipes, with the inputs that all of them share."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mainshare_models.artifacts.runtime import encode, graph_inputs
from mainshare_models.estimation.cells import known_materials
from mainshare_models.estimation.pool import Pool
from mainshare_models.history.neighbourhood import CLUSTER
from mainshare_models.history.spells import Spells, cut_at_breaks
from mainshare_models.history.state import PipeState, state_after
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.contribution import Records
from mainshare_schemas.materials import Material
from mainshare_schemas.network import PROTECTED, Breaks, PipeRecords, Window

DAY = 1 / 365.25
JOINED = ("pipes_joined_fewest", "pipes_joined_most")
BUILT_IN = (PROTECTED, CLUSTER, *JOINED)


@dataclass(frozen=True)
class Sample:
    """Pipes that were each observed from `since` to `until`. Breaks are in order, at least a day apart."""

    members: list[Records]
    member: Integers
    pipes: PipeRecords
    since: Floats
    until: Floats
    breaks: Breaks
    materials: list[Material]
    covariates: list[str]

    @cached_property
    def spells(self) -> Spells:
        """Each pipe's time, cut at its breaks."""
        return cut_at_breaks(self.since, self.until, self.breaks)

    def state(self, pipe: Integers, now: Floats, past: Integers) -> PipeState:
        """Give the states of pipes at dates, with materials as positions in `materials`."""
        everything = Records.model_construct(
            pipes=self.pipes, breaks=self.breaks, window=Window(start=self.since.min(), end=self.until.max())
        )
        state = state_after(everything, pipe, now, past)
        # Members have windows of their own.
        state.years_observed[:] = np.maximum(now - self.since[pipe], 0)
        return encode(state, self.materials, self.covariates)

    def breaks_before(self, pipe: Integers, now: Floats) -> Integers:
        """Count a pipe's breaks before a date, for each row."""
        ordered = self.breaks.pipe + 1j * self.breaks.year
        return np.searchsorted(ordered, pipe + 1j * now) - np.searchsorted(self.breaks.pipe, pipe)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """Each pipe's inputs at the start of its observation."""
        pipe = np.arange(len(self.pipes))
        return graph_inputs(self.state(pipe, self.since, 0 * pipe), np.empty(0))


def stack(pool: Pool, built_in: Collection[str] = ()) -> Sample:
    """Join the records. Of the covariates that the client derives, a family gets only the `built_in` ones."""
    members = [records.select(records.km_years > 0) for records in pool.records]
    shared = [
        name
        for name in members[0].pipes.covariates
        if (name in built_in or name not in BUILT_IN)
        and all(np.isfinite(m.pipes.covariates.get(name, np.nan)).any() for m in members)
    ]
    covariates = {name: np.concatenate([m.pipes.covariates[name] for m in members]) for name in shared}
    pipes = PipeRecords.joined([m.pipes for m in members]).model_copy(update={"covariates": covariates})
    sizes = np.array([len(m.pipes) for m in members])
    breaks = Breaks(
        pipe=np.concatenate(
            [m.breaks.pipe + first for m, first in zip(members, np.cumsum(sizes) - sizes, strict=True)]
        ),
        year=np.concatenate([m.breaks.year for m in members]),
    ).in_order()
    since, until = (np.concatenate([getattr(m, side) for m in members]) for side in ("observed_from", "observed_to"))
    breaks = _a_day_apart(breaks, since)
    np.maximum.at(until, breaks.pipe, breaks.year + DAY / 4)
    materials = known_materials(pipes.material, pipes.length_m / 1000 * (until - since))
    return Sample(members, np.repeat(np.arange(len(members)), sizes), pipes, since, until, breaks, materials, shared)


def _a_day_apart(breaks: Breaks, since: Floats) -> Breaks:
    """Move breaks to noon, and spread those that share a date: a wait of zero has no likelihood."""
    year = np.maximum(breaks.year, since[breaks.pipe]) + DAY / 2
    same_pipe = np.diff(breaks.pipe) == 0
    while len(close := np.flatnonzero(same_pipe & (np.diff(year) < 0.9 * DAY))):
        year[close + 1] = year[close] + DAY
    return Breaks(pipe=breaks.pipe, year=year)
