"""`mainshare fit`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import DEFAULT_FAMILY

if TYPE_CHECKING:
    from mainshare_models.judging.fit_sections import FitSection
    from mainshare_schemas.card import ModelCard


def fit(
    pipes: parameters.Pipes,
    breaks: parameters.RequiredBreaks,
    output: Annotated[
        Path, parameters.file_option("--output", "-o", description="The model file to write, for --model.")
    ],
    family: Annotated[
        str,
        typer.Option(
            metavar="F",
            help="boosted, rsf, forest, iwarp, hawkes, scheidegger, lin-yuan, bpla, pre-bpla, wphm or logistic.",
        ),
    ] = DEFAULT_FAMILY,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    weather: parameters.Weather = None,
    until: Annotated[date | None, parameters.date_option("Train only on breaks before this day.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The seed for anything random.")] = 0,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of the family; repeat for more.")
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Also train two twins, and judge them on what they did not see.")
    ] = False,
    report: Annotated[
        Path | None, parameters.file_option(description="Also draw the fit's evidence, as one HTML file.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="CHANCE", help="In that report, flag pipes from this chance, such as 0.1.")
    ] = None,
    monthly: Annotated[
        Path | None, parameters.file_option(description="With hawkes, also write breaks by month, as CSV or xlsx.")
    ] = None,
) -> None:
    """Train a model on your own data alone."""
    if threshold is not None and not report:
        raise typer.BadParameter("--threshold needs --report.")
    if monthly and (family != "hawkes" or monthly.suffix.lower() not in (".csv", ".xlsx")):
        raise typer.BadParameter("--monthly needs --family hawkes, and a name that ends in .csv or .xlsx.")
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.models.fitting import local_fit
    from mainshare_client.reading import Files
    from mainshare_client.reporting.fit_page import check_threshold, write_fit_report
    from mainshare_schemas.atomic import write_atomically

    check_threshold(threshold)
    options = parameters.parse_named_values(option)
    files = Files(pipes, breaks, mapping, records_from, records_to, weather, streets)
    with analysing(files, outputs=[output, report, monthly]) as analysis:
        utility = analysis.utility
        analysis.show_activity("Fitting")
        fitted = local_fit(utility, family, until, seed, options)
        artifact = fitted.artifact(evaluated=evaluate)
        write_atomically(output, artifact.to_bytes())
        if report:
            write_fit_report(artifact.card, fitted.report_sections(threshold), options, report)
        if monthly:
            _write_months(fitted.family_sections, monthly)
    show_reading_notes(utility.notes)
    _show(artifact.card, output, further_outputs=[path for path in (report, monthly) if path])


def _write_months(sections: "list[FitSection]", path: Path) -> None:
    import pandas as pd

    from mainshare_client.output.tables import write_table
    from mainshare_models.judging.fit_sections import MONTHLY_TITLE

    months = next(section.tables[0] for section in sections if section.title == MONTHLY_TITLE)
    write_table(pd.DataFrame(months.rows, columns=months.columns), path, sheet="months")


def _show(card: "ModelCard", model_file: Path, further_outputs: list[Path]) -> None:
    from mainshare_client.commands.terminal import show_line, show_table

    for table in card.fit:
        rows = [["" if cell is None else cell for cell in row] for row in table.rows]
        show_table(table.title, table.columns, rows)

    distinct_methods = dict.fromkeys(result.method for result in card.hold_out)
    for method in distinct_methods:
        measures = [(result.measure, f"{result.value:g}") for result in card.hold_out if result.method == method]
        show_table(f"Held out: {method}", ("measure", "value"), measures)

    show_line()
    for limit in card.limits:
        show_line(f"Limit: {limit}")
    show_line(
        f"Fitted {card.family} to {card.training.breaks:,} breaks on {card.training.pipes:,} pipes. "
        f"Use it with --model {model_file}",
        "bold",
    )
    for path in further_outputs:
        show_line(f"Wrote {path}.")
