"""Taking in a contribution: checking it, and accepting or quarantining it."""

import hashlib
from datetime import timedelta

from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.access.throttle import count_attempt
from mainshare_hub.contributions import plausibility, stored_totals
from mainshare_hub.contributions.consent import set_reference_name
from mainshare_hub.contributions.review import accept
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.publishing.inputs import APPROVED_STATUSES
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Member, Upload, utc_now
from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_schemas.contribution import Records, parse_contribution
from mainshare_schemas.materials import Material
from mainshare_schemas.messages import Receipt

_AFTER_A_REJECTION = "It follows a contribution that the administrator rejected, or never accepted."


def admit(hub: Hub, member_id: int) -> None:
    """Count an upload against the member's limit, before its body is read."""
    count_attempt(hub, "uploads", str(member_id), hub.settings.uploads_an_hour, timedelta(hours=1))


def receive(hub: Hub, member_id: int, content: bytes, reference_name: str | None = None) -> Receipt:
    """Store a contribution, which takes the place of the member's last once it is accepted.

    The same bytes again change nothing. A `reference_name` is consent to a model of this member alone; an upload
    without one ends that consent.
    """
    contribution = parse_contribution(content)
    evidence, digest = evidence_of(contribution), hashlib.sha256(content).hexdigest()
    pool = stored_totals.totals_by_member(hub)
    last = pool.pop(member_id, None)
    new = Upload(
        kind="records" if isinstance(contribution, Records) else "summary",
        sha256=digest,
        sealed=vault.seal(hub.home, content),
        grid_totals=stored_totals.sealed(hub, grid_totals_of(evidence)),
        earlier_grid_totals=stored_totals.sealed(hub, last),
        concerns=plausibility.concerns(evidence, list(pool.values()), last),
        **_totals(evidence),
    )
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        revoked = set_reference_name(session, member, reference_name)
        upload = member.latest_upload
        if upload is None or upload.sha256 != digest:
            upload = _file(session, member, new)
    if revoked:
        sign(hub)
    return receipt(member, upload)


def _file(session: Session, member: Member, new: Upload) -> Upload:
    """Put an upload in place of any that was never accepted. Bytes that were accepted before need no second look."""
    known = next(
        (upload for upload in member.uploads if upload.sha256 == new.sha256 and upload.status in APPROVED_STATUSES),
        None,
    )
    member.uploads = [upload for upload in member.uploads if upload.status in APPROVED_STATUSES]
    session.flush()
    upload = known or new
    upload.received = utc_now()
    if not known:
        new.status, new.concerns = "quarantined", new.concerns + [_AFTER_A_REJECTION] * member.second_look
        member.uploads.append(new)
    if known or not new.concerns:
        accept(session, member, upload)
    else:
        words = f"A contribution of {member.name} waits for the administrator. {' '.join(new.concerns)}"
        for reader in (None, member.id):
            notify(session, f"A contribution of {member.name} is in quarantine", words, reader)
    audit(session, member.name, f"contributed ({upload.status})", f"{upload.kind} {upload.sha256[:16]}")
    return upload


def receipt(member: Member, upload: Upload) -> Receipt:
    """Describe a stored contribution to its member."""
    names = ("kind", "sha256", "pipes", "breaks", "status", "concerns", "epsilon", "reason")
    facts = {name: getattr(upload, name) for name in names}
    return Receipt(**facts, reference_name=member.reference_name, received=upload.received.date())


def _totals(evidence: Evidence) -> dict[str, float | None]:
    cells = evidence.cohorts
    copied = ("pipes", "length_km", "km_years", "first_year", "last_year", "epsilon")
    return {
        **{name: getattr(evidence, name) for name in copied},
        "breaks": min(evidence.breaks, 2**31 - 1),
        "unknown_share": float(cells.km_years[cells.material == Material.UNKNOWN.code].sum() / evidence.km_years),
    }
