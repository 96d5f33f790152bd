"""`python -m tests.promises.freeze NAME` stores a sample of every format, as this release writes it.

All of the data are simulated, and the keys were made for this sample alone.
"""

import io
import json
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from datetime import date
from pathlib import Path

import pandas as pd

from mainshare_client import api
from mainshare_client.output.example import write_simulated
from mainshare_client.reading.decisions.mapping_writer import mapping_text
from mainshare_client.settings.settings_file import placeholder_text
from mainshare_client.sharing import contributing, membership, pulling
from mainshare_client.sharing.drafting import Request
from mainshare_client.sharing.ledger import load_ledger
from mainshare_hub.operations import backup
from mainshare_hub.publishing import releases
from mainshare_hub.signing import bundle, repository, roots
from mainshare_models.families.registry import FAMILIES
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.apps import Engineer
from tests.rigs.hubs import served_rig

FROZEN = Path(__file__).absolute().with_name("frozen")
CENTURY_DAYS = 36_500


def predictions(model):
    """What a model makes of the sample's first pipes, without the adaptation, which may improve."""
    utility = api.read("pipes.csv", "breaks.csv", mapping="mapping.toml")
    return (
        api.score(utility, model, as_of=date(2026, 1, 1), horizon=5, adapt=False)
        .table.sort_index()["probability"]
        .head(40)
        .tolist()
    )


def use_the_app():
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    engineer.choose("pipes", "materials", "ST", value="copper")
    engineer.post("/results", title="A simulated sample", units="us", model="starter")
    engineer.post("/plan/force", id="P000007", how="in")


def write_settings_with_layers():
    """The settings file, and the app's own copy of it, with a factor from a layer and a logo."""
    named = {
        "factors.toml": 'format_version = 2\ncurrency = "CHF"\nlogo = "logo.svg"\n[ageing]\nusual = 0.02\n'
        '[consequence.schools]\nlayer = "schools.csv"\nkey = "street"\n',
        "schools.csv": "street,school\nSimulated Street 1,A simulated school\n",
        "logo.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
    }
    for name, text in named.items():
        Path(name).write_text(text)
    Engineer().post("/risk", files=[(io.BytesIO(text.encode()), name) for name, text in named.items()])


def write_settings_for_projects():
    """A settings file with everything that shapes a project."""
    Path("paving.csv").write_text("street,year\nSimulated Street 2,2027\n")
    Path("projects.toml").write_text(
        "format_version = 3\nsetup_cost = 12345\nsave_up = false\nforce_year = { P000020 = 2028 }\n"
        '[lining]\ncost_per_m = { 150 = 200 }\n[works.paving]\nlayer = "paving.csv"\nsaving = 0.5\n'
    )


def write_client_files():
    write_simulated(simulate(Town(pipes=400, climate=4), 0), Path())
    # One break in ten gives its street and no pipe, and so is shared.
    breaks = pd.read_csv("breaks.csv").merge(pd.read_csv("pipes.csv")[["pipe_id", "street"]])
    breaks.assign(pipe_id=breaks["pipe_id"].where(breaks.index % 10 > 0)).to_csv("breaks.csv", index=False)
    utility = api.read("pipes.csv", "breaks.csv")
    Path("mapping.toml").write_text(mapping_text(utility.notes.decisions))
    use_the_app()
    write_settings_with_layers()
    write_settings_for_projects()
    Path("plan.toml").write_text(placeholder_text())
    Path("network.json").write_bytes(utility.network.to_bytes())
    for kind, options in {"summary": {"k": 10}, "records": {"records": True}, "private": {}}.items():
        Path(f"{kind}.json").write_bytes(contributing.prepare(utility, **options).contribution.to_bytes())
    for family in FAMILIES:
        options = {"trees": "3"} if family in ("rsf", "forest") else {}
        Path(f"{family}.model").write_bytes(api.fit(utility, family, options=options).to_bytes())
    return {f"{family}.model": predictions(f"{family}.model") for family in FAMILIES}


def write_hub_and_client_homes():
    roots.ROOT_DAYS = CENTURY_DAYS
    repository.days_from_now = lambda _: roots.days_from_now(CENTURY_DAYS)
    with served_rig(Path("hub-home").absolute()) as rig:
        rig.fill()
        for seed in (0, 1):
            rig.release(seed)
        releases.revoke(rig.hub, "global", 1, "A sample of a revocation", "sample")
        membership.connect(str(rig.invite("client")))
        bundle.write_bundle(rig.hub, Path("bundle.zip"))
        pulling.pull()
        for last_year in (2024, 2025):
            request = Request(first_year=2010, last_year=last_year)
            contributing.send(contributing.prepare(api.read("pipes.csv", "breaks.csv"), request=request))
        backup.back_up(rig.hub, Path("backup.zip"))
        return {"password": rig.password, "tokens": rig.tokens, "epsilon_spent": load_ledger().spent_on_a_pipe}


if __name__ == "__main__":
    target = FROZEN / sys.argv[1]
    if Path(f"{target}.zip").exists():
        sys.exit("That sample exists, and a sample is never rewritten.")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ |= {"MAINSHARE_HOME": f"{folder}/client-home", "MAINSHARE_HUB_DATABASE_URL": ""}
        expected = {"predictions": write_client_files(), **write_hub_and_client_homes()}
        expected["predictions"]["global"] = predictions("global")
        Path("expected.json").write_text(json.dumps(expected))
        shutil.rmtree("hub-home/root-keys")
        shutil.make_archive(str(target), "zip")
