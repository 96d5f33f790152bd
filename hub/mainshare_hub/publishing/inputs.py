"""The contributions that may be trained on, and the models that they call for."""

from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, Self

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import Settings
from mainshare_hub.store.tables import Job, Member, Model, Release, Upload
from mainshare_models.artifacts.artifact import MAX_GRAPH_BYTES, Artifact
from mainshare_models.artifacts.starter import STARTER, load_starter
from mainshare_models.families.registry import family_named
from mainshare_schemas.contribution import Contribution, parse_contribution
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.errors import ModelError

# The name of the pooled model that members get by default.
GLOBAL = "global"
# A replaced upload was accepted once, and has been neither rejected nor withdrawn since.
APPROVED_STATUSES = ("accepted", "replaced")
# The SQL condition that an upload may be trained on, for a query that joins uploads to their members.
IS_USABLE = (Upload.status == "accepted") & ~Member.suspended


@dataclass(frozen=True)
class ModelSpec:
    """The specification of one model that the hub keeps up to date.

    Attributes:
        name: The name under which it is published.
        family: The kind of model to train.
        uploads: The uploads to train it on, one for each member.
        seed: The seed for training.
        least_members: The fewest uploads with which it may be trained.
        is_reference: Whether it is a reference model, of one member that has consented, and not a pooled model.
        base: The hub's base model, if it has one and this model has been given it.
    """

    name: str
    family: str
    uploads: list[Upload]
    seed: int
    least_members: int
    is_reference: bool = False
    base: Artifact | None = None

    @property
    def inputs(self) -> dict[str, str]:
        """The digest of each member's upload, in the form of `Release.inputs`."""
        return {str(upload.member_id): upload.sha256 for upload in self.uploads}

    @property
    def recipe(self) -> dict[str, Any]:
        """Everything besides the inputs that decides the model, in the form of `Release.recipe`."""
        recipe = {"family": self.family, "seed": self.seed, "mainshare": version("mainshare")}
        return recipe | {"base": self.base.card.graph_sha256} if self.base else recipe

    def on_base(self, hub: Hub) -> Self:
        """Give the specification with the hub's base model. Only the default family builds on one.

        Raises:
            ModelError: If the setting names a file that is missing, or is no model.
        """
        return replace(self, base=_load_base(hub) if self.family == DEFAULT_FAMILY else None)

    @property
    def why_waiting(self) -> str:
        """What it lacks, if it has too few uploads to be trained."""
        count = len(self.uploads)
        if family_named(self.family).trains_from == "summary":
            return (
                f"{self.name} needs usable contributions from at least {self.least_members} members, and has {count}. "
                "Invite more members, or review any in quarantine."
            )
        senders = "its member" if self.is_reference else f"at least {self.least_members} members"
        return (
            f"{self.name} is of the family {self.family}, which cannot train on summaries. It needs records from "
            f"{senders}, and has them from {count}. Ask for `mainshare contribute --records`, or change the family in "
            "hub.toml."
        )


def _load_base(hub: Hub) -> Artifact | None:
    name = hub.settings.base_model
    if not name:
        return None
    if name == STARTER:
        return load_starter()
    path = hub.home / name
    if not path.is_file() or path.stat().st_size > MAX_GRAPH_BYTES:
        raise ModelError(
            f'Its base, {path}, is missing or too large. Put a model there, or set base_model to "starter".'
        )
    return Artifact.from_bytes(path.read_bytes(), str(path))


def usable_uploads(session: Session, *, with_contents: bool = False) -> list[Upload]:
    """Return the accepted uploads of the members that are not suspended.

    Their encrypted contents can be large, and are fetched with them only if `with_contents` is true.
    """
    query = select(Upload).join(Member).where(IS_USABLE).order_by(Upload.member_id)
    if with_contents:
        query = query.options(undefer(Upload.sealed))
    return list(session.scalars(query))


def delete_unneeded_uploads(session: Session, *, even_in_a_run: bool = False) -> None:
    """Delete the replaced uploads that no current or held release was trained on.

    A run may be training on any of them, so nothing is deleted while one is going. The run itself calls this at its
    end, with `even_in_a_run`.
    """
    running_job = select(Job.id).where(Job.status == "running").limit(1)
    if not even_in_a_run and session.scalar(running_job):
        return

    is_current_or_held = (Release.version == Model.current_version) | (Release.status == "held")
    needed: set[tuple[str, str]] = set()
    for inputs in session.scalars(select(Release.inputs).join(Model).where(is_current_or_held)):
        needed.update(inputs.items())

    for upload in session.scalars(select(Upload).where(Upload.status == "replaced")):
        if (str(upload.member_id), upload.sha256) not in needed:
            session.delete(upload)


def model_specs(settings: Settings, uploads: list[Upload]) -> list[ModelSpec]:
    """List the models to keep up to date: `global`, one for each further family, and the reference models."""
    pooled_families = {GLOBAL: settings.family}
    for family in settings.more_families:
        pooled_families[f"{GLOBAL}-{family}"] = family
    specs = [
        ModelSpec(name, family, _uploads_for_family(family, uploads), settings.seed, settings.least_members)
        for name, family in pooled_families.items()
    ]

    for upload in uploads:
        if name := upload.member.reference_name:
            own_uploads = _uploads_for_family(settings.family, [upload])
            specs.append(
                ModelSpec(name, settings.family, own_uploads, settings.seed, least_members=1, is_reference=True)
            )
    return specs


def open_contribution(hub: Hub, upload: Upload) -> Contribution:
    """Decrypt and parse the contribution that an upload holds."""
    return parse_contribution(vault.unseal(hub.home, upload.sealed))


def _uploads_for_family(family: str, uploads: list[Upload]) -> list[Upload]:
    """Keep the uploads that a family can train on. Records can be summarised, so they serve every family."""
    return [upload for upload in uploads if family_named(family).trains_from in ("summary", upload.kind)]
