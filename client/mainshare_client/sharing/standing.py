"""A member's standing with its hub: asking what the hub holds, and having that deleted."""

from mainshare_client.sharing.state import load_state, update_connection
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
    """Ask the hub what it holds about this member, and store the comparison with peers for the report."""
    member_status = _transport().call("GET", f"{MEMBER_ROUTE}?{_FULL_ANSWER}", MemberStatus)
    update_connection(peers=member_status.peers)
    return member_status


def news() -> list[str]:
    """Give a notice if the hub has rejected this member's contribution, and refresh its comparison with peers.

    This follows a pull, which must not fail for its sake. So a hub that cannot be asked gives no notice.
    """
    if not load_state().connection.contributed:
        return []
    try:
        receipt = fetch_status().contribution
    except HubError:
        return []
    if receipt is None or receipt.status != "rejected":
        return []
    return [f"The hub's administrator rejected your contribution. {receipt.reason or ''}"]


def withdraw() -> Withdrawal:
    """Have the hub delete the member's data and train without it, and forget the comparison with peers."""
    withdrawal = _transport().call("DELETE", f"{CONTRIBUTION_ROUTE}?{_FULL_ANSWER}", Withdrawal)
    update_connection(peers=None)
    return withdrawal


def _transport() -> Transport:
    return Transport(load_state().connection)
