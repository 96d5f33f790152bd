"""What work on each pipe costs in each year of a plan, given other works and forced years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mainshare_client.planning.forcing import Forcing
from mainshare_client.planning.projection import NEVER
from mainshare_schemas.columns import Flags, Floats, Integers


@dataclass(frozen=True)
class YearlyPrices:
    """A pipe's price in a year is its usual price times a factor, which is infinite if the year is closed to it.

    Most pipes have the same factors, so each distinct row of them is kept once.

    Attributes:
        usual: Each pipe's usual price, without setting up.
        terms: Each pipe's row in `factors`.
        factors: The distinct rows, with a column for each year.
        is_bar_overruled: Whether the pipe is forced in although other works bar every year that it could have.
    """

    usual: Floats
    terms: Integers
    factors: Floats
    is_bar_overruled: Flags

    @classmethod
    def of(cls, usual: Floats, works: pd.DataFrame | None, forcing: Forcing, calendar_years: Integers) -> Self:
        """Work out the factors. `works` is the table of `Details.works`."""
        is_special = forcing.year != NEVER
        if works is not None:
            is_special[works["pipe"]] = True
        special = np.flatnonzero(is_special)
        share_paid = np.ones((len(special), len(calendar_years)))
        is_barred = np.zeros(share_paid.shape, dtype=bool)
        if works is not None:
            row = np.searchsorted(special, works["pipe"])
            years_after = calendar_years - works[["year"]].to_numpy()
            np.minimum.at(share_paid, row, np.where(years_after == 0, 1 - works[["saving"]].to_numpy(), 1))
            np.logical_or.at(is_barred, row, (years_after > 0) & (years_after <= works[["barred_years"]].to_numpy()))
            # A street that is open for later works is open for a main too, whatever was done there before.
            is_open_anyway = np.zeros(share_paid.shape, dtype=bool)
            np.logical_or.at(is_open_anyway, row, years_after == 0)
            is_barred &= ~is_open_anyway

        forced_year = forcing.year[special, None]
        is_another_year = (forced_year != NEVER) & (forced_year != np.arange(len(calendar_years)))
        is_bar_overruled = np.zeros(len(usual), dtype=bool)
        is_bar_overruled[special] = forcing.is_in[special] & (is_barred | is_another_year).all(axis=1)
        is_closed = is_another_year | (is_barred & ~is_bar_overruled[special, None])

        # The first row is that of all the ordinary pipes.
        rows = np.vstack([np.ones(len(calendar_years)), np.where(is_closed, np.inf, share_paid)])
        factors, terms_of_row = np.unique(rows, axis=0, return_inverse=True)
        terms = np.full(len(usual), terms_of_row[0])
        terms[special] = terms_of_row[1:]
        return cls(usual, terms, factors, is_bar_overruled)

    @cached_property
    def lowest(self) -> Floats:
        """Each pipe's price in its cheapest year, which is infinite if every year is closed."""
        return np.asarray(self.usual * self.factors.min(axis=1)[self.terms])

    def total(self, pipes: Integers) -> Floats:
        """Give the price of some pipes together, in each year."""
        return np.asarray(self.usual[pipes] @ self.factors[self.terms[pipes]])

    def in_years(self, pipes: Integers, year: Integers) -> Floats:
        """Give the price of each of some pipes, in a year of its own."""
        return np.asarray(self.usual[pipes] * self.factors[self.terms[pipes], year])
