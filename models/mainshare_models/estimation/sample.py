"""The training sample of the families that need records: all members' pipes, with the inputs that they share."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mainshare_models.artifacts.runtime import encode_for_model, graph_inputs
from mainshare_models.estimation.cells import known_materials
from mainshare_models.estimation.pool import Pool
from mainshare_models.history.neighbourhood import CLUSTER
from mainshare_models.history.spells import Spells, cut_at_breaks
from mainshare_models.history.state import PipeState, states_at_dates
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.contribution import Records
from mainshare_schemas.materials import Material
from mainshare_schemas.network import PROTECTED_YEAR, Breaks, PipeRecords, Window

DAY = 1 / 365.25
# How many other pipes join a pipe, at the end that has fewer and at the end that has more.
PIPES_JOINED = ("pipes_joined_fewest", "pipes_joined_most")
# The covariates that the client derives by itself. A family gets only those that it asks for.
_BUILT_IN_COVARIATES = (PROTECTED_YEAR, CLUSTER, *PIPES_JOINED)


@dataclass(frozen=True)
class Sample:
    """The pipes and breaks of all members, joined end to end. Dates are in decimal years.

    Attributes:
        members: Each member's records, less the pipes that have no exposure.
        member_of_pipe: Each pipe's position in `members`.
        pipes: One row a pipe.
        observed_from: The later of each pipe's laying and the start of its member's records.
        observed_to: The earlier of each pipe's retirement and the end of those records.
        breaks: In order of pipe and date. Those of one pipe are about a day apart or more.
        materials: The materials with enough exposure to be modelled, and last of all `unknown`.
        covariates: The names of the pipe covariates that every member has.
    """

    members: list[Records]
    member_of_pipe: Integers
    pipes: PipeRecords
    observed_from: Floats
    observed_to: Floats
    breaks: Breaks
    materials: list[Material]
    covariates: list[str]

    @classmethod
    def from_pool(cls, pool: Pool, built_in: Collection[str] = ()) -> Self:
        """Join the members' records. Of the covariates that the client derives, only those in `built_in` are kept."""
        members = [records.select(records.km_years > 0) for records in pool.records]
        pipe_counts = np.array([len(member.pipes) for member in members])

        covariates = {
            name: np.concatenate([member.pipes.covariates[name] for member in members])
            for name in _shared_covariates(members, built_in)
        }
        pipes = PipeRecords.concatenate([member.pipes for member in members]).model_copy(
            update={"covariates": covariates}
        )
        observed_from = np.concatenate([member.observed_from for member in members])
        observed_to = np.concatenate([member.observed_to for member in members])

        breaks = _spread_a_day_apart(_join_breaks(members, pipe_counts), observed_from)
        # That may have moved a break past the end of its pipe's observation, which is then extended to hold it.
        np.maximum.at(observed_to, breaks.pipe, breaks.year + DAY / 4)

        km_years = pipes.length_m / 1000 * (observed_to - observed_from)
        return cls(
            members=members,
            member_of_pipe=np.repeat(np.arange(len(members)), pipe_counts),
            pipes=pipes,
            observed_from=observed_from,
            observed_to=observed_to,
            breaks=breaks,
            materials=known_materials(pipes.material, km_years),
            covariates=list(covariates),
        )

    @property
    def years_observed(self) -> Floats:
        """How long each pipe was observed."""
        return self.observed_to - self.observed_from

    @property
    def in_service(self) -> Flags:
        """Whether each pipe was still in service at the end of its member's records."""
        return self.pipes.retire_year > self.observed_to

    @cached_property
    def spells(self) -> Spells:
        """Each pipe's observed time, cut at its breaks."""
        return cut_at_breaks(self.observed_from, self.observed_to, self.breaks)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """A formula's inputs for every pipe, as they stood at the start of its observation."""
        pipe = np.arange(len(self.pipes))
        state = self.state(pipe, self.observed_from, past_breaks=np.zeros_like(pipe))
        return graph_inputs(state, np.empty(0))

    def state(self, pipe: Integers, year: Floats, past_breaks: Integers) -> PipeState:
        """Give one state for each row of: a pipe, a date, and how many of that pipe's breaks are known by then.

        The states are encoded, so a material is a position in `materials`.
        """
        whole_window = Window(start=self.observed_from.min(), end=self.observed_to.max())
        history = Records.model_construct(pipes=self.pipes, breaks=self.breaks, window=whole_window)
        state = states_at_dates(history, pipe, year, past_breaks)
        # A member's own records may start later than the window of them all.
        state.years_observed[:] = np.maximum(year - self.observed_from[pipe], 0)
        return encode_for_model(state, self.materials, self.covariates)

    def breaks_before(self, pipe: Integers, year: Floats) -> Integers:
        """For each row of a pipe and a date, count that pipe's breaks before that date."""
        # Complex numbers sort by their real part and then their imaginary part, so one search finds pipe and date.
        by_pipe_and_year = self.breaks.pipe + 1j * self.breaks.year
        first_break_from_date = np.searchsorted(by_pipe_and_year, pipe + 1j * year)
        first_break_of_pipe = np.searchsorted(self.breaks.pipe, pipe)
        return first_break_from_date - first_break_of_pipe


def _shared_covariates(members: list[Records], built_in: Collection[str]) -> list[str]:
    """Name the covariates of which every member has some value, less the built-in ones that were not asked for."""
    shared = []
    for name in members[0].pipes.covariates:
        is_wanted = name in built_in or name not in _BUILT_IN_COVARIATES
        if is_wanted and all(np.isfinite(member.pipes.covariates.get(name, np.nan)).any() for member in members):
            shared.append(name)
    return shared


def _join_breaks(members: list[Records], pipe_counts: Integers) -> Breaks:
    """Put the members' breaks in one table, with each member's pipes numbered on from those of the one before."""
    first_pipes = np.cumsum(pipe_counts) - pipe_counts
    pipe = np.concatenate([member.breaks.pipe + first for member, first in zip(members, first_pipes, strict=True)])
    year = np.concatenate([member.breaks.year for member in members])
    return Breaks(pipe=pipe, year=year).in_order()


def _spread_a_day_apart(breaks: Breaks, observed_from: Floats) -> Breaks:
    """Move breaks to noon, and spread a pipe's breaks of one date over the next days.

    The likelihoods take the log of the wait for each break, so no wait may be zero.
    """
    year = np.maximum(breaks.year, observed_from[breaks.pipe]) + DAY / 2
    next_is_same_pipe = np.diff(breaks.pipe) == 0
    while True:
        # The margin keeps breaks on neighbouring dates from being taken as too close.
        too_close = np.flatnonzero(next_is_same_pipe & (np.diff(year) < 0.9 * DAY))
        if len(too_close) == 0:
            return Breaks(pipe=breaks.pipe, year=year)
        year[too_close + 1] = year[too_close] + DAY
