"""Taking in a contribution: checking it, and accepting or quarantining it."""

import hashlib
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.access.throttle import count_attempt
from mainshare_hub.contributions import plausibility, stored_totals
from mainshare_hub.contributions.consent import set_reference_name
from mainshare_hub.contributions.review import accept
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub, audit, notify
from mainshare_hub.publishing.inputs import APPROVED_STATUSES, open_contribution
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Member, Upload, utc_now
from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_models.disclosure.grid_totals import grid_totals_of
from mainshare_schemas.contribution import Records, parse_contribution
from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN
from mainshare_schemas.materials import Material
from mainshare_schemas.messages import Receipt
from mainshare_schemas.private_summary import PeriodSummary

_SECOND_LOOK_CONCERN = "It follows a contribution that the administrator rejected, or never accepted."
# The largest number that an integer column of PostgreSQL holds.
_MAX_STORED_INTEGER = 2**31 - 1


def count_upload(hub: Hub, member_id: int) -> None:
    """Count an upload against the member's hourly limit, or refuse it. Call this before its body is read."""
    count_attempt(hub, "uploads", str(member_id), hub.settings.uploads_an_hour, timedelta(hours=1))


def receive(hub: Hub, member_id: int, content: bytes, reference_name: str | None = None) -> Receipt:
    """Store a contribution, which takes the place of the member's previous one once it is accepted.

    It is accepted at once if it raises no concern, and is otherwise quarantined for the administrator.

    Args:
        hub: The hub that receives it.
        member_id: The member that sends it.
        content: The contribution's bytes. Sending the same bytes again stores nothing new.
        reference_name: The name under which the member consents to a model of its data alone. An upload without one
            ends that consent.

    Raises:
        DataError: The bytes are not a valid contribution.
        RefusalError: The reference name is malformed or taken.
    """
    new_upload = _build_upload(hub, member_id, content)
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        was_model_revoked = set_reference_name(session, member, reference_name)
        upload = member.latest_upload
        if upload is None or upload.sha256 != new_upload.sha256:
            upload = _store_upload(session, member, new_upload)
    if was_model_revoked:
        sign(hub)
    return receipt_for(member, upload)


def receipt_for(member: Member, upload: Upload) -> Receipt:
    """Describe a stored contribution to its member."""
    return Receipt.model_validate(
        {
            "kind": upload.kind,
            "sha256": upload.sha256,
            "pipes": upload.pipes,
            "breaks": upload.breaks,
            "status": upload.status,
            "concerns": upload.concerns,
            "epsilon": upload.epsilon,
            "reason": upload.reason,
            "reference_name": member.reference_name,
            "received": upload.received.date(),
        }
    )


def held_periods(hub: Hub, member_id: int) -> PeriodSummary | None:
    """Return the member's accepted contribution, if that is a summary of periods."""
    query = select(Upload).where(
        Upload.member_id == member_id, Upload.status == "accepted", Upload.epsilon.is_not(None)
    )
    with hub.transaction() as session:
        upload = session.scalar(query)
        contribution = open_contribution(hub, upload) if upload else None
    return contribution if isinstance(contribution, PeriodSummary) else None


def _build_upload(hub: Hub, member_id: int, content: bytes) -> Upload:
    """Parse, check and encrypt a contribution, and return its row, which is not yet stored."""
    contribution = parse_contribution(content)
    kept_content = content
    new_periods = []
    if isinstance(contribution, PeriodSummary):
        held = held_periods(hub, member_id)
        if held and contribution.continues_held:
            contribution = contribution.continuing(held)
            kept_content = contribution.to_bytes()
        new_periods = _new_periods(contribution, held)

    evidence = evidence_of(contribution)
    others = stored_totals.totals_by_member(hub)
    previous = others.pop(member_id, None)
    return Upload(
        kind="records" if isinstance(contribution, Records) else "summary",
        sha256=hashlib.sha256(content).hexdigest(),
        sealed=vault.seal(hub.home, kept_content),
        grid_totals=stored_totals.seal_totals(hub, grid_totals_of(evidence)),
        earlier_grid_totals=stored_totals.seal_totals(hub, previous) if previous else None,
        concerns=plausibility.list_concerns(evidence, list(others.values()), previous, new_periods),
        pipes=evidence.pipes,
        length_km=evidence.length_km,
        km_years=evidence.network_km_years,
        breaks=min(evidence.network_breaks, _MAX_STORED_INTEGER),
        first_year=evidence.first_year,
        last_year=evidence.last_year,
        epsilon=evidence.epsilon,
        unknown_share=_unknown_material_share(evidence),
    )


def _new_periods(summary: PeriodSummary, held: PeriodSummary | None) -> list[Evidence]:
    """Read alone each period that the hub has not accepted. One from a quarantine comes again with every later year."""
    if not summary.earlier:
        return []
    accepted = {period.model_dump_json() for period in held.periods} if held else set()
    new = [period for period in summary.periods if period.model_dump_json() not in accepted]
    return [evidence_of(PeriodSummary.of([period], summary.freezing_index)) for period in new]


def _unknown_material_share(evidence: Evidence) -> float:
    cells = evidence.cohorts
    is_unknown = cells.material == Material.UNKNOWN.code
    return float(cells.km_years[is_unknown].sum() / evidence.km_years)


def _store_upload(session: Session, member: Member, new_upload: Upload) -> Upload:
    """Put an upload in place of any quarantined or rejected one, and accept or quarantine it.

    If the hub still holds the same bytes from an upload that it accepted, that upload is accepted again, whatever the
    concerns. Returns whichever row now stands for the bytes.
    """
    member.uploads = [upload for upload in member.uploads if upload.status in APPROVED_STATUSES]
    # A deleted row may have the same digest as the new one, so it must go first.
    session.flush()

    approved_copy = next((upload for upload in member.uploads if upload.sha256 == new_upload.sha256), None)
    upload = approved_copy or new_upload
    upload.received = utc_now()
    if approved_copy is None:
        upload.status = "quarantined"
        if member.second_look:
            upload.concerns = [*upload.concerns, _SECOND_LOOK_CONCERN]
        member.uploads.append(upload)

    if approved_copy or not upload.concerns:
        accept(session, member, upload)
    else:
        _notify_of_quarantine(session, member, upload)
    audit(
        session, member.name, f"contributed ({upload.status})", f"{upload.kind} {upload.sha256[:DIGEST_DIGITS_SHOWN]}"
    )
    return upload


def _notify_of_quarantine(session: Session, member: Member, upload: Upload) -> None:
    """Queue an e-mail to the administrators, and the same to the member."""
    subject = f"A contribution of {member.name} is in quarantine"
    body = f"A contribution of {member.name} waits for the administrator. {' '.join(upload.concerns)}"
    notify(session, subject, body)
    notify(session, subject, body, member.id)
