"""A forecast of a utility's breaks: everything that the client derives from a model's cumulative hazard."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.runtime import batches
from mainshare_models.forecasting.adaptation import Adaptation, adapt
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.forecasting.intervals import count_interval
from mainshare_models.forecasting.waits import WAIT_GRID_YEARS, marginal_hazard, mean_wait
from mainshare_models.history.neighbourhood import CLUSTER, break_cluster
from mainshare_models.history.ownership import owned_breaks
from mainshare_models.history.state import PipeState, state_at
from mainshare_schemas.columns import Flags, Floats
from mainshare_schemas.defaults import DEFAULT_DISCOUNT_RATE, DEFAULT_SCALE
from mainshare_schemas.network import BreakHistory


@dataclass(frozen=True)
class Forecast:
    """The breaks that are expected of a utility's pipes over a horizon. Each figure is worked out when it is asked for.

    Every array but `in_service` has one row for each pipe in service. Times are in years from `as_of`.

    Attributes:
        model: The shared model.
        as_of: The date from which the forecast runs, in decimal years.
        horizon: How many years it covers.
        years_since_records: The time from the end of the break records to `as_of`.
        in_service: Which of the network's pipes were in the ground at `as_of`.
        state: What the model is given of each pipe. Its history holds only the breaks that are wholly that pipe's.
        past_breaks: Each pipe's recorded breaks, with its shares of those that several pipes could own.
        adaptation: What the utility's own breaks add to the model.
    """

    model: Artifact
    as_of: float
    horizon: float
    years_since_records: float
    in_service: Flags
    state: PipeState
    past_breaks: Floats
    adaptation: Adaptation
    _level_variance_by_span: dict[tuple[float, float], float] = field(default_factory=dict, init=False)

    def level_over(self, years: Floats) -> Floats:
        """Give the utility's mean level from the as-of date to each of some times."""
        return self.adaptation.trend.mean_over(self.years_since_records, years)

    @cached_property
    def level(self) -> float:
        """How many times the model's break rate this utility has, on average over the horizon."""
        return float(self.level_over(np.array([self.horizon])).item())

    @property
    def multiplier(self) -> Floats:
        """How many times the model's break rate each pipe has, on average over the horizon."""
        return self.level * self.adaptation.relative_rate

    def expected_by(self, times: Floats) -> Floats:
        """Give the mean breaks from the as-of date to each of some rising times, with shape (pipes, times)."""
        # The counts take one multiplier a pipe. So they are found at the mean level of the whole span, and those of
        # the earlier times are then rescaled to their own mean level.
        mean_level = self.level_over(times)
        level_of_span = mean_level[-1]
        counts = mean_counts(self.model.graph, self.state, times, level_of_span * self.adaptation.relative_rate)
        # Rescaling must not let a count fall with time.
        return np.maximum.accumulate(counts * (mean_level / level_of_span), axis=1)

    @cached_property
    def expected_breaks(self) -> Floats:
        """Each pipe's mean number of breaks over the horizon."""
        return self.expected_by(np.array([self.horizon]))[:, 0]

    @property
    def breaks_per_km_year(self) -> Floats:
        """Each pipe's mean break rate over the horizon, by which pipes are ranked."""
        km_years = self.state.length_m / 1000 * self.horizon
        return self.expected_breaks / km_years

    @cached_property
    def probability(self) -> Floats:
        """Each pipe's chance of at least one break over the horizon, allowing for the uncertainty of its own rate."""
        if self.model.card.inputs.uses_history:
            hazard = self._adapted_hazard(slice(None), np.array([self.horizon]))
        else:
            # Where a break changes nothing, the mean count is the cumulative hazard, and the model need not run again.
            hazard = self.expected_breaks[:, None]
        hazard_at_horizon = marginal_hazard(hazard, self.adaptation.pipe_variance)[:, 0]
        return -np.expm1(-hazard_at_horizon)

    @cached_property
    def mean_years_to_break(self) -> Floats:
        """Each pipe's mean time to its next break: the area under the survival curve that `probability` is read off."""
        years = np.empty(len(self.state))
        for rows in batches(len(years), len(WAIT_GRID_YEARS)):
            hazard = marginal_hazard(self._adapted_hazard(rows, WAIT_GRID_YEARS), self.adaptation.pipe_variance[rows])
            years[rows] = mean_wait(hazard, WAIT_GRID_YEARS)
        return years

    def interval(self, expected: float, since: float, until: float, part_variance: float = 0) -> tuple[int, int]:
        """Give the 90% interval about a total of breaks, allowing for chance, weather and the uncertain level.

        Args:
            expected: The total that is expected between the two times.
            since: The start, in years from the as-of date.
            until: The end, likewise.
            part_variance: For a part of the network, the further relative variance of its rate against the whole's.

        Returns:
            The lowest and the highest total of the interval.
        """
        span = (since, until)
        if span not in self._level_variance_by_span:
            self._level_variance_by_span[span] = self.adaptation.trend.relative_variance(
                self.years_since_records + since, self.years_since_records + until
            )
        return count_interval(expected, self._level_variance_by_span[span] + part_variance)

    def _adapted_hazard(self, rows: slice, times: Floats) -> Floats:
        """Give the cumulative hazard of some pipes' next breaks, with the utility's level and their relative rates."""
        hazard = self.model.graph.cumulative_hazard(self.state.take(rows), times)
        return hazard * self.level_over(times) * self.adaptation.relative_rate[rows, None]


def make_forecast(
    model: Artifact,
    network: BreakHistory,
    as_of: float,
    horizon: float,
    *,
    adapted: bool = True,
    scenario: Mapping[str, float] | None = None,
) -> Forecast:
    """Forecast a utility's breaks from a date, using nothing that was recorded on or after it.

    Args:
        model: The shared model.
        network: The utility's pipes and breaks.
        as_of: The date from which to look ahead, in decimal years.
        horizon: How many years to cover.
        adapted: Whether to correct the model by the utility's own breaks.
        scenario: Values at which to hold covariates, such as the freezing index, in place of their usual ones.
    """
    history = network.until(as_of)
    if CLUSTER in model.card.inputs.covariates:
        history = _with_own_break_cluster(history)
    pipe_count = len(history.pipes)
    in_service = history.pipes.in_service(as_of)
    adaptation = adapt(model, history, as_of) if adapted else Adaptation.neutral(model, pipe_count)

    state = state_at(history, as_of).take(in_service)
    for name, value in (scenario or {}).items():
        state.covariates[name] = np.full(len(state), value)

    has_records = history.window.end > history.window.start
    return Forecast(
        model=model,
        as_of=as_of,
        horizon=horizon,
        years_since_records=as_of - history.window.end if has_records else 0,
        in_service=in_service,
        state=state,
        past_breaks=owned_breaks(history).by_pipe(pipe_count)[in_service],
        adaptation=adaptation.take(in_service),
    )


def _with_own_break_cluster(history: BreakHistory) -> BreakHistory:
    """Work the break cluster out from these breaks alone. One that came with the pipes may hold later breaks."""
    covariates = {name: values for name, values in history.pipes.covariates.items() if name != CLUSTER}
    pipes = history.pipes.model_copy(update={"covariates": covariates | break_cluster(history)})
    return history.model_copy(update={"pipes": pipes})


def condition_score(
    mean_years: Floats, scale: float = DEFAULT_SCALE, discount_rate: float = DEFAULT_DISCOUNT_RATE
) -> Floats:
    """Give each pipe's condition score, from 1 up to `scale` for a pipe that is about to break.

    The top of the scale is discounted over the mean years to the next break (Rifaai et al. 2022, equation 7):

        score = scale / (1 + discount rate)^(mean years), and at least 1
    """
    return np.maximum(scale * (1 + discount_rate) ** -mean_years, 1)


def whole_score(score: Floats) -> Floats:
    """Round condition scores to whole numbers as Rifaai et al. (2022) do, with halves upward: 3.5 is a 4."""
    return np.asarray(np.floor(score + 0.5))
