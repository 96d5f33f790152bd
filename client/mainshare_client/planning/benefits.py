"""What renewing each pipe would avoid, year by year."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mainshare_client.planning.projects import by_project
from mainshare_client.planning.schedule import NEVER
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.forecast import Forecast
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import Material


@dataclass(frozen=True)
class YearlyBreaks:
    """Yearly breaks, one row a pipe or project: `kept` by year of the plan, and `renewed` by age of the new pipe."""

    kept: Floats
    renewed: Floats

    @classmethod
    def of(cls, forecast: Forecast, new_material: Material, years: int) -> Self:
        """Forecast each pipe as it is, and a new pipe of its size in its ground."""
        times, state, zeros = np.arange(years + 1.0), forecast.state, np.zeros(len(forecast.state))
        new = replace(
            state.without_breaks(),
            material=np.full(len(state), new_material.code),
            install_year=zeros + forecast.as_of,
            age_years=zeros,
            years_observed=zeros,
        )
        level = forecast.level_over(times[-1:])[0]
        renewed = mean_counts(forecast.model.graph, new, times, level * forecast.adaptation.relative_rate_if_renewed)
        return cls(np.diff(forecast.expected_by(times), axis=1), np.diff(renewed, axis=1))

    def summed(self, project: Integers, count: int, weight: Floats | float = 1.0) -> Self:
        """Add up the rows of each project."""

        def total(by_year: Floats) -> Floats:
            return np.column_stack([by_project(project, column * weight, count) for column in by_year.T])

        return type(self)(total(self.kept), total(self.renewed))

    def avoided_if_renewed_in(self, year: int, discount_rate: float = 0) -> Floats:
        """Give each row's breaks avoided, discounted to the start, by a renewal at the start of a year."""
        years = self.kept.shape[1]
        discount = (1 + discount_rate) ** -np.arange(year + 0.5, years)
        return self.kept[:, year:] @ discount - self.renewed[:, : years - year] @ discount

    def avoided_by_year(self, schedule: Integers) -> Floats:
        """Give the breaks that a schedule avoids in each year."""
        avoided = np.zeros(self.kept.shape[1])
        for year in np.unique(schedule[schedule != NEVER]):
            rows = schedule == year
            avoided[year:] += self.kept[rows, year:].sum(axis=0) - self.renewed[rows, : len(avoided) - year].sum(axis=0)
        return avoided
