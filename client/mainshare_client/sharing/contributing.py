"""The only code that sends anything about a network, and the plain account of what that is."""

from urllib.parse import urlencode

from mainshare_client.reading.utility import Utility
from mainshare_client.sharing.state import changing_state, load_state
from mainshare_client.sharing.transport import Transport
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.disclosure.summary import summarise
from mainshare_schemas.contribution import Contribution, Summary
from mainshare_schemas.defaults import DEFAULT_K
from mainshare_schemas.errors import DataError
from mainshare_schemas.messages import CONTRIBUTION_ROUTE, MAX_CONTRIBUTION_BYTES, Receipt, Withdrawal
from mainshare_schemas.years import to_date


def prepare(utility: Utility, *, records: bool = False, k: int = DEFAULT_K) -> Contribution:
    """Make a contribution, on this machine."""
    window = utility.network.without_gaps().window
    only_unlinked = len(utility.network.unlinked) > 0 and len(utility.network.break_dates) == 0
    if window.end - window.start < 0.99 or only_unlinked:
        raise DataError(
            "A contribution needs at least a year of break records that link to pipes. "
            "Run `mainshare validate` to see what was read."
        )
    # Records are summarised too, so that what the hub could not use is refused here.
    summary = summarise(utility.network, k)
    return anonymous_records(utility.network) if records else summary


def describe(contribution: Contribution) -> list[str]:
    """Say in plain words what a contribution holds."""
    if isinstance(contribution, Summary):
        years = contribution.years
        frost = (
            []
            if contribution.freezing_index is None
            else ["- your usual winter's freezing index, to the nearest 100 degree-days"]
        )
        return [
            f"A summary of {contribution.pipes:,} pipes ({contribution.length_km:,.1f} km) and {contribution.breaks:,} "
            f"breaks, {years.first_year[0]} to {years.last_year[-1]}:",
            f"- {len(contribution.cohorts):,} groups of pipes by material, diameter, length, year laid and age",
            f"- {len(contribution.history):,} coarser groups, by number of earlier breaks",
            f"- {len(years):,} yearly totals",
            *frost,
            f"Each group covers at least {contribution.k} pipes, and gives their means, their km-years and their "
            "breaks.",
            "It holds no pipe id, coordinate, address, free text or date of a break.",
        ]
    window, extra = contribution.window, [*contribution.pipes.covariates]
    return [
        f"Records of {len(contribution.pipes):,} single pipes and {len(contribution.breaks):,} single breaks, "
        f"{to_date(window.start)} to {to_date(window.end - 1e-6)}:",
        "- each pipe's material, diameter, length, and dates of laying and retirement",
        "- the date of each break, and which of those pipes it was on",
        *([f"- these further columns: {', '.join(extra)}"] if extra else []),
        *(
            [f"- monthly {', '.join(contribution.series.values)}, which may show your region"]
            if contribution.series
            else []
        ),
        "They hold no pipe id, coordinate or address, but someone who knows your network could recognise a pipe.",
    ]


def send(contribution: Contribution, reference_name: str | None = None) -> Receipt:
    """Upload a contribution, which replaces the member's last. A name is consent to a reference model."""
    content = contribution.to_bytes()
    if len(content) > MAX_CONTRIBUTION_BYTES:
        raise DataError(
            f"The contribution is over the limit of {MAX_CONTRIBUTION_BYTES // 2**20} MB. "
            "Send a summary instead of records."
        )
    query = f"?{urlencode({'reference_name': reference_name})}" if reference_name else ""
    receipt = Transport(load_state().connection).call("PUT", CONTRIBUTION_ROUTE + query, Receipt, content)
    # From now on the hub's models may have seen this network, which a backtest must know.
    with changing_state() as state:
        state.model_copy(update={"hub": state.connection.model_copy(update={"contributed": True})}).save()
    return receipt


def withdraw() -> Withdrawal:
    """Have the hub delete the member's data and train without it."""
    return Transport(load_state().connection).call("DELETE", CONTRIBUTION_ROUTE, Withdrawal)
