import numpy as np
import pytest

from mainshare_schemas.network import NOT_RETIRED, PROTECTED_YEAR, Network, UnlinkedReason
from tests.rigs.networks import network


def test_at_a_date_later_breaks_and_retirements_are_not_yet_known():
    history = network(3, [(1, 2009.5), (1, 2010), (2, 2015)], retire_year=np.array([2005, 2012, NOT_RETIRED]))
    known = history.until(2010)
    assert known.pipes.retire_year.tolist() == [2005, NOT_RETIRED, NOT_RETIRED]
    assert (known.breaks.year.tolist(), known.window.end) == ([2009.5], 2010)


def test_nor_is_later_cathodic_protection():
    covariates = {PROTECTED_YEAR: np.array([2008, 2011.0]), "soil": np.array([2008, 2011.0])}
    known = network(2, covariates=covariates).until(2010).pipes.covariates
    assert (known[PROTECTED_YEAR].tolist(), known["soil"].tolist()) == ([2008, NOT_RETIRED], [2008, 2011])


def test_unlinked_breaks_follow_the_dates_and_belong_to_no_part_of_the_network():
    history = network(
        2,
        unlinked=[(2005, 0, UnlinkedReason.UNNAMED), (2015, 2, UnlinkedReason.REPLACED)],
        classes={"street": ["A", "B"]},
    )
    assert (history.until(2010).unlinked.year.tolist(), history.since(2010).unlinked.why.tolist()) == ([2005], [2])
    part = history.select(np.array([False, True]))
    assert (len(part.unlinked), part.pipes.classes["street"].tolist()) == (0, ["B"])
    assert Network.from_bytes(history.to_bytes(), "it").to_bytes() == history.to_bytes()
    with pytest.raises(ValueError, match="outside the window"):
        network(2, unlinked=[(2020, 0, UnlinkedReason.UNNAMED)])


def test_shared_breaks_follow_the_dates_and_the_part_that_holds_most_of_their_length():
    history = network(3, shared=[((0, 1), 2005), ((1, 2), 2015)], length_m=np.array([300, 100, 50]))
    assert (history.until(2010).break_dates.tolist(), history.since(2010).shared.pipe.tolist()) == ([2005], [1, 2])
    part = history.select(np.array([False, True, True]))
    assert (part.break_dates.tolist(), part.shared.pipe.tolist()) == ([2015], [0, 1])
    assert Network.from_bytes(history.to_bytes(), "it").to_bytes() == history.to_bytes()
    with pytest.raises(ValueError, match="outside the time in which its pipe was observed"):
        network(2, shared=[((0, 1), 2005)], install_year=np.array([1960, 2010]))
