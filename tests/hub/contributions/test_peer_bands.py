"""Hubs of six members, each a random 100 km of one real city with five years of records, so that all are alike."""

import numpy as np
import pytest

from mainshare_hub.contributions.member_status import TOO_FEW_BREAKS, peer_bands
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_models.judging.peers import compare_members
from tests.rigs.federations import more_breaks, private

HUBS = 16


def like_members(network, last_end, hub):
    end = last_end - 5 * (hub % 4)
    records = network.since(end - 5).until(end)
    part_count = round(network.pipes.length_m.sum() / 100_000)
    part = np.random.default_rng(hub).integers(0, part_count, len(network.pipes))
    return [records.select(part == number) for number in range(6)]


def totals_of(member, seed):
    return grid_totals_of(evidence_of(private(member, seed)))


def overall_bands(totals):
    return peer_bands(compare_members(totals).weighted_overall)


@pytest.mark.parametrize(("city", "last_end", "least_answered"), [("kitchener", 2022, 0.95), ("calgary", 2020, 0.7)])
def test_most_small_members_get_an_answer_and_few_a_wrong_one(request, city, last_end, least_answered):
    network = request.getfixturevalue(city).network
    bands = []
    bands_when_tripled = []
    for hub in range(HUBS):
        members = like_members(network, last_end, hub)
        totals = [totals_of(member, f"{hub} {number}") for number, member in enumerate(members)]
        bands.extend(overall_bands(totals))
        tripled = more_breaks(3)(members[0])
        bands_when_tripled.append(overall_bands([totals_of(tripled, hub), *totals[1:]])[0])

    assert np.mean([band != TOO_FEW_BREAKS for band in bands]) >= least_answered
    assert np.mean([band not in (TOO_FEW_BREAKS, "about the same") for band in bands]) <= 0.08
    assert not any(band.startswith("far") for band in bands)
    assert np.mean([band.endswith("higher") for band in bands_when_tripled]) >= 0.6
