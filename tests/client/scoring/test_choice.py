"""One rule chooses the model: the card's evidence first, and then the utility's own past."""

import html
import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from mainshare_client import api
from mainshare_client.models.loading import load_model
from mainshare_client.scoring import choice
from mainshare_schemas.materials import Material
from tests.rigs.apps import Engineer, words
from tests.rigs.models import stated_model
from tests.rigs.pulled_models import hub_model, on_the_starter, spoil, store


@pytest.fixture
def town(example):
    return api.read("pipes.csv", "breaks.csv")


def backwards():
    """A model that ranks badly, and that no records can correct."""
    rigid = dict.fromkeys(("material", "vintage", "neighbourhood", "pipe"), 1e6)
    return stated_model(0.01, by_material={Material.PVC: 1.0}, after_a_break=0.1, **rigid)


@pytest.mark.parametrize(
    ("base", "breaks", "used", "reason"),
    [
        (on_the_starter(0.02), 40, "global@1", "ranked pipes clearly better"),
        (on_the_starter(0.008), 40, "global@1", "no clear difference"),
        (on_the_starter(-0.0089), 40, "global@1", "no clear difference"),
        (on_the_starter(-0.0091), 9000, "starter", "clearly worse than the starter"),
        (on_the_starter(), 40, "global@1", "could not test"),
        (None, 499, "starter", "too few to prefer it"),
        (None, 500, "global@1", "has not tested it"),
    ],
)
def test_the_card_decides_where_the_records_cannot(town, base, breaks, used, reason):
    store(hub_model(base=base, breaks=breaks))
    model = api.score(town).model
    assert (model.name, load_model().name) == (used, used)
    assert reason in model.reason
    assert model.reason.endswith("no other model did clearly better.")
    result = api.backtest(town)
    assert result.recommended == used
    assert reason in result.advice


@pytest.mark.usefixtures("undrawn")
def test_the_utilitys_own_past_overrules_the_card_in_every_way_in(town, mainshare, example):
    store(hub_model(like=backwards(), base=on_the_starter(0.05)))
    reason = api.score(town).model.reason
    assert reason.startswith("Tried on this network's own past, starter ranked")
    assert reason.endswith("clearly better than global@1.")
    assert json.loads(mainshare("backtest", *example, "--json").out)["recommended"] == "starter"
    for command in ("score -o s.csv", "plan --budget 1m --years 1 -o p.csv", "outlook -o o.csv", "report -o r.html"):
        assert reason in mainshare(*command.split(), *example).out
    assert reason in html.unescape(Path("r.html").read_text("utf-8"))
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    assert reason in words(engineer.get("/results"))


def test_a_reference_model_is_used_only_on_the_strength_of_the_records(town):
    store(hub_model("neighbour", breaks=9000, until=date(1990, 1, 1)))
    assert (api.score(town).model.name, api.backtest(town).recommended) == ("starter", "starter")
    store(hub_model(like=backwards(), breaks=9000))
    assert api.score(town).model.name == api.backtest(town).recommended == "neighbour@1"


def test_a_named_model_is_always_used(town):
    store(hub_model(like=backwards(), base=on_the_starter(-0.05)))
    model = api.score(town, "global").model
    assert (model.name, model.reason) == ("global@1", "It was chosen by the user.")


def test_breaks_after_the_start_of_the_forecast_play_no_part(town):
    store(hub_model(like=backwards(), base=on_the_starter()))
    model = api.score(town, as_of=date(int(town.network.window.start) + 1, 1, 1)).model
    assert model.name == "global@1"
    assert "too few breaks" in model.reason


def test_no_backtest_is_run_where_it_is_not_needed_or_does_not_apply(town, monkeypatch):
    monkeypatch.setattr(choice, "backtest_network", lambda *_: pytest.fail("it ran a backtest"))
    assert api.score(town).model.name == "starter"
    store(hub_model(like=backwards(), base=on_the_starter()))
    assert "Without adaptation" in api.score(town, adapt=False).model.reason
    assert "too few breaks" in api.score(api.read("pipes.csv")).model.reason
    monkeypatch.setattr(choice, "_MOST_PIPES_TO_COMPARE", 1000)
    assert "With over 1,000 pipes" in api.score(town).model.reason


def test_a_scenario_goes_to_the_model_that_takes_it(town):
    starter = load_model("starter")
    card = hub_model().card
    card = card.model_copy(update={"inputs": card.inputs.model_copy(update={"series": ["freezing_index"]})})
    with_frost = replace(starter, name="global@1", artifact=replace(starter.artifact, card=card))
    chosen = choice.choose_model([starter, with_frost], town.network, 2030, adapt=True, scenario=["freezing_index"])
    assert (chosen.name, chosen.reason) == ("global@1", "It takes this scenario, and starter does not.")


def test_a_changed_global_is_an_error_but_a_changed_rival_is_only_left_out(town):
    store(hub_model("neighbour"))
    spoil("neighbour")
    assert any("neighbour was left out" in warning for warning in api.score(town).warnings)
    store(hub_model(breaks=10))
    spoil("global")
    with pytest.raises(api.TrustError, match="has changed"):
        api.score(town)


def test_the_app_chooses_again_when_another_model_arrives(example):
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    app = engineer.app.extensions["mainshare"]
    engineer.get("/pipes")
    assert "until a hub's global model" in app.analysis.scores.model.reason
    store(hub_model(breaks=10))
    engineer.get("/pipes")
    assert "too few to prefer it" in app.analysis.scores.model.reason


def test_a_model_has_seen_what_its_base_has_until_the_base_ends(kitchener, town):
    store(hub_model(base=on_the_starter(), until=date(2026, 1, 1)))
    model = load_model("global")
    assert model.has_seen(kitchener.network, date(2021, 1, 1))
    assert not model.has_seen(kitchener.network, date(2022, 1, 1))
    assert not model.has_seen(town.network)
    store(hub_model(base=on_the_starter(), until=date(2000, 1, 1)))
    assert api.backtest(kitchener, ["global"], split=date(2017, 1, 1)).in_sample == [True]
