"""What a contribution holds, and what has become of it, in plain words.

The commands and the app show the same lines. A line may be a `Message`, whose remedy each of them words in its own
way, so the lines are handed over as a list and never joined here.
"""

from mainshare_client.sharing.drafting import Draft
from mainshare_client.sharing.ledger import MOST_EPSILON_IN_ODDS, Ledger, explain_epsilons, load_ledger
from mainshare_client.utility import Utility
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.contribution import Records, Summary
from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN
from mainshare_schemas.messages import Kept, MemberStatus, Receipt
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import MOST_YEARS, AnyPrivateSummary, PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed
from mainshare_schemas.years import to_date, year_span

_NOTHING_IDENTIFYING = "It holds no pipe id, coordinate, address, free text or date of a break."
_OUTSIDE_THE_PROOF = (
    "The proof takes as given how your files are read, which is guessed from all their rows unless you have set it: "
    "columns, units, codes, street names, the coordinate system, and whether most breaks give a pipe's id. Nor does it "
    "hide whether you send at all."
)
# A year counts as missing from the log if less than this share of it was recorded.
_LEAST_SHARE_OF_A_YEAR = 0.75
# So does a year with no break, if the others have this many each.
_BREAKS_A_YEAR_TO_MISS_ONE = 5
# The member is cautioned from this share of unlinked breaks up.
_CAUTION_UNLINKED_SHARE = 0.1
# It is also cautioned if a private summary tells less about its break rate than this many breaks without noise would.
_LEAST_CLEAR_BREAKS = 3


def describe(draft: Draft) -> list[str]:
    """Give the lines that a member reads before it agrees to send a contribution: what it holds, and what it hides."""
    contribution = draft.contribution
    if isinstance(contribution, Records):
        return _describe_records(contribution)
    if isinstance(contribution, Summary):
        return _describe_exact_summary(contribution)
    first_year = contribution.periods[0].first_year
    return [
        f"A private summary of {year_span(first_year, contribution.last_year)}, with random noise in every count:",
        f"- km-years and breaks in {len(contribution.break_parts):,} fixed groups by material, year laid and diameter",
        "- your number of pipes, and their length",
        *_linking_lines(contribution),
        *_freezing_index_lines(contribution),
        _NOTHING_IDENTIFYING,
        *_describe_years(draft, contribution),
        *_describe_costs(draft),
    ]


def _linking_lines(summary: AnyPrivateSummary) -> list[str]:
    if isinstance(summary, PrivateSummary):
        return []
    return [f"- that most of your breaks {'give' if summary.linked_by_id else 'do not give'} the id of one pipe"]


def _describe_years(draft: Draft, summary: AnyPrivateSummary) -> list[str]:
    """Say which years were sent before, and how the new ones were settled."""
    lines: list[str] = []
    earlier = [period for period in summary.periods if period.first_year not in draft.new_years]
    if earlier:
        span = year_span(earlier[0].first_year, earlier[-1].last_year)
        repeated = f"The numbers of {span} are the very ones that you sent before, so they cost nothing more."
        lines.append(Message(repeated, Remedy(Action.SEND_YEARS_AGAIN)))
    if draft.years_were_chosen:
        years = draft.new_years
        outcome = f"gave {year_span(years[0], years[-1])}" if years else "added no year"
        chosen = (
            "The years were not stated, and your first and last breaks must not show. So they were drawn by lot, "
            f"which {outcome}. A lot can miss, and it leaves more noise in the counts."
        )
        lines.append(Message(chosen, Remedy(Action.STATE_YEARS)))
    if isinstance(summary, PrivateSummary):
        lines.append(
            "This hub runs an older release of Mainshare, which needs all the years each time, at a higher cost for a "
            "pipe. Ask its administrator to upgrade it."
        )
    return lines


def _describe_costs(draft: Draft) -> list[str]:
    """Say what sending would spend, what that means, and what the proof leaves out."""
    before = load_ledger()
    after = before.with_costs(draft.costs)
    if len(after.costs) == len(before.costs):
        return ["You have sent all these numbers before, so this spends nothing more."]

    alone = Ledger().with_costs(draft.costs)
    meaning = explain_epsilons(alone.spent_on_a_break, alone.spent_on_a_pipe)
    if alone.spent_on_a_pipe > MOST_EPSILON_IN_ODDS:
        meaning = Message(meaning, Remedy(Action.LOWER_EPSILON))
    lines: list[str] = [prefixed(f"It spends {alone.totals_in_words}.", meaning)]
    if draft.breaks_are_shared:
        lines.append(
            "Some of your breaks could be on any of several pipes, and each of those counts for one, by lot. That "
            "raises the cost for a pipe, and the proof hides such breaks one at a time, not all of a pipe's together."
        )
    lines.append(_OUTSIDE_THE_PROOF)
    if before.spent_on_a_pipe:
        lines.append(f"With all that you have sent before, the totals will be {after.totals_in_words}.")
    return lines


def _describe_exact_summary(summary: Summary) -> list[str]:
    years = summary.years
    return [
        f"An exact summary of {summary.pipes:,} pipes ({summary.length_km:,.1f} km) and {summary.breaks:,} breaks, "
        f"{years.first_year[0]} to {years.last_year[-1]}:",
        f"- {len(summary.cohorts):,} groups of pipes by material, diameter, length, year laid and age",
        f"- {len(summary.history):,} coarser groups, by number of earlier breaks",
        f"- {len(years):,} yearly totals",
        *_freezing_index_lines(summary),
        f"Each group covers at least {summary.k} pipes, and gives their means, their km-years and their breaks.",
        "It has no noise, and so no proof of privacy: a group without breaks shows that none of its pipes broke.",
        _NOTHING_IDENTIFYING,
    ]


def _freezing_index_lines(summary: Summary | AnyPrivateSummary) -> list[str]:
    if summary.freezing_index is None:
        return []
    return ["- your usual winter's freezing index, to the nearest 100 degree-days"]


def _describe_records(records: Records) -> list[str]:
    first_day = to_date(records.window.start)
    last_day = records.window.last_day
    lines = [
        f"Records of {len(records.pipes):,} single pipes and {len(records.breaks):,} single breaks, "
        f"{first_day} to {last_day}:",
        "- each pipe's material, diameter, length, and dates of laying and retirement",
        "- the date of each break, and which of those pipes it was on",
    ]
    if records.pipes.covariates:
        lines.append(f"- these further columns: {', '.join(records.pipes.covariates)}")
    if records.series:
        lines.append(f"- monthly {', '.join(records.series.values)}, which may show your region")
    lines.append(
        "They hold no pipe id, coordinate or address, but someone who knows your network could recognise a pipe."
    )
    return lines


def cautions(draft: Draft, utility: Utility) -> list[str]:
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


def holdings(member_status: MemberStatus) -> list[str]:
    """List what the hub holds about a member, and why: its contributions, its consents and its e-mail address."""
    receipt = member_status.contribution
    if member_status.kept:
        lines = ["The hub holds:", *map(_describe_kept, member_status.kept)]
    elif receipt:
        # An older hub lists nothing as kept, and gives only the receipt of the latest contribution.
        digest = receipt.sha256[:DIGEST_DIGITS_SHOWN]
        concerns = " ".join(receipt.concerns)
        lines = ["The hub holds:", f"- your {receipt.kind}, SHA-256 {digest}: {receipt.status}. {concerns}"]
    else:
        lines = ["The hub holds no data about your network."]

    if receipt and receipt.reference_name:
        lines.append(f'- your consent to a model of your data alone, named "{receipt.reference_name}"')
    if member_status.email:
        lines.append(f"It sends your notices to {member_status.email}.")

    terms = member_status.terms
    if terms and terms.accepted:
        lines.append(f"You accepted its terms on {terms.accepted}.")
    elif terms:
        lines.append("It has terms that you have not accepted.")
    return lines


def _describe_kept(kept: Kept) -> str:
    if kept.epsilon:
        kind = f"a private summary (epsilon {kept.epsilon:g})"
    elif kept.kind == "summary":
        kind = "an exact summary"
    else:
        kind = "records"
    return f"- {kind} of {kept.received}, SHA-256 {kept.sha256[:DIGEST_DIGITS_SHOWN]}: {kept.status}. {kept.why}"


def still_in_use(member_status: MemberStatus) -> list[str]:
    """Warn of any current models that were trained on data which the member withdrew, or which were rejected."""
    if not member_status.still_in:
        return []
    return [
        "Still current, and trained on data of yours that were withdrawn or rejected: "
        f"{', '.join(member_status.still_in)}. The administrator has been told."
    ]


def warnings_about_receipt(receipt: Receipt) -> list[str]:
    """Warn if the hub has stored a contribution but does not use it, and give the hub's reasons."""
    if receipt.status == "quarantined":
        return [f"It waits for the hub's administrator, and is not used for now. {' '.join(receipt.concerns)}"]
    if receipt.status == "rejected":
        return [f"It was rejected by the hub's administrator, and is not used. {receipt.reason or ''}"]
    return []
