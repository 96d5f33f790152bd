"""Self-exciting breaks (Hammond et al. 2024, doi:10.1061/JWRMD5.WRENG-6432).

    intensity = exp(pipe terms + month terms) + sum over earlier breaks of alpha exp(-gamma dt)

The background is a pipe's factor times a month's factor, so its integral needs one running sum over the
months and one look-up a pipe. The sum over earlier breaks is a linear recursion.
"""

from dataclasses import dataclass

import numpy as np

from mainshare_models.estimation.design import Calendar, PipeDesign, Regression, normal_weather
from mainshare_models.estimation.fit_tables import Z_95, coefficient_table, table
from mainshare_models.estimation.likelihood import Estimate, maximise
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import Sample, stack
from mainshare_models.export import formula as f
from mainshare_models.history.state import NO_BREAK
from mainshare_schemas.columns import Floats, Integers

_TREND_YEARS = 100.0
_START = (np.log(0.2), np.log(0.05))
# Offspring for each break, which must stay below 1, and gamma a month.
_BOUNDS = ((np.log(1e-4), np.log(0.95)), (np.log(1e-3), np.log(3.0)))


class HawkesLikelihood:
    """Time is in months. The parameters: pipe terms, month terms, log(alpha / gamma) and log(gamma)."""

    def __init__(
        self, by_pipe: Floats, by_month: Floats, since: Floats, until: Floats, pipe: Integers, time: Floats
    ) -> None:
        """`pipe` and `time` list the breaks in order of pipe and time."""
        self.by_pipe = np.asfortranarray(by_pipe)
        self.by_month = by_month
        self.since = since
        self.until = until
        self.pipe, self.time, self.month = pipe, time, time.astype(np.int64)
        # Most pipes share their span with many others, so the months are summed once for each distinct span.
        spans, self._span = np.unique(since + 1j * until, return_inverse=True)
        self._ends = np.stack([spans.real, spans.imag])
        self._end_months = np.minimum(self._ends.astype(np.int64), len(by_month) - 1)
        self._at_breaks = np.hstack([by_pipe[pipe], by_month[self.month]])
        order = np.arange(len(pipe)) - np.searchsorted(pipe, pipe)
        self._later = np.split(np.argsort(order, kind="stable"), np.cumsum(np.bincount(order))[:-1])[1:]

    def background(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Give each pipe's factor and each month's factor."""
        split = self.by_pipe.shape[1]
        return np.exp(self.by_pipe @ parameters[:split]), np.exp(self.by_month @ parameters[split:-2])

    def integral(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the integrated intensity and its gradient."""
        pipe_factor, month_factor = self.background(parameters)
        part = self._ends - self._end_months
        reached = (np.cumsum(month_factor) - month_factor)[self._end_months] + month_factor[self._end_months] * part
        by_pipe = pipe_factor * (reached[1] - reached[0])[self._span]
        # The same sum the other way round: the pipes' factors that are at risk in each month.
        signed = np.bincount(self._span, pipe_factor) * np.array([[-1], [1]])
        months = self._end_months.ravel()
        ending = np.bincount(months, signed.ravel(), len(month_factor))
        at_risk = ending.sum() - np.cumsum(ending) + np.bincount(months, (signed * part).ravel(), len(month_factor))

        offspring, gamma = np.exp(parameters[-2:])
        left = gamma * (self.until[self.pipe] - self.time)
        excited = offspring * -np.expm1(-left).sum()
        gradient = [
            by_pipe @ self.by_pipe,
            (at_risk * month_factor) @ self.by_month,
            [excited, offspring * left @ np.exp(-left)],
        ]
        return float(by_pipe.sum() + excited), np.concatenate(gradient)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the log-likelihood and its gradient."""
        offspring, gamma = np.exp(parameters[-2:])
        memory, aged = np.zeros(len(self.time)), np.zeros(len(self.time))
        for rows in self._later:
            gap = self.time[rows] - self.time[rows - 1]
            decay = np.exp(-gamma * gap)
            memory[rows] = decay * (1 + memory[rows - 1])
            aged[rows] = decay * aged[rows - 1] + gap * memory[rows]
        background = np.exp(self._at_breaks @ parameters[:-2])
        intensity = background + offspring * gamma * memory
        excitation = offspring * gamma * np.array([memory, memory - gamma * aged]) @ (1 / intensity)
        integral, gradient = self.integral(parameters)
        at_breaks = np.append((background / intensity) @ self._at_breaks, excitation)
        return float(np.log(intensity).sum() - integral), at_breaks - gradient

    def estimate(self) -> Estimate:
        """Maximise. The first pipe term must be the constant."""
        start = np.concatenate([np.zeros(self.by_pipe.shape[1] + self.by_month.shape[1]), _START])
        start[0] = np.log(len(self.time) / (self.until - self.since).sum())
        last = len(start) - 1
        return maximise(self, start, len(self.time), {last - 1: _BOUNDS[0], last: _BOUNDS[1]}, free=(0, last - 1))


def simulate(
    pipe_factor: Floats,
    month_factor: Floats,
    alpha: float,
    gamma: float,
    random: np.random.Generator,
    *,
    start: float = 0,
    past: tuple[Integers, Floats] | None = None,
) -> tuple[Integers, Floats]:
    """Draw the breaks from month `start` to the end of `month_factor`: the background by thinning, then offspring.

    Real `past` breaks have offspring too. A stepwise forecast calls this for each step, with the breaks
    recorded by then.
    """
    end, highest = len(month_factor), month_factor[int(start) :].max()
    pipe = np.repeat(np.arange(len(pipe_factor)), random.poisson(pipe_factor * highest * (end - start)))
    time = random.uniform(start, end, len(pipe))
    kept = random.random(len(pipe)) * highest < month_factor[time.astype(np.int64)]
    drawn = [(pipe[kept], time[kept])]
    pipe, time = (np.concatenate(parts) for parts in zip(*drawn, *([past] if past else []), strict=True))
    while len(pipe):
        # The decay has no memory, so a parent before the start acts as a weaker parent at the start.
        weakened = np.exp(-gamma * np.maximum(start - time, 0))
        parent = np.repeat(np.arange(len(pipe)), random.poisson(alpha / gamma * weakened))
        time = np.maximum(time[parent], start) + random.exponential(1 / gamma, len(parent))
        pipe, time = pipe[parent][time < end], time[time < end]
        drawn.append((pipe, time))
    pipe, time = (np.concatenate(parts) for parts in zip(*drawn, strict=True))
    order = np.lexsort((time, pipe))
    return pipe[order], time[order]


@dataclass(kw_only=True)
class Hawkes(Regression):
    """In forecasts the seasons are averaged out, and time is in years."""

    by_pipe: Floats
    by_series: Floats
    trend: float
    pivot_year: float
    offspring: float
    gamma_a_year: float

    def formula(self, given: f.Inputs) -> f.Value:
        times = given["times"]
        log_rate = self.design.matrix(given) @ self.by_pipe[:, None] + self.scenario(given, self.by_series)
        now = f.column(given["install_year"] + given["age_years"]) - self.pivot_year
        background = f.exp(log_rate + now * self.trend) * ((f.exp(times * self.trend) - 1.0) / self.trend)
        since = given["years_since_breaks"]
        happened = f.real(-since > -NO_BREAK)
        memory = f.row_sums(f.exp(since * -self.gamma_a_year) * happened)
        return background + memory * ((f.exp(times * -self.gamma_a_year) - 1.0) * -self.offspring)


def fit(pool: Pool) -> Hawkes:
    """Fit to the members' records."""
    pool.settings(NoOptions)
    sample = stack(pool)
    design, calendar = PipeDesign.of(sample, vintage=True), Calendar.of(sample, 12)
    middle = calendar.start + 1 / 24
    pivot, season = float(middle.mean()), 2 * np.pi * middle
    # Age is the date less the year laid, so with the year laid among the pipe terms it is a trend in time.
    by_month = np.column_stack([calendar.values, np.cos(season), np.sin(season), (middle - pivot) / _TREND_YEARS])
    likelihood = _likelihood(sample, design, calendar, by_month)
    estimate = likelihood.estimate()
    by_pipe, by_time = np.split(estimate.parameters[:-2].copy(), [len(design.names)])
    by_pipe[0] += np.log(12) + normal_weather(by_month[:, :-1] @ by_time[:-1])

    offspring, gamma = np.exp(estimate.parameters[-2:])
    scales = np.concatenate([design.scales, calendar.spread, [1, 1, _TREND_YEARS]])
    names = [*design.names, *calendar.names, "season (cosine)", "season (sine)", "a year of age"]
    return Hawkes(
        materials=sample.materials,
        covariates=sample.covariates,
        design=design,
        calendar=calendar,
        by_pipe=by_pipe,
        by_series=by_time[: len(calendar.names)],
        trend=float(np.copysign(max(abs(by_time[-1]) / _TREND_YEARS, 1e-5), by_time[-1])),
        pivot_year=pivot,
        offspring=offspring,
        gamma_a_year=12 * gamma,
        tables=[
            coefficient_table(
                "Background: log of breaks a month",
                names,
                estimate.parameters[:-2] / scales,
                estimate.errors[:-2] / scales,
            ),
            table("Excitation", ["term", "estimate", "95% from", "95% to"], _excitation(estimate)),
            table(
                "Checks",
                ["check", "value"],
                [
                    ("breaks", len(sample.breaks)),
                    ("integrated intensity", likelihood.integral(estimate.parameters)[0]),
                    ("log-likelihood", estimate.log_likelihood),
                ],
            ),
        ],
        limits=["Only a pipe's eight latest breaks excite it in a forecast."],
    )


def _likelihood(sample: Sample, design: PipeDesign, calendar: Calendar, by_month: Floats) -> HawkesLikelihood:
    since, until = (calendar.place(sample.member, year) for year in (sample.since, sample.until))
    time = calendar.place(sample.member[sample.breaks.pipe], sample.breaks.year)
    return HawkesLikelihood(design.matrix(sample.inputs), by_month, since, until, sample.breaks.pipe, time)


def _excitation(estimate: Estimate) -> list[tuple[object, ...]]:
    terms = {"alpha, a month": (1, 1), "gamma, a month": (0, 1), "further breaks for each break": (1, 0)}
    rows: list[tuple[object, ...]] = []
    for name, weights in terms.items():
        log_value = estimate.parameters[-2:] @ weights
        error = np.sqrt(weights @ estimate.covariance[-2:, -2:] @ weights)
        rows.append((name, *np.exp(log_value + np.array([0, -Z_95, Z_95]) * min(error, 50))))
    return rows
