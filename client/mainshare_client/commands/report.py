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
    from mainshare_client.commands.inputs import files_to_read
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import progress, say, warn
    from mainshare_client.models.loading import load_model
    from mainshare_client.planning.outlook import outlook
    from mainshare_client.planning.plans import plan
    from mainshare_client.reporting import page
    from mainshare_client.scoring.scores import score
    from mainshare_client.utility import read_utility

    files = files_to_read(
        pipes, breaks, streets, mapping, (records_from, records_to), settings=settings, model=model, writing=[output]
    )
    with progress("Reading", "Scoring", "Drawing") as next_stage:
        loaded = load_model(model)
        utility = read_utility(*files)
        next_stage()
        scores = score(utility, loaded, as_of=as_of, horizon=horizon, scale=scale, discount_rate=discount_rate)
        renewals = plan(scores, budget=budget, years=years) if budget else None
        ahead = outlook(scores, budget=budget, target_rate=target_rate)
        next_stage()
        page.report(utility, scores, output, plan=renewals, outlook=ahead, units=units, title=title)
    show_reading(utility.notes)
    warn(*scores.warnings, *dict.fromkeys([*(renewals.warnings if renewals else ()), *ahead.warnings]))
    say(f"Wrote {output}. Open it in a browser; it needs no connection, and holds your pipes' ids and places.")
