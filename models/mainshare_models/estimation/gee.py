"""Logistic regression on repeated periods of the same pipes, by generalised estimating equations (GEE).

One pipe's periods are not independent. GEE allows for that with a "working correlation" between them, and gives robust
standard errors that hold even if that correlation is wrong. Rifaai et al. (2022, equation 2 and table 1), after Liang
and Zeger (1986), compare three structures:

    independent     no correlation
    exchangeable    alpha between any two periods of a pipe
    ar1             alpha ^ m between periods that are m apart

statsmodels' GEE loops over the pipes. Each of these correlations can be removed in closed form, for all pipes at once,
which leaves an ordinary least-squares step.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mainshare_schemas.columns import Flags, Floats, Integers
from mainshare_schemas.errors import ModelError

_STRUCTURES = ("independent", "exchangeable", "ar1")
_MOST_STEPS = 40
# No coefficient moves by more than this in one step.
_LONGEST_STEP = 2.0
# The fit has converged when no coefficient would move by this much.
_CONVERGED_STEP = 1e-5
# Probabilities stay this far from 0 and 1, so that their variances and logs stay finite.
_PROBABILITY_MARGIN = 1e-12


@dataclass(frozen=True)
class Periods:
    """The data of a logistic model: one row for each period of each pipe, in order of pipe and time.

    Attributes:
        terms: One column a term, as it stood at the start of the period. The first is the constant.
        broke: Whether the pipe broke at least once in the period.
        pipe: The pipe's number.
        periods_ago: 1 for the last period of the records, 2 for the one before, and so on.
    """

    terms: Floats
    broke: Flags
    pipe: Integers
    periods_ago: Integers


@dataclass(frozen=True)
class GeeFit:
    """The fit under the chosen working correlation.

    Attributes:
        correlation: The structure that was chosen.
        coefficients: Effects on the log odds, one for each term that was kept.
        standard_errors: Their robust standard errors.
        qic: The QIC of every structure that was tried, where lower is better. It is NaN if the fit did not converge.
    """

    correlation: str
    coefficients: Floats
    standard_errors: Floats
    qic: dict[str, float]


class Solution(NamedTuple):
    """The coefficients under one working correlation, and their robust covariance."""

    coefficients: Floats
    covariance: Floats


def fit_gee(periods: Periods, kept: Flags, correlation: str) -> GeeFit:
    """Fit the `kept` terms under one working correlation or, for `best`, under the one with the lowest QIC.

    Independence is always fitted too, to fall back on.

    Raises:
        ModelError: No structure converged.
    """
    structures = [name for name in _STRUCTURES if correlation in (name, "best") or name == "independent"]
    periods = replace(periods, terms=np.asfortranarray(periods.terms[:, kept]))

    start: Floats = np.zeros(np.count_nonzero(kept))
    start[0] = logit(periods.broke.mean())
    solutions = {}
    for structure in structures:
        solution = _solve(periods, structure, start)
        if solution is not None:
            solutions[structure] = solution
            start = solution.coefficients
    if not solutions:
        raise ModelError("The logistic model did not converge. Use fewer covariates, or another family.")

    qic = {name: _qic(periods, solutions[name]) if name in solutions else np.nan for name in structures}
    chosen = correlation if correlation in solutions else min(solutions, key=lambda name: qic[name])
    coefficients, covariance = solutions[chosen]
    return GeeFit(chosen, coefficients, np.sqrt(np.diag(covariance)), qic)


def _solve(periods: Periods, structure: str, coefficients: Floats) -> Solution | None:
    """Solve the estimating equations by Fisher scoring from these coefficients, or give None if that fails."""
    pipe_starts = np.flatnonzero(np.diff(periods.pipe, prepend=-1))
    for _ in range(_MOST_STEPS):
        probability = _break_probability(periods, coefficients)
        standard_deviation = np.sqrt(probability * (1 - probability))
        pearson_residuals = (periods.broke - probability) / standard_deviation
        variables = np.vstack([periods.terms.T * standard_deviation, pearson_residuals])
        decorrelated = _decorrelate(variables, pipe_starts, structure)
        if decorrelated is None:
            return None

        terms = decorrelated[:-1]
        residuals = decorrelated[-1]
        try:
            inverse_information = np.linalg.inv(terms @ terms.T)
        except np.linalg.LinAlgError:
            return None
        step = inverse_information @ (terms @ residuals)
        largest_move = np.abs(step).max()
        if largest_move < _CONVERGED_STEP:
            # The robust ("sandwich") covariance is the sum of squares of each pipe's influence on the coefficients.
            influence = inverse_information @ np.add.reduceat(terms * residuals, pipe_starts, axis=1)
            return Solution(coefficients + step, influence @ influence.T)

        # From a flat start, a rare class with many breaks would overshoot.
        coefficients = coefficients + step / max(largest_move / _LONGEST_STEP, 1)
    return None


def _break_probability(periods: Periods, coefficients: Floats) -> Floats:
    return np.asarray(np.clip(expit(periods.terms @ coefficients), _PROBABILITY_MARGIN, 1 - _PROBABILITY_MARGIN))


def _decorrelate(variables: Floats, pipe_starts: Integers, structure: str) -> Floats | None:
    """Transform each pipe's periods so that they are uncorrelated, with alpha estimated from the residuals by moments.

    Args:
        variables: One column a period. There is a row for each weighted term, and a last row of Pearson residuals.
        pipe_starts: The first column of each pipe.
        structure: The working correlation.

    Returns:
        An array of the same shape, or None if alpha cannot be estimated or is not a possible correlation.
    """
    if structure == "independent":
        return variables
    period_counts = np.diff(pipe_starts, append=variables.shape[1])
    if period_counts.max() == 1:
        return None
    if structure == "exchangeable":
        return _decorrelate_exchangeable(variables, pipe_starts, period_counts)
    return _decorrelate_ar1(variables, pipe_starts, period_counts)


def _decorrelate_exchangeable(variables: Floats, pipe_starts: Integers, period_counts: Integers) -> Floats | None:
    """Subtract a share of each pipe's mean: 1 - sqrt((1 - alpha) / (1 + (n - 1) alpha)) for a pipe of n periods."""
    residuals = variables[-1]
    term_count = len(variables) - 1
    sums = np.add.reduceat(variables, pipe_starts, axis=1)
    residual_sums = sums[-1]
    residual_squares = np.add.reduceat(residuals**2, pipe_starts)

    # The square of a sum, less the sum of the squares, is twice the sum of the products of all pairs.
    pair_products = (residual_sums**2 - residual_squares).sum() / 2
    pair_count = (period_counts * (period_counts - 1)).sum() / 2
    covariance = pair_products / max(pair_count - term_count, 1)
    variance = residual_squares.sum() / (len(residuals) - term_count)
    alpha = covariance / variance
    lowest_possible = -1 / (period_counts.max() - 1)
    if not lowest_possible < alpha < 1:
        return None

    share_of_mean = 1 - np.sqrt((1 - alpha) / (1 + (period_counts - 1) * alpha))
    return np.asarray(variables - np.repeat(sums * (share_of_mean / period_counts), period_counts, axis=1))


def _decorrelate_ar1(variables: Floats, pipe_starts: Integers, period_counts: Integers) -> Floats | None:
    """Subtract alpha times the period before, and scale each pipe's first period to match (Prais-Winsten)."""
    previous = np.roll(variables, 1, axis=1)
    previous[:, pipe_starts] = 0
    residuals = variables[-1]
    residual_squares = np.add.reduceat(residuals**2, pipe_starts)
    lagged_products = np.add.reduceat(residuals * previous[-1], pipe_starts)

    has_several = period_counts > 1
    covariances = lagged_products[has_several] / (period_counts[has_several] - 1)
    variances = (residual_squares / period_counts)[has_several]
    alpha = covariances.sum() / variances.sum()
    if not abs(alpha) < 1:
        return None

    decorrelated: Floats = variables - alpha * previous
    decorrelated[:, pipe_starts] *= np.sqrt(1 - alpha**2)
    return decorrelated


def _qic(periods: Periods, solution: Solution) -> float:
    """Give the quasi-likelihood under the independence model criterion (Pan 2001), which is GEE's counterpart of AIC.

    QIC = deviance + 2 x trace(information under independence @ robust covariance).
    """
    probability = _break_probability(periods, solution.coefficients)
    variance = probability * (1 - probability)
    information = periods.terms.T @ (periods.terms * variance[:, None])
    deviance = -2 * np.log(np.where(periods.broke, probability, 1 - probability)).sum()
    return float(deviance + 2 * np.trace(information @ solution.covariance))
