"""What a contribution holds, and what has become of it, in plain words."""

from mainshare_client.sharing.ledger import meaning
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas import private_summary as grid
from mainshare_schemas.contribution import Contribution, Records, Summary
from mainshare_schemas.messages import MemberStatus, Receipt
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed
from mainshare_schemas.years import to_date

_NOTHING_NAMED = "It holds no pipe id, coordinate, address, free text or date of a break."
_LEAST_SHARE_UNLINKED = 0.1
_LEAST_CLEAR_BREAKS = 3


def describe(contribution: Contribution) -> list[str]:
    """Give the lines that a member reads before it agrees."""
    if isinstance(contribution, Records):
        return _records(contribution)
    frost = "- your usual winter's freezing index, to the nearest 100 degree-days"
    lines, promises = _exact(contribution) if isinstance(contribution, Summary) else _private(contribution)
    return [*lines, *[frost] * (contribution.freezing_index is not None), *promises, _NOTHING_NAMED]


def cautions(contribution: Contribution, network: Network) -> list[str]:
    """Say where a contribution will tell the hub less than its member may think."""
    found: list[str] = []
    if isinstance(contribution, PrivateSummary) and evidence_of(contribution).clear_breaks < _LEAST_CLEAR_BREAKS:
        problem = "So few breaks hardly show through the noise, and the hub will learn little from them."
        found.append(Message(problem, Remedy(Action.RAISE_EPSILON)))
    if caution := unlinked_caution(network):
        found.append(caution)
    return found


def unlinked_caution(network: Network) -> str | None:
    """Warn if many breaks of the latest years are missing from a contribution."""
    recent = network.since(network.window.end - grid.MOST_YEARS)
    share = len(recent.unlinked) / max(len(recent.unlinked) + len(recent.break_dates), 1)
    if share < _LEAST_SHARE_UNLINKED:
        return None
    return (
        f"{share:.0%} of the recent breaks link to no pipe, and a contribution leaves those out. The comparison with "
        "peers may therefore flatter this network."
    )


def _private(summary: PrivateSummary) -> tuple[list[str], list[str]]:
    return [
        f"A private summary of {summary.first_year} to {summary.last_year}, with random noise in every count:",
        f"- km-years and breaks in {len(summary.break_parts):,} fixed groups by material, year laid and diameter",
        "- your number of pipes, and their length",
    ], [prefixed(f"Its epsilon is {summary.epsilon:g}.", meaning(summary.epsilon))]


def _exact(summary: Summary) -> tuple[list[str], list[str]]:
    years = summary.years
    return [
        f"An exact summary of {summary.pipes:,} pipes ({summary.length_km:,.1f} km) and {summary.breaks:,} breaks, "
        f"{years.first_year[0]} to {years.last_year[-1]}:",
        f"- {len(summary.cohorts):,} groups of pipes by material, diameter, length, year laid and age",
        f"- {len(summary.history):,} coarser groups, by number of earlier breaks",
        f"- {len(years):,} yearly totals",
    ], [
        f"Each group covers at least {summary.k} pipes, and gives their means, their km-years and their breaks.",
        "It has no noise, and so no proof of privacy: a group without breaks shows that none of its pipes broke.",
    ]


def _records(records: Records) -> list[str]:
    window, extra, series = records.window, [*records.pipes.covariates], records.series
    return [
        f"Records of {len(records.pipes):,} single pipes and {len(records.breaks):,} single breaks, "
        f"{to_date(window.start)} to {to_date(window.end - 1e-6)}:",
        "- each pipe's material, diameter, length, and dates of laying and retirement",
        "- the date of each break, and which of those pipes it was on",
        *([f"- these further columns: {', '.join(extra)}"] if extra else []),
        *([f"- monthly {', '.join(series.values)}, which may show your region"] if series else []),
        "They hold no pipe id, coordinate or address, but someone who knows your network could recognise a pipe.",
    ]


def holdings(member_status: MemberStatus) -> list[str]:
    """Say what the hub holds of a member's, and why."""
    latest, terms = member_status.contribution, member_status.terms
    lines = ["The hub holds:" if latest or member_status.kept else "The hub holds no data about your network."]
    for kept in member_status.kept:
        exact = "an exact summary" if kept.kind == "summary" else "records"
        kind = f"a private summary (epsilon {kept.epsilon:g})" if kept.epsilon else exact
        lines.append(f"- {kind} of {kept.received}, SHA-256 {kept.sha256[:16]}: {kept.status}. {kept.why}")
    if latest and not member_status.kept:
        # An older hub tells no more than this.
        lines.append(
            f"- your {latest.kind}, SHA-256 {latest.sha256[:16]}: {latest.status}. {' '.join(latest.concerns)}"
        )
    if latest and latest.reference_name:
        lines.append(f'- your consent to a model of your data alone, named "{latest.reference_name}"')
    if member_status.email:
        lines.append(f"It sends your notices to {member_status.email}.")
    if terms:
        lines.append(
            f"You accepted its terms on {terms.accepted}."
            if terms.accepted
            else "It has terms that you have not accepted."
        )
    return lines


def still_in_use(member_status: MemberStatus) -> list[str]:
    """Warn of current models that hold what the member has taken back."""
    words = "Still current, and trained on data of yours that were withdrawn or rejected"
    return (
        [f"{words}: {', '.join(member_status.still_in)}. The administrator has been told."]
        if member_status.still_in
        else []
    )


def reception(receipt: Receipt) -> list[str]:
    """Warn if a contribution that the hub has stored is not in use."""
    return {
        "accepted": [],
        "quarantined": [f"It waits for the hub's administrator, and is not used for now. {' '.join(receipt.concerns)}"],
        "rejected": [f"It was rejected by the hub's administrator, and is not used. {receipt.reason or ''}"],
    }[receipt.status]
