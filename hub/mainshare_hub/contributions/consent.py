"""What a member agrees to: the hub's terms, and a reference model of its data alone."""

import hashlib
import re

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.home.hub import Hub, audit
from mainshare_hub.publishing.releases import revoke_reference_models
from mainshare_hub.refusals import ForbiddenError, RefusalError
from mainshare_hub.store.tables import Member, Model, utc_now
from mainshare_schemas.messages import Terms

_REFERENCE_NAME = re.compile(r"(?!global|starter$|local$|(con|nul|aux|prn|com\d|lpt\d)$)[a-z][a-z0-9-]{1,39}", re.ASCII)


def terms_for(hub: Hub, member: Member) -> Terms | None:
    """Give the hub's terms, if it has any, with the day on which this member accepted these very words."""
    if not (text := hub.settings.terms.strip()):
        return None
    digest = hashlib.sha256(text.encode()).hexdigest()
    accepted = member.terms_accepted if member.terms_sha256 == digest else None
    return Terms(text=text, sha256=digest, accepted=accepted.date() if accepted else None)


def require_terms(hub: Hub, member: Member, accepting: str | None) -> None:
    """Record that a member accepts the terms with this digest, or refuse a member that has not."""
    terms = terms_for(hub, member)
    if terms is None or terms.accepted:
        return
    if accepting != terms.sha256:
        raise ForbiddenError(
            "This hub has data-sharing terms, which you have not accepted. Run `mainshare contribute` again to read "
            "them; if it does not show them, upgrade Mainshare."
        )
    with hub.transaction() as session:
        member = lock_member(session, member.id)
        member.terms_sha256, member.terms_accepted = terms.sha256, utc_now()
        # The log keeps the words, since the settings keep only the latest.
        audit(session, member.name, "accepted the terms", terms.text)


def set_reference_name(session: Session, member: Member, name: str | None) -> bool:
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
