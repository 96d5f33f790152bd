"""What the hub holds of one member and why, and how that member compares with its peers."""

import numpy as np

from mainshare_hub.contributions.consent import terms_for
from mainshare_hub.contributions.intake import receipt
from mainshare_hub.contributions.stored_totals import totals_by_member
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.store.tables import Member, Release, Upload, utc_now
from mainshare_models.judging.peers import Counts, compare
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.messages import Kept, MemberStatus, PeerComparison

LEAST_PEERS = 5
TOO_FEW_BREAKS = "too few breaks to tell"

_BANDS = ("far lower", "lower", "about the same", "higher", "far higher")
_BAND_EDGES = (1 / 2, 3 / 4, 4 / 3, 2)
_MEANING = (
    "It allows for your mix of materials, sizes and years laid. Higher means clearly over 4/3 of the usual rate, and "
    "lower under 3/4; far means beyond twice or half. Climate, ground and what gets recorded all play a part."
)
# A band is the one nearest to "about the same" that lies within this many standard errors.
_ERRORS = 1.0
# Past this relative error, even half or twice the usual rate could pass for the same.
_MOST_ERROR = 0.35


def status_of(hub: Hub, member_id: int) -> MemberStatus:
    """Tell a member everything that the hub holds about it."""
    with hub.transaction() as session:
        member, current = session.get_one(Member, member_id), list_current_releases(session)
    peers = (
        compared_with_peers(hub, member)
        if member.accepted_upload
        else "Contributors alone get a comparison with their peers."
    )
    return MemberStatus(
        member=member.name,
        contribution=receipt(member, member.latest_upload) if member.latest_upload else None,
        takes_private_summaries=True,
        kept=[_kept(upload, current) for upload in reversed(member.uploads)],
        still_in=[release.label for release in current if member.id in release.taken_back],
        email=member.email,
        terms=terms_for(hub, member),
        peers=peers if isinstance(peers, PeerComparison) else None,
        why_no_peers=peers if isinstance(peers, str) else None,
    )


def compared_with_peers(hub: Hub, member: Member) -> PeerComparison | str:
    """Give the member's bands, or the reason why there are none. A material needs five contributors too."""
    pool = totals_by_member(hub)
    if len(pool) < LEAST_PEERS or member.id not in pool:
        return f"A comparison with peers needs {LEAST_PEERS} contributors, and the hub has {len(pool)}."
    peers, row = compare(list(pool.values())), list(pool).index(member.id)
    is_shown = (peers.km_years[row] > 0) & (np.count_nonzero(peers.km_years, axis=0) >= LEAST_PEERS)
    by_material = bands(peers.counts)[row]
    return PeerComparison(
        day=utc_now().date(),
        contributors=len(pool),
        meaning=_MEANING,
        overall=bands(peers.counts.summed())[row],
        by_material={material: by_material[material.code] for material in MATERIALS if is_shown[material.code]},
    )


def bands(counts: Counts) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
    """Put ratios in words, claiming no more than the counts can bear."""
    band = np.digitize(counts.clear_ratio(_ERRORS), _BAND_EDGES)
    is_vague = np.sqrt(counts.expected + counts.noise) >= _MOST_ERROR * counts.expected
    is_far = np.isin(np.digitize(counts.clear_ratio(3 * _ERRORS), _BAND_EDGES), (0, len(_BANDS) - 1))
    return np.where(is_vague & ~is_far, TOO_FEW_BREAKS, np.array(_BANDS)[band])


def _kept(upload: Upload, current: list[Release]) -> Kept:
    labels = ", ".join(r.label for r in current if r.inputs.get(str(upload.member_id)) == upload.sha256)
    why = {
        "accepted": f"It is in {labels}." if labels else "It is in no current release yet. The next run trains on it.",
        "quarantined": f"It waits for the administrator, and is not used. {' '.join(upload.concerns)}",
        "rejected": f"The administrator rejected it, and it is not used. {upload.reason or ''}",
        "replaced": f"It is in {labels or 'a new release'}, and is kept in case that must be trained again.",
    }[upload.status]
    facts = {name: getattr(upload, name) for name in ("sha256", "kind", "epsilon", "status")}
    return Kept(**facts, received=upload.received.date(), why=why.strip())
