"""The only code that sends anything about a network."""

from urllib.parse import urlencode

from mainshare_client.sharing import ledger
from mainshare_client.sharing.state import load_state, note_about_hub
from mainshare_client.sharing.transport import Transport
from mainshare_client.utility import Utility
from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.private import bounded_sums
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.defaults import DEFAULT_EPSILON
from mainshare_schemas.errors import DataError, HubError
from mainshare_schemas.messages import (
    CONTRIBUTION_ROUTE,
    MAX_CONTRIBUTION_BYTES,
    MEMBER_ROUTE,
    MemberStatus,
    Receipt,
    Withdrawal,
)
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

OLDER_HUB = "This hub runs an older release of Mainshare, and can only take an exact summary."


def prepare(
    utility: Utility, *, records: bool = False, k: int | None = None, epsilon: float = DEFAULT_EPSILON
) -> Contribution:
    """Make a contribution, on this machine: records, an exact summary if there is a `k`, or else a private one."""
    window = utility.network.without_gaps().window
    only_unlinked = len(utility.network.unlinked) > 0 and len(utility.network.break_dates) == 0
    if window.end - window.start < 0.99 or only_unlinked:
        raise DataError(
            "A contribution needs at least a year of break records that link to pipes.",
            remedy=Remedy(Action.SEE_WHAT_WAS_READ),
        )
    if records:
        # They are summarised too, so that what the hub could not use is refused here.
        summarise(utility.network)
        return anonymous_records(utility.network)
    return exact_summary(utility.network, k) if k else ledger.drawn_once(bounded_sums(utility.network), epsilon)


def must_be_exact(member_status: MemberStatus, *, epsilon_was_given: bool) -> bool:
    """Tell whether the hub is too old for a private summary. Refuse if the member has reason to count on one."""
    if member_status.takes_private_summaries:
        return False
    # A hub that once took a private summary could feign age, to be sent an exact one by a script.
    if epsilon_was_given or ledger.load_ledger().has_sent_private(load_state().connection.root_fingerprint):
        raise HubError(f"{OLDER_HUB} Nothing was sent.", remedy=Remedy(Action.UPGRADE_HUB_OR_SEND_EXACT))
    return True


def fetch_status() -> MemberStatus:
    """Ask the hub what it holds of this member's, and keep the comparison with peers for the report."""
    answer = Transport(load_state().connection).call("GET", f"{MEMBER_ROUTE}?full=true", MemberStatus)
    note_about_hub(peers=answer.peers)
    return answer


def news() -> list[str]:
    """Give a contributor the word of a rejection, and renew its comparison. Failing to costs a pull nothing."""
    if not load_state().connection.contributed:
        return []
    try:
        latest = fetch_status().contribution
    except HubError:
        return []
    if latest is None or latest.status != "rejected":
        return []
    return [f"The hub's administrator rejected your contribution. {latest.reason or ''}"]


def send(contribution: Contribution, reference_name: str | None = None, terms: str | None = None) -> Receipt:
    """Upload a contribution. A name is consent to a reference model, and `terms` is the digest of those accepted."""
    content = contribution.to_bytes()
    if len(content) > MAX_CONTRIBUTION_BYTES:
        raise DataError(
            f"The contribution is over the limit of {MAX_CONTRIBUTION_BYTES // 2**20} MB. "
            "Send a summary instead of records."
        )
    options = {name: value for name, value in (("reference_name", reference_name), ("terms", terms)) if value}
    route = f"{CONTRIBUTION_ROUTE}?{urlencode(options)}" if options else CONTRIBUTION_ROUTE
    ledger.note_sending(contribution)
    receipt = Transport(load_state().connection).call("PUT", route, Receipt, content)
    # From now on the hub's models may have seen this network, which a backtest must know.
    note_about_hub(contributed=True)
    return receipt


def withdraw() -> Withdrawal:
    """Have the hub delete the member's data and train without it."""
    answer = Transport(load_state().connection).call("DELETE", f"{CONTRIBUTION_ROUTE}?full=true", Withdrawal)
    note_about_hub(peers=None)
    return answer
