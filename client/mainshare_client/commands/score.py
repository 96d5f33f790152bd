"""`mainshare score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import DEFAULT_DISCOUNT_RATE, DEFAULT_HORIZON_YEARS, DEFAULT_SCALE, SHORTEST_LISTED_M

if TYPE_CHECKING:
    from mainshare_client.scoring.scores import Scores

_WORST_SHOWN = 10


def score(
    pipes: o.Pipes,
    output: Annotated[Path, o.file_option("--output", "-o", description="The scores: .csv, .xlsx, .geojson or .gpkg.")],
    breaks: o.Breaks = None,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    settings: o.Settings = None,
    model: o.ModelName = None,
    as_of: o.AsOf = None,
    horizon: o.Horizon = DEFAULT_HORIZON_YEARS,
    adapt: Annotated[bool, typer.Option(help="Adapt the model to your own breaks.")] = True,
    scale: o.Scale = DEFAULT_SCALE,
    discount_rate: o.DiscountRate = DEFAULT_DISCOUNT_RATE,
    whole_scores: Annotated[bool, typer.Option("--whole-scores", help="Round that score to a whole number.")] = False,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Weather other than normal, for a model that takes it."),
    ] = None,
    forecast: Annotated[Path | None, o.file_option(description="Also write breaks by year, material and zone.")] = None,
) -> None:
    """Rank every pipe by its expected breaks."""
    from mainshare_client.analysis import Options, ScoreOptions
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import warn
    from mainshare_client.output.tables import check_output, write_table
    from mainshare_client.reading import Files

    scoring = ScoreOptions(as_of, horizon, adapt, scale, discount_rate, _parse_scenario(scenario), whole_scores)
    check_output(output)
    if forecast:
        check_output(forecast)
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    with analysing(files, settings, Options(model, scoring), outputs=[output, forecast]) as analysis:
        analysis.write_scores(output)
        if forecast:
            write_table(analysis.scores.by_year(), forecast)
    show_reading(analysis.utility.notes)
    warn(*analysis.scores.warnings)
    _show(analysis.scores, output)


def _parse_scenario(pairs: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in o.named_values(pairs).items()}
    except ValueError:
        raise typer.BadParameter("Each value of --scenario must be a number.") from None


def _show(scores: "Scores", output: Path) -> None:
    from mainshare_client.commands.terminal import say, show_table
    from mainshare_client.scoring.totals import COVERS

    table, (low, high) = scores.table, scores.interval
    worst = scores.with_streets(scores.worst(_WORST_SHOWN)).to_dict("records")
    show_table(
        f"The worst pipes of {SHORTEST_LISTED_M} m or more",
        ("rank", "pipe", "m", "breaks/km/yr", "chance", "why"),
        [
            (
                p["rank"],
                ", ".join(filter(None, (p["pipe_id"], p["street"]))),
                f"{p['length_m']:.0f}",
                f"{p['breaks_per_km_year']:.2f}",
                f"{p['probability']:.0%}",
                p["reasons"],
            )
            for p in worst
        ],
    )
    say(
        f"\nExpect {scores.expected_breaks:,.0f} breaks in the {scores.forecast.horizon:g} years from {scores.as_of} "
        f"(90% interval {low:,} to {high:,}).",
        "bold",
    )
    say(scores.recorded)
    say(COVERS, "dim")
    say(
        f"Scored {len(table):,} pipes ({table['length_m'].sum() / 1000:,.1f} km) with {scores.model.name}, and wrote "
        f"{output}."
    )
