"""Lined pipes and remnants, which must not be blamed for the breaks of what was there before."""

from datetime import date

import pytest

from mainshare_client.api import score
from mainshare_client.reading import Assumed
from tests.rigs.models import stated_model
from tests.rigs.tables import utility_with, warnings_in

BREAKS = [(0, 2003.5), (0, 2006.5), (0, 2009.5), (0, 2016.5), (3, 2005.5)]


def scored(as_of=None, **columns):
    return score(utility_with(6, BREAKS, **columns), stated_model(), as_of=as_of).table.sort_index()


def only_the_first(value, others=""):
    return [value, *[others] * 5]


def test_a_lined_pipe_keeps_only_the_breaks_since_its_lining():
    lined = scored(lined_date=only_the_first("2012-06-01"))
    assert lined["past_breaks"].tolist() == [1, 0, 0, 1, 0, 0]
    assert lined["breaks_per_km_year"][0] < 0.6 * scored()["breaks_per_km_year"][0]
    assert "from before the lining are not counted" in lined["assumptions"][0]


def test_a_forecast_from_before_the_lining_does_not_know_of_it():
    assert scored(date(2011, 1, 1), lined_date=only_the_first("2012-06-01"))["past_breaks"][0] == 3


@pytest.mark.parametrize(
    ("columns", "is_rehabilitated"),
    [
        ({"lined": only_the_first("yes", "no")}, True),
        ({"lined": only_the_first("CIPP"), "year_lined": only_the_first(2012, None)}, True),
        ({"lined": only_the_first("Cement mortar"), "year_lined": only_the_first(2012, None)}, False),
        ({"lined": only_the_first("yes"), "year_lined": only_the_first(1960, None)}, False),
        ({"lined": "yes"}, False),
    ],
)
def test_a_coating_or_a_lining_from_the_works_is_no_rehabilitation(columns, is_rehabilitated):
    flags = Assumed(int(utility_with(6, BREAKS, **columns).details.assumed[0]))
    assert (Assumed.LINED in flags, Assumed.REHABILITATED in flags) == (True, is_rehabilitated)


def test_a_pipe_that_is_marked_as_not_lined_keeps_its_breaks_whatever_its_date():
    utility = utility_with(6, BREAKS, lined="No", lined_date=only_the_first("2012-06-01"))
    assert "The date is not used" in warnings_in(utility.notes)["lined_in_doubt"]
    assert score(utility, stated_model()).table["past_breaks"][0] == 4


def test_a_lining_with_no_date_keeps_its_breaks_and_says_so():
    utility = utility_with(6, BREAKS, lined=only_the_first("yes", "no"))
    assert "They keep all their breaks" in warnings_in(utility.notes)["lined_undated"]
    assert score(utility, stated_model()).table["past_breaks"][0] == 4


@pytest.mark.parametrize(
    "together",
    [
        {"street": ["Oak St"] * 3 + ["Elm St"] * 3},
        {"from_node": list("abcwxy"), "to_node": list("bcdxyz")},
    ],
)
@pytest.mark.parametrize(("first_m", "new_m", "kept"), [(10, 150, 1), (10, 12, 4), (100, 900, 4)])
def test_only_a_short_piece_of_a_run_that_was_mostly_relaid_sheds_its_breaks(together, first_m, new_m, kept):
    table = scored(
        length_m=[first_m, new_m, new_m, 10, 150, 150], laid=[1950, 2014, 2014, 1950, 1950, 1950], **together
    )
    assert table["past_breaks"].tolist() == [kept, 0, 0, 1, 0, 0]
    assert ("remnant" in table["assumptions"][0]) == (kept == 1)


def test_a_break_that_lined_pipe_shares_goes_only_if_it_was_likelier_there():
    """The three rows with the id A are one main, of which 200 m or else 100 m of 300 was lined."""
    for lined_rows, kept in ((2, 0), (1, 1)):
        dates = ["2012-06-01"] * lined_rows + [""] * (6 - lined_rows)
        columns = {"pipe_id": list("AAABCD"), "laid": range(1950, 1956), "lined_date": dates}
        table = score(utility_with(6, [("A", 2005.5), ("B", 2015.5)], **columns), stated_model()).table.sort_index()
        assert table["past_breaks"][:lined_rows].sum() == 0
        assert table["past_breaks"][:3].sum() == pytest.approx(kept, abs=0.02)


def test_kitcheners_remnant_is_no_longer_its_worst_pipe(kitchener):
    table = score(kitchener).table
    remnants = table[table["assumptions"].str.contains("remnant")]
    assert 1 <= len(remnants) <= 10
    assert remnants["rank"].min() > 100
