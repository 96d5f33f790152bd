from mainshare_models.history.state import NO_BREAK, state_at
from tests.rigs.networks import network


def test_a_state_has_no_sight_of_the_future():
    state = state_at(network(2, [(0, 2015), (0, 2002), (0, 2008), (1, 2010)], install_year=[1960, 2004]), 2010)
    assert state.past_breaks.tolist() == [2, 0]
    assert state.years_since_breaks[0, :3].tolist() == [2, 8, NO_BREAK]
    assert (state.years_observed.tolist(), state.age_years.tolist()) == ([10, 6], [50, 6])
