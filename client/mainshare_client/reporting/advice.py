"""The long-term outlook in plain sentences, and as the rows of a table.

Records cannot show how fast pipes age, so the outlook is worked out for slow, usual and fast ageing. A figure is
given as the range over those three, such as "12 to 19".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_client.planning.outlook import BUDGET, ECONOMIC, HOLD, NOTHING, SERVICE_LIFE, Outlook
from mainshare_client.reporting.units import Units

# The outlook gives each figure for slow, usual and fast ageing, in that order.
USUAL_AGEING = 1


@dataclass(frozen=True)
class OutlookAdvice:
    """The sentences and the table that present one outlook, in the reader's units.

    A `strategy` below is one of the keys of `titles`.
    """

    outlook: Outlook
    units: Units

    @property
    def last_year(self) -> int:
        """The calendar year in which the outlook ends."""
        return int(self.outlook.by_year["year"].max())

    @property
    def breaks_in_first_year(self) -> float:
        """The expected breaks in the first year if nothing is renewed, which stand for today's."""
        return float(self.outlook.by_year["breaks"][0])

    @property
    def titles(self) -> dict[str, str]:
        """The title of each strategy as a council would name it, in the order in which they are shown."""
        outlook = self.outlook
        if outlook.target_rate == outlook.present_rate:
            target = "today's break rate"
        else:
            target = f"{self.units.rate_of(outlook.target_rate):.3g} breaks per 100 {self.units.distance}"

        titles = {NOTHING: "Do nothing"}
        if outlook.budget:
            titles[BUDGET] = f"Spend {outlook.settings.money(outlook.budget)} a year"
        titles[HOLD] = f"Hold {target}"
        titles[ECONOMIC] = "Renew when it pays"
        titles[SERVICE_LIFE] = "Renew at service life"
        return titles

    @property
    def headers(self) -> list[str]:
        """The column headers of the table that compares the strategies."""
        return [
            "Strategy",
            f"Breaks in {self.last_year}",
            f"{self.units.distance} renewed a year",
            "Renewal a year",
            "Repairs a year",
            "Cycle, years",
        ]

    @property
    def rows(self) -> list[list[str]]:
        """The table that compares the strategies, with one row for each."""
        return [
            [
                title,
                self._breaks_range(strategy),
                self.renewal_length_range(strategy),
                self._renewal_cost_range(strategy),
                self._repair_cost_range(strategy),
                self._cycle_range(strategy),
            ]
            for strategy, title in self.titles.items()
        ]

    @property
    def sentences(self) -> list[str]:
        """What a council should take away: what comes of doing nothing, and what renewal takes."""
        doing_nothing = (
            f"There are about {_format_roughly(self.breaks_in_first_year)} breaks a year now. If nothing is renewed, "
            f"expect {self._breaks_range(NOTHING)} a year by {self.last_year}, depending on how fast the pipes age."
        )
        sentences = [doing_nothing, self.need, self.beside_the_service_lives]
        if self.outlook.budget:
            sentences.append(self._describe_budget(self.outlook.budget))
        return sentences

    @property
    def need(self) -> str:
        """A sentence on the length and cost of the yearly renewal that holds the break rate at its target."""
        holding = self.titles[HOLD].replace("Hold", "Holding", 1)
        if not self._renews_anything(HOLD):
            return f"{holding} takes no renewal before {self.last_year}."

        usual_cost = self.outlook.of(HOLD, "renewal_cost_a_year")[USUAL_AGEING]
        return (
            f"{holding} until {self.last_year} takes {self.renewal_length_range(HOLD)} {self.units.distance} of "
            f"renewal a year, for {self._renewal_cost_range(HOLD)}, or {self._format_money(usual_cost)} if the pipes "
            "age as is usual."
        )

    @property
    def beside_the_service_lives(self) -> str:
        """A sentence on renewing each pipe at the end of its service life, which is the customary estimate.

        A warning follows if holding the break rate can cost less than that, since it then puts renewal off.
        """
        estimate = (
            "Renewing each pipe at the end of its usual service life would take "
            f"{self.renewal_length_range(SERVICE_LIFE)} {self.units.distance} and "
            f"{self._renewal_cost_range(SERVICE_LIFE)} a year."
        )
        holding_costs = self.outlook.of(HOLD, "renewal_cost_a_year")
        # Service lives do not depend on the ageing, so any of the three costs will do.
        service_life_cost = self.outlook.of(SERVICE_LIFE, "renewal_cost_a_year")[0]
        if min(holding_costs) >= service_life_cost or not any(holding_costs):
            return estimate
        return (
            f"{estimate} Holding the rate renews the network only once in {self._cycle_range(HOLD)} years, and leaves "
            "the rest for later: its lowest figure is no safe budget."
        )

    @property
    def price_of_a_break(self) -> str:
        """Two sentences on the cost of a break, on which the cost of repairs rests."""
        settings = self.outlook.settings
        return (
            f"A break is taken to cost {settings.money(settings.repair_cost)} on average, and more or less by its "
            "pipe's consequence. Renewal pays sooner if that leaves out damage and disruption."
        )

    def renewal_length_range(self, strategy: str) -> str:
        """Give the range of the length that a strategy renews in a mean year, in km or miles, without the unit."""
        lengths_m = self.outlook.of(strategy, "renewal_length_m_a_year")
        distances = [self.units.distance_of(length_m) for length_m in lengths_m]
        return _format_range(distances, _format_roughly)

    def _describe_budget(self, budget: float) -> str:
        subject = f"A budget of {self.outlook.settings.money(budget)} a year"
        if not self._renews_anything(BUDGET):
            return f"{subject} pays for no renewal."
        return (
            f"{subject} renews the network once in {self._cycle_range(BUDGET)} years, and leaves "
            f"{self._breaks_range(BUDGET)} breaks a year in {self.last_year}."
        )

    def _renews_anything(self, strategy: str) -> bool:
        return any(self.outlook.of(strategy, "renewal_length_m_a_year"))

    def _breaks_range(self, strategy: str) -> str:
        return _format_range(self.outlook.of(strategy, "breaks_in_last_year"), _format_roughly)

    def _renewal_cost_range(self, strategy: str) -> str:
        return _format_range(self.outlook.of(strategy, "renewal_cost_a_year"), self._format_money)

    def _repair_cost_range(self, strategy: str) -> str:
        return _format_range(self.outlook.of(strategy, "repair_cost_a_year"), self._format_money)

    def _cycle_range(self, strategy: str) -> str:
        """Give the range of the years that renewing the whole network would take at a strategy's pace."""
        cycles_years = self.outlook.of(strategy, "cycle_years")
        # Where nothing is renewed, the cycle is NaN.
        finite_cycles_years = [years for years in cycles_years if np.isfinite(years)]
        if len(finite_cycles_years) == len(cycles_years):
            return _format_range(cycles_years, _format_roughly)
        if finite_cycles_years:
            return f"{_format_roughly(min(finite_cycles_years))} or more"
        return "never"

    def _format_money(self, amount: float) -> str:
        return self.outlook.settings.money(roughly(amount))


def roughly(value: float) -> float:
    """Round to two significant digits, which is all the precision that a view of decades can claim."""
    return float(f"{value:.2g}")


def _format_roughly(value: float) -> str:
    # Allowing twelve digits keeps a large number from being written with an exponent.
    return f"{roughly(value):,.12g}"


def _format_range(values: Sequence[float], format_value: Callable[[float], str]) -> str:
    """Write "lowest to highest", or one figure alone if the two are written alike."""
    lowest = format_value(min(values))
    highest = format_value(max(values))
    return lowest if lowest == highest else f"{lowest} to {highest}"
