"""Maximum likelihood with analytic gradients and standard errors. A fit that does not converge is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.stats import chi2
from threadpoolctl import ThreadpoolController

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.errors import ModelError

# From the parameters to the log-likelihood and its gradient.
LogLikelihood = Callable[[Floats], tuple[float, Floats]]
# The lowest and highest value of some parameters, by position.
Bounds = dict[int, tuple[float, float]]

# A faint normal prior on scaled coefficients. It keeps a material with no breaks from running off to minus
# infinity, and moves a well-determined estimate by far less than its standard error.
_PRIOR_STANDARD_DEVIATION = 5.0
_LEAST_BREAKS_PER_PARAMETER = 3
_DEFAULT_BOUNDS = (-50, 50)
# A parameter that ends within this distance of a bound is taken to be held by it.
_BOUND_MARGIN = 1e-6
# The largest gain in log-likelihood that a converged fit may leave.
_LARGEST_GAIN_LEFT = 0.05
# The cost where the likelihood overflows. It is so high that the search turns back.
_OVERFLOW_COST = 1e10
_HESSIAN_STEP = 1e-6
_SEARCH_OPTIONS = {"maxiter": 1000, "ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}
_THREAD_POOLS = ThreadpoolController()


@dataclass(frozen=True)
class Estimate:
    """The result of a fit.

    Attributes:
        parameters: The best values.
        covariance: The inverse Hessian of the cost. It is NaN in the row and column of a parameter at its bound.
        log_likelihood: At the best values, without the prior.
    """

    parameters: Floats
    covariance: Floats
    log_likelihood: float

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def maximise(
    log_likelihood: LogLikelihood,
    start: Floats,
    break_count: int,
    bounds: Bounds | None = None,
    *,
    without_prior: Sequence[int] = (0,),
) -> Estimate:
    """Find the parameters that maximise a log-likelihood plus a faint normal prior about zero, by L-BFGS-B.

    Args:
        log_likelihood: Gives the log-likelihood and its gradient.
        start: The parameters from which to search.
        break_count: The number of breaks in the data.
        bounds: Limits on some of the parameters.
        without_prior: The positions of the parameters that have no prior. By default that is the constant.

    Raises:
        ModelError: There are too few breaks for so many parameters, or the search did not end at a maximum.
    """
    parameter_count = len(start)
    breaks_needed = _LEAST_BREAKS_PER_PARAMETER * parameter_count
    if break_count < breaks_needed:
        raise ModelError(
            f"{break_count} breaks are too few for this family's {parameter_count} parameters; "
            f"it needs {breaks_needed}. Add more years of records, or use a shared model."
        )

    prior_precision = np.full(parameter_count, _PRIOR_STANDARD_DEVIATION**-2)
    prior_precision[list(without_prior)] = 0

    def cost_per_break(parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            value, gradient = log_likelihood(parameters)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _OVERFLOW_COST, np.zeros(parameter_count)
        cost = prior_precision @ parameters**2 / 2 - value
        cost_gradient = prior_precision * parameters - gradient
        # Dividing by the number of breaks makes the first step a sensible size for any amount of data.
        return cost / break_count, cost_gradient / break_count

    all_bounds = [(bounds or {}).get(position, _DEFAULT_BOUNDS) for position in range(parameter_count)]
    low, high = np.array(all_bounds, dtype=np.float64).T
    # The matrices are thin, so threads cost more than they give; and one thread gives the same sums everywhere.
    with _THREAD_POOLS.limit(limits=1, user_api="blas"):
        best = minimize(cost_per_break, start, jac=True, method="L-BFGS-B", bounds=all_bounds, options=_SEARCH_OPTIONS)
        interior = np.flatnonzero((best.x > low + _BOUND_MARGIN) & (best.x < high - _BOUND_MARGIN))
        inverse_hessian = _inverse_hessian(cost_per_break, best.x, best.jac, interior)

    if (
        best.fun >= _OVERFLOW_COST
        or inverse_hessian is None
        or _gain_left(best.jac[interior], inverse_hessian, break_count) > _LARGEST_GAIN_LEFT
    ):
        raise ModelError(
            "The fit did not converge: these data do not determine the family's parameters. "
            "Use fewer covariates, or another family."
        )

    covariance = np.full((parameter_count, parameter_count), np.nan)
    covariance[np.ix_(interior, interior)] = inverse_hessian / break_count
    best_log_likelihood, _ = log_likelihood(best.x)
    return Estimate(best.x, covariance, best_log_likelihood)


def likelihood_ratio_p_value(log_likelihood: LogLikelihood, full: Estimate, break_count: int, position: int) -> float:
    """Test whether one parameter differs from zero, by fitting again with it held at zero.

    If it is truly zero, twice the log-likelihood that is lost is chi-squared with one degree of freedom.
    """
    start = full.parameters.copy()
    start[position] = 0
    reduced = maximise(log_likelihood, start, break_count, {position: (0, 0)})
    statistic = 2 * max(full.log_likelihood - reduced.log_likelihood, 0)
    return float(chi2.sf(statistic, df=1))


def _inverse_hessian(
    cost: Callable[[Floats], tuple[float, Floats]], parameters: Floats, gradient: Floats, interior: Integers
) -> Floats | None:
    """Invert the cost's Hessian in the `interior` parameters, or give None if the cost has no minimum here.

    The Hessian is taken by forward differences of the analytic gradient.
    """
    rows = []
    for nudged in parameters + _HESSIAN_STEP * np.eye(len(parameters))[interior]:
        _, nudged_gradient = cost(nudged)
        rows.append((nudged_gradient - gradient)[interior] / _HESSIAN_STEP)
    hessian = np.array(rows)
    hessian = (hessian + hessian.T) / 2
    is_positive_definite = np.linalg.eigvalsh(hessian).min() > 0
    return np.linalg.inv(hessian).astype(np.float64) if is_positive_definite else None


def _gain_left(gradient: Floats, inverse_hessian: Floats, break_count: int) -> float:
    """Give the log-likelihood that one more Newton step would gain, from the derivatives of the cost per break."""
    return float(break_count * gradient @ inverse_hessian @ gradient / 2)
