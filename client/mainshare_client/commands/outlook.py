"""`mainshare outlook`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import DEFAULT_OUTLOOK_YEARS, MOST_OUTLOOK_YEARS

if TYPE_CHECKING:
    from mainshare_client.planning.outlook import Outlook

_OUTPUT_HELP = "A .csv has the years, a .gpkg or .geojson each pipe's economic year, and a .xlsx all of it."


def outlook(
    pipes: parameters.Pipes,
    output: Annotated[Path, parameters.file_option("--output", "-o", description=_OUTPUT_HELP)],
    breaks: parameters.Breaks = None,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    model: parameters.ModelName = None,
    as_of: parameters.AsOf = None,
    years: Annotated[
        int, typer.Option(min=1, max=MOST_OUTLOOK_YEARS, metavar="N", help="How far to look.")
    ] = DEFAULT_OUTLOOK_YEARS,
    budget: Annotated[float | None, parameters.amount_option("Today's money for renewal, a year.")] = None,
    target_rate: parameters.TargetRate = None,
    settings: parameters.SettingsFile = None,
) -> None:
    """See what the network will need over the decades."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.model_notes import show_model_used
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import warn
    from mainshare_client.output.tables import check_output
    from mainshare_client.reading import Files

    check_output(output)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    options = Options(model, ScoreOptions(as_of), budget, outlook_years=years, target_rate=target_rate)
    with analysing(files, settings, options, outputs=[output]) as analysis:
        analysis.write_outlook(output)
    show_reading_notes(analysis.utility.notes)
    warn(*analysis.scores.warnings, *analysis.outlook.warnings)
    _show(analysis.outlook, output)
    show_model_used(analysis.scores.model)


def _show(result: "Outlook", output: Path) -> None:
    from mainshare_client.commands.terminal import show_line, show_table
    from mainshare_client.reporting.advice import OutlookAdvice
    from mainshare_client.reporting.units import UNITS

    advice = OutlookAdvice(result, UNITS["metric"])
    ageing = result.settings.ageing
    ageing_range = f"from slow ageing ({100 * ageing.slow:g}% a year) to fast ({100 * ageing.fast:g}%)"
    show_table(f"The years to {advice.last_year}, {ageing_range}", advice.headers, advice.rows)
    show_line(f"{advice.price_of_a_break}\n", "dim")
    for sentence in advice.sentences:
        show_line(sentence, "bold" if sentence == advice.need else "")
    if not result.budget:
        show_line("Give --budget to see what today's spending would achieve.", "dim")
    show_line(f"Wrote {output}. The ageing is assumed, not measured; it can be changed in the settings.")
