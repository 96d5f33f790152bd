"""`mainshare plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import MOST_PLAN_YEARS

if TYPE_CHECKING:
    from mainshare_client.planning.plans import Plan
    from mainshare_client.reporting.advice import Advice


def _write_settings(path: Path | None) -> None:
    if path:
        from mainshare_client.settings.settings_file import placeholder_text
        from mainshare_schemas.atomic import write_atomically
        from mainshare_schemas.errors import SetupError

        if path.exists():
            raise SetupError(f"{path} exists. Choose a new name, so that your own costs are not overwritten.")
        write_atomically(path, placeholder_text().encode())
        print(f"Wrote {path}. Put in your own costs, then pass it with --settings.")
        raise typer.Exit


def plan(
    pipes: o.Pipes,
    budget: Annotated[float, o.amount_option("The money for each year.")],
    years: Annotated[
        int, typer.Option(min=1, max=MOST_PLAN_YEARS, metavar="N", help="The years to plan.", show_default=False)
    ],
    output: Annotated[Path, o.file_option("--output", "-o", description="The plan: .xlsx, .csv, .geojson or .gpkg.")],
    breaks: o.Breaks = None,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    model: o.ModelName = None,
    as_of: o.AsOf = None,
    settings: o.Settings = None,
    force_in: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A pipe that must be renewed; repeat for more.")
    ] = None,
    force_out: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A pipe that must not be; repeat for more.")
    ] = None,
    _template: Annotated[
        Path | None,
        typer.Option(
            "--write-settings",
            metavar="FILE",
            callback=_write_settings,
            is_eager=True,
            help="Write a settings file to edit, and stop.",
        ),
    ] = None,
) -> None:
    """Choose which pipes to renew in which year."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import warn
    from mainshare_client.output.tables import check_output
    from mainshare_client.reading import Files
    from mainshare_client.reporting.advice import Advice
    from mainshare_client.reporting.units import UNITS

    check_output(output)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    options = Options(
        model, ScoreOptions(as_of), budget, plan_years=years, force_in=force_in or (), force_out=force_out or ()
    )
    with analysing(files, settings, options, outputs=[output]) as analysis:
        advice = Advice(analysis.outlook, UNITS["metric"])
        renewal_plan = analysis.write_plan(output)
    show_reading(analysis.utility.notes)
    warn(*analysis.scores.warnings, *renewal_plan.warnings)
    _show(renewal_plan, advice, output)


def _show(result: "Plan", advice: "Advice", output: Path) -> None:
    from mainshare_client.commands.terminal import say, show_table

    show_table(
        "The plan, and the breaks to expect",
        ("year", "projects", "m", "cost", "doing nothing", "oldest first", "with the plan", "past breaks per cost"),
        [
            (year, count, f"{m:,.0f}", f"{cost:,}", *breaks)
            for year, count, m, cost, *breaks in result.by_year.itertuples(index=False)
        ],
    )
    show_table(
        f"Other budgets, with what they avoid over {result.years_counted} years",
        ("a year", "strategy", "spent", "breaks in the plan's years", "breaks avoided", "repairs avoided"),
        [
            [cell if isinstance(cell, str) else f"{cell:,.0f}" for cell in row]
            for row in result.comparison.itertuples(index=False)
        ],
    )
    say("\nEvery strategy is judged by the model's own forecast, which favours the plan.", "dim")
    say(f"{advice.need} {advice.beside_the_service_lives}", "bold")
    say(
        f"Projects are made of {result.grouping}. "
        f"Wrote {len(result.pipes):,} pipes in {len(result.projects):,} projects to {output}."
    )
