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
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import warn
    from mainshare_client.output.tables import check_output
    from mainshare_client.reading import Files

    check_output(output)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    options = Options(model, ScoreOptions(as_of), budget, outlook_years=years, target_rate=target_rate)
    with analysing(files, settings, options, outputs=[output]) as analysis:
        analysis.write_outlook(output)
    show_reading(analysis.utility.notes)
    warn(*analysis.scores.warnings, *analysis.outlook.warnings)
    _show(analysis.outlook, output)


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
