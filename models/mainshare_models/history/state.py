"""What a model may know about each pipe at a date, and nothing that came after it."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.contribution import MeanPipes
from mainshare_schemas.network import BreakHistory

RECENT_BREAKS = 8
NO_BREAK = 1000.0


@dataclass(frozen=True)
class PipeState:
    """One row a pipe; the fields are the inputs of every graph.

    `years_since_breaks` has the latest `RECENT_BREAKS` breaks, newest first, padded with `NO_BREAK`.
    """

    material: Integers
    diameter_mm: Floats
    length_m: Floats
    install_year: Floats
    age_years: Floats
    years_observed: Floats
    past_breaks: Floats
    years_since_breaks: Floats
    covariates: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.material)

    def take(self, rows: Integers | Flags | slice) -> Self:
        """Give the state of the chosen pipes."""
        columns = {f.name: getattr(self, f.name)[rows] for f in fields(self) if f.name != "covariates"}
        return replace(self, **columns, covariates={name: c[rows] for name, c in self.covariates.items()})

    def after_a_break(self, years: float | Floats) -> Self:
        """Give the same pipes just after one more break, `years` from now."""
        earlier = np.minimum(self.years_since_breaks[:, :-1] + np.reshape(years, (-1, 1)), NO_BREAK)
        return replace(
            self,
            age_years=self.age_years + years,
            years_observed=self.years_observed + years,
            past_breaks=self.past_breaks + 1,
            years_since_breaks=np.column_stack([np.zeros(len(self)), earlier]),
        )

    def after_breaks(self, breaks: int, years: float) -> Self:
        """Give the same pipes just after several more breaks, evenly spaced, of which the last is `years` from now."""
        new = np.arange(min(breaks, RECENT_BREAKS)) * years / breaks
        earlier = np.minimum(self.years_since_breaks[:, : RECENT_BREAKS - len(new)] + years, NO_BREAK)
        return replace(
            self.after_a_break(years),
            past_breaks=self.past_breaks + breaks,
            years_since_breaks=np.hstack([np.tile(new, (len(self), 1)), earlier]),
        )

    def without_breaks(self) -> Self:
        """Give the same pipes as if none had ever broken."""
        return replace(
            self, past_breaks=np.zeros(len(self)), years_since_breaks=np.full_like(self.years_since_breaks, NO_BREAK)
        )


def state_at(history: BreakHistory, year: float | Floats) -> PipeState:
    """Give every pipe's state at a date, or at one date a pipe. A pipe not yet laid has age 0."""
    now = np.broadcast_to(year, len(history.pipes))
    pipe = history.breaks.pipe
    past = np.bincount(pipe[history.breaks.year < now[pipe]], minlength=len(now))
    return state_after(history, np.arange(len(now)), now, past)


def state_after(history: BreakHistory, pipe: Integers, now: Floats, past: Integers) -> PipeState:
    """Give one state for each row of: a pipe, a date, and how many of that pipe's breaks are known by then."""
    pipes, breaks = history.pipes, history.breaks.in_order()
    since = np.full((len(pipe), RECENT_BREAKS), NO_BREAK)
    rows = np.flatnonzero(past)
    latest = np.searchsorted(breaks.pipe, pipe[rows]) + past[rows] - 1
    for back in range(RECENT_BREAKS):
        known = past[rows] > back
        since[rows[known], back] = now[rows[known]] - breaks.year[latest[known] - back]
    return PipeState(
        material=pipes.material[pipe],
        diameter_mm=pipes.diameter_mm[pipe],
        length_m=pipes.length_m[pipe],
        install_year=pipes.install_year[pipe],
        age_years=np.maximum(now - pipes.install_year[pipe], 0),
        years_observed=history.window.years_recorded(
            history.observed_from[pipe], np.minimum(now, history.observed_to[pipe])
        ),
        past_breaks=past.astype(np.float64),
        years_since_breaks=np.maximum(since, 0),
        covariates={name: values[pipe] for name, values in pipes.covariates.items()},
    )


def typical_pipes(cells: MeanPipes) -> PipeState:
    """Give the mean pipe of each cell of a summary, with no history."""
    return PipeState(
        material=cells.material,
        diameter_mm=cells.diameter_mm,
        length_m=cells.length_m,
        install_year=cells.install_year,
        age_years=cells.age_years,
        years_observed=np.zeros(len(cells)),
        past_breaks=np.zeros(len(cells)),
        years_since_breaks=np.full((len(cells), RECENT_BREAKS), NO_BREAK),
    )
