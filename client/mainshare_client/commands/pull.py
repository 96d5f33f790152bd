"""`mainshare pull`."""

from typing import Annotated

import typer

from mainshare_client.commands import parameters


def pull(
    name: Annotated[str, typer.Argument(metavar="[NAME[@VERSION]]", help="The model to fetch.")] = "global",
    bundle: parameters.Bundle = None,
) -> None:
    """Fetch a model and verify its signature."""
    from mainshare_client.commands.model_notes import show_additions
    from mainshare_client.commands.terminal import progress, show_line, warn
    from mainshare_client.models.card_evidence import GLOBAL, describe_default
    from mainshare_client.sharing import pulling, standing

    with progress("Pulling"):
        pulled = pulling.pull(name, bundle)
        news = [] if bundle else standing.news()
    warn(*pulled.notices, *news)
    card = pulled.card
    training = card.training
    members = "one member" if training.members == 1 else f"{training.members} members"
    show_line(
        f"Pulled and verified {card.label}: {card.family}, from {members}, about "
        f"{training.length_km:,.0f} km and {training.breaks:,} breaks."
    )
    show_additions(card)
    if name == GLOBAL:
        show_line(describe_default(card))
    else:
        show_line(f"To be sure that results use it, give --model {name}.")
