"""How a region's break rates differ from a base model's: one hierarchical model of all the members' cells.

    log(a member's rate in a cell) = log(the base's rate) + the region's correction + the member's own

The region's correction is a sum of terms, such as a level and an effect of each material. A member's own is a level
and an effect of each material. Every coefficient has a normal prior about 0, so with little evidence the correction
is nil, and with much the members rule. The priors' variances are learned too, which is how the model finds out how far
the region differs.

The fit is penalised quasi-likelihood (Breslow and Clayton 1993). A cell's variance is that of its count plus its
noise. The variances follow the fixed point of MacKay (1992), each with a prior of its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from mainshare_models.estimation.region.terms import MATERIAL_TERM, Terms
from mainshare_models.estimation.trust import weights_by_level
from mainshare_models.history.grouping import sum_by
from mainshare_models.judging.member_results import OVERDISPERSION
from mainshare_schemas.columns import Floats

# The standard deviation of a member's log level about its region's, and of its log rate on one material beyond that.
_MEMBER_LEVEL_SPREAD = 0.3
_MEMBER_MATERIAL_SPREAD = 0.25
# The same for one cell of one member, which keeps a very large member's cells from passing for exact.
_CELL_SPREAD = 0.3
# A starting variance weighs as much as this many well-measured coefficients.
_PRIOR_COEFFICIENTS = 3.0
# With one degree of freedom, a Student's t is a Cauchy distribution, whose tails let one effect lie far from the rest.
_DEGREES_OF_FREEDOM = 1.0
_LEAST_TRUST_IN_A_PATTERN = 0.1

_STEPS = 40
# The variances stay wide for the first steps. A rate far above the base's would otherwise be shrunk before it showed.
_STEPS_WITH_WIDE_PRIORS = 8
_WIDENING = 9.0
# No log rate is taken to be further off than this in one step, which keeps the steps stable.
_LARGEST_STEP = 1.0
_LARGEST_CORRECTION = 6.0


@dataclass(frozen=True)
class MemberCells:
    """The members' cells. Each array has the shape (members, materials, cells of a material).

    Attributes:
        expected: The breaks that the base expects, which is 0 where the member has no such pipes.
        observed: The breaks that were reported.
        noise: The variance that privacy added to them.
        trust: A weight up to 1, which is lower for what may be false.
    """

    expected: Floats
    observed: Floats
    noise: Floats
    trust: Floats


@dataclass(frozen=True)
class RegionFit:
    """The posterior of the region's coefficients, taken as normal."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True)
class _Posterior:
    """The coefficients after one step. A member's are its level, and then one for each material."""

    region: RegionFit
    member_mean: Floats
    member_variance: Floats


def fit_region(cells: MemberCells, terms: Terms) -> RegionFit:
    """Fit the region's correction to the members' cells."""
    member_count, material_count, _ = cells.expected.shape
    region_prior = terms.prior_variance * _WIDENING
    member_prior = np.tile(_starting_member_variances(material_count), (member_count, 1))
    member_prior[:, 0] *= _WIDENING
    correction = np.zeros(cells.expected.shape)
    trusted = cells

    for step in range(_STEPS):
        posterior = _solve_linearised(trusted, terms.design, correction, region_prior, member_prior)
        member_effect = posterior.member_mean[:, :1] + posterior.member_mean[:, 1:]
        region_effect = terms.design @ posterior.region.mean
        target = region_effect + member_effect[:, :, None]
        correction += np.clip(target - correction, -_LARGEST_STEP, _LARGEST_STEP)
        correction = np.clip(correction, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
        if step >= _STEPS_WITH_WIDE_PRIORS:
            region_prior = _learn_region_variances(terms, posterior.region, region_prior)
            level_weight = weights_by_level(_overall_levels(cells.expected * np.exp(region_effect), member_effect))
            member_prior = _learn_member_variances(posterior, member_prior, level_weight)
            # Whatever has put a member's level so far out, such as a wrong unit, casts doubt on its pattern too.
            trust_in_pattern = np.maximum(level_weight, _LEAST_TRUST_IN_A_PATTERN)
            trusted = replace(cells, trust=cells.trust * trust_in_pattern[:, None, None])
    return posterior.region


def _overall_levels(expected_in_region: Floats, member_effect: Floats) -> Floats:
    """Give the log of each member's rate over its region's. A level that is spread over its materials counts too."""
    by_material = expected_in_region.sum(axis=2)
    levels: Floats = np.log((by_material * np.exp(member_effect)).sum(axis=1) / by_material.sum(axis=1))
    return levels


def _starting_member_variances(material_count: int) -> Floats:
    return np.square([_MEMBER_LEVEL_SPREAD, *[_MEMBER_MATERIAL_SPREAD] * material_count])


def _solve_linearised(
    cells: MemberCells, design: Floats, correction: Floats, region_prior: Floats, member_prior: Floats
) -> _Posterior:
    """Improve the coefficients by one step of iteratively reweighted least squares.

    Say that one member's cast iron breaks twice as often as expected. That may be the region's doing or the member's
    own. So we first work out how much each member would put down to itself, then fit the region to what is left, and
    then give each member its part. Taking the members one by one (a Schur complement) keeps the work in proportion to
    their number.

    Args:
        cells: The members' cells.
        design: The columns of the region's correction, as in `Terms`.
        correction: The present estimate of each cell's log rate over the base's.
        region_prior: The prior variance of each of the region's coefficients.
        member_prior: The same for each member's own, with one row a member.
    """
    weight, weighted_response = _as_least_squares(cells, correction)

    # 1. Each member alone, as if the region were the base. A precision is the inverse of a covariance.
    # This says which of a member's coefficients act on each material: its level, and that material's effect.
    material_count = weight.shape[1]
    member_design = np.hstack([np.ones((material_count, 1)), np.eye(material_count)])
    # In these sums, m is a member and k a material, i and j are a member's coefficients, and p is one of the region's.
    member_precision = np.einsum("mk,ki,kj->mij", weight.sum(axis=2), member_design, member_design)
    member_precision += np.eye(material_count + 1) / member_prior[:, None, :]
    member_covariance = np.linalg.inv(member_precision)
    member_response = weighted_response.sum(axis=2) @ member_design
    member_mean_alone = np.einsum("mij,mj->mi", member_covariance, member_response)

    # 2. How much of each of the region's coefficients a member could take for its own, in the shape (m, i, p).
    weighted_design_by_material = (weight.swapaxes(0, 1) @ design).swapaxes(0, 1)
    cross_precision = member_design.T @ weighted_design_by_material
    absorbed = member_covariance @ cross_precision

    # 3. The region, from all members' cells together, less what the members absorb.
    coefficient_count = design.shape[-1]
    row_of_cell = design.reshape(-1, coefficient_count)
    weight_of_cell = weight.sum(axis=0).reshape(-1, 1)
    precision = row_of_cell.T @ (weight_of_cell * row_of_cell) + np.diag(1 / region_prior)
    precision -= cross_precision.reshape(-1, coefficient_count).T @ absorbed.reshape(-1, coefficient_count)
    response = row_of_cell.T @ weighted_response.sum(axis=0).ravel()
    response -= np.einsum("mip,mi->p", absorbed, member_response)
    covariance = np.linalg.inv(precision)
    region_mean = covariance @ response

    # 4. Each member keeps what the region does not explain, and takes on some of the doubt about the region.
    member_mean = member_mean_alone - absorbed @ region_mean
    variance_given_region = np.einsum("mii->mi", member_covariance)
    variance_from_region = ((absorbed @ covariance) * absorbed).sum(axis=2)
    return _Posterior(RegionFit(region_mean, covariance), member_mean, variance_given_region + variance_from_region)


def _as_least_squares(cells: MemberCells, correction: Floats) -> tuple[Floats, Floats]:
    """Turn counts of breaks into a weighted regression on the log rate, which holds near the present `correction`.

        response = correction + (observed - mean) / mean
        weight = trust x mean^2 / variance

    Returns:
        Each cell's weight, and its weight times its response. Both are 0 where the member has no such pipes.
    """
    mean = cells.expected * np.exp(correction)
    variance = OVERDISPERSION * mean + (_CELL_SPREAD * mean) ** 2 + cells.noise
    weight_of_a_break = cells.trust * np.divide(mean, variance, out=np.zeros_like(mean), where=mean > 0)
    weight = weight_of_a_break * mean
    weighted_response = weight * correction + weight_of_a_break * (cells.observed - mean)
    return weight, weighted_response


def _learned_variance(starting_variance: Floats | float, sum_of_squares: Floats, measured_count: Floats) -> Floats:
    """Average a starting variance with the mean square of the coefficients, counting those that were measured."""
    return (_PRIOR_COEFFICIENTS * starting_variance + sum_of_squares) / (_PRIOR_COEFFICIENTS + measured_count)


def _heavy_tailed(common_variance: Floats, squares: Floats, measured: Floats) -> Floats:
    """Give each coefficient a variance of its own about a common one, which makes their prior a Student's t."""
    variance: Floats = (_DEGREES_OF_FREEDOM * common_variance + squares) / (_DEGREES_OF_FREEDOM + measured)
    return variance


def _learn_region_variances(terms: Terms, region: RegionFit, prior: Floats) -> Floats:
    """Learn one scale for each term. A material then has a variance of its own, which gives its prior a heavy tail.

    So one material can lie far from the base while the others stay near it.
    """
    # This is 1 for a coefficient that the data have settled, and 0 for one that is still its prior.
    measured = 1 - np.diag(region.covariance) / prior
    relative_squares = region.mean**2 / terms.prior_variance
    scale = _learned_variance(1.0, sum_by(terms.term, relative_squares), sum_by(terms.term, measured))
    by_term = terms.prior_variance * scale[terms.term]
    return np.where(terms.term == MATERIAL_TERM, _heavy_tailed(by_term, region.mean**2, measured), by_term)


def _learn_member_variances(posterior: _Posterior, prior: Floats, level_weight: Floats) -> Floats:
    """Learn how far members differ. What is far from the others gets a wide prior, and so hardly moves the region."""
    measured = 1 - posterior.member_variance / prior
    squares = posterior.member_mean**2

    level_variance = _learned_variance(
        _MEMBER_LEVEL_SPREAD**2, level_weight @ squares[:, 0], level_weight @ measured[:, 0]
    )
    material_variance = _learned_variance(_MEMBER_MATERIAL_SPREAD**2, squares[:, 1:].sum(), measured[:, 1:].sum())
    learned = _heavy_tailed(material_variance, squares, measured)
    learned[:, 0] = level_variance / level_weight
    return learned
