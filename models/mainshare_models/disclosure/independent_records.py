"""The records from which a private summary is made, and a count of their breaks that no one row can move far.

A `Network` will not do, because the reader makes each part of it from the whole file: the years from all the dates, a
missing size from the other pipes, and a break's pipe from its rivals. Here a pipe's values come from its own row, and
each pair of a break and a pipe from those two rows.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mainshare_models.history.ownership import surveyed_rates
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.network import PipeRecords

Hashes = NDArray[np.uint64]

_HASH_RANGE = 2.0**64


def row_hashes(*columns: NDArray[np.generic]) -> Hashes:
    """Give each row a number that looks random, and that depends on nothing but its own values in some columns."""
    table = pd.DataFrame(dict(enumerate(columns)))
    return np.asarray(pd.util.hash_pandas_object(table, index=False), dtype=np.uint64)


@dataclass(frozen=True)
class IndependentRecords:
    """Pipes, reports of breaks, and the pairs of a report and a pipe that it could be about.

    Attributes:
        pipes: Every row that a break could be on.
        is_main: Whether each of those is a main in the network. The others take their breaks, and add nothing.
        pipe_label: A hash of each pipe's street, which tells two pipes apart that are otherwise alike.
        break_year: The date of each report, in decimal years.
        break_location: A hash of the id, the place or the address that each report gives.
        pair_break: The report in each pair.
        pair_pipe: The pipe in each pair, which was in service at the time.
        pair_fit: How well that pipe fits what the report says.
        breaks_are_shared: Whether any report could be about several pipes, as those by address or place can.
        linked_by_id: Whether most reports name one pipe. Like a column's meaning, it is judged from the whole log.
        gaps: The years that the member has stated to be missing from its records.
        freezing_index: The usual winter's, if the weather was given.
    """

    pipes: PipeRecords
    is_main: Flags
    pipe_label: Hashes
    break_year: Floats
    break_location: Hashes
    pair_break: Integers
    pair_pipe: Integers
    pair_fit: Floats
    breaks_are_shared: bool
    linked_by_id: bool
    gaps: list[int] = field(default_factory=list)
    freezing_index: float | None = None

    def reports_in(self, years: range) -> Flags:
        """Mark the reports of some calendar years, but for those in a gap."""
        recorded_years = [year for year in years if year not in self.gaps]
        return np.isin(np.floor(self.break_year), recorded_years)

    def count_reports(self, years: range) -> dict[int, int]:
        """Count the reports of each year that is not a gap. These counts have no noise, and must never leave."""
        report_year = np.floor(self.break_year)
        return {year: int(np.count_nonzero(report_year == year)) for year in years if year not in self.gaps}

    def count_breaks(self, years: range, most_breaks: int) -> Integers:
        """Count each pipe's breaks in some calendar years, up to a bound.

        The breaks take turns in order of date. Each goes to the first of its candidates that still has room, in an
        order drawn by lot, and is dropped if none has. Reports of one location on one day are one break.

        Say that a street has two pipes, the bound is one, and three breaks give only that street. The first break goes
        to either pipe, the second to the other, and the third is dropped.

        This greedy matching is what bounds the sensitivity. One more break can start a chain in which each break
        pushes a later one on to its next candidate, but only the pipe at the end of the chain gains a break. One more
        pipe draws breaks along such chains, so the others lose no more than it gains. Giving each break its first
        choice would not do: one new pipe could take a break from each of many others.
        """
        is_counted = self.reports_in(years)[self.pair_break]
        report = self.pair_break[is_counted]
        pipe = self.pair_pipe[is_counted]
        year = self.break_year[report]
        # Repeated reports have the same hash, and so share a turn.
        break_hash = row_hashes(year, self.break_location[report])
        wait = self._draw_waits(break_hash, pipe, self.pair_fit[is_counted])
        # The last key sorts first: by date, then by break, and then each break's candidates by their wait.
        in_turn = np.lexsort((wait, break_hash, year))

        counts = [0] * len(self.pipes)
        last_placed = None
        for this_break, candidate in zip(break_hash[in_turn].tolist(), pipe[in_turn].tolist(), strict=True):
            is_still_unplaced = this_break != last_placed
            has_room = counts[candidate] < most_breaks
            if is_still_unplaced and has_room:
                counts[candidate] += 1
                last_placed = this_break
        return np.array(counts, dtype=np.int64)

    def _draw_waits(self, break_hash: Hashes, pipe: Integers, fit: Floats) -> Floats:
        """Draw an exponential wait for each pair, so that a pipe comes first in proportion to its expected breaks.

        The rates are a survey's, and the random number is a hash of the pair's own values. Neither a row's number nor
        its id goes into it, since one more row would change those of all the others.
        """
        pipes = self.pipes
        # A length that was measured on a map may differ in its last digits between two readings.
        pipe_hash = row_hashes(
            pipes.material, pipes.diameter_mm, pipes.install_year, pipes.length_m.round(), self.pipe_label
        )
        uniform = (row_hashes(break_hash, pipe_hash[pipe]) + 0.5) / _HASH_RANGE
        rate = fit * (pipes.length_m * surveyed_rates(pipes.material))[pipe]
        waits: Floats = -np.log(uniform) / rate
        return waits
