import random
from fractions import Fraction

import numpy as np
import opendp.prelude as dp
import pytest
from scipy import stats

from mainshare_models.disclosure.noise import discrete_laplace
from mainshare_schemas.private_summary import noise_scales, sensitivities

DRAWS = 20_000
SCALES = [Fraction(1, 2), Fraction(10, 7), Fraction(400) / Fraction(2.8)]


def drawn(scale):
    dice = random.Random(0).randrange
    return np.array([discrete_laplace(scale, dice) for _ in range(DRAWS)])


def vetted(scale):
    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.l1_distance(T=int)
    return dp.m.make_laplace(*space, scale=float(scale))


def binned(values, scale):
    edges = np.unique(stats.dlaplace(float(1 / scale)).ppf(np.linspace(0.005, 0.995, 30))) + 0.5
    return edges, np.bincount(np.digitize(values, edges), minlength=len(edges) + 1)


@pytest.mark.parametrize("scale", SCALES, ids=float)
def test_it_follows_the_discrete_laplace_law(scale):
    edges, counts = binned(drawn(scale), scale)
    chances = np.diff([0, *stats.dlaplace(float(1 / scale)).cdf(edges), 1])
    assert stats.chisquare(counts, DRAWS * chances).pvalue > 0.001


@pytest.mark.parametrize("scale", SCALES, ids=float)
def test_it_cannot_be_told_from_opendps(scale):
    """OpenDP takes no seed, so the bar is one that chance passes. A scale that is a fifth out does not."""
    theirs = binned(vetted(scale)([0] * DRAWS), scale)[1]
    right, wrong = (stats.chi2_contingency([binned(drawn(s), scale)[1], theirs]).pvalue for s in (scale, scale * 4 / 5))
    assert wrong < 1e-9 < right


@pytest.mark.parametrize(("epsilon", "years"), [(4, 15), (0.3, 1)])
def test_opendp_accounts_for_the_same_epsilon(epsilon, years):
    spent = [vetted(scale).map(sensitivities(years)[name]) for name, scale in noise_scales(epsilon, years).items()]
    assert sum(spent) == pytest.approx(epsilon)
