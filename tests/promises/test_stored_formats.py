"""What earlier releases stored still opens whole, and what a newer one stores is refused clearly."""

import json
import re
import shutil
import zipfile
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import select

from mainshare_client import api
from mainshare_client.sharing.state import load_state
from mainshare_hub.access import administrators
from mainshare_hub.home.hub import Hub
from mainshare_hub.store.tables import Release
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.index import Index
from mainshare_schemas.network import Network
from tests.promises.freeze import FROZEN, predictions
from tests.rigs.apps import Engineer, words
from tests.rigs.hubs import Rig, application, serving


@pytest.fixture(params=sorted(FROZEN.glob("*.zip")), ids=lambda path: path.stem)
def expected(request, tmp_path):
    """Unpacks a sample into the working folder, where its two homes are those of the test."""
    shutil.unpack_archive(request.param, tmp_path)
    return json.loads(Path("expected.json").read_text())


def test_models_a_mapping_and_the_clients_state_give_the_same_predictions(expected):
    assert len(expected["predictions"]) >= 12
    for model, before in expected["predictions"].items():
        assert predictions(model) == pytest.approx(before, rel=1e-4), model


def test_contributions_the_network_and_plan_settings_open_whole(expected):
    def holds(now, before):
        return (
            all(holds(now[key], value) for key, value in before.items()) if isinstance(before, dict) else now == before
        )

    network = Network.from_bytes(Path("network.json").read_bytes(), "it")
    for name in ("summary", "records", "network", *(path.stem for path in Path().glob("private.json"))):
        stored = Path(f"{name}.json").read_bytes()
        assert holds(
            json.loads((network if name == "network" else parse_contribution(stored)).to_bytes()), json.loads(stored)
        )
    utility = api.read("pipes.csv", "breaks.csv", mapping="mapping.toml")
    assert (len(utility.network.breaks), len(utility.network.shared)) == (len(network.breaks), len(network.shared))
    assert len(api.plan(api.score(utility), budget=1e5, years=2, settings="plan.toml").pipes)


def test_the_repository_verifies_from_its_bundle(expected, mainshare):
    assert "global@2" in mainshare("pull", "--from", "bundle.zip").out
    assert "A sample of a revocation" in mainshare("pull", "global@1", "--from", "bundle.zip", code=1).err


@pytest.mark.usefixtures("undrawn")
def test_the_app_remembers_its_set_up(tmp_path):
    shutil.unpack_archive(FROZEN / "app-1.zip", tmp_path)
    shown = [words(Engineer().get(page)) for page in ("/check", "/plan")]
    assert ("miles in service" in shown[0], "your choice" in shown[0], "P000007 is forced in" in shown[1]) == (
        True,
    ) * 3
    assert "A simulated sample" in Engineer().get("/download/report.html").text


def test_settings_with_layers_open_by_themselves_and_in_the_app(tmp_path):
    shutil.unpack_archive(FROZEN / "0.2.0.zip", tmp_path)
    scores = api.score(api.read("pipes.csv", "breaks.csv", settings="factors.toml"))
    assert ((scores.table["consequence"] == 5).sum(), api.outlook(scores).settings.ageing.usual) == (8, 0.02)
    assert "for schools (100%)" in words(Engineer().get("/risk"))


def test_settings_for_projects_open_whole(tmp_path):
    shutil.unpack_archive(FROZEN / "settings-3.zip", tmp_path)
    utility = api.read("pipes.csv", "breaks.csv", settings="projects.toml")
    result = api.plan(api.score(utility, "starter", as_of=date(2026, 1, 1)), budget=5e5, years=3)
    assert set(result.projects["setup_cost"]) == {12_345}
    assert result.pipes.set_index("pipe_id")["year"]["P000020"] == 2028
    assert "lining" in set(result.pipes["treatment"])
    assert (result.settings.save_up, set(utility.details.works["saving"])) == (False, {0.5})


def check_hub(expected, mainshare):
    with closing(Hub.open()) as hub, application(hub) as app, serving(app) as url:
        rig = Rig(hub, app, "", expected["tokens"])
        state = load_state()
        assert administrators.log_in(hub, "admin", expected["password"], "here").name == "admin"
        assert rig.call("GET", "/api/v1/member", "member 1").json["contribution"]["status"] == "accepted"
        assert rig.all(select(Release.status).order_by(Release.id)) == ["revoked", "published"]
        state.model_copy(update={"hub": state.hub.model_copy(update={"url": url})}).save()
        assert "global@2" in mainshare("pull").out
        spent = expected.get("epsilon_spent", 4 if Path("private.json").exists() else 0)
        assert json.loads(mainshare("status", "--json").out)["epsilon_spent"] == spent
        assert predictions("global") == pytest.approx(expected["predictions"]["global"], rel=1e-4)
        rig.set(seed=5)
        assert rig.publish()["global"].result in ("published", "held")


def test_the_hubs_home_serves_its_client_and_trains_again(expected, mainshare):
    check_hub(expected, mainshare)


def test_its_backup_does_so_on_either_database(expected, mainshare, mainshare_hub, database_url):
    shutil.rmtree("hub-home")
    mainshare_hub("restore", "backup.zip", "--database-url", database_url)
    check_hub(expected, mainshare)


def newer(content):
    return re.sub(rb'(format_version(?:":| = ))\d', rb"\g<1>99", content)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("mapping.toml", "validate pipes.csv --mapping mapping.toml"),
        ("plan.toml", "plan pipes.csv --budget 1m --years 1 -o p.csv --settings plan.toml"),
        ("client-home/state.json", "score pipes.csv -o s.csv"),
        ("boosted.model", "score pipes.csv -o s.csv --model boosted.model"),
        ("hub-home/hub.toml", "invite a"),
        ("backup.zip", "restore backup.zip"),
    ],
)
def test_a_file_from_a_newer_release_gets_a_clear_message(expected, mainshare, mainshare_hub, name, arguments):
    if zipfile.is_zipfile(name):
        with zipfile.ZipFile(name) as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        with zipfile.ZipFile(name, "w") as archive:
            for member, content in members.items():
                archive.writestr(member, newer(content))
    else:
        Path(name).write_bytes(newer(Path(name).read_bytes()))
    program = mainshare_hub if arguments.startswith(("invite", "restore")) else mainshare
    assert "from a newer release of Mainshare" in program(*arguments.split(), code=1).err


def test_so_do_an_index_and_an_invitation(mainshare):
    with pytest.raises(api.TrustError, match="newer release"):
        Index.from_bytes(newer(Index().to_bytes()), "The index")
    assert "newer release" in mainshare("connect", "https://hub.example.org/#v2.anything", code=1).err
