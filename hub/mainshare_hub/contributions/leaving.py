"""Deleting a member's data, or the member itself."""

from sqlalchemy.orm import Session

from mainshare_hub.access.members import clear_credentials, lock_member
from mainshare_hub.contributions.consent import set_reference_name
from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.publishing import withdrawals
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Member
from mainshare_schemas.messages import Withdrawal


def withdraw(hub: Hub, member_id: int, actor: str) -> Withdrawal:
    """Delete a member's data, revoke any model of it alone, and ask for releases without it.

    Returns:
        Whether there were any data, and which of the current releases that hold them can be replaced.
    """
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        withdrawal = _withdraw_member(hub, session, member, actor)
    if withdrawal.deleted:
        _delete_traces(hub)
    return withdrawal


def remove(hub: Hub, member_id: int, actor: str) -> Withdrawal:
    """Withdraw a member's data, end its access, and free its name. The audit log keeps that name."""
    # This is one transaction, so that no contribution can arrive between the withdrawal and the removal.
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        withdrawal = _withdraw_member(hub, session, member, actor)
        audit(session, actor, "removed", member.name)
        clear_credentials(member)
        # No name that can be typed starts with a space.
        member.name = f" removed member {member.id}"
        member.removed = True
    if withdrawal.deleted:
        _delete_traces(hub)
    return withdrawal


def _withdraw_member(hub: Hub, session: Session, member: Member, actor: str) -> Withdrawal:
    """Do the part of a withdrawal that is in the database, within the caller's transaction."""
    digests = [upload.sha256 for upload in member.uploads]
    deleted = _delete_data(session, member, actor)
    withdrawal = withdrawals.describe_withdrawal(session, member, hub.settings, digests)
    if deleted or withdrawal.to_be_replaced:
        request_publish(session, "withdrawal")
    if deleted:
        _notify_of_withdrawal(session, member, withdrawal)
    return withdrawal


def _delete_data(session: Session, member: Member, actor: str) -> bool:
    """Delete all of a member's uploads, mark the releases that hold them, and tell whether there were any."""
    if not member.uploads:
        return False
    member.uploads = []
    set_reference_name(session, member, None)
    withdrawals.mark_taken_back(session, member)
    audit(session, actor, "withdrew the data of", member.name)
    return True


def _notify_of_withdrawal(session: Session, member: Member, withdrawal: Withdrawal) -> None:
    """Queue an e-mail to the administrators, and the same to the member."""
    subject = f"The data of {member.name} are withdrawn"
    body = " ".join([f"The hub has deleted the data of {member.name}.", *withdrawal.in_words()])
    notify(session, subject, body)
    notify(session, subject, body, member.id)


def _delete_traces(hub: Hub) -> None:
    """Delete what is left on the disk once a withdrawal is committed."""
    _empty_write_ahead_log(hub)
    # This deletes the files of a reference model that was revoked.
    sign(hub)


def _empty_write_ahead_log(hub: Hub) -> None:
    """Empty SQLite's write-ahead log, in which the deleted pages would otherwise linger."""
    if hub.engine.dialect.name == "sqlite":
        with hub.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
