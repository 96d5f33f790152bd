"""What a schedule's work buys: breaks, repairs and interruptions avoided, and how far they repay its cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mainshare_client.planning.programme import Programme
from mainshare_client.planning.scheduling.calendar import Schedule
from mainshare_models.history.grouping import TINY
from mainshare_schemas.columns import Floats, Integers

# The doubt about a utility's level is taken over this many years. Beyond them, the speeds of ageing stand for it.
_YEARS_OF_LEVEL = 5


@dataclass(frozen=True)
class Benefit:
    """What some work buys over the years that its plan counts.

    Attributes:
        cost: What it costs.
        breaks: The breaks that it avoids, at usual ageing.
        low: The low end of their range.
        high: The high end.
        repair_cost: What they would have cost, discounted.
        interruptions: The times that a customer would have lost water, or None if the customers are not known.
        share_repaid: The repair cost over the plan's discounted cost, less the credit for the life that is left.
    """

    cost: float
    breaks: float
    low: int
    high: int
    repair_cost: float
    interruptions: float | None
    share_repaid: float


@dataclass(frozen=True)
class Appraisal:
    """Gives the `Benefit` of any part of a schedule. `cost` and the other arrays have a value for each of its pipes."""

    programme: Programme
    schedule: Schedule
    cost: Floats | Integers

    @cached_property
    def breaks_avoided(self) -> dict[str, Floats]:
        """The breaks that each pipe's work avoids, by the speed of ageing."""
        speeds = self.programme.projection.settings.ageing
        return {speed: self.programme.breaks_avoided(self.schedule, ageing=ageing) for speed, ageing in speeds}

    def benefit(self, positions: Integers) -> Benefit:
        """Add up the pipes at some positions in the schedule."""
        breaks = self.breaks_avoided["usual"][positions]
        repair_cost = float(self._repair_cost_avoided[positions].sum())
        customers = self.programme.scores.details.factors.get("customers_cut_off")
        low, high = self._range(positions)
        return Benefit(
            cost=float(self.cost[positions].sum()),
            breaks=float(breaks.sum()),
            low=low,
            high=high,
            repair_cost=repair_cost,
            interruptions=None if customers is None else float(breaks @ customers[self.schedule.pipes[positions]]),
            share_repaid=repair_cost / max(float(self._cost_used_up[positions].sum()), TINY),
        )

    @cached_property
    def _repair_cost_avoided(self) -> Floats:
        return self.programme.repair_cost_avoided(self.schedule)

    @cached_property
    def _cost_used_up(self) -> Floats:
        """Each pipe's discounted cost, less the credit for the life that it has left after the years counted."""
        programme = self.programme
        projection = programme.projection.take(self.schedule.pipes)
        cost = self.cost.astype(np.float64)
        present_cost = cost / (1 + projection.settings.discount_rate) ** self.schedule.year
        credit = projection.value_left(cost, programme.work(self.schedule), programme.years_counted)
        return np.asarray(present_cost - credit)

    def _range(self, positions: Integers) -> tuple[int, int]:
        """Give a range for the breaks that some pipes' work avoids: low at slow ageing, and high at fast.

        Each end is that of a 90% interval, which allows for chance and for doubt about the utility's level. Doubt about
        each pipe's own rate is independent, and so adds the relative variance sum(share^2 x the pipe's variance).
        """
        forecast = self.programme.scores.forecast
        weight = np.maximum(self.breaks_avoided["usual"][positions], 0)
        share = weight / max(weight.sum(), TINY)
        variance = float(share**2 @ forecast.adaptation.pipe_variance[self.schedule.pipes[positions]])
        at_slow = float(self.breaks_avoided["slow"][positions].sum())
        at_fast = float(self.breaks_avoided["fast"][positions].sum())
        low, _ = forecast.interval(at_slow, since=0, until=_YEARS_OF_LEVEL, part_variance=variance)
        _, high = forecast.interval(at_fast, since=0, until=_YEARS_OF_LEVEL, part_variance=variance)
        # Forced work on a sound pipe can add breaks, and a count's interval does not go below 0.
        return (low if at_slow >= 0 else int(np.floor(at_slow))), high
