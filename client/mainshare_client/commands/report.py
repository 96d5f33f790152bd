"""`mainshare report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_HORIZON_YEARS,
    DEFAULT_PLAN_YEARS,
    DEFAULT_SCALE,
    DEFAULT_TITLE,
    MOST_PLAN_YEARS,
)


def report(
    pipes: o.Pipes,
    output: Annotated[Path, o.file_option("--output", "-o", description="The HTML file to write.")],
    breaks: o.Breaks = None,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    model: o.ModelName = None,
    as_of: o.AsOf = None,
    horizon: o.Horizon = DEFAULT_HORIZON_YEARS,
    scale: o.Scale = DEFAULT_SCALE,
    discount_rate: o.DiscountRate = DEFAULT_DISCOUNT_RATE,
    budget: Annotated[float | None, o.amount_option("Include a renewal plan with this money for each year.")] = None,
    years: Annotated[
        int, typer.Option(min=1, max=MOST_PLAN_YEARS, metavar="N", help="The years of that plan.")
    ] = DEFAULT_PLAN_YEARS,
    settings: o.Settings = None,
    target_rate: o.TargetRate = None,
    units: Annotated[Literal["metric", "us"], typer.Option(help="km and mm, or miles and inches.")] = "metric",
    title: Annotated[str, typer.Option(metavar="TEXT", help="The heading.")] = DEFAULT_TITLE,
) -> None:
    """Write a report for the council, as one HTML file."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import say, warn
    from mainshare_client.reading import Files
    from mainshare_client.reporting.units import UNITS

    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    scoring = ScoreOptions(as_of, horizon, scale=scale, discount_rate=discount_rate)
    options = Options(model, scoring, budget, plan_years=years, target_rate=target_rate)
    with analysing(files, settings, options, outputs=[output]) as analysis:
        analysis.write_report(output, UNITS[units], title)
    show_reading(analysis.utility.notes)
    # The plan and the outlook both warn of placeholder costs, which is said once.
    plan_warnings = analysis.plan.warnings if analysis.plan else []
    money_warnings = dict.fromkeys([*plan_warnings, *analysis.outlook.warnings])
    warn(*analysis.scores.warnings, *money_warnings)
    say(f"Wrote {output}. Open it in a browser; it needs no connection, and holds your pipes' ids and places.")
