"""Simulated utilities with known true rates, for tests, benchmarks and the demo.

The truth is of another form than any family fits: smooth ageing, local quirks by material, bad ground,
bad streets, frail pipes, trends and hard winters.
"""

import math
from dataclasses import dataclass

import numpy as np

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.materials import MATERIALS, Material
from mainshare_schemas.network import NOT_RETIRED, STREET, Breaks, Network, Pipes, Window


@dataclass(frozen=True)
class _Stock:
    """A material's years in fashion, its breaks per km and year at age 50, and the power of its ageing."""

    material: Material
    peak_year: float
    spread_years: float
    rate: float
    ageing: float


_STOCKS = (
    _Stock(Material.CAST_IRON, 1935, 22, 0.26, 0.8),
    _Stock(Material.STEEL, 1950, 20, 0.16, 1.0),
    _Stock(Material.ASBESTOS_CEMENT, 1962, 9, 0.15, 1.3),
    _Stock(Material.DUCTILE_IRON, 1981, 13, 0.08, 1.0),
    _Stock(Material.PVC, 1998, 14, 0.035, 0.4),
    _Stock(Material.POLYETHYLENE, 2012, 12, 0.02, 0.3),
)
_DIAMETERS_MM = (80, 100, 150, 200, 250, 300, 400, 600)
_DIAMETER_SHARES = (0.05, 0.2, 0.36, 0.18, 0.07, 0.09, 0.03, 0.02)
_PIPES_IN_A_STREET = 8
_TREND_FROM = 2020


@dataclass(frozen=True)
class Town:
    """The make-up of a simulated utility.

    `climate` multiplies every rate. `quirk` is the spread of the log of each material's local rate, and
    so how unlike other utilities this one is. The shapes are those of gamma multipliers with mean 1; streets
    are alike unless they have one. `trend` changes the log of every rate each year, and is at 0 in 2020.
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
    """A simulated network and the truth behind it. `ends` holds x, y, x, y of each pipe, in metres."""

    town: Town
    network: Network
    ends: Floats
    breaks_a_year_at_50: Floats
    ageing: Floats

    def true_breaks(self, since: int, until: int) -> Floats:
        """Give each pipe's true mean count from the start of one year to that of another, in average weather."""
        pipes, at_50 = self.network.pipes, self.breaks_a_year_at_50
        years = [_mean_count(self.town, pipes, at_50, self.ageing, year) for year in range(since, until)]
        return np.asarray(np.sum(years, axis=0))


def random_town(seed: int, *, records_to: int = 2026) -> Town:
    """Draw a utility's size, age, climate and length of records."""
    random = np.random.default_rng([seed, 0])
    return Town(
        pipes=int(np.clip(random.lognormal(np.log(5000), 0.5), 1000, 20_000)),
        records_from=records_to - int(random.integers(8, 26)),
        records_to=records_to,
        founded=int(random.integers(1880, 1950)),
        climate=float(random.lognormal(0, 0.35)),
    )


def simulate(town: Town, seed: int) -> SimulatedUtility:
    """Lay a town's pipes and break them. The same town and seed give the same utility."""
    random = np.random.default_rng([seed, 1])
    pipes, ends = _lay_pipes(town, random)
    rate, ageing = np.zeros(len(MATERIALS)), np.zeros(len(MATERIALS))
    for stock in _STOCKS:
        rate[stock.material.code] = stock.rate * random.lognormal(-(town.quirk**2) / 2, town.quirk)
        ageing[stock.material.code] = stock.ageing
    at_50 = (
        town.climate
        * rate[pipes.material]
        * (pipes.diameter_mm / 150) ** -0.8
        * (pipes.length_m / 100) ** 0.85
        / 10
        * _ground(pipes, random)
        * random.gamma(town.pipe_shape, 1 / town.pipe_shape, town.pipes)
    )
    if town.street_shape:
        street = np.arange(town.pipes) // _PIPES_IN_A_STREET
        at_50 = at_50 * random.gamma(town.street_shape, 1 / town.street_shape, street[-1] + 1)[street]
    breaks = break_pipes(town, pipes, at_50, ageing[pipes.material], random)
    network = Network(pipes=pipes, breaks=breaks, window=Window(start=town.records_from, end=town.records_to))
    return SimulatedUtility(town, network, ends, at_50, ageing[pipes.material])


def _lay_pipes(town: Town, random: np.random.Generator) -> tuple[Pipes, Floats]:
    """Lay a grid of streets, each of one year, material and size, in a town that grew from its centre."""
    street = np.arange(town.pipes) // _PIPES_IN_A_STREET
    streets = int(street[-1]) + 1
    length_m = random.lognormal(np.log(55), 0.8, town.pipes).clip(1, 400).round(1)
    before = np.cumsum(length_m) - length_m
    along = before - before[street * _PIPES_IN_A_STREET]

    # Every second street runs north, on the mirror image of the others' lattice.
    pair, north = np.divmod(np.arange(streets), 2)
    columns = int(np.ceil(np.sqrt(streets / 8)))
    row, column = np.divmod(pair, columns)
    start, across = column * 800.0, row * 200.0 + column % 2 * 50 + 75
    from_centre = np.hypot(start - (columns - 1) * 400, across - across.mean())
    order = np.argsort(np.argsort(from_centre + random.normal(0, from_centre.std() + 1, streets)))
    laid = np.floor(town.founded + (town.records_to - town.founded) * ((order + 0.5) / streets) ** 0.7)

    ends = np.column_stack([start[street] + along, across[street], start[street] + along + length_m, across[street]])
    ends = np.where(north[street, None], ends[:, [1, 0, 3, 2]], ends)
    pipes = Pipes(
        pipe_id=np.array([f"P{number:06d}" for number in range(1, town.pipes + 1)], dtype=object),
        material=_materials_in_fashion(laid, random)[street],
        diameter_mm=random.choice(_DIAMETERS_MM, streets, p=_DIAMETER_SHARES)[street],
        length_m=length_m,
        install_year=laid[street],
        retire_year=np.full(town.pipes, NOT_RETIRED),
        x_m=ends[:, [0, 2]].mean(axis=1),
        y_m=ends[:, [1, 3]].mean(axis=1),
        classes={STREET: np.array([f"Simulated Street {n + 1}" for n in range(streets)], dtype=object)[street]},
    )
    return pipes, ends


def _materials_in_fashion(laid: Floats, random: np.random.Generator) -> Integers:
    taste = random.normal(0, 1, len(_STOCKS))
    fashion = np.column_stack([-(((laid - s.peak_year) / s.spread_years) ** 2) / 2 for s in _STOCKS])
    choice = (fashion + taste + random.gumbel(size=fashion.shape)).argmax(axis=1)
    codes: Integers = np.array([stock.material.code for stock in _STOCKS])[choice]
    return codes


def _ground(pipes: Pipes, random: np.random.Generator) -> Floats:
    """Give patches of good and bad ground, about a kilometre across, as multipliers with mean 1."""
    waves = random.normal(0, 1 / 500, (2, 12))
    phase = np.column_stack([pipes.x_m, pipes.y_m]) @ waves + random.uniform(0, 2 * np.pi, 12)
    field: Floats = np.exp(0.35 * np.cos(phase).sum(axis=1) / np.sqrt(6))
    return field / float(field.mean())


def _mean_count(town: Town, pipes: Pipes, at_50: Floats, ageing: Floats, year: int) -> Floats:
    # The rate is proportional to (age + 10) ^ ageing, so that new pipes break too.
    young, old = ((np.maximum(end - pipes.install_year, 0) + 10) / 60 for end in (year, year + 1))
    counts: Floats = at_50 * 60 * (old ** (ageing + 1) - young ** (ageing + 1)) / (ageing + 1)
    return counts * math.exp(town.trend * (year - _TREND_FROM)) * (year < pipes.retire_year)


def break_pipes(town: Town, pipes: Pipes, at_50: Floats, ageing: Floats, random: np.random.Generator) -> Breaks:
    """Draw the breaks of every year of the records."""
    broken, when = [np.empty(0, dtype=np.int64)], [np.empty(0)]
    for year in range(town.records_from, town.records_to):
        weather = random.gamma(town.year_shape, 1 / town.year_shape)
        counts = random.poisson(weather * _mean_count(town, pipes, at_50, ageing, year))
        pipe = np.repeat(np.arange(len(pipes)), counts)
        # Most breaks come in late January, fewest in summer.
        share_of_year = (random.vonmises(0.4, 0.7, len(pipe)) / (2 * np.pi)) % 1
        days = 366 if year % 4 == 0 else 365
        # As in real records, a pipe has at most one break a day.
        pipe, day = np.divmod(np.unique(pipe * days + (share_of_year * days).astype(np.int64)), days)
        broken.append(pipe)
        when.append(year + day / days)
    return Breaks(pipe=np.concatenate(broken), year=np.concatenate(when))
