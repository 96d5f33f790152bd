"""Listing and pulling a hub's models."""

import hashlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mainshare_client.sharing.fetchers import BundleFetcher, HubFetcher
from mainshare_client.sharing.repository import Repository
from mainshare_client.sharing.state import ClientState, Pulled, lock_state, model_path, parse_name
from mainshare_client.sharing.transport import Transport
from mainshare_models.artifacts.artifact import Artifact
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import ModelCard
from mainshare_schemas.errors import ModelError
from mainshare_schemas.index import Index


@dataclass(frozen=True)
class Pull:
    """The card of the model that was pulled, and notices of new revocations and of a move to an older version."""

    card: ModelCard
    notices: list[str]


def pull(wanted: str = "global", bundle: Path | None = None) -> Pull:
    """Fetch, verify and store one model. The models already held stay in use unless all of that succeeds.

    Args:
        wanted: The model's name, for its current version, or NAME@VERSION.
        bundle: A file from `mainshare-hub bundle` to read, in place of the hub itself.

    Raises:
        HubError: If this machine knows no hub, or the hub cannot be reached or refuses.
        TrustError: If a signature or a digest is wrong, or the repository has expired or is older than one seen before.
        ModelError: If the hub has no such model or has revoked it, or this release of Mainshare cannot run it.
    """
    name, stated_version = parse_name(wanted) or (wanted, None)
    with lock_state() as state:
        repository = _open_repository(state, bundle)
        state, notices = _store_revocations(state, repository.index)
        artifact = repository.artifact(name, _choose_version(repository.index, name, stated_version))
        # Loading the graph refuses one that this release cannot run now, and not at the next score.
        _ = artifact.graph
        _store_model(state, name, artifact, is_stated_version=stated_version is not None)
    if stated_version is None:
        notices += _notices_of_going_back(state, artifact.card)
    return Pull(artifact.card, notices)


def published_cards(bundle: Path | None = None) -> tuple[list[ModelCard], list[str]]:
    """Give the card of each of the hub's models at its current version, and notices of any new revocations."""
    with lock_state() as state:
        repository = _open_repository(state, bundle)
        _, notices = _store_revocations(state, repository.index)
        listings = repository.index.models
        cards = [repository.card(name, listing.current) for name, listing in listings.items() if listing.current]
    return cards, notices


def _open_repository(state: ClientState, bundle: Path | None) -> Repository:
    fetcher = BundleFetcher(bundle) if bundle else HubFetcher(Transport(state.connection))
    return Repository(fetcher, state.connection.root_fingerprint)


def _choose_version(index: Index, name: str, stated_version: int | None) -> int:
    """Give the stated version of a model, or else its current one, provided that the hub still offers it."""
    listing = index.models.get(name)
    if listing is None:
        if index.models:
            alternatives = f"It has: {', '.join(index.models)}."
        else:
            alternatives = "It has published nothing yet: use the starter model meanwhile."
        raise ModelError(f'The hub has no model "{name}". {alternatives}')

    version = stated_version or listing.current
    if version is None or version in listing.revoked:
        # If a model has no current version, its latest revoked one says why.
        revoked_version = version or max(listing.revoked, default=0)
        reason = listing.revoked.get(revoked_version, "")
        raise ModelError(f"The hub has revoked {name}@{revoked_version}: {reason} Use another model.")
    if version not in listing.versions:
        raise ModelError(f"The hub has no {name}@{version}. Its versions are {', '.join(map(str, listing.versions))}.")
    return version


def _notices_of_going_back(state_before: ClientState, card: ModelCard) -> list[str]:
    """Give a notice if a model's bare name now stands for an older version than it did before the pull."""
    before = state_before.models.get(card.name)
    if before is None or before.current is None or before.current <= card.version:
        return []
    if before.current in before.revoked:
        cause = "The newer one is revoked."
    else:
        cause = "Its administrator has rolled the model back, or has restored the hub from a backup."
    return [
        f"The hub has gone back from {card.name}@{before.current} to the older {card.label}, which you now use. "
        f"{cause} Your scores may change."
    ]


def _store_model(state: ClientState, name: str, artifact: Artifact, *, is_stated_version: bool) -> None:
    """Write a verified model's file, and only then the state that points to it."""
    content = artifact.to_bytes()
    digest = hashlib.sha256(content).hexdigest()
    write_atomically(model_path(digest), content)

    version = artifact.card.version
    before = state.models.get(name, Pulled(checked=date.today()))
    # Pulling a stated version does not change which one the bare name stands for, unless it stood for none.
    keeps_current = is_stated_version and before.current is not None
    after = Pulled(
        current=before.current if keeps_current else version,
        digests=before.digests | {version: digest},
        revoked=before.revoked,
        checked=date.today(),
    )
    state.model_copy(update={"models": state.models | {name: after}}).save()


def _store_revocations(state: ClientState, index: Index) -> tuple[ClientState, list[str]]:
    """Mark the pulled versions that the hub has since revoked, and give the new state with a notice for each.

    The state is saved at once, so that a revocation holds even if the pull then fails.
    """
    models = {}
    notices = []
    for name, pulled in state.models.items():
        revoked_by_hub = index.models[name].revoked if name in index.models else {}
        revoked = dict(pulled.revoked)
        for version, reason in revoked_by_hub.items():
            if version in pulled.digests and version not in pulled.revoked:
                revoked[version] = reason
                notices.append(
                    f"The hub has revoked {name}@{version}, which you had pulled: {reason} "
                    "Score again with another model."
                )
        models[name] = pulled.model_copy(update={"revoked": revoked})

    if notices:
        state = state.model_copy(update={"models": models})
        state.save()
    return state, notices
