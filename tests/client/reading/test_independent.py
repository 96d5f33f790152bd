"""Neighbouring files, read by the real reader, never cost more privacy than the member is told."""

import random
from dataclasses import dataclass, replace

import pandas as pd
import pytest

from mainshare_client import api
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice
from mainshare_schemas.private_summary import Mechanism
from tests.rigs.privacy import loss_in_sums, loss_in_years

STREETS = ["Alder", "Birch", "Cedar", "Damson", "Elder", "Fir", "Ginkgo", "Hazel"]
MATERIALS = ["cast iron", "ductile iron", "PVC", "asbestos cement", "steel"]
KINDS = ["id", "street", "house number", "place", "id or street", "repeated id"]
# Rounding may leave this much on a sum of fractions.
SLACK = 1e-9


@dataclass
class Town:
    """A simulated utility's files as lists of rows. `kind` says how its breaks are linked."""

    kind: str
    pipes: list
    breaks: list

    def records(self, dice):
        """Read the files, with their rows in a new order."""
        pipes, breaks = (pd.DataFrame(dice.sample(rows, len(rows))) for rows in (self.pipes, self.breaks))
        streets = None
        if self.kind == "house number":
            blocks = [
                (f"B{block}", f"{STREETS[block // 4]} Street", block % 4 * 100) for block in range(4 * len(STREETS))
            ]
            rows = [(key, name, start + 1, start + 99) for key, name, start in blocks]
            streets = pd.DataFrame(rows, columns=["segment_id", "street_name", "from_left", "to_left"])
        return api.read(pipes, breaks, streets=streets).independent_records


def new_pipe(dice, kind, number):
    """A row with some values missing, and with many twins among its neighbours."""
    block = dice.randrange(4 * len(STREETS))
    x, y = 500_000 + 70 * (block % 4) + dice.uniform(0, 30), 5_000_000 + 25 * (block // 4) + dice.uniform(0, 10)
    row = {
        "material": dice.choice([*MATERIALS, "cast iron", ""]),
        "diameter_mm": dice.choice([100, 150, 150, 300, ""]),
        "length_m": dice.choice([20, 100, 100, 150, 700, ""]),
        "install_year": dice.choice([1900, 1930, 1958, 1958, 1972, 1990, 2012, 2019, "", ""]),
        "retired": dice.choice([""] * 12 + ["2018-06-01"]),
    }
    if "id" in kind:
        row["pipe_id"] = f"W{dice.randrange(60) if kind == 'repeated id' else number}"
    if "street" in kind:
        row["street"] = f"{STREETS[block // 4]} Street"
    if kind == "house number":
        row["segment_id"] = f"B{block}"
    if kind == "place":
        row["wkt"] = f"LINESTRING ({x} {y}, {x + 60} {y})"
    return row


def new_break(dice, kind, pipe, years):
    row = {"date": f"{dice.choice(years)}-{dice.randint(1, 12):02}-{dice.choice([1, 1, 15, 28]):02}"}
    if "id" in kind:
        row["pipe_id"] = "" if kind == "id or street" and dice.random() < 0.4 else pipe["pipe_id"]
    if "street" in kind:
        row["address"] = f"{dice.randint(1, 3)} {pipe['street']}"
    if kind == "house number":
        block = int(pipe["segment_id"][1:])
        number = dice.choice([f"{block % 4 * 100 + dice.choice([11, 51])} "] * 4 + [""])
        row["address"] = f"{number}{STREETS[block // 4]} Street"
    if kind == "place":
        x, y = map(float, pipe["wkt"].removeprefix("LINESTRING (").split(",")[0].split())
        row |= {"x": x + dice.uniform(0, 60), "y": y + dice.gauss(0, 4)}
    return row


def new_town(dice, kind):
    """Breaks are heaped on a few pipes, and one year is a gap."""
    pipes = [new_pipe(dice, kind, number) for number in range(90)]
    years = [year for year in range(2014, 2024) if year != 2017]
    frail = pipes[:8] * 6 + pipes
    return Town(kind, pipes, [new_break(dice, kind, dice.choice(frail), years) for _ in range(dice.choice([40, 130]))])


def neighbours(dice, town):
    """Yield towns that differ by one thing, and whether that is a break or a pipe."""
    for year in (2003, 2017, 2025, 2019):
        added = new_break(dice, town.kind, dice.choice(town.pipes), [year])
        yield replace(town, breaks=[*town.breaks, added]), "break"
    by_date = sorted(town.breaks, key=lambda row: row["date"])
    yield replace(town, breaks=by_date[1:]), "break"
    yield replace(town, breaks=by_date[:-1]), "break"

    yield replace(town, pipes=[new_pipe(dice, town.kind, 90), *town.pipes]), "pipe"
    for number in dice.sample(range(8), 3):
        pipe = town.pipes[number]
        others = [row for row in town.pipes if row is not pipe]
        yield replace(town, pipes=others), "pipe"
        changes = new_pipe(dice, "", 0)
        yield replace(town, pipes=[*others, pipe | changes]), "pipe"
        if town.kind == "id":
            breaks = [row for row in town.breaks if row["pipe_id"] != pipe["pipe_id"]]
            yield Town("id", others, breaks), "pipe"
            moved = [new_break(dice, "id", pipe, [2001, 2025]) for _ in range(5)]
            yield Town("id", [*others, pipe | changes], breaks + moved), "pipe"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_no_neighbour_costs_more_than_is_stated(kind, seed):
    dice = random.Random(f"{kind} {seed}")
    town = new_town(dice, kind)
    records = town.records(dice)
    assert records.breaks_are_shared == (kind != "id")
    assert records.count_breaks(range(2014, 2024), 2).sum() > len(town.breaks) / 3

    runs = candidate_runs(None, None, 2026)[-300:]
    choice = year_choice(records, runs, 4)
    largest_share = 0
    for neighbour, difference in neighbours(dice, town):
        other = neighbour.records(dice)
        # A log that is linked half by id can be tipped, as the member is told.
        assert other.linked_by_id == records.linked_by_id == (kind == "id") or kind in ("id or street", "repeated id")
        years_cost = choice.cost_of_a_break if difference == "break" else choice.cost_of_a_pipe
        assert loss_in_years(records, other, runs) <= years_cost + SLACK
        for years in (range(2014, 2024), range(2016, 2021), range(2019, 2020), range(2011, 2026)):
            mechanism = Mechanism.of_period(4, len(years), years_were_chosen=False)
            pipe_cost = mechanism.cost_of_a_pipe(breaks_are_shared=records.breaks_are_shared)
            stated = mechanism.cost_of_a_break if difference == "break" else pipe_cost
            largest_share = max(largest_share, loss_in_sums(records, other, years, mechanism) / stated)
    assert 0.2 < largest_share <= 1 + SLACK


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_the_rows_costs_nothing(kind):
    dice = random.Random(kind)
    town = new_town(dice, kind)
    mechanism = Mechanism.of_period(4, 9, years_were_chosen=False)
    assert loss_in_sums(town.records(dice), town.records(dice), range(2014, 2023), mechanism) == 0
