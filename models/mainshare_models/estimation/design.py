"""The covariates of the regression families: those of a pipe, and those of a month or year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.weather import BY_MONTH, BY_YEAR
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import PROTECTED

_LEAST_COVERAGE = 0.8


@dataclass(frozen=True)
class PipeDesign:
    """A constant, then one column for each material but the commonest, then the attributes.

    Attributes are held within their training range, and centred and scaled; a blank takes the mean.
    """

    names: list[str]
    materials: Floats
    covariates: Integers
    kept: Integers
    low: Floats
    high: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, sample: Sample, *, vintage: bool = False, by_material: bool = True) -> Self:
        """Choose the columns that vary in a sample."""
        given = sample.inputs
        covariates = np.array([n for n, name in enumerate(sample.covariates) if name != PROTECTED], dtype=np.int64)
        names = ["log diameter", "log length", "year laid", *(sample.covariates[n] for n in covariates)]
        values = _attributes(given, covariates)
        varies = np.nanstd(values, axis=0) > 1e-9
        kept = np.flatnonzero(varies & [vintage or name != "year laid" for name in names])
        values = values[:, kept]

        share = np.bincount(given["material"], given["length_m"], len(sample.materials)) / given["length_m"].sum()
        own = [n for n in np.flatnonzero(share) if n != share.argmax() and by_material]
        materials = np.eye(len(share))[:, own]
        # A material that training never saw, which can only be `unknown`, gets the network's blend.
        materials[share == 0] = share[own]
        return cls(
            names=["constant", *(sample.materials[n].words for n in own), *(names[n] for n in kept)],
            materials=np.column_stack([np.ones(len(share)), materials]),
            covariates=covariates,
            kept=kept,
            low=np.nanmin(values, axis=0),
            high=np.nanmax(values, axis=0),
            mean=np.nanmean(values, axis=0),
            spread=np.nanstd(values, axis=0),
        )

    @property
    def scales(self) -> Floats:
        """What divides each coefficient, to give it in the attribute's own unit."""
        return np.concatenate([np.ones(self.materials.shape[1]), self.spread])

    def matrix(self, given: f.Inputs) -> f.Value:
        """Give one row a pipe."""
        materials = f.pick(self.materials, given["material"])
        if len(self.kept) == 0:
            return materials
        values = f.pick_columns(_attributes(given, self.covariates), self.kept)
        values = f.clip(f.where(f.is_nan(values), self.mean, values), self.low, self.high)
        return f.beside(materials, (values - self.mean) / self.spread)


def _attributes(given: f.Inputs, covariates: Integers) -> f.Value:
    own = [f.pick_columns(given["covariates"], covariates)] if len(covariates) else []
    return f.beside(
        f.column(f.log(given["diameter_mm"])), f.column(f.log(given["length_m"])), f.column(given["install_year"]), *own
    )


@dataclass(frozen=True)
class Calendar:
    """Every member's months or years, end to end, with the series that all members have, centred and scaled.

    A date's place on the calendar is a number of steps; `offset` turns one into the other for each member.
    """

    steps_a_year: int
    offset: Floats
    start: Floats
    names: list[str]
    values: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, sample: Sample, steps_a_year: int, *, series: bool = True) -> Self:
        """Lay out a sample's time. Weather comes as indices by year, and as temperature and rain by month."""
        first = [int(sample.since[sample.member == m].min() * steps_a_year) for m in range(len(sample.members))]
        steps = [
            np.arange(start, int(sample.until[sample.member == m].max() * steps_a_year) + 1)
            for m, start in enumerate(first)
        ]
        names, columns = [], []
        for name in _shared_series(sample, steps_a_year) if series else ():
            months = [(own[:, None] * (12 // steps_a_year) + np.arange(12 // steps_a_year)) for own in steps]
            parts = [
                m.series.at(name, own.ravel()).reshape(own.shape)
                for m, own in zip(sample.members, months, strict=True)
                if m.series
            ]
            values = np.concatenate(parts).mean(axis=1)
            if np.isfinite(values).sum() >= _LEAST_COVERAGE * (len(values) - len(steps)) > 0 and np.nanstd(values) > 0:
                names.append(name)
                columns.append(values)
        start = np.concatenate(steps) / steps_a_year
        values = np.column_stack([np.empty((len(start), 0)), *columns])
        mean, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        offset = np.cumsum([0, *map(len, steps)])[:-1] - np.array(first, dtype=np.float64)
        return cls(steps_a_year, offset, start, names, np.nan_to_num((values - mean) / spread), mean, spread)

    def place(self, member: Integers, year: Floats) -> Floats:
        """Give the places of dates on the calendar."""
        return self.offset[member] + year * self.steps_a_year


def _shared_series(sample: Sample, steps_a_year: int) -> Sequence[str]:
    """Name the series that every member has and that suit a step."""
    offered = [set(member.series.values) if member.series else set() for member in sample.members]
    return sorted(set.intersection(*offered) - set(BY_MONTH if steps_a_year == 1 else BY_YEAR))


def normal_weather(effects: Floats) -> float:
    """Give the log of the mean factor over the training period, from each step's log factor."""
    return float(np.log(np.exp(effects).mean()))


@dataclass(kw_only=True)
class Regression(f.Formula):
    """A model with terms by pipe and by time, which takes each pipe's history.

    Give it the pipes' own `covariates`. The calendar's series are put after them, where `scenario` looks.
    """

    design: PipeDesign
    calendar: Calendar
    uses_history: bool = True

    def __post_init__(self) -> None:
        self.series = self.calendar.names
        self.covariates = [*self.covariates, *self.series]

    def scenario(self, given: f.Inputs, coefficients: f.Value) -> f.Value:
        """Give the change in the log rate where a forecast states a series' value; a blank changes nothing."""
        if not self.series:
            return 0.0
        stated = f.pick_columns(
            given["covariates"], np.arange(len(self.covariates) - len(self.series), len(self.covariates))
        )
        scaled = (stated - self.calendar.mean) / self.calendar.spread
        return f.row_sums(f.clip(f.where(f.is_nan(scaled), 0.0, scaled), -5.0, 5.0) * coefficients)
