"""Members: names, invitations, tokens and suspension."""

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

_LONGEST_NAME = 100
_SUSPENDED = "Your membership is suspended. Ask the hub's administrator."


def _hash(token: str) -> str:
    # A token is 256 random bits, so a fast hash is enough: there is nothing to guess.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def checked_name(name: str) -> str:
    """Trim a name, and refuse one that cannot be shown on a line."""
    name = name.strip()
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise RefusalError(f"A name must be one line of 1 to {_LONGEST_NAME} characters.")
    return name


def member_by_id(session: Session, member_id: int, *, even_if_removed: bool = False) -> Member:
    """Find a member, and hold its row until the transaction ends."""
    # An update that changes nothing takes the lock on SQLite as well as on PostgreSQL.
    session.execute(update(Member).where(Member.id == member_id).values(name=Member.name))
    member = session.get(Member, member_id, populate_existing=True)
    if member is None or (member.removed and not even_if_removed):
        raise NotFoundError("There is no such member.")
    return member


def _named(session: Session, name: str) -> Member | None:
    """Find a name whatever its case and spacing. Of two that an older hub let in, the exact one comes first."""

    def plain(text: str) -> list[str]:
        return unicodedata.normalize("NFKC", text).casefold().split()

    names = session.execute(select(Member.id, Member.name).where(~Member.removed).order_by(Member.name != name))
    return next((session.get(Member, row.id) for row in names.all() if plain(row.name) == plain(name)), None)


def change_details(hub: Hub, member_id: int, name: str, email: str, actor: str) -> None:
    """Rename a member, and set or clear the address to which its notices go."""
    name, email = checked_name(name), email.strip()
    if email and not is_mail_address(email):
        raise RefusalError(f'"{email}" is not one e-mail address. Write it like water@example.org, or leave it empty.')
    with hub.lock("names"), hub.transaction() as session:
        member = member_by_id(session, member_id)
        if _named(session, name) not in (None, member):
            raise RefusalError(f'Another member is called "{name}". Choose another name.')
        if name != member.name:
            audit(session, actor, "renamed", f"{member.name} to {name}")
        if email != (member.email or ""):
            audit(session, actor, "changed the e-mail address of", name)
        member.name, member.email = name, email or None


def invite(hub: Hub, name: str, actor: str) -> Invitation:
    """Invite a new member, or an old one that has lost its token. Any earlier invitation stops working."""
    name, token, settings = checked_name(name), secrets.token_urlsafe(32), hub.settings
    with hub.lock("names"), hub.transaction() as session:
        member = _named(session, name) or Member(name=name)
        member.invitation_hash = _hash(token)
        member.invitation_expires = utc_now() + timedelta(days=settings.invitation_days)
        session.add(member)
        audit(session, actor, "invited", member.name)
    return Invitation(settings.url, token, root_fingerprint(hub.home))


def join(hub: Hub, invitation_token: str) -> Membership:
    """Spend an invitation. Of two requests with one invitation, the database lets one through."""
    token = secrets.token_urlsafe(32)
    with hub.transaction() as session:
        spent = session.execute(
            update(Member)
            .where(Member.invitation_hash == _hash(invitation_token), Member.invitation_expires > utc_now())
            .values(
                invitation_hash=None,
                invitation_expires=None,
                token_hash=_hash(token),
                next_token_hash=None,
                joined=utc_now(),
            )
            .returning(Member.name, Member.suspended)
        ).first()
        if spent is None:
            raise UnknownCallerError(
                "This invitation has been used, has expired or was replaced. Ask the hub's administrator for a new one."
            )
        if spent.suspended:
            raise ForbiddenError(_SUSPENDED)
        audit(session, spent.name, "joined")
    return Membership(member=spent.name, token=token)


def authenticate(hub: Hub, token: str | None, *, even_if_suspended: bool = False) -> Member:
    """Give the member that a token belongs to. The first use of a new token retires the old one."""
    hashed = _hash(token or "")
    with hub.transaction() as session:
        member = session.scalar(
            select(Member).where((Member.token_hash == hashed) | (Member.next_token_hash == hashed))
        )
        if member is None:
            raise UnknownCallerError(
                "This needs a member's token. "
                "Ask the hub's administrator for an invitation, and run `mainshare connect`."
            )
        if member.suspended and not even_if_suspended:
            raise ForbiddenError(_SUSPENDED)
        if member.next_token_hash == hashed:
            member.token_hash, member.next_token_hash = hashed, None
            audit(session, member.name, "rotated its token")
    return member


def rotate_token(hub: Hub, member_id: int) -> Membership:
    """Issue a new token. The old one lasts until that is used, so a lost answer locks nobody out."""
    token = secrets.token_urlsafe(32)
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        member.next_token_hash = _hash(token)
    return Membership(member=member.name, token=token)


def end_access(member: Member) -> None:
    """Forget a member's tokens and invitation."""
    member.token_hash = member.next_token_hash = member.invitation_hash = member.invitation_expires = None


def revoke_access(hub: Hub, member_id: int, actor: str) -> None:
    """End a member's token and invitation at once, for one that has leaked. Its data stay."""
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        end_access(member)
        audit(session, actor, "revoked the access of", member.name)


def suspend(hub: Hub, member_id: int, actor: str, *, suspended: bool = True) -> None:
    """Shut a member out and keep its data from training, or undo that."""
    with hub.transaction() as session:
        member = member_by_id(session, member_id)
        member.suspended = suspended
        audit(session, actor, "suspended" if suspended else "reinstated", member.name)
