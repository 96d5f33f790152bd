"""A plan in plain sentences: what it does, what that buys, and whether repairs alone would pay for it."""

from dataclasses import dataclass

from mainshare_client.planning.plan_tables import LINING
from mainshare_client.planning.plans import Plan
from mainshare_client.planning.programme import OLDEST_FIRST, PER_COST, PER_KM
from mainshare_client.reporting.advice import roughly
from mainshare_client.reporting.units import Units

# How a sentence names a plan's objective. Avoiding the most breaks goes without saying.
_OBJECTIVE_CLAUSES = {"cost": ", aimed at the costliest breaks,", "risk": ", aimed at the highest risks,"}
# The rules spend all that they can, so a plan that spends less than this share is not held against them.
_LEAST_SHARE_SPENT = 0.75


@dataclass(frozen=True)
class PlanAdvice:
    """The sentences that present one plan, in the reader's units."""

    plan: Plan
    units: Units

    @property
    def brief(self) -> str:
        """What the plan does and avoids, and whether that pays, for a page with little room."""
        return self._achievement if self.plan.pipes.empty else f"{self._achievement} {self._verdict}."

    @property
    def outcome(self) -> str:
        """What the plan does and avoids, and what the same money would on the most broken or the oldest pipes."""
        if self.plan.pipes.empty:
            return self._achievement
        money_offered = self.plan.budget * len(self.plan.by_year)
        if self.plan.benefit.cost < _LEAST_SHARE_SPENT * money_offered:
            unspent = self.plan.settings.money(money_offered - self.plan.benefit.cost)
            return f"{self._achievement} It leaves {unspent} unspent: no more work is worth doing and fits the years."
        avoided = self.plan.avoided
        # Two rules go by past breaks, and the plan is held against the better one.
        by_past_breaks = max(avoided[PER_KM], avoided[PER_COST])
        forced = ", with the same forced work," if self.plan.has_forced_work else ""
        return (
            f"{self._achievement} The same money{forced} would avoid {_count(by_past_breaks)} on the pipes that have "
            f"broken most, and {_count(avoided[OLDEST_FIRST])} on the oldest."
        )

    @property
    def value(self) -> str:
        """What the plan costs beside what it buys, and whether that pays. It is "" if there is no work."""
        if self.plan.pipes.empty:
            return ""
        benefit = self.plan.benefit
        money = self.plan.settings.money
        bought = f"repairs worth about {money(roughly(max(benefit.repair_cost, 0)))} today"
        if benefit.interruptions is not None:
            bought += f", and about {roughly(benefit.interruptions):,.0f} interruptions to a customer's supply"
        rest = "" if benefit.share_repaid >= 1 else " The rest of the money buys a more reliable supply."
        return (
            f"It costs {money(benefit.cost)}, and avoids {bought}. {self._verdict}, counting only the part of the "
            f"new mains' life that those years use up.{rest}"
        )

    @property
    def setting_up(self) -> str:
        """What the projects are made of, and what each costs to set up."""
        settings = self.plan.settings
        assumed = ", which is assumed" if settings.setup_cost is None else ""
        return (
            f"Projects are made of {self.plan.grouping}. Each, or each stage of one, includes "
            f"{settings.money(settings.project_setup_cost)} for setting up{assumed}."
        )

    @property
    def _achievement(self) -> str:
        plan = self.plan
        year_count = len(plan.by_year)
        duration = f"{year_count} years" if year_count > 1 else "one year"
        objective = _OBJECTIVE_CLAUSES.get(plan.settings.objective, "")
        subject = f"With {plan.settings.money(plan.budget)} a year for {duration}, the plan{objective}"
        if plan.pipes.empty:
            return f"{subject} has no work: no project is both worth doing and within that money."
        benefit = plan.benefit
        return (
            f"{subject} {self._work} and avoids about {_count(benefit.breaks)} breaks over {plan.years_counted} years, "
            f"with a range of {benefit.low:,} to {benefit.high:,}."
        )

    @property
    def _verdict(self) -> str:
        share_repaid = self.plan.benefit.share_repaid
        if share_repaid >= 1:
            return "The repairs avoided pay for it"
        # Rounding must not make a plan that falls just short look as if it paid.
        return f"Repairs alone do not pay for it: they repay {min(max(share_repaid, 0), 0.99):.0%}"

    @property
    def _work(self) -> str:
        pipes = self.plan.pipes
        is_lined = pipes["treatment"] == LINING
        lengths_m = {"renews": pipes["length_m"][~is_lined].sum(), "lines": pipes["length_m"][is_lined].sum()}
        phrases = [
            f"{verb} {self.units.distance_of(length_m):,.{1 if length_m >= 1000 else 2}f} {self.units.distance}"
            for verb, length_m in lengths_m.items()
            if length_m
        ]
        return ", ".join(phrases)


def _count(breaks: float) -> str:
    """Write a number of breaks, with a decimal place while it is small."""
    # Adding 0 turns a rounded -0.0 into 0.
    return f"{breaks:,.0f}" if abs(breaks) >= 10 else f"{round(breaks, 1) + 0:g}"
