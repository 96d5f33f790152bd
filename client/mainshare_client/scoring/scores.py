"""One row for every pipe in service: its forecast, rank, condition and risk, with reasons."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mainshare_client.models.loading import Model, ModelChoice, load_model
from mainshare_client.reading import Details
from mainshare_client.scoring.explanations import assumptions, reasons
from mainshare_client.scoring.risk import RiskMatrix, consequence_class, consequence_of, likelihood_class
from mainshare_client.scoring.totals import beside_the_records, far_from_the_model
from mainshare_client.scoring.yearly import yearly_forecast
from mainshare_client.settings.settings_file import Settings
from mainshare_client.utility import Utility
from mainshare_models.forecasting.forecast import Forecast, condition_score, whole_score
from mainshare_models.forecasting.forecast import forecast as make_forecast
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.defaults import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_HORIZON_YEARS,
    DEFAULT_SCALE,
    HIGHEST_SCALE,
    LONGEST_HORIZON_YEARS,
    SHORTEST_LISTED_M,
)
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy
from mainshare_schemas.years import to_date, to_year

_OLD_RECORDS_YEARS = 2


@dataclass(frozen=True)
class Scores:
    """`table` is in order of rank, and its index is each pipe's row in `forecast` and `details`.

    `recorded` is a sentence on the breaks of the last years, to stand beside the total.
    """

    table: pd.DataFrame
    forecast: Forecast
    details: Details
    settings: Settings
    model: Model
    recorded: str
    warnings: list[str]

    @property
    def as_of(self) -> date:
        """The day from which the forecast looks ahead."""
        return to_date(self.forecast.as_of)

    @property
    def first_year(self) -> int:
        """The name of the first year of a plan. One that starts in the second half of a year goes by the next."""
        return int(self.forecast.as_of + 0.5)

    @property
    def expected_breaks(self) -> float:
        """The mean number of breaks on all pipes over the horizon."""
        return float(self.forecast.expected_breaks.sum())

    @property
    def interval(self) -> tuple[int, int]:
        """The 90% interval of that total."""
        return self.forecast.interval(self.expected_breaks, 0, self.forecast.horizon)

    @property
    def consequence(self) -> Floats:
        """How much a break of each pipe matters, in the order of `forecast`."""
        return consequence_of(self.details, self.forecast.state.diameter_mm)

    def risk_classes(self) -> tuple[Integers, Integers]:
        """Give each pipe's class of likelihood and of consequence, in the same order."""
        length_m = self.forecast.state.length_m
        return likelihood_class(self.forecast.breaks_per_km_year), consequence_class(self.consequence, length_m)

    @property
    def matrix(self) -> RiskMatrix:
        """The length in each pair of those classes."""
        return RiskMatrix.of(*self.risk_classes(), self.forecast.state.length_m)

    def worst(self, count: int | None = None) -> pd.DataFrame:
        """Give the first rows of `table`, or all of them, less the stubs unless there is nothing else."""
        rows = np.flatnonzero(self.table["length_m"] >= SHORTEST_LISTED_M)
        return self.table.iloc[rows[:count] if len(rows) else slice(count)]

    def with_streets(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give some rows of `table` with a column `street`, which is "" where no name is known."""
        names = self.details.street_name
        return table.assign(street="" if names is None else names[table.index])

    def by_year(self) -> pd.DataFrame:
        """Give expected breaks with 90% intervals for each year: of the network, each material and each zone."""
        return yearly_forecast(self.forecast, self.details.zone)


def score(
    utility: Utility,
    model: ModelChoice = None,
    *,
    as_of: date | None = None,
    horizon: float = DEFAULT_HORIZON_YEARS,
    adapt: bool = True,
    scale: float = DEFAULT_SCALE,
    discount_rate: float = DEFAULT_DISCOUNT_RATE,
    scenario: Mapping[str, float] | None = None,
    whole_scores: bool = False,
) -> Scores:
    """Score a utility's pipes. By default the forecast starts where the utility's records end."""
    check_horizon(horizon)
    if not (1 < scale <= HIGHEST_SCALE and 0 < discount_rate <= 1):
        raise DataError(
            "The condition score needs a scale above 1 and a discount rate above 0 and up to 1, such as 5 and 0.005."
        )
    network, model = utility.network, load_model(model)
    _check_scenario(scenario or {}, model)
    start = _default_start(network) if as_of is None else to_year(as_of)
    if start > date.today().year + LONGEST_HORIZON_YEARS or not network.pipes.in_service(start).any():
        raise DataError(f"No pipe can be scored as of {to_date(start)}.", remedy=Remedy(Action.CHOOSE_FORECAST_DATE))
    forecast = make_forecast(model.artifact, network, start, horizon, adapted=adapt, scenario=scenario)
    state, details = forecast.state, utility.details.take(forecast.in_service)
    consequence = consequence_of(details, state.diameter_mm)
    classes = {name: labels[forecast.in_service] for name, labels in network.pipes.classes.items()}

    rate, condition = forecast.breaks_per_km_year, condition_score(forecast.mean_years_to_break, scale, discount_rate)
    # Rates that differ only in the last bits are ties, and the older pipe goes first.
    order = np.lexsort((-state.age_years, -significant(rate, 10)))
    columns = {
        "pipe_id": network.pipes.pipe_id[forecast.in_service],
        "material": np.array([material.value for material in MATERIALS], dtype=object)[state.material],
        "diameter_mm": state.diameter_mm,
        "length_m": state.length_m.round(2),
        "install_year": state.install_year.astype(np.int64),
        "past_breaks": forecast.past_breaks.round(2) if len(network.shared) else forecast.past_breaks.astype(np.int64),
        "rank": np.argsort(order) + 1,
        "breaks_per_km_year": significant(rate),
        "probability": significant(forecast.probability),
        "expected_breaks": significant(forecast.expected_breaks),
        "mean_years_to_break": np.maximum(forecast.mean_years_to_break.round(1), 0.1),
        "condition_score": whole_score(condition).astype(np.int64) if whole_scores else condition.round(1),
        "consequence": consequence,
        "risk": significant(forecast.probability * consequence),
        "reasons": reasons(forecast, classes),
        "assumptions": assumptions(forecast, details.assumed),
        **_of_the_surroundings(utility.settings, details, rate, consequence, state.length_m),
    }
    table = pd.DataFrame({name: values[order] for name, values in columns.items()}, index=order, copy=False)
    warnings = [*model.warnings, *_warnings(network, forecast, stated=as_of is not None), *far_from_the_model(forecast)]
    return Scores(table, forecast, details, utility.settings, model, beside_the_records(network, forecast), warnings)


def _of_the_surroundings(
    settings: Settings, details: Details, rate: Floats, consequence: Floats, length_m: Floats
) -> dict[str, Any]:
    """Give the columns that are there only if the settings bring something to the pipes."""
    if not settings.consequence:
        return details.factors
    classes = {
        "likelihood_class": likelihood_class(rate),
        "consequence_class": consequence_class(consequence, length_m),
    }
    return classes | details.factors


def check_horizon(horizon: float) -> None:
    """Refuse a horizon that is no span of years."""
    if not 0 < horizon <= LONGEST_HORIZON_YEARS:
        raise DataError(f"The horizon must be above 0 and at most {LONGEST_HORIZON_YEARS:.0f} years, not {horizon:g}.")


def significant(values: Floats, digits: int = 5) -> Floats:
    """Round to significant digits."""
    power = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(values, 1e-15))))
    rounded: Floats = np.round(values * power) / power
    return rounded


def _check_scenario(scenario: Mapping[str, float], model: Model) -> None:
    series = model.artifact.card.inputs.series
    for name, value in scenario.items():
        if name not in series or not np.isfinite(value):
            raise DataError(
                f'A scenario cannot set "{name}" to {value}. {model.name} takes a number for: '
                f"{', '.join(series) or 'no series'}."
            )


def _default_start(network: Network) -> float:
    """The end of the records, or later if the inventory is newer than that."""
    retired = network.pipes.retire_year[network.pipes.retire_year <= date.today().year + 1]
    return float(max(network.window.end, network.pipes.install_year.max(), retired.max(initial=0)))


def _warnings(network: Network, forecast: Forecast, *, stated: bool) -> list[str]:
    warnings: list[str] = []
    inputs = forecast.model.card.inputs
    if not stated and to_year(date.today()) - forecast.as_of > _OLD_RECORDS_YEARS:
        warnings.append(
            Message(
                f"The forecast starts on {to_date(forecast.as_of)}, where your records end.",
                Remedy(Action.START_FORECAST_LATER),
            )
        )
    if unlaid := np.count_nonzero(network.pipes.install_year > forecast.as_of):
        warnings.append(f"Pipes laid after {to_date(forecast.as_of)} are not scored: {unlaid:,} of them.")
    if network.until(forecast.as_of).km_years.sum() == 0:
        warnings.append("There are no break records to adapt to, so trust the ranking more than the totals.")
    if lacking := [name for name in inputs.covariates if name not in (*forecast.state.covariates, *inputs.series)]:
        warnings.append(f"The model can use {', '.join(lacking)}, which these data lack; usual values are assumed.")
    return warnings
