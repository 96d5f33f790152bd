"""Data that are taken back, by a withdrawal or a rejection, and the release that must then be trained again."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from mainshare_hub.publishing.inputs import APPROVED, Order
from mainshare_hub.publishing.releases import DATA_TAKEN_BACK, current_releases, discard, lock_models
from mainshare_hub.store.tables import Member, Release, Upload
from mainshare_schemas.messages import Withdrawal


def take_back(session: Session, member: Member, sha256: str | None = None) -> None:
    """Mark the releases that hold a member's data, or one upload of it. None of them can become current again."""
    for release in _trained_on(session, member.id, sha256):
        release.taken_back = sorted({*release.taken_back, member.id})
        if release.status == "held":
            discard(session, release, "rejected", DATA_TAKEN_BACK)


def give_back(session: Session, member_id: int, sha256: str) -> None:
    """Clear the mark where the very same bytes are accepted again."""
    for release in _trained_on(session, member_id, sha256):
        release.taken_back = [member for member in release.taken_back if member != member_id]


def outlook(session: Session, member: Member, least_members: int, *, deleted: bool) -> Withdrawal:
    """Say which of the current releases with a leaver's data can be trained again, and which cannot."""
    marked = [release for release in current_releases(session) if member.id in release.taken_back]
    possible = [r.label for r in marked if len(_remaining(session, r)) >= least_members and not _was_undone(session, r)]
    staying = [release.label for release in marked if release.label not in possible]
    return Withdrawal(deleted=deleted, to_be_replaced=possible, staying=staying)


def without_leavers(session: Session, current: Release, order: Order) -> Order | None:
    """Give the order that replaces a release whose data were taken back, if there is one to make.

    It skips the gate, so it holds nothing that was not in that release: no newer upload, family or seed.
    """
    if not current.taken_back or _was_undone(session, current):
        return None
    uploads = _remaining(session, current, sealed=True)
    again = replace(order, uploads=uploads, family=current.recipe["family"], seed=current.recipe["seed"])
    return again if len(uploads) >= order.least_members else None


def _trained_on(session: Session, member_id: int, sha256: str | None) -> list[Release]:
    lock_models(session)
    live = session.scalars(select(Release).where(Release.status.in_(("held", "published"))))
    return [r for r in live if str(member_id) in r.inputs and sha256 in (None, r.inputs[str(member_id)])]


def _remaining(session: Session, release: Release, *, sealed: bool = False) -> list[Upload]:
    query = select(Upload).join(Member).where(Upload.status.in_(APPROVED), ~Member.suspended).order_by(Member.id)
    query = query.where(Upload.sha256.in_(release.inputs.values()))
    uploads = session.scalars(query.options(undefer(Upload.sealed)) if sealed else query)
    return [upload for upload in uploads if release.inputs.get(str(upload.member_id)) == upload.sha256]


def _was_undone(session: Session, current: Release) -> bool:
    """A model that the administrator has revoked, or rolled back from, must not return by itself."""
    inputs = {str(upload.member_id): upload.sha256 for upload in _remaining(session, current)}
    later = select(Release).where(
        Release.model_id == current.model_id,
        Release.version > current.version,
        Release.status.in_(("published", "revoked")),
    )
    return any((release.inputs, release.recipe) == (inputs, current.recipe) for release in session.scalars(later))
