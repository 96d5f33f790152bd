"""`mainshare models`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mainshare_client.commands import parameters

if TYPE_CHECKING:
    from mainshare_client.models.listing import Catalogue


def models(
    pipes: Annotated[
        Path | None,
        typer.Argument(metavar="[PIPES]", help="Your pipes, to find the model most like them.", show_default=False),
    ] = None,
    mapping: parameters.MappingFile = None,
    weather: parameters.Weather = None,
    bundle: parameters.Bundle = None,
    as_json: parameters.AsJson = False,
) -> None:
    """List the models here and at the hub."""
    from mainshare_client.commands.inputs import analysing
    from mainshare_client.commands.terminal import show_json, warn
    from mainshare_client.models.listing import list_models
    from mainshare_client.reading import Files

    with analysing(Files(pipes, mapping=mapping, weather=weather)) as analysis:
        utility = analysis.utility if pipes else None
    catalogue = list_models(utility, bundle)
    warn(*catalogue.warnings)
    if as_json:
        show_json(_to_json(catalogue))
    else:
        _show(catalogue, with_likeness=utility is not None)


def _to_json(catalogue: "Catalogue") -> dict[str, Any]:
    entries = [
        {**entry.card.model_dump(mode="json"), "status": entry.status, "likeness": entry.likeness}
        for entry in catalogue.entries
    ]
    return {"models": entries, "recommended": catalogue.recommended}


def _show(catalogue: "Catalogue", *, with_likeness: bool) -> None:
    from mainshare_client.commands.terminal import show_line, show_table

    headers = ["model", "family", "members", "km", "breaks", "made", ""]
    if with_likeness:
        headers.append("like yours")

    rows = []
    for entry in catalogue.entries:
        card = entry.card
        length_km = f"{card.training.length_km:,.0f}"
        breaks = f"{card.training.breaks:,}"
        row = [card.label, card.family, card.training.members, length_km, breaks, card.created, entry.status]
        if with_likeness:
            row.append(f"{entry.likeness:.0%}")
        rows.append(row)
    show_table("Models", headers, rows)

    if catalogue.recommended:
        show_line(f"\nStart with {catalogue.recommended}. {catalogue.reason}")
        show_line(
            "Without --model, results use global if it is pulled and its card supports it, and otherwise the starter, "
            "unless your own breaks clearly favour another model on this machine.",
            "dim",
        )
