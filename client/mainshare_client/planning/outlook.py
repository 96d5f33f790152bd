"""The long-term outlook: each strategy of renewal, under slow, usual and fast ageing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.planning import renewal
from mainshare_client.planning.chosen_settings import settings_for
from mainshare_client.planning.renewal import Rule, Stock
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings, SettingsChoice
from mainshare_schemas.defaults import DEFAULT_OUTLOOK_YEARS, HIGHEST_TARGET_RATE, LARGEST_BUDGET, MOST_OUTLOOK_YEARS
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS, Material

NOTHING, BUDGET, HOLD, ECONOMIC, SERVICE_LIFE = "do nothing", "budget", "hold the rate", "when it pays", "service life"

_NEAR_THE_TARGET = 1.01


@dataclass(frozen=True)
class Outlook:
    """`by_year` and `summary` have rows for each strategy and rate of ageing. Money is at today's prices.

    `pipes` gives each one's economic year, and `service_life` the plain estimate by material. Rates are in breaks per
    100 km and year. `mean_break_cost` is over the first year's breaks, each priced by its pipe's consequence.
    """

    years: int
    budget: float | None
    present_rate: float
    target_rate: float
    mean_break_cost: float
    by_year: pd.DataFrame
    summary: pd.DataFrame
    service_life: pd.DataFrame
    pipes: pd.DataFrame
    settings: Settings
    warnings: list[str]

    @property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """What a workbook holds beside the years."""
        return {"summary": self.summary, "service life": self.service_life, "pipes": self.pipes}

    def of(self, strategy: str, column: str) -> list[float]:
        """Give one figure of the summary under slow, usual and fast ageing."""
        return self.summary.loc[self.summary["strategy"] == strategy, column].tolist()


def outlook(
    scores: Scores,
    *,
    years: int = DEFAULT_OUTLOOK_YEARS,
    budget: float | None = None,
    target_rate: float | None = None,
    settings: SettingsChoice = None,
) -> Outlook:
    """Follow the network's breaks, renewals and costs for decades, under several strategies of renewal.

    Nobody can measure how fast the pipes will age, so each strategy is run under slow, usual and fast ageing.

    Args:
        scores: The result of `score`. Each pipe starts from its forecast for the first year.
        years: How many whole years to follow, from 1 to 100.
        budget: Today's money for renewal each year, in the currency of the settings' costs. With it, there is also a
            strategy that spends that much.
        target_rate: The break rate to hold, in breaks per 100 km and year. By default it is that of the settings, or
            else today's.
        settings: The path of a settings file with your costs, ageing and service lives. By default, the settings that
            `read` was given.

    Returns:
        The outlook, with money at today's prices and lengths in metres. `by_year` has one row for each year, strategy
        and speed of ageing, and `summary` one for each strategy and speed. `service_life` is the plain estimate by
        material, and `pipes` gives the year from which each pipe's renewal pays. `warnings` lists any reasons to
        doubt it.

    Raises:
        DataError: The years, the budget or the target rate are out of range; or the settings are not valid, or have
            layers that `read` was not given.

    Example:
        >>> from mainshare_client import api
        >>> scores = api.score(api.read("pipes.csv", "breaks.csv"))
        >>> summary = api.outlook(scores, years=30, budget=400_000).summary
        >>> summary["strategy"].unique().tolist()
        ['do nothing', 'budget', 'hold the rate', 'when it pays', 'service life']
        >>> summary["ageing"].unique().tolist()
        ['slow', 'usual', 'fast']
    """
    if years not in range(1, MOST_OUTLOOK_YEARS + 1):
        raise DataError(f"An outlook needs 1 to {MOST_OUTLOOK_YEARS} whole years.")
    for name, value, most in (("budget", budget, LARGEST_BUDGET), ("target rate", target_rate, HIGHEST_TARGET_RATE)):
        if value is not None and not 0 < value <= most:
            raise DataError(f"The {name} must be above 0 and at most {most:,.0f}. Leave it out if there is none.")
    years, settings = int(years), settings_for(scores, settings)
    stock = Stock.of(scores, settings)
    hundreds_of_km = stock.length_m.sum() / 100_000
    present_rate = float(stock.breaks.sum() / hundreds_of_km)
    target_rate = target_rate or settings.target_rate or present_rate
    runs: dict[str, list[pd.DataFrame]] = {}
    for speed, ageing in settings.ageing:
        for strategy, rule in _strategies(stock, budget, target_rate * hundreds_of_km).items():
            names = {"year": stock.first_year + np.arange(years), "strategy": strategy, "ageing": speed}
            runs.setdefault(strategy, []).append(pd.DataFrame(names | stock.run(rule, ageing, years)))
    tables = [table for own in runs.values() for table in own]
    missed = [t["ageing"][0] for t in runs[HOLD] if _misses(t, target_rate * hundreds_of_km)]
    unreached = f"Under {' or '.join(missed)} ageing, no renewal holds the target: even new pipes break too often."
    return Outlook(
        years=years,
        budget=budget,
        present_rate=present_rate,
        target_rate=target_rate,
        mean_break_cost=float(stock.breaks @ stock.break_cost / max(stock.breaks.sum(), 1e-100)),
        by_year=_by_year(pd.concat(tables, ignore_index=True), hundreds_of_km),
        summary=pd.DataFrame([_summary(table, stock) for table in tables]),
        service_life=_service_life(scores, stock, settings, years),
        pipes=_pipes(scores, stock, settings),
        settings=settings,
        warnings=[*settings.cautions, *([unreached] if missed else [])],
    )


def _strategies(stock: Stock, budget: float | None, target_breaks: float) -> dict[str, Rule]:
    return {
        NOTHING: renewal.doing_nothing,
        **({BUDGET: renewal.within_budget(stock, budget)} if budget else {}),
        HOLD: renewal.holding(stock, target_breaks),
        ECONOMIC: renewal.when_it_pays(stock),
        SERVICE_LIFE: renewal.at_service_life(stock),
    }


def _misses(run: pd.DataFrame, target_breaks: float) -> bool:
    return bool((run["breaks"][renewal.YEARS_TO_REACH_A_TARGET - 1 :] > _NEAR_THE_TARGET * target_breaks).any())


def _by_year(runs: pd.DataFrame, hundreds_of_km: float) -> pd.DataFrame:
    runs.insert(4, "breaks_per_100_km_year", runs["breaks"] / hundreds_of_km)
    money = runs[["renewal_cost", "repair_cost"]].round()
    return runs.round(2).assign(**dict(money), cost=money.sum(axis=1))


def _summary(run: pd.DataFrame, stock: Stock) -> dict[str, object]:
    """Renewal is paid at the start of its year, and repairs in the middle."""
    length_m, discount = run["renewal_length_m"].mean(), (1 + stock.discount_rate) ** -np.arange(len(run))
    cost = run["renewal_cost"] + run["repair_cost"] / (1 + stock.discount_rate) ** 0.5
    return {
        "strategy": run["strategy"][0],
        "ageing": run["ageing"][0],
        "breaks_in_last_year": round(run["breaks"].iloc[-1], 2),
        "renewal_length_m_a_year": round(length_m, 1),
        "renewal_cost_a_year": round(run["renewal_cost"].mean()),
        "repair_cost_a_year": round(run["repair_cost"].mean()),
        "cycle_years": round(stock.length_m.sum() / length_m, 1) if length_m else np.nan,
        "present_cost": round(cost @ discount),
    }


def _service_life(scores: Scores, stock: Stock, settings: Settings, years: int) -> pd.DataFrame:
    columns = {
        "length_m": stock.length_m,
        "past_its_life_m": stock.length_m * (stock.years_left <= 0),
        "due_m": stock.length_m * (stock.years_left < years),
        "due_cost": stock.renewal_cost * (stock.years_left < years),
        "value": stock.renewal_cost,
    }
    table = pd.DataFrame(columns).groupby(scores.forecast.state.material).sum()
    table.insert(0, "material", [MATERIALS[code].value for code in table.index])
    table.insert(1, "life_years", [settings.service_life[Material(name)] for name in table["material"]])
    table["steady_cost_a_year"] = (table.pop("value") / table["life_years"]).round()
    return table.round(1).sort_values("length_m", ascending=False, ignore_index=True)


def _pipes(scores: Scores, stock: Stock, settings: Settings) -> pd.DataFrame:
    table = scores.table[["pipe_id", "material", "diameter_mm", "length_m", "install_year", "rank"]]
    years = {
        "economic_year": stock.economic_year(settings.ageing.usual),
        "economic_year_slow": stock.economic_year(settings.ageing.slow),
        "economic_year_fast": stock.economic_year(settings.ageing.fast),
        "service_life_ends": (stock.first_year + stock.years_left).astype(np.int64),
        "cost": stock.renewal_cost.astype(np.int64),
    }
    table = table if scores.details.street_name is None else scores.with_streets(table)
    return table.assign(**{name: values[table.index] for name, values in years.items()})
