"""I-WARP's data: a row for each year of each pipe, with the terms that change as a pipe's years go by."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mainshare_models.estimation.design import Calendar, PipeDesign
from mainshare_models.estimation.processes.protection import RETROFIT_TERM, Protection
from mainshare_models.estimation.processes.yearly import YearlyLikelihood
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_schemas.columns import Flags, Floats

PREVIOUS_FAILURES_TERM = "log(1 + known previous failures)"

# A pipe is taken to age no further than this.
_OLDEST_YEARS = 150.0
# The terms of age and of the years observed are zero at these values.
_REFERENCE_AGE_YEARS = 40.0
_REFERENCE_YEARS_OBSERVED = 4.0


@dataclass(frozen=True)
class PipeYearTerms:
    """The terms that vary by both pipe and year: age, known previous failures, years observed and protection.

    Attributes:
        ageing: With `power` the term is the log of the age, and with `exponential` the age itself.
        with_years_observed: Whether the years observed are a term. They tell three breaks in 3 years from three in 25.
        protection: The options for cathodic protection.
        retrofit_column: The column of the `covariates` input that holds the year of a retrofit, if there is one.
        most_years_observed: The longest record in training. A longer one counts as this long.
        most_breaks: The most breaks of one pipe in training. More count as this many.
    """

    ageing: Literal["power", "exponential"]
    with_years_observed: bool
    protection: Protection
    retrofit_column: int | None
    most_years_observed: float
    most_breaks: float

    def values(self, inputs: f.Inputs, years_ahead: Floats) -> dict[str, f.Value]:
        """Give each term by name, for the years that start `years_ahead` of the pipes' state, if no break comes first.

        A term has one row a pipe, and one column a year unless it is the same in all.
        """
        terms = {}
        mid_year_age = f.minimum(f.column(inputs["age_years"]) + (years_ahead + 0.5), _OLDEST_YEARS)
        if self.ageing == "power":
            terms["log age"] = f.log(mid_year_age / _REFERENCE_AGE_YEARS)
        else:
            terms["age in decades"] = (mid_year_age - _REFERENCE_AGE_YEARS) / 10.0

        terms[PREVIOUS_FAILURES_TERM] = f.log(f.minimum(f.column(inputs["past_breaks"]), self.most_breaks) + 1.0)

        years_observed = f.minimum(f.column(inputs["years_observed"]) + years_ahead, self.most_years_observed)
        log_years_observed = f.log((years_observed + 1.0) / (_REFERENCE_YEARS_OBSERVED + 1.0))
        if self.with_years_observed:
            terms["log(1 + years observed)"] = log_years_observed

        if self.retrofit_column is not None:
            retrofit_year = f.pick_columns(inputs["covariates"], np.array([self.retrofit_column]))
            years_since_retrofit = f.column(inputs["install_year"]) + mid_year_age - retrofit_year
            terms[RETROFIT_TERM] = self.protection.retrofit_term(years_since_retrofit)
        return terms | self.protection.hot_spot_terms(inputs, years_ahead, log_years_observed)


def build_yearly_likelihood(
    sample: Sample, chosen: Flags, design: PipeDesign, calendar: Calendar, terms: PipeYearTerms, *, zero_inflated: bool
) -> tuple[YearlyLikelihood, list[str]]:
    """Make a row for each calendar year in which each `chosen` pipe was observed.

    Returns:
        The likelihood of those rows, and the names of its pipe-year terms.
    """
    first_year = sample.observed_from.astype(np.int64)
    year_counts = np.where(chosen, np.ceil(sample.observed_to).astype(np.int64) - first_year, 0)
    first_row = np.cumsum(year_counts) - year_counts
    pipe = np.repeat(np.arange(len(year_counts)), year_counts)
    year = first_year[pipe] + (np.arange(len(pipe)) - first_row[pipe])
    # A pipe's first and last years may be observed only in part.
    start = np.clip(year, sample.observed_from[pipe], sample.observed_to[pipe])
    end = np.clip(year + 1, sample.observed_from[pipe], sample.observed_to[pipe])

    breaks = sample.breaks.take(chosen[sample.breaks.pipe])
    row_of_break = first_row[breaks.pipe] + breaks.year.astype(np.int64) - first_year[breaks.pipe]
    break_counts = np.bincount(row_of_break, minlength=len(pipe)).astype(np.float64)
    breaks_in_earlier_rows = np.cumsum(break_counts) - break_counts

    # There are many rows, so only the inputs that the terms will use are built.
    inputs: dict[str, f.Value] = {
        "install_year": sample.pipes.install_year[pipe],
        "age_years": start - sample.pipes.install_year[pipe],
        "years_observed": start - sample.observed_from[pipe],
        "past_breaks": breaks_in_earlier_rows - breaks_in_earlier_rows[first_row[pipe]],
    }
    if terms.retrofit_column is not None:
        inputs["covariates"] = sample.inputs["covariates"][pipe, : terms.retrofit_column + 1]
    if terms.protection.hot_spot_from is not None:
        state = sample.state(pipe, start, inputs["past_breaks"].astype(np.int64))
        inputs["years_since_breaks"] = state.years_since_breaks
        inputs["length_m"] = state.length_m
    pipe_year_terms = terms.values(inputs, years_ahead=np.zeros(1))

    likelihood = YearlyLikelihood(
        pipe_terms=design.matrix(sample.inputs),
        year_terms=calendar.values,
        pipe_year_terms=np.asfortranarray(np.hstack(list(pipe_year_terms.values()))),
        pipe=pipe,
        year=calendar.position(sample.member_of_pipe[pipe], year.astype(np.float64)).astype(np.int64),
        exposure_years=end - start,
        breaks=break_counts,
        zero_inflated=zero_inflated,
    )
    return likelihood, list(pipe_year_terms)
