"""What a contribution holds, and what has become of it, in plain words.

The commands and the app show the same lines. A line may be a `Message`, whose remedy each of them words in its own
way, so the lines are handed over as a list and never joined here.
"""

from mainshare_client.sharing.drafting import Draft
from mainshare_client.sharing.ledger import MOST_EPSILON_IN_ODDS, Ledger, explain_epsilons, load_ledger
from mainshare_schemas.contribution import Records, Summary
from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN
from mainshare_schemas.messages import Kept, MemberStatus, Receipt
from mainshare_schemas.private_summary import AnyPrivateSummary, PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed
from mainshare_schemas.years import to_date, year_span

_NOTHING_IDENTIFYING = "It holds no pipe id, coordinate, address, free text or date of a break."
_OUTSIDE_THE_PROOF = (
    "The proof takes as given how your files are read, which is guessed from all their rows unless you have set it: "
    "columns, units, codes, street names, the coordinate system, and whether most breaks give a pipe's id. Nor does it "
    "hide whether you send at all."
)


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
    if earlier := draft.repeated_periods:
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
