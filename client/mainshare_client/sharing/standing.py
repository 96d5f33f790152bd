"""A member's standing with its hub: asking what the hub holds, and having that deleted."""

from datetime import UTC, datetime

from mainshare_client.sharing.ledger import load_ledger
from mainshare_client.sharing.state import Withdrawn, load_state, update_connection
from mainshare_client.sharing.transport import Transport
from mainshare_schemas.errors import HubError
from mainshare_schemas.messages import (
    CONTRIBUTION_ROUTE,
    MEMBER_ROUTE,
    MemberStatus,
    Withdrawal,
)

# Without this query, a hub answers with only the fields that older clients know.
_FULL_ANSWER = "full=true"


def fetch_status() -> MemberStatus:
    """Ask the hub what it holds about this member, and store the comparison with peers for the report.

    If the hub holds data again that the member has withdrawn, they are withdrawn again first. `take_notices` then has
    a notice of that.
    """
    member_status = _ask_for_status()
    withdrawn = load_state().connection.withdrawn
    if withdrawn and _has_come_back(member_status, withdrawn):
        _withdraw_again(withdrawn)
        member_status = _ask_for_status()
    update_connection(peers=member_status.peers)
    return member_status


def take_notices() -> list[str]:
    """Give the notices of what `fetch_status` has done by itself. Each is given once, so the caller must show it."""
    notices = load_state().connection.unread_notices
    if notices:
        update_connection(unread_notices=[])
    return notices


def news() -> list[str]:
    """Give notices of a rejected contribution or a repeated withdrawal, and refresh the comparison with peers.

    This follows a pull, which must not fail for its sake. So a hub that cannot be asked adds no notice.
    """
    connection = load_state().connection
    if not connection.contributed and not connection.withdrawn:
        return []
    try:
        receipt = fetch_status().contribution
    except HubError:
        receipt = None
    notices = take_notices()
    if receipt and receipt.status == "rejected":
        notices.append(f"The hub's administrator rejected your contribution. {receipt.reason or ''}")
    return notices


def withdraw() -> Withdrawal:
    """Have the hub delete the member's data and train without it, and forget the comparison with peers.

    The withdrawal is remembered, in case the hub is later restored from a backup that has the data.
    """
    withdrawal = _ask_to_delete()
    connection = load_state().connection
    digests = {sending.sha256 for sending in load_ledger().sent if sending.hub == connection.root_fingerprint}
    digests.update(withdrawal.digests)
    if connection.withdrawn:
        digests.update(connection.withdrawn.digests)
    withdrawn = Withdrawn(day=datetime.now(UTC).date(), digests=sorted(digests))
    update_connection(peers=None, withdrawn=withdrawn)
    return withdrawal


def _has_come_back(member_status: MemberStatus, withdrawn: Withdrawn) -> bool:
    """Tell whether the hub's latest contribution of the member's is one that it has withdrawn.

    The member may since have contributed from another machine, even the same bytes, and that must stay.
    """
    receipt = member_status.contribution
    if receipt is None or receipt.sha256 not in withdrawn.digests:
        return False
    # An older hub gives no date.
    return receipt.received is None or receipt.received <= withdrawn.day


def _withdraw_again(withdrawn: Withdrawn) -> None:
    withdrawal = _ask_to_delete()
    notice = (
        f"The hub again held the contribution that you withdrew on {withdrawn.day}, probably because it was restored "
        "from a backup. Mainshare has withdrawn it again, and the hub has deleted the data."
    )
    update_connection(unread_notices=[" ".join([notice, *withdrawal.in_words()])])


def _ask_for_status() -> MemberStatus:
    return _transport().call("GET", f"{MEMBER_ROUTE}?{_FULL_ANSWER}", MemberStatus)


def _ask_to_delete() -> Withdrawal:
    return _transport().call("DELETE", f"{CONTRIBUTION_ROUTE}?{_FULL_ANSWER}", Withdrawal)


def _transport() -> Transport:
    return Transport(load_state().connection)
