"""The design matrices of the regression families: the terms of a pipe, and the terms of a month or a year."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.history.weather import BY_MONTH, BY_YEAR
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.network import PROTECTED_YEAR

MONTHS_A_YEAR = 12

# An attribute with a smaller standard deviation is the same for all pipes, but for rounding.
_LEAST_STANDARD_DEVIATION = 1e-9
# A series is used if it has values for this share of the calendar's steps.
_LEAST_COVERAGE = 0.8
# A scenario may set a series at most this many standard deviations from its mean in training.
_FURTHEST_SCENARIO = 5.0


@dataclass(frozen=True)
class PipeDesign:
    """How a pipe's inputs become its row of a design matrix.

    The row has a constant, an indicator for each material but the commonest, and then the numeric attributes: log
    diameter, log length, year laid and the covariates. Each attribute is held within its range in training, and
    standardised. A blank takes the mean.

    Attributes:
        names: The name of each term.
        material_rows: The constant and the indicators, one row a material.
        covariate_columns: The columns of the `covariates` input that are attributes.
        kept_attributes: The positions of the attributes that are terms. The four arrays below have a value for each.
        low: The lowest value in training.
        high: The highest value in training.
        mean: The mean in training.
        standard_deviation: The standard deviation in training.
    """

    names: list[str]
    material_rows: Floats
    covariate_columns: Integers
    kept_attributes: Integers
    low: Floats
    high: Floats
    mean: Floats
    standard_deviation: Floats

    @classmethod
    def from_sample(cls, sample: Sample, *, with_year_laid: bool = False, with_material: bool = True) -> Self:
        """Choose the terms that vary between a sample's pipes."""
        # The year of cathodic protection is no attribute, since what it means for a pipe changes with the date.
        covariates = {column: name for column, name in enumerate(sample.covariates) if name != PROTECTED_YEAR}
        covariate_columns = np.array(list(covariates), dtype=np.int64)
        attribute_names = ["log diameter", "log length", "year laid", *covariates.values()]
        attributes = _numeric_attributes(sample.inputs, covariate_columns)

        varies = np.nanstd(attributes, axis=0) > _LEAST_STANDARD_DEVIATION
        is_wanted = [with_year_laid or name != "year laid" for name in attribute_names]
        kept = np.flatnonzero(varies & is_wanted)
        attributes = attributes[:, kept]

        material_names, material_rows = _material_terms(sample, with_material=with_material)
        return cls(
            names=["constant", *material_names, *(attribute_names[position] for position in kept)],
            material_rows=material_rows,
            covariate_columns=covariate_columns,
            kept_attributes=kept,
            low=np.nanmin(attributes, axis=0),
            high=np.nanmax(attributes, axis=0),
            mean=np.nanmean(attributes, axis=0),
            standard_deviation=np.nanstd(attributes, axis=0),
        )

    @property
    def scales(self) -> Floats:
        """What each coefficient must be divided by, to undo the standardising and give it in its term's own unit."""
        return np.concatenate([np.ones(self.material_rows.shape[1]), self.standard_deviation])

    def matrix(self, inputs: f.Inputs) -> f.Value:
        """Give the design matrix, one row a pipe and one column a term."""
        material_terms = f.pick(self.material_rows, inputs["material"])
        if len(self.kept_attributes) == 0:
            return material_terms
        attributes = f.pick_columns(_numeric_attributes(inputs, self.covariate_columns), self.kept_attributes)
        attributes = f.where(f.is_nan(attributes), self.mean, attributes)
        attributes = f.clip(attributes, self.low, self.high)
        return f.hstack(material_terms, (attributes - self.mean) / self.standard_deviation)


def _material_terms(sample: Sample, *, with_material: bool) -> tuple[list[str], Floats]:
    """Name the materials that get an indicator, and give each material's row: the constant, then those indicators."""
    length_m = sample.inputs["length_m"]
    share_of_length = np.bincount(sample.inputs["material"], length_m, len(sample.materials)) / length_m.sum()
    commonest = share_of_length.argmax()
    indicated = [material for material in np.flatnonzero(share_of_length) if with_material and material != commonest]

    indicators = np.eye(len(sample.materials))[:, indicated]
    # A material that is not in the sample, which can only be `unknown`, gets the network's blend.
    indicators[share_of_length == 0] = share_of_length[indicated]
    names = [sample.materials[material].label for material in indicated]
    return names, np.column_stack([np.ones(len(indicators)), indicators])


def _numeric_attributes(inputs: f.Inputs, covariate_columns: Integers) -> f.Value:
    covariates = [f.pick_columns(inputs["covariates"], covariate_columns)] if len(covariate_columns) else []
    log_diameter = f.column(f.log(inputs["diameter_mm"]))
    log_length = f.column(f.log(inputs["length_m"]))
    return f.hstack(log_diameter, log_length, f.column(inputs["install_year"]), *covariates)


@dataclass(frozen=True)
class Calendar:
    """Time as a row of steps, which are months or years, with the series that vary by step, such as weather.

    Each member has its own weather, so the members' steps are laid end to end: all of the first member's, then all
    of the second's. Only the series that every member has are kept.

    Attributes:
        steps_a_year: 12 for months, or 1 for years.
        member_offsets: For each member, what to add to `year x steps_a_year` to get a position on the calendar.
        step_starts: The date at which each step starts, in decimal years.
        names: The name of each series.
        values: The standardised series, one row a step and one column a series. A missing value is 0, the mean.
        mean: Each series' mean before it was standardised.
        standard_deviation: Each series' standard deviation before it was standardised.
    """

    steps_a_year: int
    member_offsets: Floats
    step_starts: Floats
    names: list[str]
    values: Floats
    mean: Floats
    standard_deviation: Floats

    @classmethod
    def from_sample(cls, sample: Sample, steps_a_year: int, *, with_series: bool = True) -> Self:
        """Lay out the steps in which each member's pipes were observed."""
        # Here a step is numbered from the start of year 0.
        steps_by_member = []
        for member in range(len(sample.members)):
            pipes = sample.member_of_pipe == member
            first_step = int(sample.observed_from[pipes].min() * steps_a_year)
            last_step = int(sample.observed_to[pipes].max() * steps_a_year)
            steps_by_member.append(np.arange(first_step, last_step + 1))
        step_starts = np.concatenate(steps_by_member) / steps_a_year

        step_counts = np.array([len(steps) for steps in steps_by_member])
        first_positions = np.cumsum(step_counts) - step_counts
        first_steps = np.array([steps[0] for steps in steps_by_member], dtype=np.float64)

        series = _usable_series(sample, steps_by_member, steps_a_year) if with_series else {}
        values = np.column_stack([np.empty((len(step_starts), 0)), *series.values()])
        mean = np.nanmean(values, axis=0)
        standard_deviation = np.nanstd(values, axis=0)
        return cls(
            steps_a_year=steps_a_year,
            member_offsets=first_positions - first_steps,
            step_starts=step_starts,
            names=list(series),
            values=np.nan_to_num((values - mean) / standard_deviation),
            mean=mean,
            standard_deviation=standard_deviation,
        )

    def position(self, member: Integers, year: Floats) -> Floats:
        """Give the position of each member's date on the calendar. Its whole part is the row of the step."""
        return self.member_offsets[member] + year * self.steps_a_year


def _usable_series(sample: Sample, steps_by_member: list[Integers], steps_a_year: int) -> dict[str, Floats]:
    """Give the mean in each step of every series that all members have, that is nearly complete, and that varies.

    Weather comes as indices for steps of a year, and as temperature and rain for steps of a month.
    """
    names_by_member = [set(member.series.values) if member.series else set() for member in sample.members]
    unsuited_weather = BY_MONTH if steps_a_year == 1 else BY_YEAR
    months_a_step = MONTHS_A_YEAR // steps_a_year
    months_by_member = [steps[:, None] * months_a_step + np.arange(months_a_step) for steps in steps_by_member]

    usable = {}
    for name in sorted(set.intersection(*names_by_member) - set(unsuited_weather)):
        monthly_values = [
            member.series.at(name, months.ravel()).reshape(months.shape)
            for member, months in zip(sample.members, months_by_member, strict=True)
            if member.series
        ]
        values = np.concatenate(monthly_values).mean(axis=1)
        # A member's last step may start just as its records end, so that one is not required.
        required_steps = len(values) - len(sample.members)
        is_covered = required_steps > 0 and np.isfinite(values).sum() >= _LEAST_COVERAGE * required_steps
        if is_covered and np.nanstd(values) > 0:
            usable[name] = values
    return usable


def normal_weather_effect(log_factor_by_step: Floats) -> float:
    """Give the effect of normal weather on the log rate: the log of the mean factor over the steps of training.

    The mean of the logs would be too low, since a hard winter adds more breaks than a mild one saves.
    """
    return float(np.log(np.exp(log_factor_by_step).mean()))


@dataclass(kw_only=True)
class Regression(f.Formula):
    """The base of the models that have terms by pipe and by time, and that take each pipe's history.

    Construct it with the pipes' own `covariates`. The calendar's series are added after them, so that a forecast can
    state a scenario for a series as it would give any other covariate.
    """

    design: PipeDesign
    calendar: Calendar
    uses_history: bool = True

    def __post_init__(self) -> None:
        self.series = self.calendar.names
        self.covariates = [*self.covariates, *self.series]

    def scenario_effect(self, inputs: f.Inputs, series_coefficients: f.Value) -> f.Value:
        """Give the change in the log rate where a forecast states a series' value. A blank changes nothing."""
        if not self.series:
            return 0.0
        series_columns = np.arange(len(self.covariates) - len(self.series), len(self.covariates))
        stated = f.pick_columns(inputs["covariates"], series_columns)
        standardised = (stated - self.calendar.mean) / self.calendar.standard_deviation
        standardised = f.where(f.is_nan(standardised), 0.0, standardised)
        standardised = f.clip(standardised, -_FURTHEST_SCENARIO, _FURTHEST_SCENARIO)
        return f.row_sums(standardised * series_coefficients)
