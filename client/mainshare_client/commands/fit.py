"""`mainshare fit`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mainshare_client.commands import options as o
from mainshare_schemas.defaults import DEFAULT_FAMILY


def fit(
    pipes: o.Pipes,
    breaks: o.RequiredBreaks,
    output: Annotated[Path, o.file_option("--output", "-o", description="The model file to write, for --model.")],
    family: Annotated[
        str,
        typer.Option(
            metavar="F",
            help="boosted, rsf, forest, iwarp, hawkes, scheidegger, lin-yuan, bpla, pre-bpla, wphm or logistic.",
        ),
    ] = DEFAULT_FAMILY,
    streets: o.Streets = None,
    mapping: o.MappingFile = None,
    records_from: o.RecordsFrom = None,
    records_to: o.RecordsTo = None,
    weather: o.Weather = None,
    until: Annotated[date | None, o.date_option("Train only on breaks before this day.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The seed for anything random.")] = 0,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of the family; repeat for more.")
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Also train two twins, and judge them on what they did not see.")
    ] = False,
) -> None:
    """Train a model on your own data alone."""
    from mainshare_client.commands.showing import show_reading
    from mainshare_client.commands.terminal import progress, say, show_table
    from mainshare_client.models import fitting
    from mainshare_client.reading.utility import Files, read_utility
    from mainshare_schemas.atomic import write_atomically

    o.refuse_to_overwrite(output, pipes, *breaks, streets, mapping, weather)
    with progress("Reading", "Fitting") as next_stage:
        utility = read_utility(Files(pipes, breaks, mapping, records_from, records_to, weather, streets=streets))
        next_stage()
        artifact = fitting.fit(
            utility, family, until=until, seed=seed, options=o.named_values(option), evaluate=evaluate
        )
        write_atomically(output, artifact.to_bytes())
    show_reading(utility.notes)
    card = artifact.card
    for table in card.fit:
        show_table(table.title, table.columns, [["" if cell is None else cell for cell in row] for row in table.rows])
    for method in dict.fromkeys(result.method for result in card.hold_out):
        show_table(
            f"Held out: {method}",
            ("measure", "value"),
            [(r.measure, f"{r.value:g}") for r in card.hold_out if r.method == method],
        )
    say()
    for limit in card.limits:
        say(f"Limit: {limit}")
    say(
        f"Fitted {family} to {card.training.breaks:,} breaks on {card.training.pipes:,} pipes. "
        f"Use it with --model {output}",
        "bold",
    )
