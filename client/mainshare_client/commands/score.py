"""`mainshare score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import parameters
from mainshare_schemas.defaults import DEFAULT_DISCOUNT_RATE, DEFAULT_HORIZON_YEARS, DEFAULT_SCALE, SHORTEST_LISTED_M

if TYPE_CHECKING:
    from mainshare_client.scoring.scores import Scores

_WORST_PIPES_SHOWN = 10


def score(
    pipes: parameters.Pipes,
    output: Annotated[
        Path, parameters.file_option("--output", "-o", description="The scores: .csv, .xlsx, .geojson or .gpkg.")
    ],
    breaks: parameters.Breaks = None,
    streets: parameters.Streets = None,
    mapping: parameters.MappingFile = None,
    records_from: parameters.RecordsFrom = None,
    records_to: parameters.RecordsTo = None,
    settings: parameters.SettingsFile = None,
    model: parameters.ModelName = None,
    as_of: parameters.AsOf = None,
    horizon: parameters.Horizon = DEFAULT_HORIZON_YEARS,
    adapt: Annotated[bool, typer.Option(help="Adapt the model to your own breaks.")] = True,
    scale: parameters.Scale = DEFAULT_SCALE,
    condition_rate: parameters.ConditionRate = None,
    discount_rate: parameters.DiscountRate = None,
    whole_scores: Annotated[bool, typer.Option("--whole-scores", help="Round that score to a whole number.")] = False,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Weather other than normal, for a model that takes it."),
    ] = None,
    forecast: Annotated[
        Path | None, parameters.file_option(description="Also write breaks by year, material and zone.")
    ] = None,
) -> None:
    """Rank every pipe by its expected breaks."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.reading_notes import show_reading_notes
    from mainshare_client.commands.terminal import warn
    from mainshare_client.output.tables import check_output, write_table
    from mainshare_client.reading import Files

    condition_rate = condition_rate or discount_rate or DEFAULT_DISCOUNT_RATE
    scoring = ScoreOptions(as_of, horizon, adapt, scale, condition_rate, _parse_scenario(scenario), whole_scores)
    check_output(output)
    if forecast:
        check_output(forecast)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    with analysing(files, settings, Options(model, scoring), outputs=[output, forecast]) as analysis:
        analysis.write_scores(output)
        if forecast:
            write_table(analysis.scores.by_year(), forecast)
    show_reading_notes(analysis.utility.notes)
    warn(*analysis.scores.warnings)
    _show(analysis.scores, output)


def _parse_scenario(pairs: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in parameters.parse_named_values(pairs).items()}
    except ValueError:
        raise typer.BadParameter("Each value of --scenario must be a number.") from None


def _show(scores: "Scores", output: Path) -> None:
    from mainshare_client.commands.terminal import show_line
    from mainshare_client.scoring.totals import WHAT_THE_TOTAL_COVERS

    _show_worst_pipes(scores)

    low, high = scores.interval
    show_line(
        f"\nExpect {scores.expected_breaks:,.0f} breaks in the {scores.forecast.horizon:g} years from {scores.as_of} "
        f"(90% interval {low:,} to {high:,}).",
        "bold",
    )
    show_line(scores.recent_record)
    show_line(WHAT_THE_TOTAL_COVERS, "dim")

    length_km = scores.table["length_m"].sum() / 1000
    show_line(f"Scored {len(scores.table):,} pipes ({length_km:,.1f} km) with {scores.model.name}, and wrote {output}.")
    show_line(scores.model.reason)


def _show_worst_pipes(scores: "Scores") -> None:
    from mainshare_client.commands.terminal import show_table

    worst_pipes = scores.with_streets(scores.worst(_WORST_PIPES_SHOWN))
    rows = []
    for pipe in worst_pipes.to_dict("records"):
        name = f"{pipe['pipe_id']}, {pipe['street']}" if pipe["street"] else pipe["pipe_id"]
        length_m = f"{pipe['length_m']:.0f}"
        rate = f"{pipe['breaks_per_km_year']:.2f}"
        chance = f"{pipe['probability']:.0%}"
        rows.append((pipe["rank"], name, length_m, rate, chance, pipe["reasons"]))
    headers = ("rank", "pipe", "m", "breaks/km/yr", "chance", "why")
    show_table(f"The worst pipes of {SHORTEST_LISTED_M} m or more", headers, rows)
