"""The Weibull proportional hazards model of the times between breaks, as in Ramirez et al. (2020).

    log wait = terms + sigma x error

The paper's "total failures" term holds breaks that were still to come; the default uses previous failures.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mainshare_models.estimation.design import PipeDesign
from mainshare_models.estimation.fit_tables import coefficient_table, table
from mainshare_models.estimation.likelihood import maximise
from mainshare_models.estimation.monte_carlo import simulate_breaks
from mainshare_models.estimation.pool import NoOptions, Pool
from mainshare_models.estimation.sample import Sample, stack
from mainshare_models.export import formula as f
from mainshare_schemas.card import FitTable
from mainshare_schemas.columns import Flags, Floats

_SHAPE_BOUNDS = (np.log(0.1), np.log(10))
_FORECAST_YEARS = 5
_PIPES_SIMULATED = 200_000


class Options(NoOptions):
    """The published form trains on each pipe's total failures."""

    form: Literal["sound", "published"] = "sound"


@dataclass(frozen=True)
class WeibullLikelihood:
    """The cumulative hazard is exp(terms) x wait ^ shape. The last parameter is the log of the shape."""

    terms: Floats
    log_wait: Floats
    broke: Flags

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
    """A wait starts at the last break, or else when observation did."""

    design: PipeDesign
    coefficients: Floats
    shape: float
    most_breaks: float

    def formula(self, given: f.Inputs) -> f.Value:
        waited = f.minimum(f.years_since_last_break(given), f.column(given["years_observed"]))
        failures = f.minimum(f.column(given["past_breaks"]), self.most_breaks)
        terms = _terms(self.design.matrix(given), failures, f.column(given["age_years"]) - waited)
        return f.exp(terms @ self.coefficients[:, None]) * (
            (waited + given["times"]) ** self.shape - waited**self.shape
        )


def _terms(by_pipe: f.Value, failures: f.Value, age_left: f.Value) -> f.Value:
    return f.beside(by_pipe, f.log(failures + 1.0), f.log((f.maximum(age_left, 0.0) + 5.0) / 40.0))


def equivalent_shape(sigma: float) -> float:
    """Give BPLA's shape for the regression's scale (the paper's equation 7)."""
    return 1 / sigma


def fit(pool: Pool) -> Wphm:
    """Fit to every spell, and forecast by Monte Carlo."""
    published, sample = pool.settings(Options).form == "published", stack(pool)
    spells, design = sample.spells, PipeDesign.of(sample)
    failures = np.bincount(sample.breaks.pipe, minlength=len(sample.pipes))[spells.pipe] if published else spells.past
    age_left = spells.start - sample.pipes.install_year[spells.pipe]
    terms = _terms(design.matrix(sample.inputs)[spells.pipe], failures[:, None], age_left[:, None])
    start = np.zeros(terms.shape[1] + 1)
    start[0] = np.log(len(sample.breaks) / (sample.until - sample.since).sum())
    likelihood = WeibullLikelihood(terms, np.log(spells.end - spells.start), spells.broke)
    estimate = maximise(likelihood, start, len(sample.breaks), {len(start) - 1: _SHAPE_BOUNDS})
    hazard_terms, sigma = estimate.parameters[:-1], float(np.exp(-estimate.parameters[-1]))
    fitted = Wphm(
        materials=sample.materials,
        uses_history=True,
        covariates=sample.covariates,
        design=design,
        coefficients=hazard_terms,
        shape=equivalent_shape(sigma),
        most_breaks=float(failures.max()),
        limits=[
            "It was trained on total failures, which hold the future: its fit is flattered and its forecasts unsound."
        ]
        if published
        else [],
    )
    # The paper gives effects on the log of the wait: -sigma times those on the log of the hazard.
    jacobian = sigma * np.column_stack([-np.eye(len(hazard_terms)), hazard_terms])
    errors = np.sqrt(np.diag(jacobian @ estimate.covariance @ jacobian.T))
    scales = np.append(design.scales, [1, 1])
    names = [
        *design.names,
        f"log(1 + {'total' if published else 'previous'} failures)",
        "log age at the start of the wait",
    ]
    checks = [("scale, sigma", sigma), ("equivalent shape", fitted.shape), ("log-likelihood", estimate.log_likelihood)]
    fitted.tables = [
        coefficient_table("Log of the years between breaks", names, -sigma * hazard_terms / scales, errors / scales),
        table("Checks", ["check", "value"], checks),
        _monte_carlo(fitted, sample, pool.seed),
    ]
    return fitted


def _monte_carlo(fitted: Wphm, sample: Sample, seed: int) -> FitTable:
    pipe = np.flatnonzero(sample.pipes.retire_year > sample.until)
    runs = int(np.clip(_PIPES_SIMULATED // max(len(pipe), 1), 1, 1000))
    pipe = np.tile(pipe, runs)
    state = sample.state(pipe, sample.until[pipe], sample.breaks_before(pipe, sample.until[pipe]))
    _, years = simulate_breaks(fitted, state, _FORECAST_YEARS, np.random.default_rng(seed))
    by_year = np.bincount(years.astype(np.int64), minlength=_FORECAST_YEARS) / runs
    return table(
        f"Breaks in the years after the records, from {runs} simulated runs",
        ["year", "breaks"],
        enumerate(by_year, start=1),
    )
