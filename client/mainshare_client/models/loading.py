"""The models on this machine: the starter, those pulled from a hub, and files."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np

from mainshare_client.sharing.state import Pulled, load_state, model_path, parse_name
from mainshare_models.artifacts.artifact import MAX_GRAPH_BYTES, Artifact
from mainshare_schemas.errors import ModelError, TrustError
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

STARTER = "starter"
STALE_DAYS = 180
# A later export of a public network has about as many pipes and km.
_SAME_SIZE = 0.05


@dataclass(frozen=True)
class Model:
    """A model ready to score with, where it came from, and anything that its user should be told.

    It is `local` if it was fitted here or came as a file, and `pooled` if this utility has contributed to its hub.
    """

    artifact: Artifact
    name: str
    provenance: str
    warnings: list[str] = field(default_factory=list)
    local: bool = False
    pooled: bool = False

    def has_seen(self, network: Network) -> bool:
        """Tell whether this network is taken to be in the model's training data."""
        size = len(network.pipes), network.pipes.length_m.sum() / 1000
        public = self.artifact.card.training.public_networks
        return self.local or self.pooled or any(np.allclose(size, known, rtol=_SAME_SIZE) for known in public)


ModelChoice = str | Path | Artifact | Model | None


def load_model(wanted: ModelChoice = None) -> Model:
    """Load `starter`, `NAME[@VERSION]` or a file; by default `global` if it was pulled, else the starter."""
    if isinstance(wanted, Model | Artifact):
        return (
            wanted
            if isinstance(wanted, Model)
            else Model(wanted, wanted.card.family, "fitted here, and not signed", local=True)
        )
    if wanted == STARTER:
        content = files(__package__).joinpath("starter.zip").read_bytes()
        return Model(
            Artifact.from_bytes(content, "The starter model", inspected=True), STARTER, "shipped with Mainshare"
        )
    state = load_state()
    pulled = state.models
    if wanted is None:
        return load_model("global" if "global" in pulled else STARTER)
    name, version = (parse_name(wanted) if isinstance(wanted, str) else None) or ("", None)
    if name in pulled:
        return replace(_load_pulled(name, version, pulled[name]), pooled=bool(state.hub and state.hub.contributed))
    path = Path(wanted)
    if not path.is_file():
        problem = f'There is no model or file "{wanted}".'
        choices = ", ".join([STARTER, *pulled])
        if not name:
            raise ModelError(f"{problem} Check the path, or choose one of: {choices}.")
        raise ModelError(
            problem, remedy=Remedy(Action.PULL_OR_CHOOSE_MODEL, {"model": str(wanted), "choices": choices})
        )
    if path.stat().st_size > MAX_GRAPH_BYTES:
        raise ModelError(f"{path} is larger than the limit of {MAX_GRAPH_BYTES // 2**20} MB for a model.")
    return Model(
        Artifact.from_bytes(path.read_bytes(), str(path)), path.name, "from a file, and not signed", local=True
    )


def usable_models() -> list[str]:
    """Name the pulled models that are not revoked, `global` first, and then the starter."""
    names = [name for name, held in load_state().models.items() if held.current not in held.revoked]
    return [*sorted(names, key=lambda name: name != "global"), STARTER]


def _load_pulled(name: str, version: int | None, held: Pulled) -> Model:
    version = version or held.current
    if version is None or version not in held.digests:
        raise ModelError(
            f"{name}@{version} has not been pulled.", remedy=Remedy(Action.PULL_MODEL, {"model": f"{name}@{version}"})
        )
    label, digest = f"{name}@{version}", held.digests[version]
    if version in held.revoked:
        raise TrustError(
            f"The hub has revoked {label}: {held.revoked[version]}",
            remedy=Remedy(Action.PULL_OR_USE_STARTER, {"model": name}),
        )
    path = model_path(digest)
    content = path.read_bytes() if path.exists() else b""
    if hashlib.sha256(content).hexdigest() != digest:
        raise TrustError(
            f"The stored copy of {label} is missing or has changed since it was verified.",
            remedy=Remedy(Action.PULL_MODEL, {"model": label}),
        )
    days = (date.today() - held.checked).days
    remedy = Remedy(Action.PULL_NEWER_MODEL, {"model": name})
    stale: list[str] = [Message(f"{label} was last checked with the hub {days} days ago.", remedy)]
    provenance = f"signature verified on {held.checked}; SHA-256 of the graph and card {digest[:16]}"
    # These very bytes were inspected when they were pulled.
    return Model(
        Artifact.from_bytes(content, label, inspected=True), label, provenance, stale if days > STALE_DAYS else []
    )
