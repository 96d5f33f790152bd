"""Taking in, reviewing and deleting contributions."""

import hashlib
import re
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import member_by_id
from mainshare_hub.access.throttle import count_attempt
from mainshare_hub.contributions import plausibility
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub, audit
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.publishing.releases import revoke_reference_models
from mainshare_hub.refusals import RefusalError
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Member, Model, Upload, now
from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_schemas.contribution import Records, parse_contribution
from mainshare_schemas.materials import Material
from mainshare_schemas.messages import Receipt

_REFERENCE_NAME = re.compile(r"(?!global|starter$|local$|(con|nul|aux|prn|com\d|lpt\d)$)[a-z][a-z0-9-]{1,39}", re.ASCII)
_AFTER_A_REJECTION = "It follows a contribution that the administrator rejected."


def admit(hub: Hub, member_id: int) -> None:
    """Count an upload against the member's limit, before its body is read."""
    count_attempt(hub, "uploads", str(member_id), hub.settings.uploads_an_hour, timedelta(hours=1))


def receive(hub: Hub, member_id: int, content: bytes, reference_name: str | None = None) -> Receipt:
    """Store a contribution in place of the member's last. The same bytes again change nothing.

    A `reference_name` is consent to a model of this member alone; an upload without one ends that consent.
    """
    contribution = parse_contribution(content)
    summary = evidence_of(contribution)
    digest = hashlib.sha256(content).hexdigest()
    sealed = vault.seal(hub.home, content)
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        revoked = _set_consent(session, member, reference_name)
        upload = member.contribution or Upload()
        if upload.sha256 != digest:
            others = select(100 * Upload.breaks / Upload.km_years).where(
                Upload.status == "accepted", Upload.member_id != member_id
            )
            found = plausibility.concerns(summary, [*map(float, session.scalars(others))], member.accepted_rate)
            upload.concerns = found + [_AFTER_A_REJECTION] * _awaits_a_second_look(upload)
            upload.status = "quarantined" if upload.concerns else "accepted"
            upload.kind = "records" if isinstance(contribution, Records) else "summary"
            upload.sha256, upload.sealed, upload.received = digest, sealed, now()
            _note_totals(upload, summary)
            member.contribution = upload
            member.accepted_rate = member.accepted_rate if upload.concerns else upload.rate
            audit(session, member.name, f"contributed ({upload.status})", f"{upload.kind} {digest[:16]}")
    if revoked:
        sign(hub)
    return receipt(member, upload)


def receipt(member: Member, upload: Upload) -> Receipt:
    """Describe a stored contribution to its member."""
    facts = {name: getattr(upload, name) for name in ("kind", "sha256", "pipes", "breaks", "status", "concerns")}
    return Receipt(**facts, reference_name=member.reference_name)


def review(hub: Hub, member_id: int, sha256: str, actor: str, *, accept: bool) -> None:
    """Accept or reject the very contribution that the administrator was looking at."""
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        upload = member.contribution
        if upload is None or upload.sha256 != sha256:
            raise RefusalError("The member has replaced or withdrawn that contribution. Look at the page again.")
        upload.status = "accepted" if accept else "rejected"
        member.accepted_rate = upload.rate if accept else member.accepted_rate
        audit(session, actor, f"{upload.status} the contribution of", member.name)


def withdraw(hub: Hub, member_id: int, actor: str) -> bool:
    """Delete a member's data, revoke any model of it alone, and ask for releases without it."""
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        if member.contribution is None:
            return False
        session.delete(member.contribution)
        member.accepted_rate = None
        _set_consent(session, member, None)
        request_publish(session, "withdrawal")
        audit(session, actor, "withdrew the data of", member.name)
    if hub.engine.dialect.name == "sqlite":
        with hub.engine.connect() as connection:
            # The deleted pages would otherwise linger in the write-ahead log.
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    sign(hub)
    return True


def _awaits_a_second_look(upload: Upload) -> bool:
    """Any change gives other bytes, so what follows a rejection is held until a person accepts it."""
    return upload.status == "rejected" or (upload.status == "quarantined" and _AFTER_A_REJECTION in upload.concerns)


def _set_consent(session: Session, member: Member, name: str | None) -> bool:
    """Record the member's choice of name, and tell whether that revoked a model."""
    if name == member.reference_name:
        return False
    if name is not None:
        if not _REFERENCE_NAME.fullmatch(name):
            raise RefusalError(
                "A reference name has 2 to 40 small letters, digits and hyphens, starts with a letter, and is not a "
                "reserved one such as global or starter."
            )
        model = session.scalar(select(Model).where(Model.name == name))
        if model is None:
            session.add(Model(name=name, owner_id=member.id))
        elif model.owner_id != member.id:
            raise RefusalError(f'The name "{name}" is taken. Choose another.')
    member.reference_name = name
    audit(
        session,
        member.name,
        "consented to a reference model" if name else "ended its consent to a reference model",
        name or "",
    )
    return revoke_reference_models(session, member)


def _note_totals(upload: Upload, summary: Evidence) -> None:
    cells = summary.cohorts
    upload.pipes, upload.length_km = summary.pipes, summary.length_km
    upload.km_years, upload.breaks = summary.km_years, min(summary.breaks, 2**31 - 1)
    upload.first_year = summary.first_year
    upload.last_year = summary.last_year
    upload.unknown_share = float(cells.km_years[cells.material == Material.UNKNOWN.code].sum() / summary.km_years)
