"""`mainshare plan`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import MOST_PLAN_YEARS

if TYPE_CHECKING:
    from mainshare_client.planning.plans import Plan
    from mainshare_client.reporting.advice import OutlookAdvice

_FORCED_YEAR = re.compile(r"(?P<what>.+)=\s*(?P<year>[0-9]{4})\s*")
_PROJECTS_SHOWN = 10


def _write_settings(path: Path | None) -> None:
    """Act on --write-settings. It runs before the other options are checked, so it needs none of them."""
    if not path:
        return
    from mainshare_client.settings.settings_file import placeholder_text
    from mainshare_schemas.atomic import write_atomically
    from mainshare_schemas.errors import SetupError

    if path.exists():
        raise SetupError(f"{path} exists. Choose a new name, so that your own costs are not overwritten.")
    write_atomically(path, placeholder_text().encode())
    print(f"Wrote {path}. Put in your own costs, then pass it with --settings.")
    raise typer.Exit


def plan(
    pipes: parameters.Pipes,
    budget: Annotated[float, parameters.amount_option("The money for each year.")],
    years: Annotated[
        int, typer.Option(min=1, max=MOST_PLAN_YEARS, metavar="N", help="The years to plan.", show_default=False)
    ],
    output: Annotated[
        Path, parameters.file_option("--output", "-o", description="The plan: .xlsx, .csv, .geojson or .gpkg.")
    ],
    breaks: parameters.Breaks = None,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    model: parameters.ModelName = None,
    as_of: parameters.AsOf = None,
    settings: parameters.SettingsFile = None,
    force_in: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT", help='A pipe\'s id, a street or "project 3" that must be done; repeat for more.'),
    ] = None,
    force_out: Annotated[
        list[str] | None, typer.Option(metavar="WHAT", help="One that must not be; repeat for more.")
    ] = None,
    force_year: Annotated[
        list[str] | None, typer.Option(metavar="WHAT=YEAR", help="One that must be done in a year; repeat for more.")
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
    """Choose which mains to renew or line in which year."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.model_notes import show_model_used
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import show_aside, warn
    from mainshare_client.output.tables import check_output
    from mainshare_client.reading import Files
    from mainshare_client.reporting.advice import OutlookAdvice
    from mainshare_client.reporting.units import UNITS

    check_output(output)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    options = Options(
        model,
        ScoreOptions(as_of),
        budget,
        plan_years=years,
        force_in=force_in or (),
        force_out=force_out or (),
        force_year=_parse_forced_years(force_year or []),
    )
    with analysing(files, settings, options, outputs=[output]) as analysis:
        advice = OutlookAdvice(analysis.outlook, UNITS["metric"])
        renewal_plan = analysis.write_plan(output)
    show_reading_notes(analysis.utility.notes)
    for finding in analysis.utility.notes.findings:
        if finding.code == "works_placed":
            show_aside(finding.message)
    warn(*analysis.scores.warnings, *renewal_plan.warnings)
    _show(renewal_plan, advice, output)
    show_model_used(analysis.scores.model)


def _parse_forced_years(texts: list[str]) -> dict[str, int]:
    years = {}
    for text in texts:
        match = _FORCED_YEAR.fullmatch(text)
        if not match:
            raise typer.BadParameter('Write it like "Oak Street=2030".', param_hint="--force-year")
        years[match["what"].strip()] = int(match["year"])
    return years


def _show(result: "Plan", advice: "OutlookAdvice", output: Path) -> None:
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.reporting.plan_advice import PlanAdvice

    plan_advice = PlanAdvice(result, advice.units)
    _show_years(result)
    _show_projects(result)
    _show_other_budgets(result)
    show_line("\nEvery strategy is judged by the model's own forecast, which favours the plan.", "dim")
    show_line(f"{plan_advice.outcome} {plan_advice.value}".strip(), "bold")
    show_line(f"{advice.need} {advice.beside_the_service_lives}")
    show_line(plan_advice.setting_up)
    show_line(
        f"Wrote the plan to {output}. Projects: {result.projects['project'].nunique():,}. Pipes: {len(result.pipes):,}."
    )
    if output.suffix.lower() != ".xlsx":
        show_line("A .xlsx also lists the projects, and says why each other pipe is left out.", "dim")


def _show_years(result: "Plan") -> None:
    from mainshare_client.commands.terminal import show_table

    breaks_columns = {
        "doing nothing": "breaks_doing_nothing",
        "oldest first": "breaks_oldest_first",
        "with the plan": "breaks_with_plan",
        "past breaks per cost": "breaks_past_breaks_per_cost",
    }
    rows = [
        (
            year["year"],
            year["projects"],
            f"{year['length_m']:,.0f}",
            f"{year['cost']:,}",
            *(f"{year[column]:,.1f}" for column in breaks_columns.values()),
        )
        for year in result.by_year.to_dict("records")
    ]
    show_table("The plan, and the breaks to expect", ("year", "projects", "m", "cost", *breaks_columns), rows)


def _show_projects(result: "Plan") -> None:
    from mainshare_client.commands.terminal import show_table

    rows = [
        (
            project["year"],
            project["project"],
            project["name"],
            project["treatment"],
            f"{project['length_m']:,.0f}",
            f"{project['cost']:,}",
            f"{project['breaks_avoided']:,.1f} ({project['breaks_avoided_low']} to {project['breaks_avoided_high']})",
        )
        for project in result.projects.head(_PROJECTS_SHOWN).to_dict("records")
    ]
    if rows:
        title = "The first projects" if len(result.projects) > _PROJECTS_SHOWN else "The projects"
        show_table(title, ("year", "project", "where", "work", "m", "cost", "breaks avoided"), rows)


def _show_other_budgets(result: "Plan") -> None:
    from mainshare_client.commands.terminal import show_table

    headers = ("a year", "strategy", "spent", "breaks in the plan's years", "breaks avoided", "repairs avoided")
    rows = [
        (f"{budget:,.0f}", strategy, *(f"{figure:,.0f}" for figure in figures))
        for budget, strategy, *figures in result.comparison.itertuples(index=False)
    ]
    show_table(f"Other budgets, with what they avoid over {result.years_counted} years", headers, rows)
