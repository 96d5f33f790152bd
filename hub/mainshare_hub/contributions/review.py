"""The administrator's decision on a contribution."""

from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.publishing import withdrawals
from mainshare_hub.publishing.inputs import delete_unneeded_uploads
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.refusals import RefusalError, validate_reason
from mainshare_hub.store.tables import Member, Upload


def accept(session: Session, member: Member, upload: Upload) -> None:
    """Make an upload the one that is trained on."""
    if earlier := member.accepted_upload:
        earlier.status = "replaced"
    upload.status, upload.reason = "accepted", None
    withdrawals.unmark_taken_back(session, member.id, upload.sha256)
    delete_unneeded_uploads(session)


def approve(hub: Hub, member_id: int, sha256: str, actor: str) -> None:
    """Accept the very contribution that the administrator was looking at."""
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        accept(session, member, _the_one_seen(member, sha256))
        member.second_look = False
        audit(session, actor, "accepted the contribution of", member.name)
        notify(session, "Your contribution is accepted", "The hub will train on it from its next run.", member.id)


def reject(hub: Hub, member_id: int, sha256: str, reason: str, actor: str) -> None:
    """Turn a contribution down, and take it out of any release. An earlier one that the hub still holds is used."""
    reason = validate_reason(reason)
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        upload = _the_one_seen(member, sha256)
        was_in_use = upload.status == "accepted"
        # Any change gives other bytes, so whatever follows is held until a person accepts it.
        upload.status, upload.reason, member.second_look = "rejected", reason, True
        if was_in_use:
            withdrawals.mark_taken_back(session, member, sha256)
            request_publish(session, "rejection")
            if earlier := [kept for kept in member.uploads if kept.status == "replaced"]:
                max(earlier, key=lambda kept: kept.received).status = "accepted"
        audit(session, actor, "rejected the contribution of", f"{member.name}: {reason}")
        notify(session, "Your contribution was rejected", f"{reason} Mend it, and contribute again.", member.id)


def _the_one_seen(member: Member, sha256: str) -> Upload:
    upload = next((u for u in member.uploads if u.sha256 == sha256 and u.status != "replaced"), None)
    if upload is None:
        raise RefusalError("The member has replaced or withdrawn that contribution. Look at the page again.")
    return upload
