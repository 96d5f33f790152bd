"""What the commands say about a model: why it is used, and what a hub's members have added to it."""

from mainshare_client.commands.terminal import show_line, show_table
from mainshare_client.models.card_evidence import describe_additions
from mainshare_client.models.loading import Model
from mainshare_schemas.card import ModelCard


def show_model_used(model: Model) -> None:
    """Print which model made the results, and why."""
    show_line(f"Model: {model.name}. {model.reason}")


def show_additions(card: ModelCard) -> None:
    """Print how the members differ from the model's base, if it has one."""
    additions = describe_additions(card)
    if additions is None:
        return
    show_table(additions.title, additions.headers, additions.rows)
    show_line(f"{additions.note}\n", "dim")
    show_line(additions.trial)
