"""`mainshare backtest`."""

from datetime import date
from typing import Annotated, Any

import typer

from mainshare_client.commands import parameters


def backtest(
    pipes: parameters.Pipes,
    breaks: parameters.RequiredBreaks,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    settings: parameters.SettingsFile = None,
    split: Annotated[
        date | None, parameters.date_option("Rank with what was known before this day. Default: up to three splits.")
    ] = None,
    horizon: Annotated[
        float | None, parameters.years_option("The years judged after a split. Default: 5, if the records allow.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A model to try; repeat for more. Default: all on this machine."),
    ] = None,
    as_json: parameters.AsJson = False,
) -> None:
    """Judge models on your own past breaks."""
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import show_json, warn
    from mainshare_client.models.loading import load_model
    from mainshare_client.reading import Files
    from mainshare_client.scoring.backtest import backtest as run_backtest

    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    with analysing(files, settings) as analysis:
        distinct_names = dict.fromkeys(model or ())
        models = [load_model(name) for name in distinct_names]
        utility = analysis.utility
        analysis.show_activity("Backtesting")
        result = run_backtest(utility, models, split=split, horizon=horizon)
    show_reading_notes(utility.notes)
    warn(*result.warnings)
    if as_json:
        show_json(result.to_json())
    else:
        _show(result.to_json())


def _show(result: dict[str, Any]) -> None:
    """Print a backtest, which is given as its JSON, so that the two can never disagree."""
    from mainshare_client.commands.terminal import show_line

    _show_rankings(result)
    show_line(
        '\n"top 10%" is the share of those breaks on the tenth of the length ranked worst. Intervals are 90%.', "dim"
    )
    _show_totals(result["splits"])
    show_line("\nOnly breaks that link to a pipe in the file are counted and forecast here.", "dim")
    show_line(result["advice"], "bold")


def _show_rankings(result: dict[str, Any]) -> None:
    """Print how well each model and rule ranked the pipes, over all the periods together."""
    from mainshare_client.commands.terminal import show_table

    splits = result["splits"]
    start_dates = " and from ".join(split["split"] for split in splits)
    title = f"{result['observed_breaks']:,} breaks in the {splits[0]['horizon']:g} years from {start_dates}"

    rankings = result["models"]
    rows = []
    for ranking in rankings:
        name = ranking["name"]
        if ranking.get("in_sample"):
            name += " (has seen these years)"
        low, high = ranking["capture_area_interval"]
        capture_area = f"{ranking['capture_area']:.3f} ({low:.3f} to {high:.3f})"
        break_shares = [f"{share:.0%}" for share in ranking["capture"].values()]
        rows.append((name, capture_area, *break_shares))

    share_headers = [f"top {percent}%" for percent in rankings[0]["capture"]]
    show_table(title, ("ranking", "capture area", *share_headers), rows)


def _show_totals(splits: list[dict[str, Any]]) -> None:
    """Print each period's observed breaks, beside each model's forecast and a repeat of the last five years."""
    from mainshare_client.commands.terminal import show_table

    rows = []
    for split in splits:
        forecasts = [_format_forecast(total) for total in split["models"]]
        at_recent_rate = split["last_five_years_again"]
        at_recent_rate_text = "" if at_recent_rate is None else f"{at_recent_rate:,.0f}"
        rows.append((split["split"], f"{split['observed_breaks']:,}", *forecasts, at_recent_rate_text))

    model_names = [total["name"] for total in splits[0]["models"]]
    show_table("Totals", ("from", "observed", *model_names, "the last five years again"), rows)


def _format_forecast(total: dict[str, Any]) -> str:
    low, high = total["interval"]
    return f"{total['expected_breaks']:,.0f} ({low:,} to {high:,})"
