"""What the hub holds of one member and why, and how that member compares with its peers."""

import numpy as np

from mainshare_hub.contributions.consent import terms_for
from mainshare_hub.contributions.intake import held_periods, receipt_for
from mainshare_hub.contributions.stored_totals import totals_by_member
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.store.tables import Member, Release, Upload, utc_now
from mainshare_models.judging.peers import Counts, compare_members
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.messages import Kept, MemberStatus, PeerComparison
from mainshare_schemas.years import year_span

# A comparison needs this many contributors, counting the member itself. So does each material within it.
_MIN_PEERS = 5
TOO_FEW_BREAKS = "too few breaks to tell"

_BANDS = ("far lower", "lower", "about the same", "higher", "far higher")
# The ratios of observed to expected breaks at which one band gives way to the next.
_BAND_EDGES = (1 / 2, 3 / 4, 4 / 3, 2)
_MEANING_OF_BANDS = (
    "It allows for your mix of materials, sizes and years laid. Higher means clearly over 4/3 of the usual rate, and "
    "lower under 3/4; far means beyond twice or half. About the same means that no clear difference shows; with few "
    "breaks, a real one can be missed. Climate, ground and what gets recorded all play a part."
)
# A band is the one nearest to "about the same" that lies within this many standard errors.
_STANDARD_ERRORS = 1.0
# Past this relative error, even half or twice the usual rate could pass for the same.
_MAX_RELATIVE_ERROR = 0.35
# A ratio past that error is still given a band if it differs by this many standard errors.
_STANDARD_ERRORS_IF_VAGUE = 2.0


def describe_member(hub: Hub, member_id: int) -> MemberStatus:
    """Tell a member everything that the hub holds about it."""
    with hub.transaction() as session:
        member = session.get_one(Member, member_id)
        releases = list_current_releases(session)
    peers = _compare_with_peers(hub, member)
    periods = held_periods(hub, member_id)
    return MemberStatus(
        member=member.name,
        contribution=receipt_for(member, member.latest_upload) if member.latest_upload else None,
        takes_private_summaries=True,
        takes_periods=True,
        holds_periods_until=periods.last_year if periods else None,
        kept=[_describe_kept_upload(upload, releases) for upload in reversed(member.uploads)],
        still_in=[release.label for release in releases if member.id in release.taken_back],
        email=member.email,
        terms=terms_for(hub, member),
        peers=peers if isinstance(peers, PeerComparison) else None,
        why_no_peers=peers if isinstance(peers, str) else None,
    )


def peer_bands(counts: Counts) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
    """Put each ratio of observed to expected breaks into a band, claiming no more than the counts can bear.

    Returns:
        An array of the counts' shape, which holds the name of a band or `TOO_FEW_BREAKS`.
    """
    band = _band_names(counts, _STANDARD_ERRORS)
    standard_error = np.sqrt(counts.expected + counts.noise)
    is_vague = standard_error >= _MAX_RELATIVE_ERROR * counts.expected
    cautious_band = _band_names(counts, _STANDARD_ERRORS_IF_VAGUE)
    band_if_vague = np.where(cautious_band == "about the same", TOO_FEW_BREAKS, cautious_band)
    return np.where(is_vague, band_if_vague, band)


def _band_names(counts: Counts, standard_errors: float) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
    """Name the band of the ratio nearest to 1 that lies within so many standard errors of each observed ratio."""
    return np.array(_BANDS)[np.digitize(counts.ratio_beyond_chance(standard_errors), _BAND_EDGES)]


def _compare_with_peers(hub: Hub, member: Member) -> PeerComparison | str:
    """Return the member's bands, overall and by material, or else a sentence on why it has none."""
    if not member.accepted_upload:
        return "Contributors alone get a comparison with their peers."
    pool = totals_by_member(hub)
    if len(pool) < _MIN_PEERS or member.id not in pool:
        return f"A comparison with peers needs {_MIN_PEERS} contributors, and the hub has {len(pool)}."

    peers = compare_members(list(pool.values()))
    own_row = list(pool).index(member.id)
    members_with_material = np.count_nonzero(peers.km_years, axis=0)
    is_shown = (peers.km_years[own_row] > 0) & (members_with_material >= _MIN_PEERS)
    material_bands = peer_bands(peers.weighted_by_material)[own_row]
    return PeerComparison(
        day=utc_now().date(),
        contributors=len(pool),
        meaning=_MEANING_OF_BANDS,
        overall=peer_bands(peers.weighted_overall)[own_row],
        by_material={material: material_bands[material.code] for material in MATERIALS if is_shown[material.code]},
    )


def _describe_kept_upload(upload: Upload, releases: list[Release]) -> Kept:
    """Say why the hub keeps an upload, naming those of the current `releases` that were trained on it."""
    labels = ", ".join(
        release.label for release in releases if release.inputs.get(str(upload.member_id)) == upload.sha256
    )
    covers = f"It covers {year_span(upload.first_year, upload.last_year)}."
    reasons_by_status = {
        "accepted": f"It is in {labels}." if labels else "It is in no current release yet. The next run trains on it.",
        "quarantined": f"It waits for the administrator, and is not used. {' '.join(upload.concerns)}",
        "rejected": f"The administrator rejected it, and it is not used. {upload.reason or ''}",
        "replaced": f"It is in {labels or 'a new release'}, and is kept in case that must be trained again.",
    }
    return Kept.model_validate(
        {
            "sha256": upload.sha256,
            "kind": upload.kind,
            "epsilon": upload.epsilon,
            "status": upload.status,
            "received": upload.received.date(),
            "why": f"{covers} {reasons_by_status[upload.status].strip()}",
        }
    )
