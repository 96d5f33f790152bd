"""Making and sending a contribution. This is the only code that sends anything about a network."""

from urllib.parse import urlencode

from mainshare_client.sharing import ledger
from mainshare_client.sharing.drafting import Draft, Request, draft_for_older_hub, draft_periods
from mainshare_client.sharing.state import load_state, update_connection
from mainshare_client.sharing.transport import Transport
from mainshare_client.utility import Utility
from mainshare_models.disclosure.exact import exact_summary
from mainshare_models.disclosure.private import check_epsilon
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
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

# Records that fall short of a year by no more than three days still count as a year.
_LEAST_YEARS_OF_RECORDS = 0.99


def prepare(
    utility: Utility,
    member_status: MemberStatus | None = None,
    *,
    records: bool = False,
    k: int | None = None,
    request: Request | None = None,
) -> Draft:
    """Make a contribution on this machine, without sending it. By default it is a private summary.

    Args:
        utility: The pipes and breaks.
        member_status: The hub's answer, which says what it can take and holds. A dry run has none.
        records: Whether to give single pipes and breaks, without ids or places, instead of a summary.
        k: If given, the summary is exact, and each of its groups covers at least this many pipes.
        request: What is asked of a private summary.

    Raises:
        DataError: If there is less than a year of records, or none of the breaks links to a pipe.
        HubError: If a private summary is wanted, and the hub is too old for one.
    """
    network = utility.network
    _check_records(network)
    if records:
        # They are summarised too, so that what the hub could not use is refused here.
        summarise(network)
        return Draft(anonymous_records(network))
    if k:
        return Draft(exact_summary(network, k))

    request = (request or Request()).with_years_of(utility.files)
    check_epsilon(request.epsilon)
    if member_status is None or member_status.takes_periods:
        held_until = member_status.holds_periods_until if member_status else None
        return draft_periods(utility.independent_records, request, held_until)
    _check_older_hub(member_status)
    return draft_for_older_hub(utility.independent_records, request)


def _check_records(network: Network) -> None:
    window = network.without_gaps().window
    is_too_short = window.end - window.start < _LEAST_YEARS_OF_RECORDS
    has_only_unlinked_breaks = len(network.unlinked) > 0 and len(network.break_dates) == 0
    if is_too_short or has_only_unlinked_breaks:
        raise DataError(
            "A contribution needs at least a year of break records that link to pipes.",
            remedy=Remedy(Action.SEE_WHAT_WAS_READ),
        )


def _check_older_hub(member_status: MemberStatus) -> None:
    """Refuse a hub that would get more than the member counts on. It could only be pretending to be old."""
    if not member_status.takes_private_summaries:
        problem = "This hub says that it runs an older release of Mainshare, and can only take an exact summary."
    elif ledger.periods_sent():
        problem = "This hub has taken your years in periods before, and now says that it is too old for that."
    else:
        return
    raise HubError(f"{problem} Nothing was sent.", remedy=Remedy(Action.UPGRADE_HUB_OR_SEND_EXACT))


def send(draft: Draft, reference_name: str | None = None, terms: str | None = None) -> Receipt:
    """Enter a contribution in the ledger, and upload it.

    Args:
        draft: The result of `prepare`.
        reference_name: Giving a name is consent to a reference model, which is trained on this member's data alone.
        terms: The SHA-256 of the hub's terms, if the member accepts them with this upload.

    Raises:
        DataError: If the contribution is too large.
        HubError: If the hub cannot be reached, or refuses.
    """
    content = draft.contribution.to_bytes()
    if len(content) > MAX_CONTRIBUTION_BYTES:
        raise DataError(
            f"The contribution is over the limit of {MAX_CONTRIBUTION_BYTES // 2**20} MB. "
            "Send a summary instead of records."
        )
    parameters = {"reference_name": reference_name, "terms": terms}
    query = urlencode({name: value for name, value in parameters.items() if value})
    route = f"{CONTRIBUTION_ROUTE}?{query}" if query else CONTRIBUTION_ROUTE

    ledger.record_sending(draft.contribution, draft.costs, draft.reports_by_year)
    # From now on, data at the hub are not a withdrawal that has been undone.
    update_connection(withdrawn=None)
    receipt = Transport(load_state().connection).call("PUT", route, Receipt, content)
    # From now on the hub's models may have been trained on this network, which a backtest must know.
    update_connection(contributed=True)
    return receipt
