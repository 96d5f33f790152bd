"""What a model may know about each pipe at a date, and nothing that came after it."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.contribution import MeanPipes
from mainshare_schemas.network import BreakHistory, Breaks

# A model is given the times of this many of a pipe's latest breaks.
RECENT_BREAKS = 8
# The years since a break that never happened: so long ago that it has no effect.
NO_BREAK = 1000.0


@dataclass(frozen=True)
class PipeState:
    """The inputs of every model, with one row a pipe.

    Attributes:
        material: A position in `MATERIALS`, or in one model's own list once the state is encoded for it.
        diameter_mm: The pipe's diameter.
        length_m: Its length.
        install_year: When it was laid, in decimal years.
        age_years: Its age at the state's date.
        years_observed: For how long its breaks have been recorded. Three breaks in 3 years are not three in 25.
        past_breaks: How many were recorded.
        years_since_breaks: The times since the latest of them, newest first and padded with `NO_BREAK`. Its shape is
            (pipes, `RECENT_BREAKS`).
        covariates: Any further inputs by name, such as pressure.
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
        names = [column.name for column in fields(self) if column.name != "covariates"]
        columns = {name: getattr(self, name)[rows] for name in names}
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        return replace(self, **columns, covariates=covariates)

    def after_a_break(self, years: float | Floats) -> Self:
        """Give the same pipes just after one more break, `years` from now."""
        # The oldest break makes room for the new one.
        since_earlier_breaks = np.minimum(self.years_since_breaks[:, :-1] + np.reshape(years, (-1, 1)), NO_BREAK)
        return replace(
            self,
            age_years=self.age_years + years,
            years_observed=self.years_observed + years,
            past_breaks=self.past_breaks + 1,
            years_since_breaks=np.column_stack([np.zeros(len(self)), since_earlier_breaks]),
        )

    def after_several_breaks(self, break_count: int, years: float) -> Self:
        """Give the same pipes just after several more breaks, evenly spaced, of which the last is `years` from now."""
        since_new_breaks = np.arange(min(break_count, RECENT_BREAKS)) * years / break_count
        room_left = RECENT_BREAKS - len(since_new_breaks)
        since_earlier_breaks = np.minimum(self.years_since_breaks[:, :room_left] + years, NO_BREAK)
        return replace(
            self.after_a_break(years),
            past_breaks=self.past_breaks + break_count,
            years_since_breaks=np.hstack([np.tile(since_new_breaks, (len(self), 1)), since_earlier_breaks]),
        )

    def without_breaks(self) -> Self:
        """Give the same pipes as if none had ever broken."""
        return replace(
            self, past_breaks=np.zeros(len(self)), years_since_breaks=np.full_like(self.years_since_breaks, NO_BREAK)
        )


def state_at(history: BreakHistory, year: float | Floats) -> PipeState:
    """Give every pipe's state at a date, or at one date a pipe. A pipe not yet laid has age 0."""
    now = np.broadcast_to(year, len(history.pipes))
    breaks = history.breaks
    has_happened = breaks.year < now[breaks.pipe]
    past_breaks = np.bincount(breaks.pipe[has_happened], minlength=len(now))
    return states_at_dates(history, np.arange(len(now)), now, past_breaks)


def states_at_dates(history: BreakHistory, pipe: Integers, now: Floats, past_breaks: Integers) -> PipeState:
    """Give the states of chosen pipes at chosen dates, such as the start of each spell.

    Args:
        history: The pipes and their breaks.
        pipe: For each state, the pipe's row in `history`. A pipe may come many times.
        now: The date of each state.
        past_breaks: How many of that pipe's breaks are known by then. This tells the moment just after a break from
            the moment just before it.
    """
    pipes = history.pipes
    return PipeState(
        material=pipes.material[pipe],
        diameter_mm=pipes.diameter_mm[pipe],
        length_m=pipes.length_m[pipe],
        install_year=pipes.install_year[pipe],
        age_years=np.maximum(now - pipes.install_year[pipe], 0),
        years_observed=history.window.years_recorded(
            history.observed_from[pipe], np.minimum(now, history.observed_to[pipe])
        ),
        past_breaks=past_breaks.astype(np.float64),
        years_since_breaks=_years_since_breaks(history.breaks, pipe, now, past_breaks),
        covariates={name: values[pipe] for name, values in pipes.covariates.items()},
    )


def _years_since_breaks(breaks: Breaks, pipe: Integers, now: Floats, past_breaks: Integers) -> Floats:
    """Give the times since each row's latest known breaks, in the form of `PipeState.years_since_breaks`."""
    breaks = breaks.in_order()
    broken_rows = np.flatnonzero(past_breaks)
    first_break = np.searchsorted(breaks.pipe, pipe[broken_rows])
    latest_break = first_break + past_breaks[broken_rows] - 1

    years: Floats = np.full((len(pipe), RECENT_BREAKS), NO_BREAK)
    for steps_back in range(RECENT_BREAKS):
        goes_so_far_back = past_breaks[broken_rows] > steps_back
        rows = broken_rows[goes_so_far_back]
        years[rows, steps_back] = now[rows] - breaks.year[latest_break[goes_so_far_back] - steps_back]
    return np.maximum(years, 0)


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
