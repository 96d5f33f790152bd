"""Warnings before a contribution is sent. They are for the member alone, so they may use anything in its files."""

from mainshare_client.sharing.drafting import Draft
from mainshare_client.utility import Utility
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.messages import MemberStatus
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import MOST_YEARS, AnyPrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

# A year counts as missing from the log if less than this share of it was recorded.
_LEAST_SHARE_OF_A_YEAR = 0.75
# So does a year with no break, if the others have this many each.
_BREAKS_A_YEAR_TO_MISS_ONE = 5
# The member is cautioned from this share of unlinked breaks up.
_CAUTION_UNLINKED_SHARE = 0.1
# It is also cautioned if a private summary tells less about its break rate than this many breaks without noise would.
_LEAST_CLEAR_BREAKS = 3


def warnings_about_files(draft: Draft, utility: Utility) -> list[str]:
    """Warn where a contribution will tell the hub less about a network than its member may think, or mislead it."""
    warnings: list[str] = []
    contribution = draft.contribution
    network = utility.network
    counted_years = [year for year in draft.new_years if year not in utility.independent_records.gaps]
    if draft.files_have_changed:
        problem = "Your files now differ much from what you sent for the same years, and this repeats the old numbers."
        warnings.append(Message(problem, Remedy(Action.SEND_YEARS_AGAIN)))
    if missing_years := _years_missing_from_log(counted_years, network):
        problem = (
            f"Your log seems to lack all or much of {', '.join(map(str, missing_years))}. The hub would take that for "
            "time in which nothing broke."
        )
        warnings.append(Message(problem, Remedy(Action.STATE_YEARS)))
    if isinstance(contribution, AnyPrivateSummary) and evidence_of(contribution).clear_breaks < _LEAST_CLEAR_BREAKS:
        problem = "So few breaks hardly show through the noise, and the hub will learn little from them."
        warnings.append(Message(problem, Remedy(Action.RAISE_EPSILON)))
    if caution := unlinked_caution(network):
        warnings.append(caution)
    return warnings


def _years_missing_from_log(years: list[int], network: Network) -> list[int]:
    """List the years that the reader finds unrecorded. Only the member is told, so its guesses may be used here."""
    has_breaks_every_year = len(network.break_dates) >= _BREAKS_A_YEAR_TO_MISS_ONE * network.window.years
    years_with_breaks = set(network.break_dates.astype(int).tolist())
    missing = []
    for year in years:
        is_mostly_unrecorded = network.window.cut(year, year + 1).years < _LEAST_SHARE_OF_A_YEAR
        if is_mostly_unrecorded or (has_breaks_every_year and year not in years_with_breaks):
            missing.append(year)
    return missing


def repeated_refusal_warnings(draft: Draft, member_status: MemberStatus) -> list[str]:
    """Warn if a draft repeats numbers that the hub has not accepted, since the member may think them mended."""
    receipt = member_status.contribution
    summary = draft.contribution
    if receipt is None or receipt.status == "accepted" or not isinstance(summary, AnyPrivateSummary):
        return []
    if summary.periods[0].first_year in draft.new_years:
        return []
    problem = f"Your last contribution is {receipt.status}, and this repeats its numbers, whatever your files now say."
    return [Message(problem, Remedy(Action.SEND_YEARS_AGAIN))]


def reference_model_warnings(member_status: MemberStatus, reference_name: str | None) -> list[str]:
    """Warn if a contribution under this name, or under none, would end the member's consent to its reference model."""
    present_name = member_status.contribution.reference_name if member_status.contribution else None
    if present_name in (None, reference_name):
        return []
    problem = f'This will revoke "{present_name}", the model of your data alone, for every member that uses it.'
    return [Message(problem, Remedy(Action.KEEP_REFERENCE_MODEL, {"name": str(present_name)}))]


def unlinked_caution(network: Network) -> str | None:
    """Warn if many breaks link to no pipe in the years that a private summary covers, since it leaves those out."""
    recent = network.since(network.window.end - MOST_YEARS)
    break_count = len(recent.unlinked) + len(recent.break_dates)
    unlinked_share = len(recent.unlinked) / max(break_count, 1)
    if unlinked_share < _CAUTION_UNLINKED_SHARE:
        return None
    return (
        f"{unlinked_share:.0%} of the recent breaks link to no pipe, and a contribution leaves those out. The "
        "comparison with peers may therefore flatter this network."
    )
