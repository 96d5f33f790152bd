"""The administrator's decision on a contribution.

A decision names the upload by its digest, so that it cannot fall on one that the member sent while the page was open.
"""

from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.publishing import withdrawals
from mainshare_hub.publishing.inputs import delete_unneeded_uploads
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.refusals import RefusalError, validate_reason
from mainshare_hub.store.tables import Member, Upload


def accept(session: Session, member: Member, upload: Upload) -> None:
    """Make an upload the one that is trained on, within the caller's transaction."""
    if previous := member.accepted_upload:
        previous.status = "replaced"
    upload.status = "accepted"
    upload.reason = None
    withdrawals.unmark_taken_back(session, member.id, upload.sha256)
    delete_unneeded_uploads(session)


def approve(hub: Hub, member_id: int, sha256: str, actor: str) -> None:
    """Accept an upload on the administrator's word, tell its member, and stop quarantining all that it sends."""
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        accept(session, member, _find_reviewed_upload(member, sha256))
        member.second_look = False
        audit(session, actor, "accepted the contribution of", member.name)
        notify(session, "Your contribution is accepted", "The hub will train on it from its next run.", member.id)


def reject(hub: Hub, member_id: int, sha256: str, reason: str, actor: str) -> None:
    """Turn an upload down, for a reason that its member will read.

    If it was in use, a run is asked for to take it out of the releases. The member's latest earlier upload that the hub
    still holds is then used in its place.
    """
    reason = validate_reason(reason)
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        upload = _find_reviewed_upload(member, sha256)
        was_in_use = upload.status == "accepted"
        upload.status = "rejected"
        upload.reason = reason
        # Any change gives other bytes, so whatever follows is quarantined until a person accepts it.
        member.second_look = True

        if was_in_use:
            withdrawals.mark_taken_back(session, member, sha256)
            request_publish(session, "rejection")
            _restore_previous_upload(member)
        audit(session, actor, "rejected the contribution of", f"{member.name}: {reason}")
        notify(
            session,
            "Your contribution was rejected",
            f"{reason} Correct your files, and send those years anew: `mainshare contribute --again`.",
            member.id,
        )


def _find_reviewed_upload(member: Member, sha256: str) -> Upload:
    for upload in member.uploads:
        if upload.sha256 == sha256 and upload.status != "replaced":
            return upload
    raise RefusalError("The member has replaced or withdrawn that contribution. Look at the page again.")


def _restore_previous_upload(member: Member) -> None:
    replaced = [upload for upload in member.uploads if upload.status == "replaced"]
    if replaced:
        latest = max(replaced, key=lambda upload: upload.received)
        latest.status = "accepted"
