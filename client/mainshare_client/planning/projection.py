"""The one projection of breaks and costs by pipe and year. The plan, the outlook and the economic year all read it.

With years t counted from 0, and g = 1 + the yearly ageing:

    a pipe that is left alone     breaks(t) = its forecast for the first year x g^t
    one that is renewed in s      breaks(t) = a new pipe's first year x g^(t - s)
    one that is lined in s        breaks(t) = (1 - the lining's effect) x those if left alone, while the lining lasts

Clark et al. (1982) found that form of ageing. The records' own trend is not carried on, since a fall may be the fruit
of the very spending that is in question. Work is done and paid for at the start of its year, and repairs in the middle.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mainshare_client.planning.new_pipes import breaks_if_renewed
from mainshare_client.reading import Assumed
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_models.history.grouping import TINY
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import MATERIALS

# The year of work on a pipe that gets none.
NEVER = -1
NEVER_PAYS = 9999
# A figure for one pipe cannot know the project that it will be part of. It bears a share of one of this length.
USUAL_PROJECT_M = 400

# A dated lining on a pipe that has broken this often since is not holding.
_BREAKS_OF_A_FAILED_LINING = 2
# Keeps a ratio finite where a pipe never breaks, a break costs nothing, or nothing ages.
_LEAST_DIVISOR = 1e-100


class Work(NamedTuple):
    """The latest work on each pipe: its `year`, counted from 0 or else `NEVER`, and whether it `is_lining`."""

    year: Integers
    is_lining: Flags

    def take(self, rows: Integers | Flags) -> "Work":
        """Give the work on some of the pipes."""
        return Work(self.year[rows], self.is_lining[rows])


@dataclass(frozen=True)
class Projection:
    """Every array has one value for each pipe in service. Money is at today's prices.

    Attributes:
        settings: The costs, the ageing and the lives.
        first_year: The calendar year that names year 0.
        length_m: The pipe's length.
        breaks: Its expected breaks in year 0.
        new_breaks: Those of a new pipe in its place, in its own first year.
        break_cost: What one of its breaks costs.
        renewal_price: The price of renewing it, without setting up.
        lining_price: That of lining it, which is infinite where that is not allowed.
        lining_years_left: For how long a lining that it already has should last, or 0.
        service_years_left: The years to the end of its service life, which may have passed.
    """

    settings: Settings
    first_year: int
    length_m: Floats
    breaks: Floats
    new_breaks: Floats
    break_cost: Floats
    renewal_price: Floats
    lining_price: Floats
    lining_years_left: Floats
    service_years_left: Floats

    @classmethod
    def of(cls, scores: Scores, settings: Settings) -> Self:
        """Start from the forecast."""
        state = scores.forecast.state
        breaks = scores.forecast.expected_by(np.ones(1))[:, 0]
        is_rehabilitated = (scores.details.assumed & Assumed.REHABILITATED.value) > 0
        lining_price = settings.lining.price(state.material, state.diameter_mm, state.length_m)
        lining_years_left = _lining_years_left(scores, settings, is_rehabilitated)
        life_years = np.array([settings.service_life[material] for material in MATERIALS])[state.material]
        host_years_left = np.floor(state.install_year) + life_years - scores.first_year
        return cls(
            settings=settings,
            first_year=scores.first_year,
            length_m=state.length_m,
            breaks=breaks,
            new_breaks=breaks_if_renewed(scores.forecast, settings.new_material),
            break_cost=_break_cost(settings.repair_cost, scores.consequence, breaks),
            renewal_price=settings.renewal_price(state.diameter_mm, state.length_m),
            # No pipe is lined twice.
            lining_price=np.where(is_rehabilitated, np.inf, lining_price),
            lining_years_left=lining_years_left,
            service_years_left=np.where(
                lining_years_left > 0, np.maximum(host_years_left, lining_years_left), host_years_left
            ),
        )

    def take(self, rows: Integers | Flags) -> Self:
        """Give the projection of some of the pipes."""
        arrays: dict[str, Any] = {
            name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays)

    def breaks_in(self, year: int, ageing: float, work: Work | None = None) -> Floats:
        """Give each pipe's breaks in a year, if it is left alone or gets some work. Later work changes nothing."""
        breaks = self.breaks * (1 + ageing) ** year
        if work is None:
            return breaks
        done = np.flatnonzero((work.year != NEVER) & (work.year <= year))
        years_since = year - work.year[done]
        if_renewed = self.new_breaks[done] * (1 + ageing) ** years_since
        lining = self.settings.lining
        if_lined = breaks[done] * np.where(years_since < lining.life_years, 1 - lining.effect, 1)
        breaks[done] = np.where(work.is_lining[done], if_lined, if_renewed)
        return breaks

    def breaks_removed(self, is_lining: Flags | bool, breaks: Floats | None = None) -> Floats:
        """Give how many of a year's `breaks` work at its start would remove. By default they are those of year 0."""
        breaks = self.breaks if breaks is None else breaks
        return np.where(is_lining, self.settings.lining.effect * breaks, breaks - self.new_breaks)

    def breaks_avoided(self, work: Work, ageing: float, years: int, discount_rate: float = 0) -> Floats:
        """Give the breaks that work on every pipe avoids in the first `years`, discounted to their start.

        This is the sum over those years of `breaks_in` without the work, less that with it. With G(t) for the sum of
        the discounted growth before year t, and s for the year of the work, that comes to

            renewal:  breaks x (G(years) - G(s)) - new breaks x (G(years) - G(s)) / g^s
            lining:   effect x breaks x (G(the end of its life, or years) - G(s))
        """
        t = np.arange(years)
        growth_before = np.append(0, np.cumsum((1 + ageing) ** t / (1 + discount_rate) ** (t + 0.5)))
        lining = self.settings.lining
        end = np.where(work.is_lining, np.minimum(work.year + lining.life_years, years), years)
        growth = growth_before[end] - growth_before[work.year]
        by_renewal = self.breaks - self.new_breaks / (1 + ageing) ** work.year
        return np.asarray(growth * np.where(work.is_lining, lining.effect * self.breaks, by_renewal))

    def price(self, is_lining: Flags | bool) -> Floats:
        """Give the price of the work on each pipe, without setting up."""
        return np.where(is_lining, self.lining_price, self.renewal_price)

    def full_cost(self, is_lining: Flags | bool = False) -> Floats:
        """Give that price together with the pipe's share of setting up a usual project."""
        return self.price(is_lining) + self.settings.project_setup_cost * self.length_m / USUAL_PROJECT_M

    def life_years(self, is_lining: Flags | bool) -> Integers:
        """Give how long the work lasts."""
        settings = self.settings
        return np.where(is_lining, settings.lining.life_years, settings.service_life[settings.new_material])

    def annuity_factor(self, is_lining: Flags | bool) -> Floats:
        """Give the yearly payment over the work's life that is worth as much as paying 1 at its start."""
        return 1 / self._worth_of_payments(self.life_years(is_lining))

    def value_left(self, cost: Floats, work: Work, years: int) -> Floats:
        """Give the credit for the life that work on every pipe has left after `years`, discounted to their start.

        The cost is spread over the work's life as an annuity, and the credit is the worth of the later payments.
        """
        years_of_life_left = np.maximum(work.year + self.life_years(work.is_lining) - years, 0)
        worth_at_the_end = cost * self.annuity_factor(work.is_lining) * self._worth_of_payments(years_of_life_left)
        return np.asarray(worth_at_the_end / (1 + self.settings.discount_rate) ** years)

    @property
    def breaks_that_pay(self) -> Floats:
        """The breaks a year that cost as much as a new pipe does: its annuity, and its own breaks."""
        annuity = self.full_cost() * self.annuity_factor(is_lining=False)
        return self.new_breaks + annuity / np.maximum(self.break_cost, _LEAST_DIVISOR)

    def economic_year(self, ageing: float) -> Integers:
        """Give the first calendar year in which renewing each pipe costs less than repairing it.

        That is the first t with breaks x g^t >= `breaks_that_pay`, once any lining has had its life.
        """
        growth_needed = self.breaks_that_pay / np.maximum(self.breaks, _LEAST_DIVISOR)
        years = np.log(growth_needed) / np.log1p(max(ageing, _LEAST_DIVISOR))
        years = np.ceil(np.maximum(years, self.lining_years_left))
        return np.asarray(np.minimum(self.first_year + years, NEVER_PAYS), dtype=np.int64)

    def _worth_of_payments(self, years: Integers) -> Floats:
        """Give what a payment of 1 in the middle of each of some years is worth at their start."""
        discount = (1 + self.settings.discount_rate) ** -np.arange(0.5, np.max(years, initial=0))
        return np.asarray(np.append(0, np.cumsum(discount))[years])


def _break_cost(mean_cost: float, consequence: Floats, breaks: Floats) -> Floats:
    """Price each pipe's breaks in proportion to its consequence, so that the network's mean break costs `mean_cost`.

    A utility can read that mean off its books, and it does not depend on how many rows its pipes have.
    """
    mean_consequence = breaks @ consequence / max(breaks.sum(), TINY)
    if mean_consequence == 0:
        return np.full(len(breaks), mean_cost)
    return np.asarray(mean_cost * consequence / mean_consequence)


def _lining_years_left(scores: Scores, settings: Settings, is_rehabilitated: Flags) -> Floats:
    """Give the life that each existing lining has left. One with no date is taken to be new."""
    life_years = settings.lining.life_years
    lined_year = scores.details.lined_year
    if lined_year is None:
        return np.where(is_rehabilitated, float(life_years), 0)
    years_left = np.nan_to_num(np.floor(lined_year) + life_years - scores.first_year, nan=life_years)
    is_still_to_come = lined_year > scores.forecast.as_of
    has_failed = np.isfinite(lined_year) & (scores.forecast.past_breaks >= _BREAKS_OF_A_FAILED_LINING)
    return np.where(is_rehabilitated & ~has_failed & ~is_still_to_come, np.maximum(years_left, 0), 0)
