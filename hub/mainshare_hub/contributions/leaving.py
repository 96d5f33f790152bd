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
    """Delete a member's data, revoke any model of it alone, and ask for releases without it."""
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        deleted = _delete_data(session, member, actor)
        answer = withdrawals.describe_withdrawal(session, member, hub.settings.least_members, deleted=deleted)
        if deleted:
            _tell(session, member, answer)
    if deleted:
        _leave_no_trace(hub)
    return answer


def remove(hub: Hub, member_id: int, actor: str) -> Withdrawal:
    """Withdraw a member's data, end its access, and free its name. The audit log keeps that name."""
    answer = withdraw(hub, member_id, actor)
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        # It may have sent another in between.
        _delete_data(session, member, actor)
        audit(session, actor, "removed", member.name)
        clear_credentials(member)
        # No name that can be typed starts with a space.
        member.name, member.removed = f" removed member {member.id}", True
    return answer


def _delete_data(session: Session, member: Member, actor: str) -> bool:
    if not member.uploads:
        return False
    member.uploads = []
    set_reference_name(session, member, None)
    withdrawals.mark_taken_back(session, member)
    request_publish(session, "withdrawal")
    audit(session, actor, "withdrew the data of", member.name)
    return True


def _tell(session: Session, member: Member, answer: Withdrawal) -> None:
    for reader in (None, member.id):
        words = " ".join([f"The hub has deleted the data of {member.name}.", *answer.in_words()])
        notify(session, f"The data of {member.name} are withdrawn", words, reader)


def _leave_no_trace(hub: Hub) -> None:
    if hub.engine.dialect.name == "sqlite":
        with hub.engine.connect() as connection:
            # The deleted pages would otherwise linger in the write-ahead log.
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    sign(hub)
