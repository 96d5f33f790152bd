"""Members: names, invitations, tokens and suspension.

The administrator invites a utility, which exchanges the invitation, once, for a token. The token then goes with each
of its requests. The hub keeps only the hashes of both.
"""

import hashlib
import secrets
import unicodedata
from datetime import timedelta

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub, audit
from mainshare_hub.home.settings import is_mail_address
from mainshare_hub.refusals import ForbiddenError, NotFoundError, RefusalError, UnknownCallerError
from mainshare_hub.signing.roots import root_fingerprint
from mainshare_hub.store.tables import Member, utc_now
from mainshare_schemas.messages import Invitation, Membership

_MAX_NAME_LENGTH = 100
_TOKEN_BYTES = 32
_SUSPENDED_MESSAGE = "Your membership is suspended. Ask the hub's administrator."


def validate_name(name: str) -> str:
    """Return a name without the spaces around it, and refuse one that cannot be shown on a line."""
    name = name.strip()
    if not (0 < len(name) <= _MAX_NAME_LENGTH and name.isprintable()):
        raise RefusalError(f"A name must be one line of 1 to {_MAX_NAME_LENGTH} characters.")
    return name


def lock_member(session: Session, member_id: int, *, even_if_removed: bool = False) -> Member:
    """Lock a member's row until the transaction ends, and return the member as it then is.

    Raises:
        NotFoundError: There is no such member, or it has been removed and `even_if_removed` is false.
    """
    # An update that changes nothing takes the lock on SQLite as well as on PostgreSQL.
    session.execute(update(Member).where(Member.id == member_id).values(name=Member.name))
    member = session.get(Member, member_id, populate_existing=True)
    if member is None or (member.removed and not even_if_removed):
        raise NotFoundError("There is no such member.")
    return member


def change_details(hub: Hub, member_id: int, name: str, email: str, actor: str) -> None:
    """Rename a member, and set the address to which its notices go. An empty `email` clears that."""
    name = validate_name(name)
    email = email.strip()
    if email and not is_mail_address(email):
        raise RefusalError(f'"{email}" is not one e-mail address. Write it like water@example.org, or leave it empty.')

    with hub.lock("names"), hub.transaction() as session:
        member = lock_member(session, member_id)
        namesake = _find_by_name(session, name)
        if namesake is not None and namesake is not member:
            raise RefusalError(f'Another member is called "{name}". Choose another name.')

        if name != member.name:
            audit(session, actor, "renamed", f"{member.name} to {name}")
        if email != (member.email or ""):
            audit(session, actor, "changed the e-mail address of", name)
        member.name = name
        member.email = email or None


def invite(hub: Hub, name: str, actor: str) -> Invitation:
    """Invite a new member, or an old one that has lost its token. Any earlier invitation stops working."""
    name = validate_name(name)
    token = _generate_token()
    settings = hub.settings
    with hub.lock("names"), hub.transaction() as session:
        member = _find_by_name(session, name) or Member(name=name)
        member.invitation_hash = _hash_token(token)
        member.invitation_expires = utc_now() + timedelta(days=settings.invitation_days)
        session.add(member)
        audit(session, actor, "invited", member.name)
    return Invitation(settings.url, token, root_fingerprint(hub.home))


def join(hub: Hub, invitation_token: str) -> Membership:
    """Exchange an invitation for a member's token, which replaces any token that the member had.

    Raises:
        UnknownCallerError: The invitation has been used, has expired or was replaced.
        ForbiddenError: The member is suspended. Its invitation is then not used up.
    """
    token = _generate_token()
    with hub.transaction() as session:
        # One statement checks the invitation and uses it up, so that of two requests with it only one gets through.
        member = session.execute(
            update(Member)
            .where(Member.invitation_hash == _hash_token(invitation_token), Member.invitation_expires > utc_now())
            .values(
                invitation_hash=None,
                invitation_expires=None,
                token_hash=_hash_token(token),
                next_token_hash=None,
                joined=utc_now(),
            )
            .returning(Member.name, Member.suspended)
        ).first()
        if member is None:
            raise UnknownCallerError(
                "This invitation has been used, has expired or was replaced. Ask the hub's administrator for a new one."
            )
        if member.suspended:
            raise ForbiddenError(_SUSPENDED_MESSAGE)
        audit(session, member.name, "joined")
    return Membership(member=member.name, token=token)


def authenticate(hub: Hub, token: str | None, *, even_if_suspended: bool = False) -> Member:
    """Return the member that a token belongs to. The first use of a new token retires the old one.

    Raises:
        UnknownCallerError: The token is missing, or is no member's.
        ForbiddenError: The member is suspended, and `even_if_suspended` is false.
    """
    token_hash = _hash_token(token or "")
    has_token = (Member.token_hash == token_hash) | (Member.next_token_hash == token_hash)
    with hub.transaction() as session:
        member = session.scalar(select(Member).where(has_token))
        if member is None:
            raise UnknownCallerError(
                "This needs a member's token. "
                "Ask the hub's administrator for an invitation, and run `mainshare connect`."
            )
        if member.suspended and not even_if_suspended:
            raise ForbiddenError(_SUSPENDED_MESSAGE)
        if member.next_token_hash == token_hash:
            member.token_hash = token_hash
            member.next_token_hash = None
            audit(session, member.name, "rotated its token")
    return member


def rotate_token(hub: Hub, member_id: int) -> Membership:
    """Issue a new token. The old one lasts until the new one is used, so a lost answer locks nobody out."""
    token = _generate_token()
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        member.next_token_hash = _hash_token(token)
    return Membership(member=member.name, token=token)


def clear_credentials(member: Member) -> None:
    """Forget a member's tokens and invitation, within the caller's transaction."""
    member.token_hash = None
    member.next_token_hash = None
    member.invitation_hash = None
    member.invitation_expires = None


def revoke_access(hub: Hub, member_id: int, actor: str) -> None:
    """End a member's token and invitation at once, because one of them has leaked. Its data stay."""
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        clear_credentials(member)
        audit(session, actor, "revoked the access of", member.name)


def suspend(hub: Hub, member_id: int, actor: str, *, suspended: bool = True) -> None:
    """Shut a member out and keep its data from training, or with `suspended=False` reinstate it."""
    with hub.transaction() as session:
        member = lock_member(session, member_id)
        member.suspended = suspended
        audit(session, actor, "suspended" if suspended else "reinstated", member.name)


def _generate_token() -> str:
    return secrets.token_urlsafe(_TOKEN_BYTES)


def _hash_token(token: str) -> str:
    # A token is 256 random bits, so a fast hash is enough: there is nothing to guess.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _find_by_name(session: Session, name: str) -> Member | None:
    """Find a member by its name, whatever the case and the spacing.

    An older hub may have let in two names that differ only in those. The exact match is then preferred.
    """
    exact_match_first = Member.name != name
    query = select(Member.id, Member.name).where(~Member.removed).order_by(exact_match_first)
    for row in session.execute(query).all():
        if _normalised_words(row.name) == _normalised_words(name):
            return session.get(Member, row.id)
    return None


def _normalised_words(name: str) -> list[str]:
    return unicodedata.normalize("NFKC", name).casefold().split()
