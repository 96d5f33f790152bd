"""Changing what is released: promotion, rollback, rejection and revocation."""

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.refusals import NotFoundError, RefusalError, validate_reason
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import FoldModel, Member, Model, Release

CONSENT_ENDED = "Its utility no longer shares it."
DATA_TAKEN_BACK = "Some of its data were withdrawn or rejected."

# Any number will do, if nothing else in the database uses it.
_LOCK_OF_THE_MODELS = 0x6D61696E


def find_release(session: Session, name: str, version: int) -> Release:
    """Find a release."""
    release = session.scalar(select(Release).join(Model).where(Model.name == name, Release.version == version))
    if release is None:
        raise NotFoundError(f"There is no release {name}@{version}.")
    return release


def current_releases(session: Session) -> list[Release]:
    """Give the release that each name points at, the pooled models first."""
    query = select(Release).join(Model).where(Release.version == Model.current_version)
    return list(session.scalars(query.order_by(Model.owner_id.is_not(None), Model.name)))


def current_release(session: Session, name: str) -> Release | None:
    """Give the release that a name points at, if any."""
    return session.scalar(
        select(Release).join(Model).where(Model.name == name, Release.version == Model.current_version)
    )


def lock_models(session: Session) -> None:
    """Hold what is released against other changes until the transaction ends. Lock any members first."""
    if session.get_bind().dialect.name == "postgresql":
        session.execute(select(func.pg_advisory_xact_lock(_LOCK_OF_THE_MODELS)))
    else:
        session.execute(update(Model).values(name=Model.name))


def announce(session: Session, subject: str, body: str) -> None:
    """Tell the administrators, and every member that can pull and has an address."""
    readers = select(Member.id).where(Member.email.is_not(None), Member.token_hash.is_not(None), ~Member.suspended)
    for reader in (None, *session.scalars(readers)):
        notify(session, subject, body, reader)


def make_current(session: Session, release: Release) -> None:
    """Point a name at a release."""
    release.status, release.model.current_version = "published", release.version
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
        backwards = version < (release.model.current_version or 0)
        make_current(session, release)
        audit(session, actor, "rolled back to" if backwards else "promoted", release.label)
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
    """Take a release back for good. Clients learn the reason at their next pull, and stop using it."""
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
    """Take back the member's models under any name that it no longer consents to; tell whether there were any."""
    owned = select(Release).join(Model).where(Model.owner_id == member.id, Release.status.in_(("held", "published")))
    releases = [release for release in session.scalars(owned) if release.model.name != member.reference_name]
    for release in releases:
        discard(session, release, "revoked" if release.status == "published" else "rejected", CONSENT_ENDED)
    return bool(releases)


def discard(session: Session, release: Release, status: str, reason: str) -> None:
    """Delete a release's graphs and keep its record. If it was current, the name falls back to an older one.

    It never falls back to one whose data were taken back.
    """
    release.status, release.reason, release.graph = status, reason, b""
    session.execute(delete(FoldModel).where(FoldModel.release_id == release.id))
    if release.is_current:
        older = select(Release).where(
            Release.model_id == release.model_id, Release.status == "published", Release.version < release.version
        )
        release.model.current_version = max(
            (r.version for r in session.scalars(older) if not r.taken_back), default=None
        )
