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

# A model's name becomes a folder's name, so it cannot be one that Windows keeps for a device.
_REFERENCE_NAME = re.compile(
    r"""
    (?! global | starter$ | local$ )                # Mainshare's own names
    (?! (con | nul | aux | prn | com\d | lpt\d)$ )  # devices
    [a-z][a-z0-9-]{1,39}
    """,
    re.ASCII | re.VERBOSE,
)


def terms_for(hub: Hub, member: Member) -> Terms | None:
    """Return the hub's terms, if it has any, with the day on which this member accepted this very text, if it has."""
    text = hub.settings.terms.strip()
    if not text:
        return None
    digest = hashlib.sha256(text.encode()).hexdigest()
    accepted_on = None
    if member.terms_sha256 == digest and member.terms_accepted:
        accepted_on = member.terms_accepted.date()
    return Terms(text=text, sha256=digest, accepted=accepted_on)


def require_terms(hub: Hub, member: Member, accepted_digest: str | None) -> None:
    """Make sure that a member has accepted the hub's present terms, or accepts them now by sending their digest.

    Raises:
        ForbiddenError: It has not accepted them, and `accepted_digest` is not theirs.
    """
    terms = terms_for(hub, member)
    if terms is None or terms.accepted:
        return
    if accepted_digest != terms.sha256:
        raise ForbiddenError(
            "This hub has data-sharing terms, which you have not accepted. Run `mainshare contribute` again to read "
            "them; if it does not show them, upgrade Mainshare."
        )

    with hub.transaction() as session:
        member = lock_member(session, member.id)
        member.terms_sha256 = terms.sha256
        member.terms_accepted = utc_now()
        # The log keeps the text, since the settings keep only the latest.
        audit(session, member.name, "accepted the terms", terms.text)


def set_reference_name(session: Session, member: Member, name: str | None) -> bool:
    """Record a member's consent to a reference model under a name, or with None the end of that consent.

    Returns:
        Whether any release under an earlier name was discarded. If so, the caller must sign the repository.
    """
    if name == member.reference_name:
        return False
    if name is not None:
        _reserve_model_name(session, member, name)

    member.reference_name = name
    if name is None:
        audit(session, member.name, "ended its consent to a reference model")
    else:
        audit(session, member.name, "consented to a reference model", name)
    return revoke_reference_models(session, member)


def _reserve_model_name(session: Session, member: Member, name: str) -> None:
    """Make a model's name the member's own, or refuse one that is malformed or another's."""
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
