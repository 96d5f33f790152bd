"""The client's speed."""

import io
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import (
    best_seconds,
    in_own_process,
    report,
    report_ratio,
    run_python,
    run_pythons_in_turns,
)
from tests.rigs.needs import data_folder

MAINSHARE = ("-m", "mainshare_client")
FACTORS_FROM_COLUMNS = """
[consequence]
size.measure = "diameter_mm"
schools = { column = "street", scores = { "Simulated Street 12" = 5 } }
"""
FACTORS_FROM_LAYERS = """
hospitals = { layer = "sources.csv", within_m = [50, 100, 200, 400] }
customers.measure = "customers_cut_off"
[network]
valves.layer = "valves.csv"
sources.layer = "sources.csv"
customers.layer = "homes.csv"
"""


def start():
    files = (
        data_folder() / "kitchener" / "Water_Mains.csv",
        "--breaks",
        data_folder() / "kitchener" / "Water_Main_Breaks.csv",
    )
    commands = (
        ("-c", "import pandas, onnxruntime"),
        (*MAINSHARE, "score", *files, "-o", "s.csv"),
        (*MAINSHARE, "--help"),
    )
    imports, scoring, helping = (cost.seconds for cost in run_pythons_in_turns(15, *commands))
    report_ratio("`score` on Kitchener / importing pandas and onnxruntime", scoring, imports, at_most=2.5)
    report_ratio("`--help` / the same import", helping, imports, at_most=0.5)


def write_town(pipes, drawn=False):
    """A drawn town also gets a home on every pipe, a valve on every third, and a source in every street."""
    import pandas as pd

    from mainshare_client.output.example import write_simulated
    from mainshare_models.simulator.towns import Town, simulate

    climate = pipes / 5 / len(simulate(Town(pipes=pipes, records_from=2001), 0).network.breaks)
    town = simulate(Town(pipes=pipes, records_from=2001, climate=climate), 0)
    folder = Path(str(pipes))
    write_simulated(town, folder, drawn=drawn)
    (folder / "settings.toml").write_text(FACTORS_FROM_COLUMNS + FACTORS_FROM_LAYERS if drawn else FACTORS_FROM_COLUMNS)
    if drawn:
        middles = (town.ends[:, :2] + town.ends[:, 2:]) / 2
        layers = {"homes": middles + 8, "valves": middles[::3], "sources": town.ends[::8, :2]}
        for name, xy in layers.items():
            pd.DataFrame(xy.round(1), columns=["x", "y"]).to_csv(folder / f"{name}.csv", index=False)
    return f"{pipes}/pipes.csv", "--breaks", f"{pipes}/breaks.csv"


def with_settings(files):
    return *files, "--settings", Path(files[0]).with_name("settings.toml")


def read_and_write(files):
    import pandas as pd

    table = pd.read_csv("s.csv")
    return best_seconds(
        lambda: (pd.read_csv(files[0]), pd.read_csv(files[2]), table.to_csv("again.csv", index=False)), 3
    )


def read_and_write_with_polars(files):
    import polars as pl

    table = pl.read_csv("s.csv", infer_schema_length=None)
    return best_seconds(lambda: (pl.read_csv(files[0]), pl.read_csv(files[2]), table.write_csv("again.csv")), 3)


def million_pipes():
    small = in_own_process(write_town, 100_000)
    large = in_own_process(write_town, 1_000_000)
    tenth, whole = (
        run_python(*MAINSHARE, "score", *with_settings(f), "-o", "s.csv", repeats=3) for f in (small, large)
    )
    report_ratio(
        "`score`, a million pipes / pandas reading the inputs and writing that table",
        whole.seconds,
        in_own_process(read_and_write, large),
        at_most=1.5,
    )
    report_ratio(
        "the same / Polars doing so, which is the limit",
        whole.seconds,
        in_own_process(read_and_write_with_polars, large),
    )
    report_ratio("`score`, a million pipes / 100,000", whole.seconds, tenth.seconds, at_most=12)
    report("`score`, a million pipes, GB", whole.gigabytes, at_most=1.5)
    dry_run = run_python(*MAINSHARE, "contribute", *large, "--dry-run", "-o", "c.json")
    report_ratio("`contribute --dry-run` / `score`, a million pipes", dry_run.seconds, whole.seconds, at_most=2)
    report("`contribute --dry-run`, a million pipes, GB", dry_run.gigabytes, at_most=2)


def time_links():
    import shapely

    from mainshare_client.reading.breaks.link_by_place import DEFAULT_MAX_DISTANCE_M, DrawnPipes, link_by_place
    from mainshare_models.simulator.towns import Town, simulate

    utility = simulate(Town(pipes=1_000_000), 0)
    random = np.random.default_rng(0)
    pipes = utility.network.pipes
    lines = shapely.linestrings(utility.ends.reshape(-1, 2, 2))
    broken = random.integers(0, len(lines), 100_000)
    xy = np.column_stack([pipes.x_m, pipes.y_m])[broken] + random.normal(0, 5, (len(broken), 2))
    candidates = DrawnPipes(
        lines, pipes.material, pipes.install_year, pipes.retire_year, np.ones(len(lines), dtype=bool)
    )
    ours = best_seconds(
        lambda: link_by_place(candidates, xy, np.full(len(xy), 2020.0), pipes.material[broken], DEFAULT_MAX_DISTANCE_M),
        3,
    )
    return ours, best_seconds(lambda: shapely.STRtree(lines).nearest(shapely.points(xy)), 3)


def link():
    report_ratio(
        "linking 100,000 breaks to a million pipes / a bare STRtree and nearest query",
        *in_own_process(time_links),
        at_most=3,
    )


def time_pages(files):
    from mainshare_client.app.stored_settings import replace_settings
    from mainshare_client.app.uploads import Upload
    from tests.rigs.apps import Engineer

    def page(path):
        def load():
            assert engineer.get(path).status_code == 200

        return best_seconds(load)

    engineer = Engineer()
    workspace = engineer.app.extensions["mainshare"].workspace
    named = ("settings.toml", "homes.csv", "valves.csv", "sources.csv")
    # The first time warms the imports, and leaves the settings in place as last year's would be.
    engineer.give(pipes=files[0], breaks=files[2])
    replace_settings(
        workspace, [Upload(name, io.BytesIO(Path(files[0]).with_name(name).read_bytes())) for name in named]
    )
    first = best_seconds(lambda: engineer.give(pipes=files[0], breaks=files[2])) + page("/results")
    later = max(map(page, ("/check", "/results", "/pipes?search=street+12&sort=risk", "/pipe?id=P000007")))
    workspace.change(budget=2e7)
    return first, later, page("/plan")


def app():
    small = in_own_process(write_town, 10_000, True)
    large = in_own_process(write_town, 100_000, True)
    commands = {"outlook": ("-o", "o.csv"), "plan": ("--years", 5, "-o", "p.csv"), "report": ("-o", "r.html")}
    for name, more in commands.items():
        command, tenth = (
            run_python(*MAINSHARE, name, *with_settings(files), "--budget", budget, *more).seconds
            for files, budget in ((large, "20m"), (small, "2m"))
        )
        report_ratio(f"`{name}`, 100,000 drawn pipes with valves and layers / 10,000", command, tenth, at_most=12)
    first, later, plan = in_own_process(time_pages, large)
    report_ratio("the app from files to results, the same", first, in_own_process(time_pages, small)[0], at_most=12)
    report_ratio("the app from files to results, 100,000 pipes / `report`", first, command, at_most=1.5)
    report_ratio("its slowest page after that / `report`", later, command, at_most=0.2)
    report_ratio("a new plan in it / `report`", plan, command, at_most=1)


def plan():
    """A plan's own time, apart from starting, reading and scoring; and then whole commands."""

    def seconds(pipes, years):
        return in_own_process(time_plan, pipes, years)

    report_ratio("planning alone, the example at 100k, 20 years / 5", seconds(None, 20), seconds(None, 5), at_most=6)
    small = in_own_process(write_town, 10_000, True)
    large = in_own_process(write_town, 100_000, True)
    of_small = seconds(small, 5)
    report_ratio("the same, 10,000 drawn pipes at 2m, 20 years / 5", seconds(small, 20), of_small, at_most=6)
    report_ratio("the same, 100,000 at 20m / 10,000 at 2m, 5 years", seconds(large, 5), of_small, at_most=12)
    whole = run_python(*MAINSHARE, "plan", *with_settings(large), "--budget", "20m", "--years", 20, "-o", "p.csv")
    report("`plan`, the whole command, 100,000 pipes for 20 years, GB", whole.gigabytes, at_most=2)


def time_plan(files, years):
    from mainshare_client import api
    from mainshare_client.output.example import write_example

    if files is None:
        folder = Path(f"example-{years}")
        write_example(folder)
        utility = api.read(folder / "pipes.csv", folder / "breaks.csv")
    else:
        utility = api.read(files[0], files[2])
    scores = api.score(utility)
    budget = 100_000 if files is None else 200 * len(scores.table)
    return best_seconds(lambda: api.plan(scores, budget=budget, years=years), 3)


def time_isolation(side):
    """A square grid of streets, with a valve at half of the ends and a source in one corner."""
    from mainshare_client.consequence.segments import StopKind, Stops, isolate

    node = np.arange(side * side).reshape(side, side)
    ends = np.concatenate([np.stack([n[:, :-1], n[:, 1:]], axis=-1).ravel() for n in (node, node.T)])
    every = np.arange(len(ends))
    kinds = {
        StopKind.JOINT: every,
        StopKind.VALVE: every[np.random.default_rng(0).random(len(ends)) < 0.5],
        StopKind.SOURCE: every[:1],
    }
    stops = [Stops.of(kind, end // 2, end % 2, ends[end]) for kind, end in kinds.items()]
    ones = np.ones(len(ends) // 2)
    return best_seconds(lambda: isolate(Stops.in_order(stops), ones, ones), 3)


def isolation():
    report_ratio(
        "what each pipe cuts off, a million pipes / 100,000",
        in_own_process(time_isolation, 708),
        in_own_process(time_isolation, 224),
        at_most=15,
    )
