"""`mainshare models`."""

from pathlib import Path
from typing import Annotated

import typer

from mainshare_client.commands import options as o


def models(
    pipes: Annotated[
        Path | None,
        typer.Argument(metavar="[PIPES]", help="Your pipes, to find the model most like them.", show_default=False),
    ] = None,
    mapping: o.MappingFile = None,
    weather: o.Weather = None,
    bundle: o.Bundle = None,
    as_json: o.AsJson = False,
) -> None:
    """List the models here and at the hub."""
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.terminal import say, say_json, show_table, warn
    from mainshare_client.models.listing import catalogue
    from mainshare_client.reading import Files

    with analysing(Files(pipes, mapping=mapping, weather=weather)) as analysis:
        utility = analysis.utility if pipes else None
    listed = catalogue(utility, bundle)
    warn(*listed.warnings)
    if as_json:
        entries = [
            {**e.card.model_dump(mode="json"), "status": e.status, "likeness": e.likeness} for e in listed.entries
        ]
        say_json({"models": entries, "recommended": listed.recommended})
        return
    rows = [
        (
            e.card.label,
            e.card.family,
            e.card.training.members,
            f"{e.card.training.length_km:,.0f}",
            f"{e.card.training.breaks:,}",
            e.card.created,
            e.status,
            *([] if e.likeness is None else [f"{e.likeness:.0%}"]),
        )
        for e in listed.entries
    ]
    show_table(
        "Models", ("model", "family", "members", "km", "breaks", "made", "", *(["like yours"] if pipes else [])), rows
    )
    if listed.recommended:
        say(
            f"\nBy materials, ages and climate, start with {listed.recommended}. "
            "With break records, `mainshare backtest` can tell for sure."
        )
