import random
from fractions import Fraction

import numpy as np
import opendp.prelude as dp
import pytest
from scipy import special, stats

from mainshare_models.disclosure.noise import discrete_laplace, draw_by_log_weight
from mainshare_schemas.private_summary import Mechanism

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
@pytest.mark.parametrize("chosen", [False, True])
def test_opendp_accounts_for_the_same_epsilon(epsilon, years, chosen):
    """A pipe that is changed moves two cells of each column, and each total once."""
    mechanism = Mechanism.of_period(epsilon, years, years_were_chosen=chosen)
    moved = {"break_parts": 2, "metre_years": 2, "metres": 1, "pipes": 1}
    scales = mechanism.noise_scales
    spent = sum(vetted(scales[name]).map(moved[name] * bound) for name, bound in mechanism.sensitivities.items())
    assert spent == pytest.approx(mechanism.cost_of_a_pipe(breaks_are_shared=False))
    assert spent + chosen * epsilon / 4 == pytest.approx(epsilon)
    assert vetted(scales["break_parts"]).map(100) == pytest.approx(mechanism.cost_of_a_break)


def test_a_draw_by_log_weight_follows_the_softmax():
    log_weights = [Fraction(0), Fraction(-7, 3), Fraction(1, 2), Fraction(-2)]
    dice = random.Random(0).randrange
    counts = np.bincount([draw_by_log_weight(log_weights, dice) for _ in range(DRAWS)])
    assert stats.chisquare(counts, DRAWS * special.softmax(np.array(log_weights, dtype=float))).pvalue > 0.001
