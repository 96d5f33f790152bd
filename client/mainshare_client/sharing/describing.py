"""What a contribution holds, and what has become of it, in plain words.

The commands and the app show the same lines. A line may be a `Message`, whose remedy each of them words in its own
way, so the lines are handed over as a list and never joined here.
"""

from mainshare_client.sharing.ledger import explain_epsilon
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.contribution import Contribution, Records, Summary
from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN
from mainshare_schemas.messages import Kept, MemberStatus, Receipt
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import MOST_YEARS, PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed
from mainshare_schemas.years import to_date

_NOTHING_IDENTIFYING = "It holds no pipe id, coordinate, address, free text or date of a break."
# The member is cautioned from this share of unlinked breaks up.
_CAUTION_UNLINKED_SHARE = 0.1
# It is also cautioned if a private summary tells less about its break rate than this many breaks without noise would.
_LEAST_CLEAR_BREAKS = 3


def describe(contribution: Contribution) -> list[str]:
    """Give the lines that a member reads before it agrees to send a contribution: what it holds, and what it hides."""
    if isinstance(contribution, Records):
        return _describe_records(contribution)
    if isinstance(contribution, Summary):
        return _describe_exact_summary(contribution)
    return _describe_private_summary(contribution)


def _describe_private_summary(summary: PrivateSummary) -> list[str]:
    return [
        f"A private summary of {summary.first_year} to {summary.last_year}, with random noise in every count:",
        f"- km-years and breaks in {len(summary.break_parts):,} fixed groups by material, year laid and diameter",
        "- your number of pipes, and their length",
        *_freezing_index_lines(summary),
        prefixed(f"Its epsilon is {summary.epsilon:g}.", explain_epsilon(summary.epsilon)),
        _NOTHING_IDENTIFYING,
    ]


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


def _freezing_index_lines(summary: Summary | PrivateSummary) -> list[str]:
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


def cautions(contribution: Contribution, network: Network) -> list[str]:
    """Warn where a contribution will tell the hub less about a network than its member may think."""
    warnings: list[str] = []
    if isinstance(contribution, PrivateSummary) and evidence_of(contribution).clear_breaks < _LEAST_CLEAR_BREAKS:
        problem = "So few breaks hardly show through the noise, and the hub will learn little from them."
        warnings.append(Message(problem, Remedy(Action.RAISE_EPSILON)))
    if caution := unlinked_caution(network):
        warnings.append(caution)
    return warnings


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
