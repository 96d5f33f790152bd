"""The Weibull proportional hazards model of the times between breaks, as in Ramirez et al. (2020).

    log wait = terms + sigma x error

The paper's "total failures" term holds breaks that were still to come; the default uses previous failures.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from mainshare_models.diagnostics.fit_charts import MOST_PANELS, cox_snell_panel
from mainshare_models.estimation.cohorts import CohortGrid, group_numbers, groups_to_fit
from mainshare_models.estimation.design import PipeDesign
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.likelihood import Estimate, maximise
from mainshare_models.estimation.listed_groups import GroupsOption
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.processes.monte_carlo import simulate_breaks
from mainshare_models.estimation.sample import Sample
from mainshare_models.export import formula as f
from mainshare_models.judging.fit_sections import FitSection
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats

_SHAPE_BOUNDS = (np.log(0.1), np.log(10))
_LEAST_BREAKS_IN_A_GROUP = 50
_FORECAST_YEARS = 5
_PIPES_SIMULATED = 200_000


class Options(NoOptions):
    """`groups` fits each apart, as the paper does. The published form trains on each pipe's total failures."""

    groups: GroupsOption = False
    form: Literal["sound", "published"] = "sound"


@dataclass(frozen=True)
class WeibullLikelihood:
    """The cumulative hazard is exp(terms) x wait ^ shape. The last parameter is the log of the shape."""

    terms: Floats
    log_wait: Floats
    broke: Flags

    def hazard(self, parameters: Floats) -> Floats:
        """Give each wait's cumulative hazard."""
        return np.asarray(np.exp(self.terms @ parameters[:-1] + np.exp(parameters[-1]) * self.log_wait))

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Give the log-likelihood and its gradient."""
        shape = np.exp(parameters[-1])
        log_hazard = self.terms @ parameters[:-1] + shape * self.log_wait
        hazard = np.exp(log_hazard)
        value = self.broke @ (log_hazard + parameters[-1] - self.log_wait) - hazard.sum()
        residual = self.broke - hazard
        return float(value), np.append(residual @ self.terms, self.broke.sum() + shape * residual @ self.log_wait)


@dataclass(kw_only=True)
class Wphm(f.Formula):
    """A wait starts at the last break, or else when observation did. `coefficients` has one row a group."""

    design: PipeDesign
    cohorts: CohortGrid | None
    coefficients: Floats
    shapes: Floats
    most_breaks: float

    def formula(self, given: f.Inputs) -> f.Value:
        waited = f.minimum(f.years_since_last_break(given), f.column(given["years_observed"]))
        failures = f.minimum(f.column(given["past_breaks"]), self.most_breaks)
        terms = _terms(self.design.matrix(given), failures, f.column(given["age_years"]) - waited)
        group = group_numbers(self.cohorts, given)
        shape, scale = f.column(f.pick(self.shapes, group)), f.exp(f.row_sums(terms * f.pick(self.coefficients, group)))
        return scale * ((waited + given["times"]) ** shape - waited**shape)


def _terms(by_pipe: f.Value, failures: f.Value, age_left: f.Value) -> f.Value:
    return f.beside(by_pipe, f.log(failures + 1.0), f.log((f.maximum(age_left, 0.0) + 5.0) / 40.0))


def equivalent_shape(sigma: float) -> float:
    """Give BPLA's shape for the regression's scale (the paper's equation 7)."""
    return 1 / sigma


def fit(pool: Pool) -> Wphm:
    """Fit to every spell, or to those of each group apart, and forecast by Monte Carlo."""
    options, sample = pool.settings(Options), Sample.from_pool(pool)
    published, spells, broken = options.form == "published", sample.spells, sample.breaks.pipe
    cohorts = (
        CohortGrid.from_sample(sample, broken, _LEAST_BREAKS_IN_A_GROUP, options.groups) if options.groups else None
    )
    design = PipeDesign.from_sample(sample, with_material=not cohorts)
    failures = np.bincount(broken, minlength=len(sample.pipes))[spells.pipe] if published else spells.past
    age_left = spells.start - sample.pipes.install_year[spells.pipe]
    terms = _terms(design.matrix(sample.inputs)[spells.pipe], failures[:, None], age_left[:, None])
    fits = []
    for name, pipes in groups_to_fit(cohorts, sample):
        rows = pipes[spells.pipe]
        likelihood = WeibullLikelihood(terms[rows], np.log(spells.end - spells.start)[rows], spells.broke[rows])
        fits.append((name, likelihood, _estimate(likelihood)))
    parameters = np.array([estimate.parameters for _, _, estimate in fits])
    flattered = (
        "It was trained on total failures, which hold the future: its fit is flattered and its forecasts unsound."
    )
    fitted = Wphm(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        design=design,
        cohorts=cohorts,
        coefficients=parameters[:, :-1],
        shapes=np.exp(parameters[:, -1]),
        most_breaks=float(failures.max()),
        limits=[flattered] * published + (cohorts.limits if cohorts else []),
        report_sections=partial(_sections, fits),
    )
    for name, _, estimate in fits:
        fitted.tables += _account(estimate, design, f": {name}" if cohorts else "", published=published)
    fitted.tables.append(_monte_carlo(fitted, sample, pool.seed))
    return fitted


def _estimate(likelihood: WeibullLikelihood) -> Estimate:
    breaks, start = int(likelihood.broke.sum()), np.zeros(likelihood.terms.shape[1] + 1)
    start[0] = np.log(breaks / np.exp(likelihood.log_wait).sum())
    return maximise(likelihood, start, breaks, {len(start) - 1: _SHAPE_BOUNDS})


def _account(estimate: Estimate, design: PipeDesign, group: str, *, published: bool) -> list[FitTable]:
    """The paper gives effects on the log of the wait: -sigma times those on the log of the hazard."""
    hazard_terms, sigma = estimate.parameters[:-1], float(np.exp(-estimate.parameters[-1]))
    jacobian = sigma * np.column_stack([-np.eye(len(hazard_terms)), hazard_terms])
    errors = np.sqrt(np.diag(jacobian @ estimate.covariance @ jacobian.T))
    scales = np.append(design.scales, [1, 1])
    names = [
        *design.names,
        f"log(1 + {'total' if published else 'previous'} failures)",
        "log age at the start of the wait",
    ]
    checks = {
        "scale, sigma": sigma,
        "equivalent shape": equivalent_shape(sigma),
        "log-likelihood": estimate.log_likelihood,
    }
    effects = -sigma * hazard_terms / scales, errors / scales
    return [
        coefficient_table(f"Log of the years between breaks{group}", names, *effects),
        table(f"Checks{group}", ["check", "value"], checks.items()),
    ]


def _sections(fits: list[tuple[str, WeibullLikelihood, Estimate]]) -> list[FitSection]:
    shown = sorted(fits, key=lambda fit: -fit[1].broke.sum())[:MOST_PANELS]
    words = (
        "These are Cox and Snell's residuals. Points above the line at the left are short waits that the Weibull does "
        "not expect; below it at the right, pipes that lasted longer than it expects."
    )
    some = f" These are the {len(shown)} of {len(fits)} groups with most breaks." * (len(shown) < len(fits))
    panels = [cox_snell_panel(name, own.hazard(best.parameters), own.broke) for name, own, best in shown]
    return [FitSection("The fit of the waits", words + some, panels)]


def _monte_carlo(fitted: Wphm, sample: Sample, seed: int) -> FitTable:
    pipe = np.flatnonzero(sample.pipes.retire_year > sample.observed_to)
    runs = int(np.clip(_PIPES_SIMULATED // max(len(pipe), 1), 1, 1000))
    pipe = np.tile(pipe, runs)
    state = sample.state(pipe, sample.observed_to[pipe], sample.breaks_before(pipe, sample.observed_to[pipe]))
    _, years = simulate_breaks(fitted, state, _FORECAST_YEARS, np.random.default_rng(seed))
    by_year = np.bincount(years.astype(np.int64), minlength=_FORECAST_YEARS) / runs
    return table(
        f"Breaks in the years after the records, from {runs} simulated runs",
        ["year", "breaks"],
        enumerate(by_year, start=1),
    )
