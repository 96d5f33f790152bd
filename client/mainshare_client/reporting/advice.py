"""The long-term outlook in plain sentences, and as the rows of a table. Each figure is a range over the ageing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mainshare_client.planning.outlook import BUDGET, ECONOMIC, HOLD, NOTHING, SERVICE_LIFE, Outlook
from mainshare_client.reporting.units import Units


def roughly(value: float) -> float:
    """Keep two digits, which is all that a view of decades can bear."""
    return float(f"{value:.2g}")


def _figure(value: float) -> str:
    return f"{roughly(value):,.12g}"


@dataclass(frozen=True)
class Advice:
    """One outlook's words."""

    outlook: Outlook
    units: Units

    @property
    def last_year(self) -> int:
        """The year in which the outlook ends."""
        return int(self.outlook.by_year["year"].max())

    @property
    def titles(self) -> dict[str, str]:
        """Each strategy as a council would name it."""
        result = self.outlook
        held = "today's break rate"
        if result.target_rate != result.present_rate:
            held = f"{self.units.rate_of(result.target_rate):.3g} breaks per 100 {self.units.distance}"
        return {
            NOTHING: "Do nothing",
            **({BUDGET: f"Spend {result.settings.money(result.budget)} a year"} if result.budget else {}),
            HOLD: f"Hold {held}",
            ECONOMIC: "Renew when it pays",
            SERVICE_LIFE: "Renew at service life",
        }

    @property
    def headers(self) -> list[str]:
        """The headers of `rows`."""
        length = f"{self.units.distance} renewed a year"
        return ["Strategy", f"Breaks in {self.last_year}", length, "Renewal a year", "Repairs a year", "Cycle, years"]

    @property
    def rows(self) -> list[list[str]]:
        """One row a strategy."""
        cells = (self.breaks, self.length, self.renewal_cost, self._repair_cost, self.cycle)
        return [[title, *(cell(strategy) for cell in cells)] for strategy, title in self.titles.items()]

    @property
    def need(self) -> str:
        """What it takes to hold the rate."""
        result, aim = self.outlook, self.titles[HOLD].replace("Hold", "Holding", 1)
        if not any(result.of(HOLD, "renewal_length_m_a_year")):
            return f"{aim} takes no renewal before {self.last_year}."
        usual = result.settings.money(roughly(result.of(HOLD, "renewal_cost_a_year")[1]))
        return (
            f"{aim} until {self.last_year} takes {self.length(HOLD)} {self.units.distance} of renewal a year, for "
            f"{self.renewal_cost(HOLD)}, or {usual} if the pipes age as is usual."
        )

    @property
    def beside_the_service_lives(self) -> str:
        """The plain estimate, and a warning if holding the rate falls short of it."""
        result = self.outlook
        sentence = (
            f"Renewing each pipe at the end of its usual service life would take {self.length(SERVICE_LIFE)} "
            f"{self.units.distance} and {self.renewal_cost(SERVICE_LIFE)} a year."
        )
        held, plain = (result.of(strategy, "renewal_cost_a_year") for strategy in (HOLD, SERVICE_LIFE))
        if min(held) >= plain[0] or not any(held):
            return sentence
        return (
            f"{sentence} Holding the rate renews the network only once in {self.cycle(HOLD)} years, and leaves the "
            "rest for later: its lowest figure is no safe budget."
        )

    @property
    def price_of_a_break(self) -> str:
        """What the repairs rest on. Small pipes break most and matter least, so the mean is often below the setting."""
        settings, mean = self.outlook.settings, self.outlook.mean_break_cost
        return (
            f"A break costs {settings.money(settings.repair_cost)} on a pipe of middling consequence, and in "
            f"proportion on others, so the mean break here costs about {settings.money(roughly(mean))}. Renewal pays "
            "sooner if that leaves out damage and disruption."
        )

    @property
    def sentences(self) -> list[str]:
        """What a council should take away."""
        result = self.outlook
        nothing = (
            f"There are about {_figure(result.by_year['breaks'][0])} breaks a year now. If nothing is renewed, expect "
            f"{self.breaks(NOTHING)} a year by {self.last_year}, depending on how fast the pipes age."
        )
        return [nothing, self.need, self.beside_the_service_lives, *self._of_the_budget()]

    def _of_the_budget(self) -> list[str]:
        result = self.outlook
        if not result.budget:
            return []
        budget = f"A budget of {result.settings.money(result.budget)} a year"
        if not any(result.of(BUDGET, "renewal_length_m_a_year")):
            return [f"{budget} pays for no renewal."]
        return [
            f"{budget} renews the network once in {self.cycle(BUDGET)} years, and leaves {self.breaks(BUDGET)} breaks "
            f"a year in {self.last_year}."
        ]

    def breaks(self, strategy: str) -> str:
        """Give the breaks of the last year."""
        return _span(self.outlook.of(strategy, "breaks_in_last_year"), _figure)

    def length(self, strategy: str) -> str:
        """Give the distance that is renewed in a mean year."""
        metres = self.outlook.of(strategy, "renewal_length_m_a_year")
        return _span(metres, lambda m: _figure(m / 1000 * self.units.per_km))

    def renewal_cost(self, strategy: str) -> str:
        """Give the cost of that."""
        return self._money(self.outlook.of(strategy, "renewal_cost_a_year"))

    def cycle(self, strategy: str) -> str:
        """Give the years in which the whole network would be renewed at that pace."""
        cycles = self.outlook.of(strategy, "cycle_years")
        known = [years for years in cycles if np.isfinite(years)]
        if len(known) == len(cycles):
            return _span(known, _figure)
        return f"{_figure(min(known))} or more" if known else "never"

    def _repair_cost(self, strategy: str) -> str:
        return self._money(self.outlook.of(strategy, "repair_cost_a_year"))

    def _money(self, amounts: Sequence[float]) -> str:
        return _span(amounts, lambda amount: self.outlook.settings.money(roughly(amount)))


def _span(values: Sequence[float], words: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys((words(min(values)), words(max(values)))))
