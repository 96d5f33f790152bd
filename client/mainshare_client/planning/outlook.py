"""The long-term outlook: each strategy of renewal, under slow, usual and fast ageing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.planning import strategies
from mainshare_client.planning.chosen_settings import settings_for
from mainshare_client.planning.new_pipes import new_material_cautions
from mainshare_client.planning.projection import Projection
from mainshare_client.planning.projects.candidates import choose_lining, form_candidates, merit_of_work
from mainshare_client.planning.projects.places import places_of_pipes
from mainshare_client.planning.projects.stretches import number_stretches
from mainshare_client.planning.strategies import BestFirst, Course, Strategy
from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings, SettingsChoice
from mainshare_schemas.defaults import DEFAULT_OUTLOOK_YEARS, HIGHEST_TARGET_RATE, LARGEST_BUDGET, MOST_OUTLOOK_YEARS
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS

NOTHING = "do nothing"
BUDGET = "budget"
HOLD = "hold the rate"
ECONOMIC = "when it pays"
SERVICE_LIFE = "service life"

_NEAR_THE_TARGET = 1.01

# By the strategy and the speed of ageing.
_Courses = dict[tuple[str, str], Course]


@dataclass(frozen=True)
class Outlook:
    """`by_year` and `summary` have rows for each strategy and rate of ageing. Money is at today's prices.

    `pipes` gives each one's economic year, and `service_life` the plain estimate by material. Rates are in breaks per
    100 km and year.
    """

    years: int
    budget: float | None
    present_rate: float
    target_rate: float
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
    years = int(years)
    settings = settings_for(scores, settings)
    projection = Projection.of(scores, settings)
    hundreds_of_km = projection.length_m.sum() / 100_000
    present_rate = float(projection.breaks.sum() / hundreds_of_km)
    target_rate = target_rate or settings.target_rate or present_rate
    target_breaks = target_rate * hundreds_of_km

    courses = _follow_all(best_first(scores, projection), budget, target_breaks, years)
    return Outlook(
        years=years,
        budget=budget,
        present_rate=present_rate,
        target_rate=target_rate,
        by_year=_by_year(courses, projection),
        summary=_summary(courses, projection),
        service_life=_service_life(scores, projection, years),
        pipes=_pipes(scores, projection),
        settings=settings,
        warnings=[*settings.cautions, *new_material_cautions(scores, settings), *_if_unreached(courses, target_breaks)],
    )


def best_first(scores: Scores, projection: Projection) -> BestFirst:
    """Give the candidates and treatments that a plan would have if nothing were forced, aimed at breaks."""
    places = places_of_pipes(scores.details, projection.length_m)
    stretch = number_stretches(scores, places)
    is_lining = choose_lining(projection, stretch)
    merit = merit_of_work(projection, is_lining, projection.price(is_lining), worth_of_a_break=1)
    candidate = form_candidates(stretch, places, merit, projection.length_m, projection.settings.least_project_m)
    return BestFirst(projection, candidate, is_lining)


def _follow_all(queue: BestFirst, budget: float | None, target_breaks: float, years: int) -> _Courses:
    projection = queue.projection
    # A strategy may keep count of its money, so each speed of ageing gets a new one.
    makers: dict[str, Callable[[float], Strategy]] = {NOTHING: lambda _: strategies.doing_nothing}
    if budget:
        makers[BUDGET] = lambda _: strategies.within_budget(queue, budget)
    makers[HOLD] = lambda _: strategies.holding(queue, target_breaks)
    makers[ECONOMIC] = lambda ageing: strategies.when_it_pays(projection, ageing)
    makers[SERVICE_LIFE] = lambda _: strategies.at_service_life(projection)
    return {
        (name, speed): strategies.follow(projection, make(ageing), ageing, years)
        for name, make in makers.items()
        for speed, ageing in projection.settings.ageing
    }


def _if_unreached(courses: _Courses, target_breaks: float) -> list[str]:
    """Warn if holding the rate fails to, once a lower target has had its years."""
    missed = [
        speed
        for (strategy, speed), course in courses.items()
        if strategy == HOLD
        and (
            course.by_year["breaks"][strategies.YEARS_TO_REACH_A_TARGET - 1 :] > _NEAR_THE_TARGET * target_breaks
        ).any()
    ]
    if not missed:
        return []
    return [f"Under {' or '.join(missed)} ageing, no renewal holds the target: even new pipes break too often."]


def _by_year(courses: _Courses, projection: Projection) -> pd.DataFrame:
    tables = []
    for (strategy, speed), course in courses.items():
        years = projection.first_year + np.arange(len(course.by_year["breaks"]))
        tables.append(pd.DataFrame({"year": years, "strategy": strategy, "ageing": speed, **course.by_year}))
    table = pd.concat(tables, ignore_index=True)
    table.insert(4, "breaks_per_100_km_year", table["breaks"] / (projection.length_m.sum() / 100_000))
    rounded = projection.settings.rounded
    money = {column: rounded(table[column]) for column in ("renewal_cost", "repair_cost")}
    return table.round(2).assign(**money, cost=rounded(money["renewal_cost"] + money["repair_cost"]))


def _summary(courses: _Courses, projection: Projection) -> pd.DataFrame:
    settings = projection.settings
    rows = []
    for (strategy, speed), course in courses.items():
        by_year = course.by_year
        length_m = by_year["renewal_length_m"].mean()
        # Renewal is paid at the start of its year, and repairs in the middle.
        cost = by_year["renewal_cost"] + by_year["repair_cost"] / (1 + settings.discount_rate) ** 0.5
        discount = (1 + settings.discount_rate) ** -np.arange(float(len(cost)))
        rows.append(
            {
                "strategy": strategy,
                "ageing": speed,
                "breaks_in_last_year": round(by_year["breaks"][-1], 2),
                "renewal_length_m_a_year": round(length_m, 1),
                "renewal_cost_a_year": by_year["renewal_cost"].mean(),
                "repair_cost_a_year": by_year["repair_cost"].mean(),
                "cycle_years": round(projection.length_m.sum() / length_m, 1) if length_m else np.nan,
                "present_cost": cost @ discount - course.value_left,
                "value_left": course.value_left,
            }
        )
    table = pd.DataFrame(rows)
    money_columns = ("renewal_cost_a_year", "repair_cost_a_year", "present_cost", "value_left")
    return table.assign(**{column: settings.rounded(table[column]) for column in money_columns})


def _service_life(scores: Scores, projection: Projection, years: int) -> pd.DataFrame:
    settings = projection.settings
    is_due = projection.service_years_left < years
    columns = {
        "length_m": projection.length_m,
        "past_its_life_m": projection.length_m * (projection.service_years_left <= 0),
        "due_m": projection.length_m * is_due,
        "due_cost": projection.full_cost() * is_due,
        "value": projection.full_cost(),
    }
    sums = pd.DataFrame(columns).groupby(scores.forecast.state.material).sum()
    materials = [MATERIALS[code] for code in sums.index]
    life_years = np.array([settings.service_life[material] for material in materials])
    table = sums.drop(columns="value").round(1)
    table.insert(0, "material", [material.value for material in materials])
    table.insert(1, "life_years", life_years)
    table["due_cost"] = settings.rounded(sums["due_cost"])
    table["steady_cost_a_year"] = settings.rounded(sums["value"] / life_years)
    return table.sort_values("length_m", ascending=False, ignore_index=True)


def _pipes(scores: Scores, projection: Projection) -> pd.DataFrame:
    settings = projection.settings
    table = scores.table[["pipe_id", "material", "diameter_mm", "length_m", "install_year", "rank"]]
    columns = {
        "economic_year": projection.economic_year(settings.ageing.usual),
        "economic_year_slow": projection.economic_year(settings.ageing.slow),
        "economic_year_fast": projection.economic_year(settings.ageing.fast),
        "service_life_ends": (projection.first_year + projection.service_years_left).astype(np.int64),
        "cost": settings.rounded(projection.full_cost()),
    }
    table = table if scores.details.street_name is None else scores.with_streets(table)
    return table.assign(**{name: values[table.index] for name, values in columns.items()})
