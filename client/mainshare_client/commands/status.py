"""`mainshare status`."""

from typing import TYPE_CHECKING

from mainshare_client.commands import parameters

if TYPE_CHECKING:
    from mainshare_schemas.messages import MemberStatus


def status(as_json: parameters.AsJson = False) -> None:
    """See what the hub holds of yours and why, and how you compare with your peers."""
    from mainshare_client.commands.terminal import show_json, show_line, warn
    from mainshare_client.sharing import describing, standing
    from mainshare_client.sharing.ledger import load_ledger
    from mainshare_client.sharing.state import load_state
    from mainshare_schemas.errors import HubError

    ledger = load_ledger()
    hub = load_state().connection
    try:
        member_status = standing.fetch_status() if hub.token else None
    except HubError:
        # What was spent is known here, whatever the hub says.
        warn(*ledger.in_words())
        raise

    warn(*standing.take_notices())
    if as_json:
        answer = member_status.model_dump(mode="json") if member_status else {"member": None}
        show_json(
            {**answer, "epsilon_spent": ledger.spent_on_a_pipe, "epsilon_spent_on_a_break": ledger.spent_on_a_break}
        )
        return

    if member_status:
        show_line(f"{member_status.member}, at {hub.url}", "bold")
        show_line("\n".join(describing.holdings(member_status)))
        warn(*describing.still_in_use(member_status))
        _show_peers(member_status)
    else:
        show_line(f"This machine trusts {hub.url}, and is not a member there. To contribute, ask for an invitation.")
    show_line("\n" + "\n".join(ledger.in_words()))


def _show_peers(member_status: "MemberStatus") -> None:
    from mainshare_client.commands.terminal import show_line, show_table

    peers = member_status.peers
    if peers:
        title = f"Your break rate beside the usual one of {peers.contributors} contributors"
        material_rows = [(material.label, band) for material, band in peers.by_material.items()]
        show_table(title, ("mains", "yours is"), [("all mains", peers.overall), *material_rows])
        show_line(peers.meaning)
    elif member_status.why_no_peers:
        show_line(member_status.why_no_peers)
