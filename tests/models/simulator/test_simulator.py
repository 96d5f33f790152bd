import numpy as np
import pytest

from mainshare_models.simulator import exports
from mainshare_models.simulator.renewal import renew
from mainshare_models.simulator.towns import Town, simulate
from mainshare_schemas.network import NOT_RETIRED, Network, UnlinkedReason
from tests.rigs.networks import simulated


def test_the_breaks_follow_the_stated_truth_and_its_trend():
    steady, falling = (simulate(Town(pipes=20_000, year_shape=1e6, street_shape=2, trend=t), 0) for t in (0, -0.05))
    assert falling.true_breaks(2010, 2011) == pytest.approx(steady.true_breaks(2010, 2011) * np.exp(0.5))
    for since, until in ((2010, 2016), (2020, 2026)):
        drawn = len(falling.network.since(since).until(until).breaks)
        assert drawn == pytest.approx(falling.true_breaks(since, until).sum(), rel=0.1)


def test_renewal_replaces_the_stated_share_of_the_length_and_takes_the_worst():
    before = simulate(Town(pipes=8000, climate=2), 0)
    after = renew(before, 0.0025, 0)
    pipes = Network.from_bytes(after.network.to_bytes(), "it").pipes
    gone = pipes.retire_year != NOT_RETIRED
    length_m = before.network.pipes.length_m.sum()
    assert pipes.length_m[gone].sum() == pytest.approx(15 * 0.0025 * length_m, rel=0.05)
    assert pipes.length_m[~gone].sum() == pytest.approx(length_m)
    assert np.isin(np.flatnonzero(gone), after.network.breaks.pipe).all()
    assert (after.true_breaks(2026, 2027)[gone] == 0).all()

    export = exports.without_retired(after.network)
    assert (len(export.pipes), set(export.unlinked.why)) == (8000, {UnlinkedReason.NOT_FOUND})
    assert len(export.breaks) + len(export.unlinked) == len(after.network.breaks)


def test_lost_links_and_cut_lines_lose_no_break_and_no_metre():
    whole = simulated()
    lost = exports.with_links_lost(whole, 0.3, 0)
    cut = exports.cut_into_pieces(whole, 10, 0)
    assert len(lost.unlinked) == len(whole.breaks) - len(lost.breaks) == pytest.approx(0.3 * len(whole.breaks), rel=0.2)
    assert (cut.pipes.length_m.max(), cut.km_years.sum()) == pytest.approx((10, whole.km_years.sum()))
    assert (cut.pipes.classes["street"][cut.breaks.pipe] == whole.pipes.classes["street"][whole.breaks.pipe]).all()
