"""The tables. Times are UTC, without a zone, so that SQLite and PostgreSQL agree."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import JSON, ForeignKey, LargeBinary, MetaData, UniqueConstraint, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from mainshare_schemas.card import ModelCard


def utc_now() -> datetime:
    """Return the present time as the tables hold it: in UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


class Row(DeclarativeBase):
    """The base class of the tables, each of which has a whole number `id` as its primary key."""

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
    """A utility that has been invited to the hub. Its tokens and its open invitation are kept only as hashes.

    Attributes:
        suspended: Whether it is shut out of the hub, and its data out of training.
        next_token_hash: A token that has been issued and not yet used. Its first use retires the present token.
        reference_name: The name under which it consents to a model of its data alone; None without that consent.
        second_look: Whether its new uploads are all quarantined. A rejection sets this, and an approval clears it.
        removed: Whether it has been removed. Its row stays, so that its id in old releases never means another member.
        terms_sha256: The digest of the data-sharing terms that it last accepted, at the time `terms_accepted`.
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
    def accepted_upload(self) -> "Upload | None":
        """The upload that the hub trains on."""
        return next((upload for upload in self.uploads if upload.status == "accepted"), None)

    @property
    def latest_upload(self) -> "Upload | None":
        """The last upload that the member sent, whether it was accepted, quarantined or rejected."""
        return next((upload for upload in reversed(self.uploads) if upload.status != "replaced"), None)


class Upload(Row):
    """A contribution as the hub stores it: encrypted, with a few totals in the clear.

    Attributes:
        kind: `summary` or `records`.
        sha256: The digest of the bytes that the member sent, by which releases name their inputs.
        status: `accepted`, `quarantined`, `rejected` or `replaced`. A member has at most one accepted upload. A
            replaced upload is kept only while a current or held release was trained on it.
        concerns: Why it was quarantined, in sentences that its member reads too.
        unknown_share: The share of its km-years whose material is unknown.
        sealed: The bytes that the member sent, encrypted. A summary that continues held periods is kept with those.
        epsilon: The privacy budget of a private summary; None for other contributions.
        reason: Why the administrator rejected it.
        grid_totals: Its `GridTotals`, encrypted.
        earlier_grid_totals: The `GridTotals` of the member's upload that was in use when this one came, encrypted.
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
    def break_rate(self) -> float:
        """Breaks per 100 km and year."""
        return 100 * self.breaks / self.km_years


class Model(Row):
    """A name under which releases are published, such as `global`.

    Attributes:
        owner_id: The member whose reference model this is; None for a pooled model.
        current_version: The version that members get when they pull this name; None if there is none.
        last_version: The highest version number that has been used, which is never used again.
    """

    __tablename__ = "models"

    name: Mapped[str] = mapped_column(unique=True)
    owner_id: Mapped[int | None] = mapped_column(ForeignKey("members.id"))
    current_version: Mapped[int | None]
    last_version: Mapped[int] = mapped_column(default=0)


class Release(Row):
    """One trained version of a model.

    The columns that hold something for each member are JSON objects, so their keys are member ids as text.

    Attributes:
        status: `held`, `published`, `rejected` or `revoked`.
        reason: Why it has that status, in sentences.
        inputs: The digest of each member's upload that it was trained on.
        recipe: What else decided the model: the family, the seed, the version of Mainshare and any base's digest.
        scores: Its capture area on each member, measured without that member in the training.
        scores_of_predecessor: The capture areas, on the same data, of the release that was then current.
        totals: Its expected breaks over the observed breaks of each member, measured in the same way.
        taken_back: The members whose input has since been withdrawn or rejected.
        analysis: The importance of its inputs, its survival curves and any base's capture areas, for the portal.
        graph_bytes: The size of the ONNX graph.
        graph: The ONNX graph, which is emptied when the release is rejected or revoked.
    """

    __tablename__ = "releases"
    __table_args__ = (UniqueConstraint("model_id", "version"),)

    model_id: Mapped[int] = mapped_column(ForeignKey("models.id"))
    model: Mapped[Model] = relationship(lazy="joined", innerjoin=True)
    version: Mapped[int]
    status: Mapped[str]
    reason: Mapped[str]
    created: Mapped[datetime] = mapped_column(default=utc_now)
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
        """The model's card, which is parsed anew at each use."""
        return ModelCard.model_validate_json(self.card_json)

    @property
    def held_out_area(self) -> float | None:
        """Its capture area over the members held out, which is the first such result on its card."""
        results = self.card.hold_out
        return results[0].value if results else None

    @property
    def label(self) -> str:
        """The name by which people know the release, such as `global@3`."""
        return f"{self.model.name}@{self.version}"

    @property
    def is_current(self) -> bool:
        """Whether the model's name points at this release."""
        return self.model.current_version == self.version


class FoldModel(Row):
    """One fold of a release's cross-validation: the same model, trained without the members in `held_out`.

    It stands in for the release when a later candidate is compared with it on those members. `packed` holds the
    fold's card and graph.
    """

    __tablename__ = "folds"

    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"), index=True)
    held_out: Mapped[list[int]]
    packed: Mapped[bytes] = mapped_column(LargeBinary)


class Job(Row):
    """One publishing run.

    Attributes:
        trigger: Who or what asked for it, such as an administrator's name, the schedule or a withdrawal.
        status: `queued`, `running`, `done` or `failed`.
        outcome: What came of it, in sentences.
    """

    __tablename__ = "jobs"

    trigger: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued")
    created: Mapped[datetime] = mapped_column(default=utc_now)
    started: Mapped[datetime | None]
    finished: Mapped[datetime | None]
    outcome: Mapped[str] = mapped_column(default="")
    log: Mapped[str] = mapped_column(default="")


class Administrator(Row):
    """A user of the portal.

    Attributes:
        session_key: The secret that each of their sessions carries, so that a new key ends them all.
        sealed_totp_key: The encrypted key of their one-time codes; None if the codes are off.
        last_totp_step: The time step of the last code that they used, so that no code works twice.
    """

    __tablename__ = "administrators"

    name: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]
    must_change_password: Mapped[bool]
    session_key: Mapped[str]
    sealed_totp_key: Mapped[bytes | None] = mapped_column(LargeBinary)
    last_totp_step: Mapped[int | None]


class Notice(Row):
    """An e-mail that the hub has sent or has yet to send.

    Attributes:
        member_id: The member that it is for; None if it is for the administrators.
        status: `queued`, `sent`, `failed`, or `unaddressed` if there was no address or no mail server.
        due: The earliest time for the next attempt to send it.
        error: Why the last attempt failed.
    """

    __tablename__ = "notices"

    member_id: Mapped[int | None] = mapped_column(ForeignKey("members.id"))
    subject: Mapped[str]
    body: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued")
    created: Mapped[datetime] = mapped_column(default=utc_now)
    due: Mapped[datetime] = mapped_column(default=utc_now)
    error: Mapped[str] = mapped_column(default="")


class Attempt(Row):
    """One attempt that counts against a rate limit. `key` is a hash of what was attempted and by whom."""

    __tablename__ = "attempts"

    key: Mapped[str] = mapped_column(index=True)
    at: Mapped[datetime] = mapped_column(default=utc_now)


class AuditEntry(Row):
    """Who did what. Entries are only ever added."""

    __tablename__ = "audit"

    at: Mapped[datetime] = mapped_column(default=utc_now)
    actor: Mapped[str]
    action: Mapped[str]
    detail: Mapped[str]
