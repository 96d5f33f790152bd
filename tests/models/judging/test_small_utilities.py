from tests.rigs.small_utilities import trials_of_small_utilities


def test_over_two_hundred_simulated_utilities_intervals_hold_and_sharing_pays():
    result = trials_of_small_utilities(200, quirk=0.25)
    assert 0.85 <= result.covered.mean() <= 0.95
    assert (result.gain > 0).mean() >= 0.8
