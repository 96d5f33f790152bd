"""The client's speed."""

from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import apart, python, ratio, report, seconds
from tests.rigs.needs import data_folder

MAINSHARE = ("-m", "mainshare_client")


def start():
    files = (
        data_folder() / "kitchener" / "Water_Mains.csv",
        "--breaks",
        data_folder() / "kitchener" / "Water_Main_Breaks.csv",
    )
    imports = python("-c", "import pandas, onnxruntime", repeats=7).seconds
    ratio(
        "`score` on Kitchener / importing pandas and onnxruntime",
        python(*MAINSHARE, "score", *files, "-o", "s.csv", repeats=5).seconds,
        imports,
        at_most=5,
    )
    ratio("`--help` / the same import", python(*MAINSHARE, "--help", repeats=7).seconds, imports, at_most=0.5)


def write_town(pipes, drawn=False):
    from mainshare_client.output.example import write_simulated
    from mainshare_models.simulator.towns import Town, simulate

    climate = pipes / 5 / len(simulate(Town(pipes=pipes, records_from=2001), 0).network.breaks)
    write_simulated(simulate(Town(pipes=pipes, records_from=2001, climate=climate), 0), Path(str(pipes)), drawn=drawn)
    return f"{pipes}/pipes.csv", "--breaks", f"{pipes}/breaks.csv"


def read_and_write(files):
    import pandas as pd

    table = pd.read_csv("s.csv")
    return seconds(lambda: (pd.read_csv(files[0]), pd.read_csv(files[2]), table.to_csv("again.csv", index=False)), 2)


def million_pipes():
    small, large = apart(write_town, 100_000), apart(write_town, 1_000_000)
    tenth, whole = (python(*MAINSHARE, "score", *files, "-o", "s.csv", repeats=2) for files in (small, large))
    ratio(
        "`score`, a million pipes / pandas reading the inputs and writing that table",
        whole.seconds,
        apart(read_and_write, large),
        at_most=5,
    )
    ratio("`score`, a million pipes / 100,000", whole.seconds, tenth.seconds, at_most=12)
    report("`score`, a million pipes, GB", whole.gigabytes, at_most=2)
    dry_run = python(*MAINSHARE, "contribute", *large, "--dry-run", "-o", "c.json")
    ratio("`contribute --dry-run` / `score`, a million pipes", dry_run.seconds, whole.seconds, at_most=2)
    report("`contribute --dry-run`, a million pipes, GB", dry_run.gigabytes, at_most=2)


def time_links():
    import shapely

    from mainshare_client.reading.breaks.link_by_place import DEFAULT_MAX_DISTANCE_M, Candidates, link_by_place
    from mainshare_models.simulator.towns import Town, simulate

    utility, random = simulate(Town(pipes=1_000_000), 0), np.random.default_rng(0)
    pipes, lines = utility.network.pipes, shapely.linestrings(utility.ends.reshape(-1, 2, 2))
    broken = random.integers(0, len(lines), 100_000)
    xy = np.column_stack([pipes.x_m, pipes.y_m])[broken] + random.normal(0, 5, (len(broken), 2))
    candidates = Candidates(
        lines, pipes.material, pipes.install_year, pipes.retire_year, np.ones(len(lines), dtype=bool)
    )
    ours = seconds(
        lambda: link_by_place(candidates, xy, np.full(len(xy), 2020.0), pipes.material[broken], DEFAULT_MAX_DISTANCE_M),
        3,
    )
    return ours, seconds(lambda: shapely.STRtree(lines).nearest(shapely.points(xy)), 3)


def link():
    ratio("linking 100,000 breaks to a million pipes / a bare STRtree and nearest query", *apart(time_links), at_most=3)


def time_pages(files):
    from tests.rigs.apps import Engineer

    def page(path):
        def load():
            assert engineer.get(path).status_code == 200

        return seconds(load)

    engineer = Engineer()
    first = seconds(lambda: engineer.give(pipes=files[0], breaks=files[2])) + page("/results")
    later = max(map(page, ("/check", "/results", "/pipes?search=street+12&sort=risk", "/pipe?id=P000007")))
    engineer.app.extensions["desk"].workspace.change(budget=2e7)
    return first, later, page("/plan")


def app():
    files = apart(write_town, 100_000, True)
    command = python(*MAINSHARE, "report", *files, "-o", "r.html").seconds
    first, later, plan = apart(time_pages, files)
    ratio("the app from files to results, 100,000 drawn pipes / `report`", first, command, at_most=1.5)
    ratio("its slowest page after that / `report`", later, command, at_most=0.2)
    ratio("a new plan in it / `report`", plan, command, at_most=1)
