"""The members' API and the repository. A member can reach only its own data: no route takes a member's id."""

from datetime import timedelta

from flask import Blueprint, Response, g, request, send_from_directory
from pydantic import BaseModel, ValidationError
from sqlalchemy import select

from mainshare_hub.access import members
from mainshare_hub.access.throttle import count_attempt, forget_attempt
from mainshare_hub.api.openapi import described, document
from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import consent, intake, leaving
from mainshare_hub.contributions.member_status import status_of
from mainshare_hub.store.tables import Member, Release
from mainshare_schemas import messages as m
from mainshare_schemas.contribution import CONTRIBUTION
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import DataError

api = Blueprint("api", __name__)

_FAILED_JOINS_AN_HOUR = 100
_FLAG = {"type": "boolean", "default": False}
_LIMIT = {"type": "integer", "minimum": 1, "maximum": 200, "default": 50}
_BEFORE = {"type": "integer", "minimum": 1, "maximum": 2**31 - 1, "default": 2**31 - 1}


def _caller(*, even_if_suspended: bool = False) -> Member:
    given = request.authorization
    token = given.token if given and given.type == "bearer" else None
    member = members.authenticate(current_hub(), token, even_if_suspended=even_if_suspended)
    g.member = member.id
    return member


def _answer(message: BaseModel, fields: set[str] | None = None) -> Response:
    return Response(message.model_dump_json(include=fields), mimetype="application/json")


def _number(name: str, schema: dict[str, object]) -> int:
    text = request.args.get(name, str(schema["default"]))
    if not (text.isascii() and text.isdigit() and len(text) <= 10 and 1 <= int(text) <= int(str(schema["maximum"]))):
        raise DataError(f"{name} must be a whole number from 1 to {schema['maximum']}.")
    return int(text)


@api.post(m.JOIN_ROUTE)
@described(m.Membership, body=m.JoinRequest, token=False)
def join() -> Response:
    """Spend an invitation for a member's token."""
    hub = current_hub()
    attempt = count_attempt(hub, "failed joins", request.remote_addr or "", _FAILED_JOINS_AN_HOUR, timedelta(hours=1))
    try:
        asked = m.JoinRequest.model_validate_json(request.get_data())
    except ValidationError as error:
        raise DataError(explain(error, "The request")) from None
    membership = members.join(hub, asked.token)
    forget_attempt(hub, attempt)
    return _answer(membership)


@api.post(m.TOKEN_ROUTE)
@described(m.Membership)
def rotate_token() -> Response:
    """Get a new token. The old one works until the new one is first used."""
    return _answer(members.rotate_token(current_hub(), _caller().id))


@api.get(m.MEMBER_ROUTE)
@described(m.MemberStatus, query={"full": _FLAG})
def standing() -> Response:
    """See what the hub holds of yours. `full` adds why, its terms, and how you compare with your peers."""
    member = _caller()
    if request.args.get("full") == "true":
        return _answer(status_of(current_hub(), member.id))
    latest = intake.receipt_for(member, member.latest_upload) if member.latest_upload else None
    return _answer(m.MemberStatus(member=member.name, contribution=latest), {"member", "contribution"})


@api.put(m.CONTRIBUTION_ROUTE)
@described(m.Receipt, body=CONTRIBUTION, query={"reference_name": {"type": "string"}, "terms": {"type": "string"}})
def contribute() -> Response:
    """Replace your contribution. A reference_name is consent to publish a model of it alone.

    If the hub has terms, give their digest once as `terms`, to accept them.
    """
    hub, member = current_hub(), _caller()
    intake.count_upload(hub, member.id)
    consent.require_terms(hub, member, request.args.get("terms"))
    request.max_content_length = m.MAX_CONTRIBUTION_BYTES
    return _answer(intake.receive(hub, member.id, request.get_data(), request.args.get("reference_name")))


@api.delete(m.CONTRIBUTION_ROUTE)
@described(m.Withdrawal, query={"full": _FLAG})
def withdraw() -> Response:
    """Delete your contribution, and have the models released again without it. `full` asks which will be."""
    member = _caller(even_if_suspended=True)
    answer = leaving.withdraw(current_hub(), member.id, member.name)
    if answer.deleted:
        current_queue().nudge()
    return _answer(answer, None if request.args.get("full") == "true" else {"deleted"})


@api.get(m.RELEASES_ROUTE)
@described(m.ReleasePage, query={"limit": _LIMIT, "before": _BEFORE})
def releases() -> Response:
    """List releases, newest first. This list is not signed: trust only the repository."""
    hub = current_hub()
    if not hub.settings.public:
        _caller()
    limit = _number("limit", _LIMIT)
    listed = select(Release).where(
        Release.status.in_(("published", "revoked")), Release.id < _number("before", _BEFORE)
    )
    with hub.transaction() as session:
        rows = session.scalars(listed.order_by(Release.id.desc()).limit(limit + 1)).all()
    entries = [
        m.ReleaseEntry.model_validate(
            {
                "name": r.model.name,
                "version": r.version,
                "family": r.recipe["family"],
                "status": r.status,
                "current": r.is_current,
            }
        )
        for r in rows[:limit]
    ]
    return _answer(m.ReleasePage(releases=entries, next=rows[limit - 1].id if len(rows) > limit else None))


@api.get("/api/v1/openapi.json")
def openapi() -> dict[str, object]:
    """Describe this API."""
    return document()


@api.get(f"{m.REPOSITORY_ROUTE}/<path:path>")
def repository(path: str) -> Response:
    """Serve the repository's static files."""
    hub = current_hub()
    # A newcomer checks the first root against its invitation before it has a token.
    if request.authorization or not (hub.settings.public or path == "metadata/1.root.json"):
        _caller()
    return send_from_directory(hub.home / "repository", path, mimetype="application/octet-stream")
