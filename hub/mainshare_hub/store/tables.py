"""The tables. Times are UTC, without a zone, so that SQLite and PostgreSQL agree."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import JSON, ForeignKey, LargeBinary, MetaData, UniqueConstraint, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from mainshare_schemas.card import ModelCard


def now() -> datetime:
    """Give the present time as the tables hold it."""
    return datetime.now(UTC).replace(tzinfo=None)


class Row(DeclarativeBase):
    """Every table has a number as its key."""

    # Named constraints can be changed by a later migration, on SQLite too.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {dict[str, Any]: JSON, list[str]: JSON, list[int]: JSON}

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)


class Member(Row):
    """A utility. Its tokens and its open invitation are kept only as hashes.

    After a rejection, its uploads get a `second_look` until one is accepted. One that is `removed` keeps its row, so
    that its number in old releases never comes to mean another.
    """

    __tablename__ = "members"

    name: Mapped[str] = mapped_column(unique=True)
    suspended: Mapped[bool] = mapped_column(default=False)
    invitation_hash: Mapped[str | None] = mapped_column(unique=True)
    invitation_expires: Mapped[datetime | None]
    token_hash: Mapped[str | None] = mapped_column(unique=True)
    next_token_hash: Mapped[str | None] = mapped_column(unique=True)
    joined: Mapped[datetime | None]
    reference_name: Mapped[str | None] = mapped_column(unique=True)
    email: Mapped[str | None]
    second_look: Mapped[bool] = mapped_column(default=False, server_default=false())
    removed: Mapped[bool] = mapped_column(default=False, server_default=false())
    terms_sha256: Mapped[str | None]
    terms_accepted: Mapped[datetime | None]
    uploads: Mapped[list["Upload"]] = relationship(
        back_populates="member", lazy="selectin", order_by="Upload.id", cascade="all, delete-orphan"
    )

    @property
    def accepted(self) -> "Upload | None":
        """The contribution that is in use."""
        return next((upload for upload in self.uploads if upload.status == "accepted"), None)

    @property
    def contribution(self) -> "Upload | None":
        """The latest that it sent, whatever became of that."""
        return next((upload for upload in reversed(self.uploads) if upload.status != "replaced"), None)


class Upload(Row):
    """A contribution, encrypted, with a few totals in the clear: `accepted`, `quarantined`, `rejected` or `replaced`.

    A member has one accepted at most. One that is replaced stays only while a release in use was trained on it.
    The grid totals, of this and of the accepted one before it, are encrypted too.
    """

    __tablename__ = "contributions"
    __table_args__ = (UniqueConstraint("member_id", "sha256"),)

    member_id: Mapped[int] = mapped_column(ForeignKey("members.id"))
    member: Mapped[Member] = relationship(back_populates="uploads", lazy="joined")
    kind: Mapped[str]
    sha256: Mapped[str]
    received: Mapped[datetime]
    status: Mapped[str]
    concerns: Mapped[list[str]]
    pipes: Mapped[int]
    length_km: Mapped[float]
    km_years: Mapped[float]
    breaks: Mapped[int]
    first_year: Mapped[int]
    last_year: Mapped[int]
    unknown_share: Mapped[float]
    sealed: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)
    epsilon: Mapped[float | None]
    reason: Mapped[str | None]
    grid_totals: Mapped[bytes | None] = mapped_column("sketch", LargeBinary, deferred=True)
    earlier_grid_totals: Mapped[bytes | None] = mapped_column("earlier_sketch", LargeBinary, deferred=True)

    @property
    def rate(self) -> float:
        """Breaks per 100 km and year."""
        return 100 * self.breaks / self.km_years


class Model(Row):
    """A name under which releases are published. A reference model has an `owner`."""

    __tablename__ = "models"

    name: Mapped[str] = mapped_column(unique=True)
    owner_id: Mapped[int | None] = mapped_column(ForeignKey("members.id"))
    current_version: Mapped[int | None]
    last_version: Mapped[int] = mapped_column(default=0)


class Release(Row):
    """One trained version: `held`, `published`, `rejected` or `revoked`.

    `inputs` maps member ids to the digests of their contributions, `scores` to capture areas, and `totals` to breaks
    expected over those observed. `taken_back` lists the members whose input has since been withdrawn or rejected.
    """

    __tablename__ = "releases"
    __table_args__ = (UniqueConstraint("model_id", "version"),)

    model_id: Mapped[int] = mapped_column(ForeignKey("models.id"))
    model: Mapped[Model] = relationship(lazy="joined", innerjoin=True)
    version: Mapped[int]
    status: Mapped[str]
    reason: Mapped[str]
    created: Mapped[datetime] = mapped_column(default=now)
    inputs: Mapped[dict[str, Any]]
    recipe: Mapped[dict[str, Any]]
    scores: Mapped[dict[str, Any]]
    scores_of_predecessor: Mapped[dict[str, Any]]
    totals: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    taken_back: Mapped[list[int]] = mapped_column(default=list, server_default="[]")
    analysis: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    card_json: Mapped[str]
    graph_bytes: Mapped[int]
    graph: Mapped[bytes] = mapped_column(LargeBinary, deferred=True)

    @property
    def card(self) -> ModelCard:
        """The card, parsed."""
        return ModelCard.model_validate_json(self.card_json)

    @property
    def label(self) -> str:
        """`NAME@VERSION`."""
        return f"{self.model.name}@{self.version}"

    @property
    def is_current(self) -> bool:
        """Whether the model's name points at this release."""
        return self.model.current_version == self.version


class FoldModel(Row):
    """A release's twin, trained without some members, by which a later candidate is judged on them."""

    __tablename__ = "folds"

    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"), index=True)
    held_out: Mapped[list[int]]
    packed: Mapped[bytes] = mapped_column(LargeBinary)


class Job(Row):
    """One run of the publishing: `queued`, `running`, `done` or `failed`."""

    __tablename__ = "jobs"

    trigger: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued")
    created: Mapped[datetime] = mapped_column(default=now)
    started: Mapped[datetime | None]
    finished: Mapped[datetime | None]
    outcome: Mapped[str] = mapped_column(default="")
    log: Mapped[str] = mapped_column(default="")


class Administrator(Row):
    """A user of the portal. A new `session_key` ends every session."""

    __tablename__ = "administrators"

    name: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]
    must_change_password: Mapped[bool]
    session_key: Mapped[str]
    sealed_totp_key: Mapped[bytes | None] = mapped_column(LargeBinary)
    last_totp_step: Mapped[int | None]


class Notice(Row):
    """An e-mail to a member, or else to the administrators: `queued`, `sent`, `failed` or `unaddressed`."""

    __tablename__ = "notices"

    member_id: Mapped[int | None] = mapped_column(ForeignKey("members.id"))
    subject: Mapped[str]
    body: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued")
    created: Mapped[datetime] = mapped_column(default=now)
    due: Mapped[datetime] = mapped_column(default=now)
    error: Mapped[str] = mapped_column(default="")


class Attempt(Row):
    """One counted try, for rate limits that hold across processes."""

    __tablename__ = "attempts"

    key: Mapped[str] = mapped_column(index=True)
    at: Mapped[datetime] = mapped_column(default=now)


class AuditEntry(Row):
    """Who did what. Entries are only ever added."""

    __tablename__ = "audit"

    at: Mapped[datetime] = mapped_column(default=now)
    actor: Mapped[str]
    action: Mapped[str]
    detail: Mapped[str]
