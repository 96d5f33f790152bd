"""Data that are taken back, by a withdrawal or a rejection, and the release that must then be trained again."""

from dataclasses import dataclass, field, replace

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from mainshare_hub.home.settings import Settings
from mainshare_hub.publishing.inputs import APPROVED_STATUSES, ModelSpec, model_specs, usable_uploads
from mainshare_hub.publishing.releases import DATA_TAKEN_BACK, discard, list_current_releases, lock_models
from mainshare_hub.store.tables import Member, Release, Upload
from mainshare_models.families.registry import family_named
from mainshare_schemas.messages import Withdrawal, too_few_members


@dataclass(frozen=True)
class Replacement:
    """How a current release can be trained again without the data that were taken back, or why it cannot.

    Attributes:
        uploads: The uploads to train on, one for each member.
        obstacle: Why the release must stay current, in sentences for the leaver and the administrator. It is None if
            the release will be replaced.
    """

    uploads: list[Upload] = field(default_factory=list)
    obstacle: str | None = None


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


def describe_withdrawal(session: Session, member: Member, settings: Settings, digests: list[str]) -> Withdrawal:
    """Tell a member which current releases with its withdrawn data will be trained again, and why any must stay.

    Args:
        session: A transaction in which the releases are already marked.
        member: The member that withdraws.
        settings: The hub's settings.
        digests: The SHA-256 of each of the member's uploads that was deleted.
    """
    to_be_replaced = []
    with_newer_data = []
    why_staying = {}
    for release in list_current_releases(session):
        if member.id not in release.taken_back:
            continue
        replacement = foresee_replacement(session, release, settings)
        if replacement.obstacle:
            why_staying[release.label] = replacement.obstacle
            continue
        to_be_replaced.append(release.label)
        if not all(_is_input_of(release, upload) for upload in replacement.uploads):
            with_newer_data.append(release.label)
    return Withdrawal(
        deleted=bool(digests),
        digests=digests,
        to_be_replaced=to_be_replaced,
        with_newer_data=with_newer_data,
        staying=list(why_staying),
        why_staying=why_staying,
        backup_days=settings.backups_kept,
    )


def foresee_replacement(session: Session, current: Release, settings: Settings) -> Replacement:
    """Work out what the next run will do about a current release whose data were taken back."""
    for spec in model_specs(settings, usable_uploads(session)):
        if spec.name == current.model.name:
            return _plan_replacement(session, current, spec)
    return Replacement(
        obstacle=f"The hub no longer trains {current.model.name}, so {current.label} stays current, with the data in "
        "it, until the administrator revokes it."
    )


def replacement_spec(session: Session, current: Release, spec: ModelSpec) -> ModelSpec | None:
    """Specify the current release of `spec`'s model again, without the data that were taken back.

    The replacement is not compared with the current release, so it keeps that release's family and seed, and holds
    newer uploads only if it could not be trained without them.

    Returns:
        None if no data were taken back, too few members remain, or the administrator has undone this replacement.
    """
    if not current.taken_back:
        return None
    replacement = _plan_replacement(session, current, spec, with_contents=True)
    if replacement.obstacle:
        return None
    return replace(spec, uploads=replacement.uploads, family=current.recipe["family"], seed=current.recipe["seed"])


def explain_replacement(current: Release, inputs: dict[str, str]) -> str:
    """Give the reason for publishing a replacement with these `inputs`, without comparing it with `current`."""
    newer_count = len(inputs.items() - current.inputs.items())
    if not newer_count:
        return f"It is {current.label} without the data that were taken back, so it was not compared with that."
    return (
        f"It replaces {current.label}, whose data were taken back, so it was not compared with that. Too few of that "
        f"release's contributions were left, so it also holds newer contributions ({newer_count})."
    )


def _plan_replacement(
    session: Session, current: Release, spec: ModelSpec, *, with_contents: bool = False
) -> Replacement:
    """Choose the uploads for a replacement, or name what stands in its way.

    A release's own inputs come first, since they have passed the gate. They may be too few although enough members
    remain: an upload is deleted once a newer one is in the current release, and a rollback does not bring it back.
    The same members' present uploads are then added, and if those are too few as well, the other members'.
    """
    uploads = _remaining_inputs(session, current, with_contents=with_contents)
    members_with_inputs = {upload.member_id for upload in uploads}
    trains_from = family_named(current.recipe["family"]).trains_from
    # Records can be summarised, so they serve every family.
    suitable = [upload for upload in spec.uploads if trains_from in ("summary", upload.kind)]
    newer = [upload for upload in suitable if upload.member_id not in members_with_inputs]
    if len(uploads) < spec.least_members:
        uploads += [upload for upload in newer if str(upload.member_id) in current.inputs]
    if len(uploads) < spec.least_members:
        uploads += [upload for upload in newer if str(upload.member_id) not in current.inputs]

    if len(uploads) < spec.least_members:
        return Replacement(obstacle=too_few_members([current.label]))
    if undone := _undone_replacement(session, current, uploads):
        deed = "revoked it" if undone.status == "revoked" else "rolled it back"
        return Replacement(
            obstacle=f"The same model without the data was published as {undone.label}, and the administrator {deed}. "
            f"So {current.label} stays current, with the data in it, until the administrator revokes it or a new "
            "release takes its place."
        )
    return Replacement(sorted(uploads, key=lambda upload: upload.member_id))


def _lock_releases_trained_on(session: Session, member_id: int, sha256: str | None) -> list[Release]:
    """Lock the models, and return the held and published releases with this upload, or with any of the member's."""
    lock_models(session)
    releases = session.scalars(select(Release).where(Release.status.in_(("held", "published"))))
    if sha256 is None:
        return [release for release in releases if str(member_id) in release.inputs]
    return [release for release in releases if release.inputs.get(str(member_id)) == sha256]


def _remaining_inputs(session: Session, release: Release, *, with_contents: bool) -> list[Upload]:
    """Return those of a release's inputs that the hub still holds and may use."""
    query = (
        select(Upload)
        .join(Member)
        .where(Upload.status.in_(APPROVED_STATUSES), ~Member.suspended, Upload.sha256.in_(release.inputs.values()))
        .order_by(Member.id)
    )
    if with_contents:
        query = query.options(undefer(Upload.sealed))
    return [upload for upload in session.scalars(query) if _is_input_of(release, upload)]


def _is_input_of(release: Release, upload: Upload) -> bool:
    # Another member may have sent the same bytes, so the digest alone is not enough.
    return bool(release.inputs.get(str(upload.member_id)) == upload.sha256)


def _undone_replacement(session: Session, current: Release, uploads: list[Upload]) -> Release | None:
    """Find a release of these uploads that was published after the current one, and then revoked or rolled back.

    That was the administrator's decision, so the same model must not return by itself.
    """
    inputs = {str(upload.member_id): upload.sha256 for upload in uploads}
    later_releases = select(Release).where(
        Release.model_id == current.model_id,
        Release.version > current.version,
        Release.status.in_(("published", "revoked")),
    )
    for release in session.scalars(later_releases):
        has_same_recipe = all(release.recipe[name] == current.recipe[name] for name in ("family", "seed"))
        if release.inputs == inputs and has_same_recipe:
            return release
    return None
