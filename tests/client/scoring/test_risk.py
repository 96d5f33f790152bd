import numpy as np
import pytest

from mainshare_client.api import score
from mainshare_client.scoring.risk import RiskMatrix, band_of, consequence_class, likelihood_class
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with, warnings_in


def test_classes_and_bands_change_at_their_stated_steps():
    assert likelihood_class(np.array([0, 0.029, 0.031, 0.11, 0.31, 0.99, 1.01])).tolist() == [1, 1, 2, 3, 4, 4, 5]
    assert [band_of(product) for product in (3, 4, 6, 8, 12, 15)] == [
        "low",
        "medium",
        "medium",
        "high",
        "high",
        "very high",
    ]
    assert consequence_class(np.array([1, 1.49, 1.5, 4.5, 5]), np.ones(5)).tolist() == [1, 1, 2, 5, 5]


def test_any_other_scale_is_cut_by_length_and_ties_stay_together():
    consequence = np.array([0, 0, 7, 90, 1e6])
    length_m = np.array([25, 25, 15, 20, 15.0])
    assert consequence_class(consequence, length_m).tolist() == [1, 1, 3, 4, 5]


def test_the_matrix_does_not_depend_on_where_lines_are_cut():
    whole, cut = (utility_with(n, [(0, 2010.5)], length_m=1000 / n, diameter_mm=300) for n in (2, 50))
    matrices = [score(utility, stated_model(0.2), adapt=False).matrix.length_m for utility in (whole, cut)]
    assert matrices[0][2, 2] == matrices[1][2, 2] == matrices[1].sum() == 1000


def test_the_default_consequence_steps_up_with_the_diameter():
    utility = utility_with(6, [(0, 2010.5)], diameter_mm=[150, 160, 250, 300, 450, 750])
    assert score(utility, stated_model()).consequence.tolist() == [1, 2, 2, 3, 4, 5]


def test_the_matrix_has_a_row_for_each_likelihood_and_adds_up_its_bands():
    """The three pipes' products are 2, 8 and 15."""
    matrix = RiskMatrix.of(np.array([1, 4, 3]), np.array([2, 2, 5]), np.array([100, 20, 3.0]))
    assert matrix.length_m[3, 1] == 20
    assert [matrix.length_from_m(band) for band in ("low", "medium", "high", "very high")] == [123, 23, 23, 3]


def test_the_column_of_risk_adds_up_to_the_matrix_whatever_the_lengths():
    utility = utility_with(4, [(0, 2010.5)], length_m=[5, 900, 5, 900], diameter_mm=[150, 150, 450, 450])
    scores = score(utility, stated_model(0.5), adapt=False)
    assert scores.table["risk"].sort_index().tolist() == [4, 4, 16, 16]
    assert scores.matrix.length_from_m("very high") == 905


def graded(values, **columns):
    return utility_with(len(values), [(0, 2010.5)], '[pipes.columns]\nconsequence = "c"', c=values, **columns)


@pytest.mark.parametrize(("stray", "its_class"), [(0, 1), (99, 5)])
def test_a_stray_among_grades_shifts_no_other_class_and_is_named(stray, its_class):
    grades = [1, 1, 1, 1, 1, 1, 2, 3, 4, 5]
    utility = graded([stray, *grades])
    assert score(utility, stated_model()).risk_classes()[1].tolist() == [its_class, *grades]
    assert f'"{stray}" among grades' in warnings_in(utility.notes)["stray_consequence"]


def test_a_flag_is_not_taken_for_grades():
    assert score(graded([0, 0, 0, 0, 1]), stated_model()).risk_classes()[1].tolist() == [1, 1, 1, 1, 5]


def test_gaps_are_filled_by_the_middle_metre_and_not_by_the_middle_row():
    utility = graded([1, 1, 1, 1, 4, None], length_m=[9, 9, 9, 9, 300, 50], diameter_mm=[*[100] * 4, 300, None])
    assert (utility.details.consequence[-1], utility.network.pipes.diameter_mm[-1]) == (4, 300)
