"""`mainshare outlook`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import DEFAULT_OUTLOOK_YEARS, MOST_OUTLOOK_YEARS

if TYPE_CHECKING:
    from mainshare_client.planning.outlook import Outlook

_OUTPUT_HELP = "A .csv has the years, a .gpkg or .geojson each pipe's economic year, and a .xlsx all of it."


def outlook(
    pipes: o.Pipes,
    output: Annotated[Path, o.file_option("--output", "-o", description=_OUTPUT_HELP)],
    breaks: o.Breaks = None,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    model: o.ModelName = None,
    as_of: o.AsOf = None,
    years: Annotated[
        int, typer.Option(min=1, max=MOST_OUTLOOK_YEARS, metavar="N", help="How far to look.")
    ] = DEFAULT_OUTLOOK_YEARS,
    budget: Annotated[float | None, o.amount_option("Today's money for renewal, a year.")] = None,
    target_rate: o.TargetRate = None,
    settings: o.Settings = None,
) -> None:
    """See what the network will need over the decades."""
    from mainshare_client.commands.inputs import files_to_read
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import progress, warn
    from mainshare_client.output.tables import GIS_DRIVERS, check_output, write_table
    from mainshare_client.planning.outlook import outlook as make_outlook
    from mainshare_client.scoring.scores import score
    from mainshare_client.utility import read_utility

    check_output(output)
    files = files_to_read(
        pipes, breaks, streets, mapping, (records_from, records_to), settings=settings, model=model, writing=[output]
    )
    with progress("Reading", "Scoring", "Looking ahead") as next_stage:
        utility = read_utility(*files)
        next_stage()
        scores = score(utility, model, as_of=as_of)
        next_stage()
        result = make_outlook(scores, years=years, budget=budget, target_rate=target_rate)
        if output.suffix.lower() in GIS_DRIVERS:
            write_table(result.pipes, output, scores.details.lines)
        else:
            write_table(result.by_year, output, None, result.sheets, sheet="years")
    show_reading(utility.notes)
    warn(*scores.warnings, *result.warnings)
    _show(result, output)


def _show(result: "Outlook", output: Path) -> None:
    from mainshare_client.commands.terminal import say, show_table
    from mainshare_client.reporting.advice import Advice
    from mainshare_client.reporting.units import UNITS

    advice, speeds = Advice(result, UNITS["metric"]), result.settings.ageing
    ageing = f"from slow ageing ({100 * speeds.slow:g}% a year) to fast ({100 * speeds.fast:g}%)"
    show_table(f"The years to {advice.last_year}, {ageing}", advice.headers, advice.rows)
    say(f"{advice.price_of_a_break}\n", "dim")
    for sentence in advice.sentences:
        say(sentence, "bold" if sentence == advice.need else "")
    if not result.budget:
        say("Give --budget to see what today's spending would achieve.", "dim")
    say(f"Wrote {output}. The ageing is assumed, not measured; it can be changed in the settings.")
