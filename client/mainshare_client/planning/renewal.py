"""A network through the decades, under one rate of ageing and one rule of renewal.

    a pipe's breaks in year t = its forecast for the first year x (1 + ageing) ^ t

Clark et al. (1982) found that form. A new pipe starts from the forecast for its material in that ground, and
ages alike. The records' own trend is not carried on, since a fall may be the fruit of the spending that is in question.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_client.planning.benefits import YearlyBreaks
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.materials import MATERIALS

NEVER_PAYS = 9999
YEARS_TO_REACH_A_TARGET = 10
# However large the budget or hard the target, no pipe is renewed twice within this time.
_SHORTEST_LIFE_YEARS = 30
_ROUNDING = 1e-9

# From the year, each pipe's breaks in it and the year in which it was last renewed, to the pipes to renew at its start.
Rule = Callable[[int, Floats, Floats], Integers]


@dataclass(frozen=True)
class Stock:
    """One row a pipe in service. `breaks` are those of the first year, and `new_breaks` those of a new pipe there."""

    first_year: int
    new_life_years: int
    discount_rate: float
    breaks: Floats
    new_breaks: Floats
    length_m: Floats
    renewal_cost: Floats
    break_cost: Floats
    years_left: Floats

    @classmethod
    def of(cls, scores: Scores, settings: Settings) -> Self:
        """Start from the forecast."""
        state, first = scores.forecast.state, YearlyBreaks.of(scores.forecast, settings.new_material, 1)
        life_years = np.array([settings.service_life[material] for material in MATERIALS])
        return cls(
            first_year=scores.first_year,
            new_life_years=settings.service_life[settings.new_material],
            discount_rate=settings.discount_rate,
            breaks=first.kept[:, 0],
            new_breaks=first.renewed[:, 0],
            length_m=state.length_m,
            renewal_cost=settings.renewal_cost(state.diameter_mm, state.length_m),
            break_cost=settings.break_cost(scores.consequence),
            years_left=np.floor(state.install_year) + life_years[state.material] - scores.first_year,
        )

    @property
    def breaks_that_pay(self) -> Floats:
        """The breaks a year that cost as much as a new pipe does: its annuity over its life, and its own breaks."""
        rate, life = self.discount_rate, self.new_life_years
        annuity = rate / -np.expm1(-life * np.log1p(rate)) if rate else 1 / life
        return np.asarray(self.new_breaks + annuity * self.renewal_cost / np.maximum(self.break_cost, 1e-100))

    def economic_year(self, ageing: float) -> Integers:
        """Give the first year in which renewing each pipe costs less than repairing it."""
        years = np.log(self.breaks_that_pay / np.maximum(self.breaks, 1e-100)) / np.log1p(max(ageing, 1e-100))
        return np.asarray(np.minimum(self.first_year + np.ceil(np.maximum(years, 0)), NEVER_PAYS), dtype=np.int64)

    def run(self, rule: Rule, ageing: float, years: int) -> dict[str, Floats]:
        """Give the breaks, the work and the costs of each year."""
        breaks, renewed_in, rows = self.breaks.copy(), np.full(len(self.breaks), -np.inf), []
        for year in range(years):
            chosen = rule(year, breaks, renewed_in)
            breaks[chosen], renewed_in[chosen] = self.new_breaks[chosen], year
            work = self.length_m[chosen].sum(), self.renewal_cost[chosen].sum()
            rows.append((breaks.sum(), *work, breaks @ self.break_cost))
            breaks *= 1 + ageing
        return dict(zip(("breaks", "renewal_length_m", "renewal_cost", "repair_cost"), np.transpose(rows), strict=True))


class _ByMerit:
    """The pipes worth renewing, in order of the breaks that each would remove for its cost."""

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self._order = np.arange(len(stock.breaks))

    def queue(self, year: int, breaks: Floats, renewed_in: Floats) -> Integers:
        merit = (breaks - self.stock.new_breaks) / self.stock.renewal_cost
        # Last year's order is nearly right, and a stable sort is quick on that.
        self._order = self._order[np.argsort(-merit[self._order], kind="stable")]
        return self._order[((merit > 0) & (year - renewed_in >= _SHORTEST_LIFE_YEARS))[self._order]]


def doing_nothing(year: int, breaks: Floats, renewed_in: Floats) -> Integers:
    """Repair, and never renew."""
    return np.empty(0, dtype=np.int64)


def within_budget(stock: Stock, budget: float) -> Rule:
    """Renew the worst pipes for the money. What a year cannot spend is kept for the next."""
    by_merit, unspent = _ByMerit(stock), 0.0

    def rule(year: int, breaks: Floats, renewed_in: Floats) -> Integers:
        nonlocal unspent
        queue = by_merit.queue(year, breaks, renewed_in)
        chosen = queue[np.cumsum(stock.renewal_cost[queue]) <= unspent + budget]
        unspent += budget - stock.renewal_cost[chosen].sum()
        return chosen

    return rule


def holding(stock: Stock, target_breaks: float) -> Rule:
    """Renew the worst pipes until the year's breaks are within a target. A lower one is reached in even steps."""
    by_merit, above = _ByMerit(stock), max(stock.breaks.sum() - target_breaks, 0)

    def rule(year: int, breaks: Floats, renewed_in: Floats) -> Integers:
        allowed = target_breaks + above * max(1 - (year + 1) / YEARS_TO_REACH_A_TARGET, 0)
        queue = by_merit.queue(year, breaks, renewed_in)
        removed = (breaks - stock.new_breaks)[queue]
        needed: Flags = np.cumsum(removed) - removed < breaks.sum() - allowed * (1 + _ROUNDING)
        return queue[needed]

    return rule


def when_it_pays(stock: Stock) -> Rule:
    """Renew each pipe in its economic year."""
    limit = stock.breaks_that_pay
    return lambda year, breaks, renewed_in: np.flatnonzero(breaks >= limit)


def at_service_life(stock: Stock) -> Rule:
    """Renew each pipe at the end of its material's life, and in the first year those that are past it."""

    def rule(year: int, breaks: Floats, renewed_in: Floats) -> Integers:
        return np.flatnonzero(year >= np.where(renewed_in < 0, stock.years_left, renewed_in + stock.new_life_years))

    return rule
