"""Linking 100,000 addresses to a million pipes, beside scoring those pipes."""

import numpy as np
import pandas as pd

from tests.benchmarks.client import MAINSHARE
from tests.benchmarks.measuring import in_own_process, report, report_ratio, run_pythons_in_turns

PIPES = 1_000_000
BREAKS = 100_000
SYLLABLES = np.array([a + b for a in "bdfghklmprstvw" for b in ("al", "en", "ir", "om", "us")], dtype=object)


def write_files():
    """Streets of eight pipes in four blocks. One address in twenty has a slip in it, and one in ten is a corner."""
    from mainshare_models.simulator.towns import Town, simulate
    from mainshare_schemas.materials import MATERIALS

    town = simulate(Town(pipes=PIPES), 0)
    random = np.random.default_rng(0)
    pipes = town.network.pipes
    row = np.arange(PIPES)
    codes = random.choice(len(SYLLABLES) ** 4, PIPES // 8, replace=False)
    name = np.sum([SYLLABLES[codes // len(SYLLABLES) ** place % len(SYLLABLES)] for place in range(4)], axis=0)[
        row // 8
    ]
    lowest = row % 8 // 2 * 50 + 1

    def lines(ends):
        return [
            "SRID=32617;LINESTRING ({:.1f} {:.1f}, {:.1f} {:.1f})".format(*e)
            for e in (ends + [4e5, 4.7e6] * 2).tolist()
        ]

    table = pd.DataFrame(
        {
            "pipe_id": pipes.pipe_id,
            "material": np.array([material.label for material in MATERIALS])[pipes.material],
            "diameter_mm": pipes.diameter_mm,
            "length_m": pipes.length_m,
            "install_year": pipes.install_year.astype(int),
        }
    )
    table.assign(street=name + " Street").to_csv("named.csv", index=False)
    table.assign(road_segment=row // 2).to_csv("keyed.csv", index=False)
    table.assign(wkt=lines(town.ends)).to_csv("drawn.csv", index=False)
    roads = pd.DataFrame({"name": name + " St", "from_left": lowest, "to_left": lowest + 49})[::2]
    roads.assign(road_segment=row[::2] // 2).to_csv("roads.csv", index=False)
    roads.assign(wkt=lines(np.hstack([town.ends[::2, :2], town.ends[1::2, 2:]]) + 3)).to_csv("lines.csv", index=False)

    broken = random.choice(np.flatnonzero(pipes.install_year < 2010), BREAKS)
    dates = np.datetime64("2010-01-01") + random.integers(0, 5475, BREAKS).astype("timedelta64[D]")
    typed = np.where(random.random(BREAKS) < 0.05, [word[:4] + word[5:] for word in name[broken]], name[broken])
    numbered = (lowest[broken] + random.integers(0, 50, BREAKS)).astype(str).astype(object) + " " + typed + " St"
    address = np.where(random.random(BREAKS) < 0.1, typed + " St at " + name[broken - 8], numbered)
    pd.DataFrame({"date": dates, "pipe_id": pipes.pipe_id[broken]}).to_csv("by-id.csv", index=False)
    pd.DataFrame({"date": dates, "address": address}).to_csv("by-address.csv", index=False)


def addresses():
    in_own_process(write_files)
    for how, pipes, streets in (
        ("the pipes' own streets", "named.csv", ()),
        ("500,000 road segments, by key", "keyed.csv", ("--streets", "roads.csv")),
        ("the same, by place", "drawn.csv", ("--streets", "lines.csv")),
    ):
        scoring = *MAINSHARE, "score", pipes, "-o", "s.csv", "--breaks"
        by_id, by_address = run_pythons_in_turns(2, (*scoring, "by-id.csv"), (*scoring, "by-address.csv", *streets))
        linked = pd.read_csv("s.csv", usecols=["past_breaks"])["past_breaks"].sum() / BREAKS
        report_ratio(
            f"100,000 addresses against {how} / `score`", by_address.seconds - by_id.seconds, by_id.seconds, at_most=1
        )
        report(
            "the same, share of the breaks that reach pipes", linked, f"{by_address.gigabytes:.2f} GB", at_least=0.95
        )
