"""Data that are taken back, by a withdrawal or a rejection, and the release that must then be trained again."""

from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from mainshare_hub.publishing.inputs import APPROVED_STATUSES, ModelSpec
from mainshare_hub.publishing.releases import DATA_TAKEN_BACK, discard, list_current_releases, lock_models
from mainshare_hub.store.tables import Member, Release, Upload
from mainshare_schemas.messages import Withdrawal


def mark_taken_back(session: Session, member: Member, sha256: str | None = None) -> None:
    """Mark the releases that hold a member's data, or only its upload with this digest.

    A marked release cannot become current again, and one that was held is rejected.
    """
    for release in _lock_releases_trained_on(session, member.id, sha256):
        release.taken_back = sorted({*release.taken_back, member.id})
        if release.status == "held":
            discard(session, release, "rejected", DATA_TAKEN_BACK)


def unmark_taken_back(session: Session, member_id: int, sha256: str) -> None:
    """Clear a member's mark from the releases that were trained on an upload, when its very bytes are accepted."""
    for release in _lock_releases_trained_on(session, member_id, sha256):
        release.taken_back = [marked_id for marked_id in release.taken_back if marked_id != member_id]


def describe_withdrawal(session: Session, member: Member, least_members: int, *, deleted: bool) -> Withdrawal:
    """Tell a member which current releases with its withdrawn data can be trained again, and which must stay.

    Args:
        session: A transaction in which the releases are already marked.
        member: The member that withdraws.
        least_members: The fewest members with which a model may be trained.
        deleted: Whether the hub had any data of the member to delete.
    """
    to_be_replaced = []
    staying = []
    for release in list_current_releases(session):
        if member.id not in release.taken_back:
            continue
        has_enough_members = len(_remaining_uploads(session, release)) >= least_members
        if has_enough_members and not _was_replacement_undone(session, release):
            to_be_replaced.append(release.label)
        else:
            staying.append(release.label)
    return Withdrawal(deleted=deleted, to_be_replaced=to_be_replaced, staying=staying)


def replacement_spec(session: Session, current: Release, spec: ModelSpec) -> ModelSpec | None:
    """Specify the current release of `spec`'s model again, without the data that were taken back.

    The replacement is not compared with the current release, so it holds nothing that was not in that release: no
    newer upload, family or seed.

    Returns:
        None if no data were taken back, too few members remain, or the administrator has undone this replacement.
    """
    if not current.taken_back or _was_replacement_undone(session, current):
        return None
    uploads = _remaining_uploads(session, current, with_contents=True)
    if len(uploads) < spec.least_members:
        return None
    return replace(spec, uploads=uploads, family=current.recipe["family"], seed=current.recipe["seed"])


def _lock_releases_trained_on(session: Session, member_id: int, sha256: str | None) -> list[Release]:
    """Lock the models, and return the held and published releases with this upload, or with any of the member's."""
    lock_models(session)
    releases = session.scalars(select(Release).where(Release.status.in_(("held", "published"))))
    if sha256 is None:
        return [release for release in releases if str(member_id) in release.inputs]
    return [release for release in releases if release.inputs.get(str(member_id)) == sha256]


def _remaining_uploads(session: Session, release: Release, *, with_contents: bool = False) -> list[Upload]:
    """Return those of a release's inputs that the hub still holds and may use."""
    query = (
        select(Upload)
        .join(Member)
        .where(Upload.status.in_(APPROVED_STATUSES), ~Member.suspended, Upload.sha256.in_(release.inputs.values()))
        .order_by(Member.id)
    )
    if with_contents:
        query = query.options(undefer(Upload.sealed))
    # Another member may have sent the same bytes, so the digest alone is not enough.
    return [upload for upload in session.scalars(query) if release.inputs.get(str(upload.member_id)) == upload.sha256]


def _was_replacement_undone(session: Session, current: Release) -> bool:
    """Tell whether the replacement for the current release was published before, and then revoked or rolled back.

    That was the administrator's decision, so the same model must not return by itself.
    """
    remaining_inputs = {str(upload.member_id): upload.sha256 for upload in _remaining_uploads(session, current)}
    later_releases = select(Release).where(
        Release.model_id == current.model_id,
        Release.version > current.version,
        Release.status.in_(("published", "revoked")),
    )
    return any(
        release.inputs == remaining_inputs and release.recipe == current.recipe
        for release in session.scalars(later_releases)
    )
