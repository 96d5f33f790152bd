"""Maximum likelihood with analytic gradients, standard errors, and a refusal when it does not converge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.stats import chi2
from threadpoolctl import ThreadpoolController

from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.errors import ModelError

LogLikelihood = Callable[[Floats], tuple[float, Floats]]
Bounds = dict[int, tuple[float, float]]

# A faint normal prior on scaled coefficients. It keeps a material with no breaks from running off to minus
# infinity, and moves a well-determined estimate by far less than its standard error.
PRIOR_SPREAD = 5.0
_BREAKS_A_PARAMETER = 3
# The largest gain in log-likelihood that a converged fit may leave.
_TOLERANCE = 0.05
_BLAS = ThreadpoolController()


@dataclass(frozen=True)
class Estimate:
    """The best parameters, their covariance (NaN for one at its bound), and the log-likelihood there."""

    parameters: Floats
    covariance: Floats
    log_likelihood: float

    @property
    def errors(self) -> Floats:
        """The standard errors."""
        return np.sqrt(np.diag(self.covariance))


def maximise(
    log_likelihood: LogLikelihood,
    start: Floats,
    breaks: int,
    bounds: Bounds | None = None,
    *,
    free: Sequence[int] = (0,),
) -> Estimate:
    """Maximise from a start. The parameters at `free` have no prior."""
    if breaks < _BREAKS_A_PARAMETER * len(start):
        raise ModelError(
            f"{breaks} breaks are too few for this family's {len(start)} parameters; "
            f"it needs {_BREAKS_A_PARAMETER * len(start)}. "
            "Add more years of records, or use a shared model."
        )
    precision = np.full(len(start), PRIOR_SPREAD**-2)
    precision[list(free)] = 0

    def cost(parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            value, gradient = log_likelihood(parameters)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e10, np.zeros(len(start))
        # Dividing by the number of breaks makes the first step a sensible size for any amount of data.
        return (precision @ parameters**2 / 2 - value) / breaks, (precision * parameters - gradient) / breaks

    low, high = np.array([(bounds or {}).get(n, (-50, 50)) for n in range(len(start))], dtype=np.float64).T
    options = {"maxiter": 1000, "ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}
    # The products are thin, so threads cost more than they give; and one thread gives the same sums everywhere.
    with _BLAS.limit(limits=1, user_api="blas"):
        best = minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=list(zip(low, high, strict=True)), options=options
        )
        inside = np.flatnonzero((best.x > low + 1e-6) & (best.x < high - 1e-6))
        covariance = _covariance(cost, best.x, best.jac, inside)
    slope = best.jac[inside]
    gain_left = np.inf if covariance is None else breaks * slope @ covariance @ slope / 2
    if best.fun >= 1e10 or covariance is None or gain_left > _TOLERANCE:
        raise ModelError(
            "The fit did not converge: these data do not determine the family's parameters. "
            "Use fewer covariates, or another family."
        )
    whole = np.full((len(start), len(start)), np.nan)
    whole[np.ix_(inside, inside)] = covariance / breaks
    return Estimate(best.x, whole, log_likelihood(best.x)[0])


def _covariance(cost: LogLikelihood, at: Floats, gradient: Floats, inside: Integers) -> Floats | None:
    """Invert the Hessian, taken by differences of the analytic gradient; None unless this is a maximum."""
    step = 1e-6
    nudged = at + step * np.eye(len(at))[inside]
    hessian = np.array([(cost(point)[1] - gradient)[inside] / step for point in nudged])
    hessian = (hessian + hessian.T) / 2
    return np.linalg.inv(hessian).astype(np.float64) if np.linalg.eigvalsh(hessian).min() > 0 else None


def likelihood_ratio(log_likelihood: LogLikelihood, full: Estimate, breaks: int, term: int) -> float:
    """Give the p-value of a term, by fitting again with it held at zero."""
    start = np.where(np.arange(len(full.parameters)) == term, 0, full.parameters)
    without = maximise(log_likelihood, start, breaks, {term: (0, 0)})
    return float(chi2.sf(2 * max(full.log_likelihood - without.log_likelihood, 0), 1))
