"""The contributions that may be trained on, and the models that they call for."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import Settings
from mainshare_hub.store.tables import Job, Member, Model, Release, Upload
from mainshare_models.families.registry import family_named
from mainshare_schemas.contribution import Contribution, parse_contribution

GLOBAL = "global"
APPROVED = ("accepted", "replaced")
IN_USE = (Upload.status == "accepted") & ~Member.suspended


@dataclass(frozen=True)
class Order:
    """One model to keep up to date: its name, its family and the uploads behind it."""

    name: str
    family: str
    uploads: list[Upload]
    seed: int
    least_members: int
    reference: bool = False

    @property
    def inputs(self) -> dict[str, str]:
        """The digest of each member's contribution."""
        return {str(upload.member_id): upload.sha256 for upload in self.uploads}

    @property
    def recipe(self) -> dict[str, Any]:
        """Everything else that decides the model."""
        return {"family": self.family, "seed": self.seed, "mainshare": version("mainshare")}


def usable_uploads(session: Session, *, sealed: bool = False) -> list[Upload]:
    """Give the accepted contributions of members that are not suspended; `sealed` fetches their contents too."""
    query = select(Upload).join(Member).where(IN_USE).order_by(Upload.member_id)
    return list(session.scalars(query.options(undefer(Upload.sealed)) if sealed else query))


def forget_replaced(session: Session, *, even_in_a_run: bool = False) -> None:
    """Delete the replaced uploads that no current or held release rests on. A run may be training on any of them."""
    if not even_in_a_run and session.scalar(select(Job.id).where(Job.status == "running").limit(1)):
        return
    live = (
        select(Release.inputs)
        .join(Model)
        .where((Release.version == Model.current_version) | (Release.status == "held"))
    )
    needed = {pair for inputs in session.scalars(live) for pair in inputs.items()}
    for upload in session.scalars(select(Upload).where(Upload.status == "replaced")):
        if (str(upload.member_id), upload.sha256) not in needed:
            session.delete(upload)


def orders(settings: Settings, uploads: list[Upload]) -> list[Order]:
    """List `global`, the further families, and a reference model for each member that consented."""

    def order(name: str, family: str, offered: list[Upload], *, reference: bool = False) -> Order:
        enough = [upload for upload in offered if family_named(family).needs in ("summary", upload.kind)]
        return Order(name, family, enough, settings.seed, 1 if reference else settings.least_members, reference)

    return [
        order(GLOBAL, settings.family, uploads),
        *(order(f"{GLOBAL}-{family}", family, uploads) for family in dict.fromkeys(settings.more_families)),
        *(
            order(u.member.reference_name, settings.family, [u], reference=True)
            for u in uploads
            if u.member.reference_name
        ),
    ]


def open_contribution(hub: Hub, upload: Upload) -> Contribution:
    """Decrypt and parse a stored contribution."""
    return parse_contribution(vault.unseal(hub.home, upload.sealed))
