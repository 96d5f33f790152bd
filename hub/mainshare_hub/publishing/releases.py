"""Changing what is released: promotion, rollback, rejection and revocation."""

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.refusals import NotFoundError, RefusalError, validate_reason
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import FoldModel, Member, Model, Release

# The reasons for which the hub itself discards a release. They are stored, and a later run looks for these very texts.
CONSENT_ENDED = "Its utility no longer shares it."
DATA_TAKEN_BACK = "Some of its data were withdrawn or rejected."

# The key of a PostgreSQL advisory lock. Any number will do, if nothing else in the database uses it.
_MODELS_LOCK_KEY = 0x6D61696E


def find_release(session: Session, name: str, version: int) -> Release:
    """Return the release `name@version`, whatever its status, or raise `NotFoundError`."""
    release = session.scalar(select(Release).join(Model).where(Model.name == name, Release.version == version))
    if release is None:
        raise NotFoundError(f"There is no release {name}@{version}.")
    return release


def list_current_releases(session: Session) -> list[Release]:
    """Return the current release of every model that has one, the pooled models first."""
    query = select(Release).join(Model).where(Release.version == Model.current_version)
    return list(session.scalars(query.order_by(Model.owner_id.is_not(None), Model.name)))


def current_release(session: Session, name: str) -> Release | None:
    """Return the release that members get when they pull a name, if there is one."""
    return session.scalar(
        select(Release).join(Model).where(Model.name == name, Release.version == Model.current_version)
    )


def lock_models(session: Session) -> None:
    """Keep other transactions from changing what is released, until this one ends.

    A transaction that also locks members must lock them first, so that two transactions never wait for each other.
    """
    if session.get_bind().dialect.name == "postgresql":
        session.execute(select(func.pg_advisory_xact_lock(_MODELS_LOCK_KEY)))
    else:
        # On SQLite, any write locks the whole database, even a write that changes nothing.
        session.execute(update(Model).values(name=Model.name))


def announce(session: Session, subject: str, body: str) -> None:
    """Queue an e-mail to the administrators, and to every member that can pull and has an address."""
    query = select(Member.id).where(Member.email.is_not(None), Member.token_hash.is_not(None), ~Member.suspended)
    member_ids = session.scalars(query).all()
    notify(session, subject, body)
    for member_id in member_ids:
        notify(session, subject, body, member_id)


def make_current(session: Session, release: Release) -> None:
    """Publish a release, point its model's name at it, and announce that. The caller must then sign the repository."""
    release.status = "published"
    release.model.current_version = release.version
    announce(session, f"{release.label} is now current", f"To use it, run: mainshare pull {release.model.name}")


def promote(hub: Hub, name: str, version: int, actor: str) -> None:
    """Point a name at a release: one that was held, or an older one, which is a rollback."""
    with hub.transaction() as session:
        lock_models(session)
        release = find_release(session, name, version)
        if release.status not in ("held", "published"):
            raise RefusalError(f"{release.label} is {release.status}, and cannot be promoted.")
        if release.taken_back:
            raise RefusalError(f"{release.label} was trained on data that have since been withdrawn or rejected.")
        is_rollback = version < (release.model.current_version or 0)
        make_current(session, release)
        audit(session, actor, "rolled back to" if is_rollback else "promoted", release.label)
    sign(hub)


def reject(hub: Hub, name: str, version: int, actor: str) -> None:
    """Turn down a release that was held."""
    with hub.transaction() as session:
        lock_models(session)
        release = find_release(session, name, version)
        if release.status != "held":
            raise RefusalError(f"{release.label} is {release.status}. Only a held release can be rejected.")
        discard(session, release, "rejected", release.reason)
        audit(session, actor, "rejected", release.label)


def revoke(hub: Hub, name: str, version: int, reason: str, actor: str) -> None:
    """Revoke a published release for good. Clients learn the reason at their next pull, and stop using it."""
    reason = validate_reason(reason)
    with hub.transaction() as session:
        lock_models(session)
        release = find_release(session, name, version)
        if release.status != "published":
            raise RefusalError(f"{release.label} is {release.status}. Only a published release can be revoked.")
        discard(session, release, "revoked", reason)
        audit(session, actor, "revoked", f"{release.label}: {reason}")
        announce(
            session, f"{release.label} is revoked", f"{reason} If you use it, run `mainshare pull`, and score again."
        )
    sign(hub)


def revoke_reference_models(session: Session, member: Member) -> bool:
    """Discard the member's models under any name that it no longer consents to, and tell whether there were any."""
    owned = select(Release).join(Model).where(Model.owner_id == member.id, Release.status.in_(("held", "published")))
    without_consent = [release for release in session.scalars(owned) if release.model.name != member.reference_name]
    for release in without_consent:
        status = "revoked" if release.status == "published" else "rejected"
        discard(session, release, status, CONSENT_ENDED)
    return bool(without_consent)


def discard(session: Session, release: Release, status: str, reason: str) -> None:
    """Delete a release's graph and folds, and keep its record with the `status` of `rejected` or `revoked`.

    If it was current, the name falls back to the newest older release that is published and whose data have not been
    taken back, or else to none.
    """
    release.status = status
    release.reason = reason
    release.graph = b""
    session.execute(delete(FoldModel).where(FoldModel.release_id == release.id))

    if release.is_current:
        query = select(Release).where(
            Release.model_id == release.model_id, Release.status == "published", Release.version < release.version
        )
        fallback_versions = [older.version for older in session.scalars(query) if not older.taken_back]
        release.model.current_version = max(fallback_versions, default=None)
