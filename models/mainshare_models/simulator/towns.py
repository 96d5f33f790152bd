"""Simulated utilities with known true rates, for tests, benchmarks and the demo.

    a pipe's breaks a year = its rate at age 50 x ((age + 10) / 60)^ageing x the town's trend x that year's weather

The rate at age 50 depends on the pipe's material, size and length, and on the town's climate, its local quirks by
material, bad ground, bad streets and the pipe's own frailty. This is on purpose not the form that any family fits.
"""

import math
from dataclasses import dataclass

import numpy as np

from mainshare_models.simulator.materials import SIMULATED_MATERIALS
from mainshare_models.simulator.randomness import Stream, random_stream
from mainshare_models.simulator.streets import lay_pipes, street_of_each_pipe
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.network import Breaks, Network, Pipes, Window

# A material's rate is that of a reference pipe. Other pipes differ from it by these powers of their size and length.
_REFERENCE_DIAMETER_MM = 150
_REFERENCE_LENGTH_M = 100
_REFERENCE_PIPES_A_KM = 10
_DIAMETER_POWER = -0.8
_LENGTH_POWER = 0.85
_REFERENCE_AGE_YEARS = 50
# Added to every age, so that new pipes break too.
_AGE_OFFSET_YEARS = 10
_TREND_ZERO_YEAR = 2020

# The log of the ground's multiplier is a sum of plane waves. These give patches about a kilometre across.
_GROUND_WAVES = 12
_GROUND_RADIANS_PER_M = 1 / 500
_GROUND_LOG_SPREAD = 0.35

# The season of a break has a von Mises distribution. Most come in late January, and fewest in summer.
_SEASON_PEAK_RADIANS = 0.4
_SEASON_CONCENTRATION = 0.7


@dataclass(frozen=True)
class Town:
    """The make-up of a simulated utility.

    Each shape is that of a gamma multiplier with mean 1, whose variance is 1 / shape.

    Attributes:
        pipes: How many pipes it has.
        records_from: The first year of its break records.
        records_to: The year at whose start they end.
        founded: The year from which pipes were laid.
        climate: A multiplier on every rate.
        quirk: The standard deviation of the log of each material's local rate: how unlike other utilities this one is.
        pipe_shape: How alike its pipes are, beyond what is known of them.
        year_shape: How alike the weather of its years is.
        street_shape: How alike its streets are. With None they do not differ.
        trend: The yearly change in the log of every rate. Its effect is nil in 2020.
    """

    pipes: int = 3000
    records_from: int = 2010
    records_to: int = 2026
    founded: int = 1910
    climate: float = 1.0
    quirk: float = 0.25
    pipe_shape: float = 1.5
    year_shape: float = 25.0
    street_shape: float | None = None
    trend: float = 0.0


@dataclass(frozen=True)
class SimulatedUtility:
    """A simulated network, and the truth behind it. Every array has one row a pipe.

    Attributes:
        town: What it was made from.
        network: The pipes and their breaks, as a reader would give them.
        ends: The pipe's two ends as x, y, x, y, in metres.
        breaks_a_year_at_50: Its true rate at age 50, in average weather and without the trend.
        ageing: The power of age by which that rate grows.
    """

    town: Town
    network: Network
    ends: Floats
    breaks_a_year_at_50: Floats
    ageing: Floats

    def true_breaks(self, since: int, until: int) -> Floats:
        """Give each pipe's true mean count from the start of one year to that of another, in average weather."""
        by_year = [
            _mean_breaks_in_year(self.town, self.network.pipes, self.breaks_a_year_at_50, self.ageing, year)
            for year in range(since, until)
        ]
        return np.asarray(np.sum(by_year, axis=0))


def random_town(seed: int, *, records_to: int = 2026) -> Town:
    """Draw a utility's size, age, climate and length of records."""
    random = random_stream(seed, Stream.TOWN)
    return Town(
        pipes=int(np.clip(random.lognormal(mean=np.log(5000), sigma=0.5), 1000, 20_000)),
        records_from=records_to - int(random.integers(8, 26)),
        records_to=records_to,
        founded=int(random.integers(1880, 1950)),
        climate=float(random.lognormal(mean=0, sigma=0.35)),
    )


def simulate(town: Town, seed: int) -> SimulatedUtility:
    """Lay a town's pipes and break them. The same town and seed give the same utility."""
    random = random_stream(seed, Stream.NETWORK)
    pipes, ends = lay_pipes(town.pipes, town.founded, town.records_to, random)

    rate_by_material = np.zeros(len(MATERIALS))
    ageing_by_material = np.zeros(len(MATERIALS))
    for simulated in SIMULATED_MATERIALS:
        # A lognormal whose log has a mean of minus half its variance has a mean of 1.
        local_multiplier = random.lognormal(mean=-(town.quirk**2) / 2, sigma=town.quirk)
        rate_by_material[simulated.material.code] = simulated.breaks_per_km_year * local_multiplier
        ageing_by_material[simulated.material.code] = simulated.ageing
    ageing = ageing_by_material[pipes.material]

    breaks_a_year_at_50 = (
        town.climate
        * rate_by_material[pipes.material]
        * (pipes.diameter_mm / _REFERENCE_DIAMETER_MM) ** _DIAMETER_POWER
        * (pipes.length_m / _REFERENCE_LENGTH_M) ** _LENGTH_POWER
        / _REFERENCE_PIPES_A_KM
        * _draw_ground_multipliers(pipes, random)
        * random.gamma(town.pipe_shape, 1 / town.pipe_shape, town.pipes)
    )
    if town.street_shape:
        street = street_of_each_pipe(town.pipes)
        street_multiplier = random.gamma(town.street_shape, 1 / town.street_shape, size=street[-1] + 1)
        breaks_a_year_at_50 = breaks_a_year_at_50 * street_multiplier[street]

    breaks = break_pipes(town, pipes, breaks_a_year_at_50, ageing, random)
    network = Network(pipes=pipes, breaks=breaks, window=Window(start=town.records_from, end=town.records_to))
    return SimulatedUtility(town, network, ends, breaks_a_year_at_50, ageing)


def break_pipes(
    town: Town, pipes: Pipes, breaks_a_year_at_50: Floats, ageing: Floats, random: np.random.Generator
) -> Breaks:
    """Draw the breaks of every year of a town's records. The two arrays are as in `SimulatedUtility`."""
    broken_pipes: list[Integers] = [np.empty(0, dtype=np.int64)]
    dates: list[Floats] = [np.empty(0)]
    for year in range(town.records_from, town.records_to):
        weather = random.gamma(town.year_shape, 1 / town.year_shape)
        counts = random.poisson(weather * _mean_breaks_in_year(town, pipes, breaks_a_year_at_50, ageing, year))
        pipe = np.repeat(np.arange(len(pipes)), counts)

        season_radians = random.vonmises(_SEASON_PEAK_RADIANS, _SEASON_CONCENTRATION, len(pipe))
        fraction_of_year = (season_radians / (2 * np.pi)) % 1
        days_in_year = 366 if year % 4 == 0 else 365
        day = (fraction_of_year * days_in_year).astype(np.int64)

        # As in real records, a pipe has at most one break a day.
        distinct_pipe_days = np.unique(pipe * days_in_year + day)
        pipe, day = np.divmod(distinct_pipe_days, days_in_year)
        broken_pipes.append(pipe)
        dates.append(year + day / days_in_year)
    return Breaks(pipe=np.concatenate(broken_pipes), year=np.concatenate(dates))


def _draw_ground_multipliers(pipes: Pipes, random: np.random.Generator) -> Floats:
    """Draw smooth patches of good and bad ground, as a multiplier for each pipe. Their mean is 1."""
    wave_vectors = random.normal(0, _GROUND_RADIANS_PER_M, (2, _GROUND_WAVES))
    phase = np.column_stack([pipes.x_m, pipes.y_m]) @ wave_vectors + random.uniform(0, 2 * np.pi, _GROUND_WAVES)
    # The cosine of a random phase has a variance of a half.
    spread_of_sum = np.sqrt(_GROUND_WAVES / 2)
    multiplier: Floats = np.exp(_GROUND_LOG_SPREAD * np.cos(phase).sum(axis=1) / spread_of_sum)
    return multiplier / float(multiplier.mean())


def _mean_breaks_in_year(town: Town, pipes: Pipes, breaks_a_year_at_50: Floats, ageing: Floats, year: int) -> Floats:
    """Give each pipe's mean count in one calendar year of average weather.

    With the relative age r = (age + 10) / 60, the rate is the rate at 50 times r^ageing. Its integral over time is the
    rate at 50 times 60 r^(ageing + 1) / (ageing + 1).
    """
    scale_years = _REFERENCE_AGE_YEARS + _AGE_OFFSET_YEARS

    def relative_age(date: int) -> Floats:
        age_years: Floats = np.maximum(date - pipes.install_year, 0)
        return (age_years + _AGE_OFFSET_YEARS) / scale_years

    power = ageing + 1
    rise = relative_age(year + 1) ** power - relative_age(year) ** power
    counts = breaks_a_year_at_50 * scale_years * rise / power
    trend_multiplier = math.exp(town.trend * (year - _TREND_ZERO_YEAR))
    return np.where(year < pipes.retire_year, counts * trend_multiplier, 0)
