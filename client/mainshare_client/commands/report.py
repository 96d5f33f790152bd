"""`mainshare report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_HORIZON_YEARS,
    DEFAULT_PLAN_YEARS,
    DEFAULT_SCALE,
    DEFAULT_TITLE,
    MOST_PLAN_YEARS,
)


def report(
    pipes: parameters.Pipes,
    output: Annotated[Path, parameters.file_option("--output", "-o", description="The HTML file to write.")],
    breaks: parameters.Breaks = None,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    model: parameters.ModelName = None,
    as_of: parameters.AsOf = None,
    horizon: parameters.Horizon = DEFAULT_HORIZON_YEARS,
    scale: parameters.Scale = DEFAULT_SCALE,
    condition_rate: parameters.ConditionRate = None,
    discount_rate: parameters.DiscountRate = None,
    budget: Annotated[
        float | None, parameters.amount_option("Include a renewal plan with this money for each year.")
    ] = None,
    years: Annotated[
        int, typer.Option(min=1, max=MOST_PLAN_YEARS, metavar="N", help="The years of that plan.")
    ] = DEFAULT_PLAN_YEARS,
    settings: parameters.SettingsFile = None,
    target_rate: parameters.TargetRate = None,
    units: Annotated[Literal["metric", "us"], typer.Option(help="km and mm, or miles and inches.")] = "metric",
    title: Annotated[str, typer.Option(metavar="TEXT", help="The heading.")] = DEFAULT_TITLE,
) -> None:
    """Write a report for the council, as one HTML file."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.model_notes import show_model_used
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import show_line, warn
    from mainshare_client.reading import Files
    from mainshare_client.reporting.units import UNITS

    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    condition_rate = condition_rate or discount_rate or DEFAULT_DISCOUNT_RATE
    scoring = ScoreOptions(as_of, horizon, scale=scale, discount_rate=condition_rate)
    options = Options(model, scoring, budget, plan_years=years, target_rate=target_rate)
    with analysing(files, settings, options, outputs=[output]) as analysis:
        analysis.write_report(output, UNITS[units], title)
    show_reading_notes(analysis.utility.notes)
    if discount_rate:
        warn(
            "--discount-rate changed only the condition score, and is now called --condition-rate. Money was "
            f"discounted at {100 * analysis.settings.discount_rate:g}% a year; to change that, set discount_rate in "
            "the file of --settings."
        )
    # The plan and the outlook both warn of placeholder costs, which is said once.
    plan_warnings = analysis.plan.warnings if analysis.plan else []
    money_warnings = dict.fromkeys([*plan_warnings, *analysis.outlook.warnings])
    warn(*analysis.scores.warnings, *money_warnings)
    show_model_used(analysis.scores.model)
    show_line(f"Wrote {output}. Open it in a browser; it needs no connection, and holds your pipes' ids and places.")
