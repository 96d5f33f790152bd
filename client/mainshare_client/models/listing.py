"""The models that a utility can choose from, and which of them is most like its own network."""

from dataclasses import dataclass
from pathlib import Path

from mainshare_client.models.card_evidence import (
    GLOBAL,
    LEAST_BREAKS_BEHIND_A_MODEL,
    judge_global,
    standing_beside_base,
)
from mainshare_client.models.loading import load_model, usable_models
from mainshare_client.sharing.pulling import published_cards
from mainshare_client.sharing.state import load_state
from mainshare_client.utility import Utility
from mainshare_models.artifacts.starter import STARTER
from mainshare_models.disclosure.profiles import likeness
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas.card import ModelCard
from mainshare_schemas.errors import HubError
from mainshare_schemas.remedies.messages import prefixed

# A model of one utility has less behind it than the default, so its likeness must be higher by this much.
_CLEAR_LEAD_IN_LIKENESS = 0.15


@dataclass(frozen=True)
class CatalogueEntry:
    """One model that a utility could use.

    Attributes:
        card: The model's description.
        status: Where it is: "built in", "pulled" or "at the hub".
        likeness: How like the utility's network its training data are, from 0 to 1, or None if no pipes were given.
    """

    card: ModelCard
    status: str
    likeness: float | None


@dataclass(frozen=True)
class Catalogue:
    """Every model on offer. `recommended` and its `reason` are None unless the utility's pipes were given."""

    entries: list[CatalogueEntry]
    recommended: str | None
    reason: str | None
    warnings: list[str]


def list_models(utility: Utility | None = None, bundle: Path | None = None) -> Catalogue:
    """List the hub's models and those on this machine. The comparison with the utility happens on this machine."""
    hub_cards, warnings = _cards_at_hub(bundle)
    local_cards = [load_model(name).artifact.card for name in usable_models()]
    cards_by_label = {card.label: card for card in (*hub_cards, *local_cards)}

    entries = [
        CatalogueEntry(card, _status(card, local_cards), _likeness_to(utility, card))
        for card in cards_by_label.values()
    ]
    if utility is None:
        return Catalogue(entries, recommended=None, reason=None, warnings=warnings)
    recommended, reason = recommend_by_card(entries)
    return Catalogue(entries, recommended, reason, warnings)


def recommend_by_card(entries: list[CatalogueEntry]) -> tuple[str, str]:
    """Name the model to start with, and give the reason. It is the default, unless a reference model suits better."""
    default, reason = _default_entry(entries)
    suitable = [entry for entry in entries if _suits_better(entry, default)]
    if not suitable:
        return default.card.name, reason
    card = max(suitable, key=lambda entry: entry.likeness or 0).card
    reason = (
        f"It rests on about {card.training.breaks:,} breaks, and on a network that is clearly more like "
        f"yours than those behind {default.card.name}."
    )
    return card.name, reason


def _cards_at_hub(bundle: Path | None) -> tuple[list[ModelCard], list[str]]:
    """Give the cards of the hub's models, and any warnings. A hub that cannot be reached is only a warning."""
    hub = load_state().hub
    may_ask_hub = hub is not None and (hub.token or hub.public)
    if not bundle and not may_ask_hub:
        return [], []
    try:
        return published_cards(bundle)
    except HubError as error:
        return [], [prefixed("Only the models on this machine are listed.", error.message)]


def _status(card: ModelCard, local_cards: list[ModelCard]) -> str:
    if card.name == STARTER:
        return "built in"
    return "pulled" if card in local_cards else "at the hub"


def _likeness_to(utility: Utility | None, card: ModelCard) -> float | None:
    if utility is None:
        return None
    freezing_index = usual_freezing_index(utility.network.series)
    return round(likeness(card.profile, utility.network.pipes, freezing_index), 2)


def _default_entry(entries: list[CatalogueEntry]) -> tuple[CatalogueEntry, str]:
    """Give the model that is the default once the hub's current `global` has been pulled, and the reason."""
    starter = next(entry for entry in entries if entry.card.name == STARTER)
    # The hub's cards come first, so its current version is found before one that was pulled earlier.
    hub_model = next((entry for entry in entries if entry.card.name == GLOBAL), None)
    if hub_model is None:
        return starter, "No global model is on offer."
    verdict = judge_global(hub_model.card)
    return (hub_model if verdict.is_default else starter), verdict.evidence


def _suits_better(entry: CatalogueEntry, default: CatalogueEntry) -> bool:
    """Tell whether an entry is a reference model whose card makes a case for it over the default."""
    card = entry.card
    is_reference = card.name not in (GLOBAL, STARTER)
    has_enough_behind_it = card.training.breaks >= LEAST_BREAKS_BEHIND_A_MODEL
    is_more_alike = (entry.likeness or 0) - (default.likeness or 0) > _CLEAR_LEAD_IN_LIKENESS
    return is_reference and has_enough_behind_it and is_more_alike and standing_beside_base(card) != "clearly worse"
