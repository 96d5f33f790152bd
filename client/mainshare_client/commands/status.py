"""`mainshare status`."""

from typing import TYPE_CHECKING

from mainshare_client.commands import options as o

if TYPE_CHECKING:
    from mainshare_schemas.messages import MemberStatus


def status(as_json: o.AsJson = False) -> None:
    """See what the hub holds of yours and why, and how you compare with your peers."""
    from mainshare_client.commands.terminal import say, say_json, warn
    from mainshare_client.sharing import contributing, describing
    from mainshare_client.sharing.ledger import load_ledger
    from mainshare_client.sharing.state import load_state
    from mainshare_schemas.errors import HubError

    ledger, hub = load_ledger(), load_state().connection
    try:
        member_status = contributing.fetch_status() if hub.token else None
    except HubError:
        # What was spent is known here, whatever the hub says.
        warn(*ledger.in_words())
        raise
    if as_json:
        say_json(
            {
                **(member_status.model_dump(mode="json") if member_status else {"member": None}),
                "epsilon_spent": ledger.spent,
            }
        )
        return
    if member_status:
        say(f"{member_status.member}, at {hub.url}", "bold")
        say("\n".join(describing.holdings(member_status)))
        warn(*describing.still_in_use(member_status))
        _show_peers(member_status)
    else:
        say(f"This machine trusts {hub.url}, and is not a member there. To contribute, ask for an invitation.")
    say("\n" + "\n".join(ledger.in_words()))


def _show_peers(member_status: "MemberStatus") -> None:
    from mainshare_client.commands.terminal import say, show_table

    if peers := member_status.peers:
        rows = [("all mains", peers.overall), *((material.words, band) for material, band in peers.by_material.items())]
        show_table(
            f"Your break rate beside the usual one of {peers.contributors} contributors", ("mains", "yours is"), rows
        )
        say(peers.meaning)
    elif member_status.why_no_peers:
        say(member_status.why_no_peers)
