"""The models that a utility can choose from, and which of them is most like its own network."""

from dataclasses import dataclass
from pathlib import Path

from mainshare_client.models.loading import STARTER, load_model, usable_models
from mainshare_client.sharing.pulling import published_cards
from mainshare_client.sharing.state import load_state
from mainshare_client.utility import Utility
from mainshare_models.disclosure.profiles import likeness
from mainshare_models.history.weather import usual_freezing_index
from mainshare_schemas.card import ModelCard
from mainshare_schemas.errors import HubError
from mainshare_schemas.remedies.messages import prefixed

# A model of one utility has less behind it than the pool's, so it must be clearly more alike.
_LEAD_OVER_GLOBAL = 0.15


@dataclass(frozen=True)
class Entry:
    """One model, whether it is on this machine, and how like the utility's network its training data were."""

    card: ModelCard
    status: str
    likeness: float | None


@dataclass(frozen=True)
class Catalogue:
    """Every model on offer. `recommended` is None unless the utility's pipes were given."""

    entries: list[Entry]
    recommended: str | None
    warnings: list[str]


def catalogue(utility: Utility | None = None, bundle: Path | None = None) -> Catalogue:
    """List the hub's models and those held here. The comparison with the utility happens on this machine."""
    published: list[ModelCard] = []
    warnings: list[str] = []
    hub = load_state().hub
    if bundle or (hub and (hub.token or hub.public)):
        try:
            published, warnings = published_cards(bundle)
        except HubError as error:
            warnings = [prefixed("Only the models on this machine are listed.", error.message)]
    held = [load_model(name).artifact.card for name in usable_models()]
    cards = {card.label: card for card in (*published, *held)}

    def entry(card: ModelCard) -> Entry:
        fetched = "pulled" if card in held else "at the hub"
        status = "built in" if card.name == STARTER else fetched
        if utility is None:
            return Entry(card, status, None)
        frost = usual_freezing_index(utility.network.series)
        return Entry(card, status, round(likeness(card.profile, utility.network.pipes, frost), 2))

    entries = [entry(card) for card in cards.values()]
    best = max(entries, key=lambda entry: (entry.likeness or 0) + _LEAD_OVER_GLOBAL * (entry.card.name == "global"))
    return Catalogue(entries, None if utility is None else best.card.name, warnings)
