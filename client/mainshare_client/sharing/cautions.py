"""Warnings before a contribution is sent. They are for the member alone, so they may use anything in its files."""

from mainshare_client.sharing.drafting import Draft
from mainshare_client.utility import Utility
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.disclosure.private import differs_from_records
from mainshare_schemas.messages import MemberStatus
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import MOST_YEARS, AnyPrivateSummary, PeriodSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

# A year or a period counts as missing from the log if less than this share of it was recorded.
_LEAST_SHARE_RECORDED = 0.75
# So does a year with no break, if the others have this many each.
_BREAKS_A_YEAR_TO_MISS_ONE = 5
# Late entries may multiply a year's breaks by so much, and add so many more, before the year counts as sent too early.
_GROWTH_BY_LATE_ENTRIES = 1.5
_LATE_ENTRIES = 2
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
    if draft.repeated_periods:
        warnings += _warnings_about_repeated_years(draft, utility)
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


def _warnings_about_repeated_years(draft: Draft, utility: Utility) -> list[str]:
    """Warn where the numbers that go again no longer fit the files, since nothing else would ever correct them."""
    records = utility.independent_records
    periods = draft.repeated_periods
    warnings: list[str] = []
    if not draft.new_years:
        warnings.append(f"This adds no year: you have already sent the years up to {periods[-1].last_year}.")

    # A log of the latest years alone says nothing of the earlier ones.
    window = utility.network.window
    covered = [
        period
        for period in periods
        if window.cut(period.first_year, period.last_year + 1).years >= _LEAST_SHARE_RECORDED * period.years
    ]
    if any(differs_from_records(period, records) for period in covered):
        sent_km = evidence_of(PeriodSummary.of(periods, None)).length_km
        length_km = utility.network.pipes.length_m.sum() / 1000
        problem = (
            f"Your files now differ much from what you sent for the same years. They have {length_km:,.0f} km of "
            f"mains, and that had about {sent_km:,.0f}. Check their units and materials before you send anything."
        )
        warnings.append(Message(problem, Remedy(Action.SEND_YEARS_AGAIN)))

    years = range(periods[0].first_year, periods[-1].last_year + 1)
    reports_then = {year: count for year, count in draft.reports_by_year.items() if year in years}
    reports_now = records.count_reports(years)
    for year, then in reports_then.items():
        now = reports_now.get(year, 0)
        if now > _GROWTH_BY_LATE_ENTRIES * then + _LATE_ENTRIES:
            problem = f"Your log now has {now:,} breaks in {year}, but had {then:,} when you sent that year."
            warnings.append(Message(problem, Remedy(Action.SEND_YEARS_AGAIN)))

    empty_years = [year for year, then in reports_then.items() if then == 0 and reports_now.get(year, 0) == 0]
    if missing_years := _years_missing_from_log(empty_years, utility.network):
        problem = (
            f"You have sent {', '.join(map(str, missing_years))}, which your log seems to lack. The hub takes that for "
            "time in which nothing broke."
        )
        warnings.append(Message(problem, Remedy(Action.STATE_YEARS_AND_SEND_AGAIN)))
    return warnings


def _years_missing_from_log(years: list[int], network: Network) -> list[int]:
    """List the years that the reader finds unrecorded. Only the member is told, so its guesses may be used here."""
    has_breaks_every_year = len(network.break_dates) >= _BREAKS_A_YEAR_TO_MISS_ONE * network.window.years
    years_with_breaks = set(network.break_dates.astype(int).tolist())
    missing = []
    for year in years:
        is_mostly_unrecorded = network.window.cut(year, year + 1).years < _LEAST_SHARE_RECORDED
        if is_mostly_unrecorded or (has_breaks_every_year and year not in years_with_breaks):
            missing.append(year)
    return missing


def warnings_about_what_is_held(draft: Draft, member_status: MemberStatus) -> list[str]:
    """Warn if a draft repeats numbers that the hub has not accepted, or would take later years from the hub."""
    warnings: list[str] = []
    receipt = member_status.contribution
    if receipt and receipt.status != "accepted" and draft.repeated_periods:
        problem = (
            f"Your last contribution is {receipt.status}, and this repeats its numbers, whatever your files now say."
        )
        warnings.append(Message(problem, Remedy(Action.SEND_YEARS_AGAIN)))

    summary = draft.contribution
    held_until = member_status.holds_periods_until or 0
    if isinstance(summary, PeriodSummary) and not summary.continues_held and summary.last_year < held_until:
        warnings.append(
            f"The hub holds your years up to {held_until}, and this would replace them by years up to "
            f"{summary.last_year}. Check that these are your latest files."
        )
    return warnings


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
