"""`mainshare backtest`."""

from datetime import date
from typing import Annotated, Any

import typer

from mainshare_client.commands import options as o


def backtest(
    pipes: o.Pipes,
    breaks: o.RequiredBreaks,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    settings: o.Settings = None,
    split: Annotated[
        date | None, o.date_option("Rank with what was known before this day. Default: up to three splits.")
    ] = None,
    horizon: Annotated[
        float | None, o.years_option("The years judged after a split. Default: 5, if the records allow.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A model to try; repeat for more. Default: all on this machine."),
    ] = None,
    as_json: o.AsJson = False,
) -> None:
    """Judge models on your own past breaks."""
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import say_json, warn
    from mainshare_client.models.loading import load_model
    from mainshare_client.reading import Files
    from mainshare_client.scoring.backtest import backtest as run_backtest

    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    with analysing(files, settings) as analysis:
        models = [load_model(name) for name in dict.fromkeys(model or ())]
        utility = analysis.utility
        analysis.show_activity("Backtesting")
        result = run_backtest(utility, models, split=split, horizon=horizon)
    show_reading(utility.notes)
    warn(*result.warnings)
    if as_json:
        say_json(result.to_json())
    else:
        _show(result.to_json())


def _show(result: dict[str, Any]) -> None:
    from mainshare_client.commands.terminal import say, show_table

    periods = (
        f"{result['splits'][0]['horizon']:g} years from "
        f"{' and from '.join(split['split'] for split in result['splits'])}"
    )
    rows = [
        (
            row["name"] + (" (has seen these years)" if row.get("in_sample") else ""),
            "{:.3f} ({:.3f} to {:.3f})".format(row["capture_area"], *row["capture_area_interval"]),
            *(f"{share:.0%}" for share in row["capture"].values()),
        )
        for row in result["models"]
    ]
    shares = [f"top {percent}%" for percent in result["models"][0]["capture"]]
    show_table(f"{result['observed_breaks']:,} breaks in the {periods}", ("ranking", "capture area", *shares), rows)
    say('\n"top 10%" is the share of those breaks on the tenth of the length ranked worst. Intervals are 90%.', "dim")
    _show_totals(result["splits"])
    say("\nOnly breaks that link to a pipe in the file are counted and forecast here.", "dim")
    say(result["advice"], "bold")


def _show_totals(splits: list[dict[str, Any]]) -> None:
    from mainshare_client.commands.terminal import show_table

    rows = [
        (
            split["split"],
            f"{split['observed_breaks']:,}",
            *(
                "{:,.0f} ({:,} to {:,})".format(total["expected_breaks"], *total["interval"])
                for total in split["models"]
            ),
            "" if split["last_five_years_again"] is None else f"{split['last_five_years_again']:,.0f}",
        )
        for split in splits
    ]
    names = [total["name"] for total in splits[0]["models"]]
    show_table("Totals", ("from", "observed", *names, "the last five years again"), rows)
