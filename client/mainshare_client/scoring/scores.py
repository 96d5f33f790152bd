"""One row for every pipe in service: its forecast, rank, condition and risk, with reasons."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mainshare_client.models.loading import Model, ModelChoice, candidate_models
from mainshare_client.reading import Details
from mainshare_client.scoring.assumptions import describe_assumptions
from mainshare_client.scoring.choice import choose_model
from mainshare_client.scoring.forecast_warnings import far_from_the_model, warnings_about_inputs
from mainshare_client.scoring.periods import check_horizon
from mainshare_client.scoring.reasons import describe_reasons
from mainshare_client.scoring.risk import RiskMatrix, consequence_class, consequence_of, likelihood_class
from mainshare_client.scoring.superseded import without_superseded_breaks
from mainshare_client.scoring.totals import describe_recent_breaks
from mainshare_client.scoring.yearly import yearly_forecast
from mainshare_client.settings.settings_file import Settings
from mainshare_client.utility import Utility
from mainshare_models.forecasting.forecast import Forecast, condition_score, make_forecast, whole_score
from mainshare_schemas.columns import Floats, Integers, Texts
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
from mainshare_schemas.remedies.messages import Remedy
from mainshare_schemas.years import to_date, to_year

_DIGITS_WRITTEN = 5
# Rates that agree to this many digits differ only by rounding errors, and count as tied.
_DIGITS_THAT_RANK = 10


@dataclass(frozen=True)
class Scores:
    """A utility's pipes in service, scored.

    Attributes:
        table: One row a pipe, in order of rank. Its index is the pipe's row in `forecast` and `details`.
        forecast: The unrounded figures behind the table.
        details: What else is known of each pipe, such as its street and geometry.
        settings: The settings with which the files were read.
        model: The model that made the forecast, with the reason for it.
        recent_record: A sentence on the breaks of the last years, to stand beside the forecast total.
        warnings: Reasons to doubt the scores, as sentences.
    """

    table: pd.DataFrame
    forecast: Forecast
    details: Details
    settings: Settings
    model: Model
    recent_record: str
    warnings: list[str]

    @property
    def as_of(self) -> date:
        """The day on which the forecast starts."""
        return to_date(self.forecast.as_of)

    @property
    def first_year(self) -> int:
        """The calendar year that names a plan's first year. One that starts after midsummer goes by the next."""
        return int(self.forecast.as_of + 0.5)

    @property
    def expected_breaks(self) -> float:
        """The mean number of breaks on all pipes over the horizon."""
        return float(self.forecast.expected_breaks.sum())

    @property
    def interval(self) -> tuple[int, int]:
        """The 90% interval of the number of breaks on all pipes over the horizon."""
        return self.forecast.interval(self.expected_breaks, since=0, until=self.forecast.horizon)

    @cached_property
    def pipe_ids(self) -> Texts:
        """Each pipe's id, in the order of `forecast`."""
        return self.table["pipe_id"].sort_index().to_numpy(dtype=object)

    @property
    def consequence(self) -> Floats:
        """How much a break of each pipe matters, in the order of `forecast`."""
        return consequence_of(self.details, self.forecast.state.diameter_mm)

    def risk_classes(self) -> tuple[Integers, Integers]:
        """Give each pipe's class of likelihood and its class of consequence, in the order of `forecast`."""
        likelihood = likelihood_class(self.forecast.breaks_per_km_year)
        consequence = consequence_class(self.consequence, self.forecast.state.length_m)
        return likelihood, consequence

    @property
    def matrix(self) -> RiskMatrix:
        """The length of main in each class of likelihood and of consequence."""
        likelihood, consequence = self.risk_classes()
        return RiskMatrix.of(likelihood, consequence, self.forecast.state.length_m)

    def worst(self, count: int | None = None) -> pd.DataFrame:
        """Give the first `count` rows of `table`, or all. Stubs are left out, unless there is nothing else."""
        long_enough = np.flatnonzero(self.table["length_m"] >= SHORTEST_LISTED_M)
        if len(long_enough) == 0:
            return self.table.iloc[:count]
        return self.table.iloc[long_enough[:count]]

    def with_streets(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give some rows of `table` with a column `street`, which is "" where no name is known."""
        names = self.details.street_name
        return table.assign(street="" if names is None else names[table.index])

    def by_year(self) -> pd.DataFrame:
        """Give the expected breaks of each year, with 90% intervals, for the network, each material and each zone.

        The columns are `by` ("network", "material" or "zone"), `part`, `year_from`, `expected_breaks`, `low` and
        `high`.
        """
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
    """Forecast the breaks of every pipe in service, and rank the pipes by their breaks per km.

    Args:
        utility: The result of `read`.
        model: "starter", the name of a pulled model such as "global" or "global@3", the path of a model file, or the
            result of `fit`. By default it is `global` if that has been pulled and its card supports it, and otherwise
            the starter. But another model on this machine is used if a backtest on the records before `as_of` shows it
            to be clearly better.
        as_of: The day on which the forecast starts. Nothing that was recorded from then on is used. By default it is
            where the records end, or the newest change to the inventory if that is later.
        horizon: How many years the forecast covers, up to 100.
        adapt: Whether the model is corrected by the utility's own breaks.
        scale: The worst condition score. A pipe's score is scale / (1 + discount_rate) ^ its mean years to the next
            break, and at least 1 (Rifaai et al. 2022, equation 7).
        discount_rate: The fraction by which that score falls for each year to the next break. It is not about money.
        scenario: Weather other than the usual, for a model that takes it, such as {"freezing_index": 900} in
            degree-days.
        whole_scores: Whether the condition score is rounded to a whole number.

    Returns:
        The scores. Their `table` has one row a pipe, in order of rank, with lengths in metres and diameters in
        millimetres. `expected_breaks` and its 90% `interval` are the total over the horizon from `as_of`.
        `by_year()` gives each year's breaks several times over: its column "by" says whether a row is for the whole
        "network", a "material" or a "zone". `warnings` lists any reasons to doubt them. `model.name` and
        `model.reason` say which model was used, and why.

    Raises:
        DataError: An argument is out of range, the model does not take the scenario, or no pipe is in service then.
        ModelError: The model cannot be found or run.
        TrustError: A pulled model has been revoked, or has changed since it was verified.

    Example:
        >>> from mainshare_client import api
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> scores = api.score(utility, "starter", horizon=10)
        >>> scores.table["rank"].head(3).tolist()
        [1, 2, 3]
        >>> low, high = scores.interval
        >>> low < scores.expected_breaks < high
        True
    """
    check_horizon(horizon)
    _check_condition_scale(scale, discount_rate)
    candidates = candidate_models(model)
    start = _start_of_forecast(utility.network, as_of)
    model = choose_model(candidates, utility.network, start, adapt=adapt, scenario=scenario or {})
    _check_scenario(scenario or {}, model)

    network, assumed = without_superseded_breaks(utility.network, utility.details, start)
    forecast = make_forecast(model.artifact, network, start, horizon, adapted=adapt, scenario=scenario)
    details = replace(utility.details, assumed=assumed).take(forecast.in_service)
    condition = condition_score(forecast.mean_years_to_break, scale, discount_rate)
    condition = whole_score(condition).astype(np.int64) if whole_scores else condition.round(1)
    table = _score_table(utility, forecast, details, condition)

    warnings = [
        *model.warnings,
        *warnings_about_inputs(network, forecast, start_was_chosen=as_of is not None),
        *far_from_the_model(forecast),
    ]
    recent_record = describe_recent_breaks(network, forecast)
    return Scores(table, forecast, details, utility.settings, model, recent_record, warnings)


def _check_condition_scale(scale: float, discount_rate: float) -> None:
    if not (1 < scale <= HIGHEST_SCALE and 0 < discount_rate <= 1):
        raise DataError(
            "The condition score needs a scale above 1 and a discount rate above 0 and up to 1, such as 5 and 0.005."
        )


def _check_scenario(scenario: Mapping[str, float], model: Model) -> None:
    series = model.artifact.card.inputs.series
    for name, value in scenario.items():
        if name not in series or not np.isfinite(value):
            raise DataError(
                f'A scenario cannot set "{name}" to {value}. {model.name} takes a number for: '
                f"{', '.join(series) or 'no series'}."
            )


def _start_of_forecast(network: Network, as_of: date | None) -> float:
    """Give the chosen start in decimal years, or else the last date that the records or the inventory know of."""
    pipes = network.pipes
    this_year = date.today().year
    if as_of is None:
        # A pipe in service has a year of retirement far in the future, which says nothing of the export's date.
        years_retired = pipes.retire_year[pipes.retire_year <= this_year + 1]
        start = float(max(network.window.end, pipes.install_year.max(), years_retired.max(initial=0)))
    else:
        start = to_year(as_of)
    if start > this_year + LONGEST_HORIZON_YEARS or not pipes.in_service(start).any():
        raise DataError(f"No pipe can be scored as of {to_date(start)}.", remedy=Remedy(Action.CHOOSE_FORECAST_DATE))
    return start


def _score_table(utility: Utility, forecast: Forecast, details: Details, condition: Floats | Integers) -> pd.DataFrame:
    """Give the published columns, rounded, with the rows in order of rank. docs/results.md explains each column."""
    network = utility.network
    state = forecast.state
    rate = forecast.breaks_per_km_year
    consequence = consequence_of(details, state.diameter_mm)
    class_of_likelihood = likelihood_class(rate)
    class_of_consequence = consequence_class(consequence, state.length_m)
    classes = {name: labels[forecast.in_service] for name, labels in network.pipes.classes.items()}
    material_names = np.array([material.value for material in MATERIALS], dtype=object)
    # A break that several pipes share counts for each by a fraction.
    past_breaks = forecast.past_breaks.round(2) if len(network.shared) else forecast.past_breaks.astype(np.int64)

    # The highest rate comes first, and in a tie the older pipe. lexsort sorts by its last key first.
    rows_by_rank = np.lexsort((-state.age_years, -_round_to_digits(rate, _DIGITS_THAT_RANK)))
    columns: dict[str, Any] = {
        "pipe_id": network.pipes.pipe_id[forecast.in_service],
        "material": material_names[state.material],
        "diameter_mm": state.diameter_mm,
        "length_m": state.length_m.round(2),
        "install_year": state.install_year.astype(np.int64),
        "past_breaks": past_breaks,
        "rank": np.argsort(rows_by_rank) + 1,
        "breaks_per_km_year": _round_to_digits(rate),
        "probability": _round_to_digits(forecast.probability),
        "expected_breaks": _round_to_digits(forecast.expected_breaks),
        "mean_years_to_break": np.maximum(forecast.mean_years_to_break.round(1), 0.1),
        "condition_score": condition,
        "consequence": consequence,
        "risk": (class_of_likelihood * class_of_consequence).astype(np.float64),
        "reasons": describe_reasons(forecast, classes),
        "assumptions": describe_assumptions(forecast, details.assumed),
    }
    if utility.settings.consequence:
        columns["likelihood_class"] = class_of_likelihood
        columns["consequence_class"] = class_of_consequence
    columns |= details.factors

    ranked = {name: values[rows_by_rank] for name, values in columns.items()}
    return pd.DataFrame(ranked, index=rows_by_rank, copy=False)


def _round_to_digits(values: Floats, digits: int = _DIGITS_WRITTEN) -> Floats:
    """Round values, none of them negative, to some significant digits."""
    # The floor keeps the logarithm of 0 finite.
    exponent = np.floor(np.log10(np.maximum(values, 1e-15)))
    shift = 10.0 ** (digits - 1 - exponent)
    rounded: Floats = np.round(values * shift) / shift
    return rounded
