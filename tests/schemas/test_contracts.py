import json
from datetime import date

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from mainshare_models.disclosure.records import anonymous_records
from mainshare_schemas.__main__ import export
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.errors import DataError, HubError
from mainshare_schemas.materials import Material
from mainshare_schemas.messages import Invitation, hub_address
from mainshare_schemas.network import Network
from mainshare_schemas.years import to_date, to_year
from tests.rigs.networks import network, pooled_model, simulated, summary


def test_documents_fit_their_exported_json_schemas(tmp_path):
    export(tmp_path)
    small = simulated(pipes=200)
    for document in (small, anonymous_records(small), summary(pipes=200), pooled_model().card):
        schema = json.loads((tmp_path / f"{type(document).__name__}.schema.json").read_text())
        content = json.loads(document.to_bytes())
        jsonschema.validate(content, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(content | {"format_version": 99}, schema)


def test_a_renamed_contract_keeps_the_name_that_its_schema_was_released_with(tmp_path):
    export(tmp_path)
    assert json.loads((tmp_path / "Standing.schema.json").read_text())["title"] == "Standing"
    assert not (tmp_path / "MemberStatus.schema.json").exists()


def test_a_network_survives_json_with_its_blanks():
    before = network(3, [(1, 2005.5)], covariates={"soil": np.array([1.0, np.nan, 3.0])})
    after = Network.from_bytes(before.to_bytes(), "it")
    assert after.to_bytes() == before.to_bytes()
    assert np.isnan(after.pipes.covariates["soil"][1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"length_m": [1, -5, 1]}, "row 1 holds -5"),
        ({"diameter_mm": np.nan}, "row 0 holds nan"),
        ({"breaks": [(3, 2005)]}, "past the last pipe"),
        ({"breaks": [(0, 1999)]}, "outside the time"),
        ({"breaks": [(0, 2005)], "install_year": 2010}, "outside the time"),
        ({"covariates": {"soil": np.ones(2)}}, "differ in length"),
    ],
)
def test_a_bad_column_is_named(arguments, message):
    with pytest.raises(ValidationError, match=message):
        network(3, **arguments)


def test_exposure_runs_from_laying_or_records_to_retirement_or_their_end():
    laid = [1950, 2010, 1950, 2030, 1900]
    gone = [9999, 9999, 2005, 9999, 1990]
    assert network(5, install_year=laid, retire_year=gone, length_m=1000).km_years.tolist() == [20, 10, 5, 0, 0]
    assert network(5, install_year=laid, retire_year=gone, length_m=1000, gaps=[2004, 2012]).km_years.tolist() == [
        18,
        9,
        4,
        0,
        0,
    ]


def test_training_takes_the_longest_run_between_gaps():
    run = network(1, [(0, 2001), (0, 2010)], gaps=[2003, 2017]).without_gaps()
    assert (run.window.start, run.window.end, run.window.gaps, run.breaks.year.tolist()) == (2004, 2017, [], [2010])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s["cohorts"]["pipes"].__setitem__(0, 3), "fewer than 10 pipes"),
        (lambda s: s["years"]["breaks"].__setitem__(0, 999), "totals of the years table differ"),
        (lambda s: s["cohorts"]["material"].__setitem__(0, "Main Street"), "cohorts.material"),
        (lambda s: s["cohorts"]["km_years"].__setitem__(0, "1"), "valid number"),
        (lambda s: s.update(comment="free text"), "Extra inputs"),
        (lambda s: s.update(format="pickle"), "its format must be"),
        (lambda s: s.update(format_version=4), "newer release"),
    ],
)
def test_an_unsound_summary_is_refused(change, message):
    content = json.loads(summary().to_bytes())
    change(content)
    with pytest.raises(DataError, match=message):
        parse_contribution(json.dumps(content).encode())


@given(st.dates(date(1700, 1, 1), date(2299, 12, 31)))
def test_a_day_survives_being_a_decimal_year(day):
    assert to_date(to_year(day)) == day


def test_a_material_that_a_model_lacks_falls_back_on_its_kin():
    known = [Material.DUCTILE_IRON, Material.PVC, Material.UNKNOWN]
    assert [m.stand_in(known) for m in (Material.PVC, Material.POLYETHYLENE, Material.LEAD)] == [
        "pvc",
        "pvc",
        "unknown",
    ]


def test_an_invitation_survives_being_pasted_with_quotes():
    invitation = Invitation("https://hub.example.org/water", "t" * 43, "a" * 64)
    assert Invitation.parse(f' "{invitation}"\n') == invitation
    with pytest.raises(HubError, match="not a whole invitation"):
        Invitation.parse(str(invitation)[:-1])


@pytest.mark.parametrize(
    "url", ["http://hub.example.org", "http://127.0.0.1.example.org", "ftp://x", "https://u@h", "hub", "https://h:x"]
)
def test_plain_http_is_for_loopback_only(url):
    with pytest.raises(HubError):
        hub_address(url)
    assert hub_address("http://[::1]:8000/") == "http://[::1]:8000"
