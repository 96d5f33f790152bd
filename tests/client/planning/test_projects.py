"""Projects on networks small enough to group by eye. Iron breaks, and nothing else does."""

import pandas as pd
import pytest

from mainshare_client.api import plan, read, score
from mainshare_client.planning.projects.places import walk_from_an_end
from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.materials import Material
from tests.rigs.models import stated_model

RATES = {Material.CAST_IRON: 1.0, Material.STEEL: 0.9, Material.ASBESTOS_CEMENT: 0.5}
# Oak St runs from Ash Rd past Beech Rd and Cedar Rd to its end. Elm St faces it across Ash Rd.
ROADS = pd.DataFrame(
    {
        "road_id": [11, 12, 13, 14, 15, 16, 17],
        "street": ["Oak St", "Oak St", "Oak St", "Elm St", "Ash Rd", "Beech Rd", "Cedar Rd"],
        "from_street": ["Ash Rd", "Beech Rd", "Cedar Rd", "Ash Rd", "Oak St", "Oak St", "Oak St"],
        "to_street": ["Beech Rd", "Cedar Rd", "END", "END", "END", "END", "END"],
    }
)
ENDS = {"StartX": [1000, 1100, 1200, 1000, 1000, 1100, 1200], "StartY": 500}
ENDS |= {"EndX": [1100, 1200, 1300, 900, 1000, 1100, 1200], "EndY": [500, 500, 500, 500, 600, 600, 600]}


def planned(budget=1e7, years=1, streets=None, rules=None, **columns):
    count = max(len(values) for values in columns.values() if isinstance(values, list))
    usual = {"pipe_id": [f"P{n}" for n in range(count)], "material": "CI", "length_m": 100, "laid": 1960}
    utility = read(pd.DataFrame(usual | {"diameter_mm": 150} | columns), streets=streets)
    scores = score(utility, stated_model(0, by_material=RATES), adapt=False)
    settings = Settings.model_validate({"cost_per_m": {150: 1000}, "setup_cost": 20_000} | (rules or {}))
    return plan(scores, budget=budget, years=years, settings=settings)


def in_a_row(count):
    return {"from_node": [f"n{n}" for n in range(count)], "to_node": [f"n{n + 1}" for n in range(count)]}


def projects_of(result):
    return sorted(sorted(own) for _, own in result.pipes.groupby("project")["pipe_id"])


def test_a_run_is_one_project_with_one_setting_up_and_the_short_repair_in_it_goes_too():
    result = planned(material=["CI", "PVC", "CI"], length_m=[100, 3, 100], **in_a_row(3))
    assert projects_of(result) == [["P0", "P1", "P2"]]
    assert result.projects["cost"].tolist() == [203_000 + 20_000] == [result.pipes["cost"].sum()]
    assert result.projects["name"][0] in ("Main from pipe P0 to pipe P2", "Main from pipe P2 to pipe P0")


def test_a_long_sound_pipe_parts_a_run_and_a_remnant_in_it_is_not_dug_for():
    result = planned(250_000, material=["CI", "PVC", "CI", "PVC", "CI"], length_m=[100, 90, 8, 90, 100], **in_a_row(5))
    assert projects_of(result) == [["P0"], ["P4"]]
    assert "with the main around it" in result.left_out.loc[2, "reason"]


def test_a_pipe_whose_end_meets_another_midway_is_its_neighbour():
    lines = [
        "LINESTRING (1000 1000, 1200 1000)",
        "LINESTRING (1100 1000, 1100 1100)",
        "LINESTRING (1000 1500, 1100 1500)",
    ]
    assert projects_of(planned(wkt=lines, length_m=[200, 100, 100])) == [["P0", "P1"], ["P2"]]


@pytest.mark.parametrize(("gap_m", "projects"), [(4, [["P0", "P1"]]), (15, [["P0"], ["P1"]])])
def test_mains_that_meet_at_one_junction_are_neighbours_though_fittings_part_them(gap_m, projects):
    """P2 and P3 lie between the two iron mains. Long PVC mains leave from both of their far ends."""
    nodes = {"from_node": list("adbcbd"), "to_node": list("becdxy")}
    result = planned(material=["CI", "CI", *["PVC"] * 4], length_m=[100, 100, gap_m, gap_m, 500, 500], **nodes)
    assert projects_of(result) == projects


def test_a_project_is_named_for_its_street_and_its_ends_with_its_material_age_and_size():
    columns = {"road_id": [11, 11, 12, 16, 14], "material": ["CI", "steel", "CI", "CI", "PVC"]}
    row = planned(streets=ROADS, laid=[1950, 1931, 1950, 1970, 2000], **columns).projects.iloc[0]
    assert {row["from_street"], row["to_street"]} == {"Ash Rd", "Cedar Rd"}
    assert row["name"] == f"Oak St, from {row['from_street']} to {row['to_street']}, with Beech Rd"
    assert row[["street", "material", "install_year", "diameter_mm", "pipes"]].tolist() == [
        *("Oak St", "cast_iron", 1950, 150, 4)
    ]
    dead_end = planned(streets=ROADS, road_id=[13, 11], material=["CI", "PVC"])
    assert dead_end.projects["name"].tolist() == ["Oak St, from Cedar Rd to END"]
    one_end_known = planned(streets=ROADS.assign(to_street=""), road_id=[13, 11], material=["CI", "PVC"])
    assert one_end_known.projects["name"].tolist() == ["Oak St, off Cedar Rd"]


def test_streets_that_the_pipes_name_give_the_ends_where_their_mains_meet():
    nodes = {"from_node": list("abac"), "to_node": list("bcxy")}
    result = planned(street=["Oak St", "Oak St", "Ash Rd", "Elm St"], material=["CI", "CI", "PVC", "PVC"], **nodes)
    assert result.projects["name"][0] in ("Oak St, from Ash Rd to Elm St", "Oak St, from Elm St to Ash Rd")


def test_blocks_that_face_each_other_across_a_street_are_neighbours_if_their_ends_are_given():
    assert projects_of(planned(streets=ROADS, road_id=[11, 14])) == [["P0"], ["P1"]]
    assert projects_of(planned(streets=ROADS.assign(**ENDS), road_id=[11, 14])) == [["P0", "P1"]]


def test_a_trunk_main_is_not_renewed_for_the_small_one_in_its_block():
    result = planned(
        streets=ROADS, road_id=[11, 11, 12], material=["CI", "concrete", "PVC"], diameter_mm=[150, 600, 150]
    )
    assert projects_of(result) == [["P0"]]


@pytest.mark.parametrize(("setup_cost", "chosen"), [(0, ["P0", "P2"]), (40_000, ["P0", "P1"])])
def test_setting_up_makes_a_slightly_better_neighbour_go_before_a_worse_pipe_elsewhere(setup_cost, chosen):
    """P1 joins P0 and has 0.9 of its rate. P2 lies apart, and has the same rate as P0."""
    nodes = {"from_node": list("abx"), "to_node": list("bcy"), "laid": [1950, 1960, 1960]}
    result = planned(
        200_000 + 2 * setup_cost, rules={"setup_cost": setup_cost}, material=["CI", "steel", "CI"], **nodes
    )
    assert sorted(result.pipes["pipe_id"]) == chosen


def test_neighbours_share_a_year_though_another_pipe_ranks_between_them():
    nodes = {"from_node": list("abx"), "to_node": list("bcy")}
    result = planned(230_000, years=2, material=["CI", "AC", "steel"], **nodes)
    year = result.pipes.set_index("pipe_id")["year"]
    assert year["P0"] == year["P1"] != year["P2"]


# P1 is joined to P0, and is not good enough to be in its candidate. P2 and P3 lie apart.
BESIDE = {"from_node": list("abxv"), "to_node": list("bcyw"), "laid": 1960}


def first_schedule(result):
    """The years of the plan's schedule with its whole budget, whatever a smaller one would achieve."""
    schedule = result._programme.by_rule("plan", result.budget)
    return dict(zip(schedule.pipes.tolist(), schedule.year.tolist(), strict=True))


def test_a_neighbour_is_ranked_without_the_cost_of_setting_up():
    """For each 1,000, P0 removes 0.3 / 320 and P2 0.1 / 120. P1 removes 0.09 / 100, or alone 0.09 / 120."""
    programme = planned(material=["CI", "steel", "CI", "PVC"], length_m=[300, 100, 100, 100], **BESIDE)._programme
    assert programme.offer.pipes_of(programme.rankings["plan"].order).tolist() == [0, 1, 2]


def test_chosen_neighbours_are_joined_before_the_years_are_given_out():
    result = planned(450_000, years=2, material=["CI", "AC", "CI", "PVC"], length_m=[300, 100, 60, 100], **BESIDE)
    assert first_schedule(result) == {0: 0, 1: 0, 2: 1}


def test_money_that_is_left_is_not_spent_next_to_another_years_work():
    result = planned(330_000, years=2, material=["CI", "AC", "CI", "steel"], length_m=[300, 60, 200, 300], **BESIDE)
    assert first_schedule(result) == {0: 0, 2: 1}


def test_a_neighbour_of_forced_work_shares_its_year_and_its_setting_up():
    columns = {"material": ["PVC", "CI", "PVC", "PVC"], "length_m": [100] * 4}
    result = planned(220_000, years=3, rules={"force_in": ["P0"]}, **columns | BESIDE)
    assert (first_schedule(result), result.projects["cost"].tolist()) == ({0: 0, 1: 0}, [220_000])


def test_a_long_project_is_built_in_stages_from_one_end_each_with_its_own_setting_up():
    result = planned(250_000, years=4, length_m=[100] * 5, **in_a_row(5))
    years = result.pipes.sort_index()["year"]
    assert years.is_monotonic_increasing or years.is_monotonic_decreasing
    assert result.projects[["project", "stage", "stages", "cost"]].values.tolist() == [
        [1, 1, 3, 220_000],
        [1, 2, 3, 220_000],
        [1, 3, 3, 120_000],
    ]
    assert result.by_year["set_aside"].tolist() == [0] * 4


def test_a_project_that_the_plan_cannot_finish_is_begun_at_its_worse_end():
    for materials in (["steel", "steel", "CI", "CI"], ["CI", "CI", "steel", "steel"]):
        result = planned(220_000, rules={"setup_cost": 120_000, "save_up": False}, material=materials, **in_a_row(4))
        assert result.pipes["material"].tolist() == ["cast_iron"]


def test_no_stage_is_a_stub():
    result = planned(125_000, years=3, length_m=[100, 100, 10], **in_a_row(3))
    assert sorted(result.projects["length_m"]) == [100, 110]


def test_a_walk_takes_a_shuffled_line_from_end_to_end_and_misses_nothing_that_is_apart():
    assert walk_from_an_end([[2, 3], [0, 1], [3, 4], [1, 2]]) in ([1, 3, 0, 2], [2, 0, 3, 1])
    assert sorted(walk_from_an_end([[1], [], [1], [7]])) == [0, 1, 2, 3]
