"""Programs rely on these names, flags and routes, so none may disappear, and none is added by accident."""

import inspect
from datetime import date
from pathlib import Path

import typer

from mainshare_client import api, cli
from mainshare_hub import commands
from mainshare_schemas.homes import hub_home
from tests.rigs.hubs import new_rig

LISTED = [
    line for line in Path(__file__).with_name("public_surface.txt").read_text().splitlines() if line and line[0] != "#"
]


def python_names():
    for name in api.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(api, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                how = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {place + 1}"
                yield (
                    f"python {name} {how} "
                    f"{parameter.name}{' (required)' if parameter.default is parameter.empty else ''}"
                )


def flags(command, words):
    yield f"command {words}"
    for parameter in command.params:
        if not getattr(parameter, "hidden", False) and parameter.opts[0].startswith("-"):
            yield from (f"command {words} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{words} {name}")


def routes():
    with new_rig(hub_home()) as rig:
        for rule in rig.app.url_map.iter_rules():
            if rule.endpoint.startswith(("api.", "monitoring.")):
                yield from (f"route {method} {rule.rule}" for method in rule.methods - {"HEAD", "OPTIONS"})


def surface():
    client = typer.main.get_command(cli.app)
    hub = typer.main.get_command(commands.app)
    return {*python_names(), *flags(client, "mainshare"), *flags(hub, "mainshare-hub"), *routes()}


def test_the_list_is_the_public_surface():
    listed = {line for line in LISTED if not line.startswith("result ")}
    actual = surface()
    assert listed - actual == set(), "these have disappeared or changed, which breaks users' programs"
    assert actual - listed == set(), "add these to public_surface.txt if they are meant to be public"


def test_results_keep_their_attributes(example):
    utility = api.read("pipes.csv", "breaks.csv")
    scores = api.score(utility)
    results = {
        "read": utility,
        "score": scores,
        "backtest": api.backtest(utility, split=date(2020, 1, 1)),
        "plan": api.plan(scores, budget=1e5, years=1),
        "outlook": api.outlook(scores),
        "fit": api.fit(utility),
    }
    promised = [line.split()[1:] for line in LISTED if line.startswith("result ")]
    assert {function for function, _ in promised} == results.keys()
    assert [(function, name) for function, name in promised if not hasattr(results[function], name)] == []
