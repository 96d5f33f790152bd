"""Making and sending a contribution. This is the only code that sends anything about a network."""

from urllib.parse import urlencode

from mainshare_client.sharing import ledger
from mainshare_client.sharing.state import load_state, update_connection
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
    MemberStatus,
    Receipt,
)
from mainshare_schemas.network import Network
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

OLDER_HUB = "This hub runs an older release of Mainshare, and can only take an exact summary."

# Records that fall short of a year by no more than three days still count as a year.
_LEAST_YEARS_OF_RECORDS = 0.99


def prepare(
    utility: Utility, *, records: bool = False, k: int | None = None, epsilon: float = DEFAULT_EPSILON
) -> Contribution:
    """Make a contribution on this machine, without sending it. By default it is a private summary.

    Args:
        utility: The pipes and breaks.
        records: Whether to give single pipes and breaks, without ids or places, instead of a summary.
        k: If given, the summary is exact, and each of its groups covers at least this many pipes.
        epsilon: How much a private summary may reveal about one pipe. Lower hides more.

    Raises:
        DataError: If there is less than a year of records, or none of the breaks links to a pipe.
    """
    network = utility.network
    _check_records(network)
    if records:
        # They are summarised too, so that what the hub could not use is refused here.
        summarise(network)
        return anonymous_records(network)
    if k:
        return exact_summary(network, k)
    return ledger.load_or_draw_summary(bounded_sums(network), epsilon)


def _check_records(network: Network) -> None:
    window = network.without_gaps().window
    is_too_short = window.end - window.start < _LEAST_YEARS_OF_RECORDS
    has_only_unlinked_breaks = len(network.unlinked) > 0 and len(network.break_dates) == 0
    if is_too_short or has_only_unlinked_breaks:
        raise DataError(
            "A contribution needs at least a year of break records that link to pipes.",
            remedy=Remedy(Action.SEE_WHAT_WAS_READ),
        )


def must_be_exact(member_status: MemberStatus, *, epsilon_was_given: bool) -> bool:
    """Tell whether the hub is too old for a private summary, so that an exact one must take its place.

    Raises:
        HubError: If it is too old, and the member has reason to count on a private summary: it has asked for an
            epsilon, or has sent this hub such a summary before.
    """
    if member_status.takes_private_summaries:
        return False
    # A hub that once took a private summary could pretend to be old, to be sent an exact one by a script.
    if epsilon_was_given or _has_sent_private_summary():
        raise HubError(f"{OLDER_HUB} Nothing was sent.", remedy=Remedy(Action.UPGRADE_HUB_OR_SEND_EXACT))
    return True


def _has_sent_private_summary() -> bool:
    return ledger.load_ledger().has_sent_private(load_state().connection.root_fingerprint)


def send(contribution: Contribution, reference_name: str | None = None, terms: str | None = None) -> Receipt:
    """Enter a contribution in the ledger, and upload it.

    Args:
        contribution: The result of `prepare`.
        reference_name: Giving a name is consent to a reference model, which is trained on this member's data alone.
        terms: The SHA-256 of the hub's terms, if the member accepts them with this upload.

    Raises:
        DataError: If the contribution is too large.
        HubError: If the hub cannot be reached, or refuses.
    """
    content = contribution.to_bytes()
    if len(content) > MAX_CONTRIBUTION_BYTES:
        raise DataError(
            f"The contribution is over the limit of {MAX_CONTRIBUTION_BYTES // 2**20} MB. "
            "Send a summary instead of records."
        )
    parameters = {"reference_name": reference_name, "terms": terms}
    query = urlencode({name: value for name, value in parameters.items() if value})
    route = f"{CONTRIBUTION_ROUTE}?{query}" if query else CONTRIBUTION_ROUTE

    ledger.record_sending(contribution)
    receipt = Transport(load_state().connection).call("PUT", route, Receipt, content)
    # From now on the hub's models may have been trained on this network, which a backtest must know.
    update_connection(contributed=True)
    return receipt
