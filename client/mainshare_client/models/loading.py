"""The models on this machine: the starter, those pulled from a hub, and files."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from mainshare_client.models.card_evidence import GLOBAL, judge_global
from mainshare_client.sharing.state import Pulled, load_state, model_path, parse_name
from mainshare_models.artifacts.artifact import MAX_GRAPH_BYTES, Artifact
from mainshare_models.artifacts.starter import STARTER, load_starter
from mainshare_schemas.card import Training
from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN
from mainshare_schemas.errors import ModelError, TrustError
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed

# A pulled model draws a warning once the hub has not been asked about it for this long.
_STALE_AFTER_DAYS = 180
# A later export of a public network has about as many pipes and km: they differ by no more than this fraction.
_SAME_SIZE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Model:
    """A model that is ready to score with.

    Attributes:
        artifact: Its graph and its card.
        name: What it is called in results, such as "starter" or "global@3".
        provenance: Where it came from and whether it is signed, in words for the user.
        warnings: Anything else that its user should be told.
        is_local: Whether it was fitted here or came as a file.
        may_hold_own_contribution: Whether it came from a hub to which this utility has contributed.
        reason: Why it is the one that is used, in a sentence or two.
    """

    artifact: Artifact
    name: str
    provenance: str
    warnings: list[str] = field(default_factory=list)
    is_local: bool = False
    may_hold_own_contribution: bool = False
    reason: str = "It was chosen by the user."

    @property
    def trained_until(self) -> date:
        """The first day of which neither the model nor its base has seen any break."""
        return max(training.until for training in self._trainings)

    def has_seen(self, network: Network, since: date = date.min) -> bool:
        """Tell whether any of this network's breaks from a day on are taken to be in the model's training data."""
        may_hold_own_records = self.is_local or self.may_hold_own_contribution
        if may_hold_own_records and self.artifact.card.training.until > since:
            return True
        return any(training.until > since and _lists_network(training, network) for training in self._trainings)

    @property
    def _trainings(self) -> list[Training]:
        """The data behind the model: its own, and those of its base if it has one."""
        card = self.artifact.card
        return [card.training, card.base.training] if card.base else [card.training]


def _lists_network(training: Training, network: Network) -> bool:
    """Tell whether a network is one of the public ones in some training data, which are listed by their sizes alone."""
    pipes_and_km = (len(network.pipes), network.pipes.length_m.sum() / 1000)
    return any(np.allclose(pipes_and_km, size, rtol=_SAME_SIZE_TOLERANCE) for size in training.public_networks)


ModelChoice = str | Path | Artifact | Model | None


def load_model(choice: ModelChoice = None) -> Model:
    """Load "starter", a pulled model's NAME[@VERSION], a file, or the result of `fit`.

    By default it is `global` if that was pulled and its card supports it, and otherwise the starter.

    Raises:
        ModelError: If there is no such model, or it cannot be opened.
        TrustError: If a pulled model has been revoked, or has changed since it was verified.
    """
    if isinstance(choice, Model):
        return choice
    if isinstance(choice, Artifact):
        return Model(choice, choice.card.family, "fitted here, and not signed", is_local=True)
    if choice == STARTER:
        return Model(load_starter(), STARTER, "shipped with Mainshare")

    if choice is None:
        return _default_model()

    state = load_state()
    name_and_version = parse_name(choice) if isinstance(choice, str) else None
    if name_and_version:
        name, version = name_and_version
        if name in state.models:
            model = _load_pulled(name, version, state.models[name])
            has_contributed = bool(state.hub and state.hub.contributed)
            return replace(model, may_hold_own_contribution=has_contributed)

    if Path(choice).is_file():
        return _load_file(Path(choice))

    problem = f'There is no model or file "{choice}".'
    choices = ", ".join([STARTER, *state.models])
    if name_and_version:
        raise ModelError(
            problem, remedy=Remedy(Action.PULL_OR_CHOOSE_MODEL, {"model": str(choice), "choices": choices})
        )
    raise ModelError(f"{problem} Check the path, or choose one of: {choices}.")


def usable_models() -> list[str]:
    """Name the pulled models that are not revoked, `global` first, and then the starter."""
    names = [name for name, pulled in load_state().models.items() if pulled.current not in pulled.revoked]
    names.sort(key=lambda name: name != GLOBAL)
    return [*names, STARTER]


def candidate_models(choice: ModelChoice = None) -> list[Model]:
    """Load the models among which a forecast chooses: the one that is named, or else the default and then the others.

    A model other than `global` that cannot be loaded is left out, and the others warn of it.

    Raises:
        ModelError: If the named model or `global` cannot be found or opened.
        TrustError: If it has been revoked, or has changed since it was verified.
    """
    default = load_model(choice)
    if choice is not None:
        return [default]

    default_name, _, _ = default.name.partition("@")
    other_names = [name for name in usable_models() if name != default_name]
    models = [default]
    warnings = []
    for name in other_names:
        try:
            models.append(load_model(name))
        except (ModelError, TrustError) as error:
            warnings.append(prefixed(f"{name} was left out of the choice of model.", error.message))
    return [replace(model, warnings=[*model.warnings, *warnings]) for model in models]


def _default_model() -> Model:
    """Load the model that the cards favour. A `global` that cannot be trusted is an error, whatever its card says."""
    if GLOBAL not in load_state().models:
        return replace(load_model(STARTER), reason="The starter is the default until a hub's global model is fetched.")
    hub_model = load_model(GLOBAL)
    verdict = judge_global(hub_model.artifact.card)
    default = hub_model if verdict.is_default else load_model(STARTER)
    return replace(default, reason=verdict.evidence)


def _load_file(path: Path) -> Model:
    if path.stat().st_size > MAX_GRAPH_BYTES:
        raise ModelError(f"{path} is larger than the limit of {MAX_GRAPH_BYTES // 2**20} MB for a model.")
    artifact = Artifact.from_bytes(path.read_bytes(), str(path))
    return Model(artifact, path.name, "from a file, and not signed", is_local=True)


def _load_pulled(name: str, version: int | None, pulled: Pulled) -> Model:
    """Load a version of a pulled model, or its current one, if its bytes are still those that were verified."""
    version = version or pulled.current
    label = f"{name}@{version}"
    if version is None or version not in pulled.digests:
        raise ModelError(f"{label} has not been pulled.", remedy=Remedy(Action.PULL_MODEL, {"model": label}))
    if version in pulled.revoked:
        raise TrustError(
            f"The hub has revoked {label}: {pulled.revoked[version]}",
            remedy=Remedy(Action.PULL_OR_USE_STARTER, {"model": name}),
        )

    digest = pulled.digests[version]
    path = model_path(digest)
    content = path.read_bytes() if path.exists() else b""
    if hashlib.sha256(content).hexdigest() != digest:
        raise TrustError(
            f"The stored copy of {label} is missing or has changed since it was verified.",
            remedy=Remedy(Action.PULL_MODEL, {"model": label}),
        )
    # These very bytes were inspected when they were pulled.
    artifact = Artifact.from_bytes(content, label, inspected=True)

    warnings: list[str] = []
    days_unchecked = (date.today() - pulled.checked).days
    if days_unchecked > _STALE_AFTER_DAYS:
        problem = f"{label} was last checked with the hub {days_unchecked} days ago."
        warnings.append(Message(problem, Remedy(Action.PULL_NEWER_MODEL, {"model": name})))

    short_digest = digest[:DIGEST_DIGITS_SHOWN]
    provenance = f"signature verified on {pulled.checked}; SHA-256 of the graph and card {short_digest}"
    return Model(artifact, label, provenance, warnings)
