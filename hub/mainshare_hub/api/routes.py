"""The members' API and the repository. A member can reach only its own data: no route takes a member's id.

The name and the docstring of each documented route are published in the OpenAPI document.
"""

from datetime import timedelta
from typing import Any

from flask import Blueprint, Response, g, request, send_from_directory
from pydantic import BaseModel, ValidationError
from sqlalchemy import select

from mainshare_hub.access import members
from mainshare_hub.access.throttle import count_attempt, forget_attempt
from mainshare_hub.api.openapi import document_route, openapi_document
from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import consent, intake, leaving
from mainshare_hub.contributions.member_status import describe_member
from mainshare_hub.store.tables import Member, Release
from mainshare_schemas import messages
from mainshare_schemas.contribution import CONTRIBUTION
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import DataError

api = Blueprint("api", __name__)

_FAILED_JOINS_AN_HOUR = 100
# The largest id that the database can hold.
_MAX_ID = 2**31 - 1

# The JSON Schemas of the query parameters.
_TEXT = {"type": "string"}
_FLAG = {"type": "boolean", "default": False}
_LIMIT = {"type": "integer", "minimum": 1, "maximum": 200, "default": 50}
_BEFORE = {"type": "integer", "minimum": 1, "maximum": _MAX_ID, "default": _MAX_ID}


@api.post(messages.JOIN_ROUTE)
@document_route(messages.Membership, body=messages.JoinRequest, needs_token=False)
def join() -> Response:
    """Spend an invitation for a member's token."""
    hub = current_hub()
    address = request.remote_addr or ""
    attempt_id = count_attempt(hub, "failed joins", address, _FAILED_JOINS_AN_HOUR, timedelta(hours=1))
    try:
        join_request = messages.JoinRequest.model_validate_json(request.get_data())
    except ValidationError as error:
        raise DataError(describe_validation_error(error, "The request")) from None
    membership = members.join(hub, join_request.token)
    forget_attempt(hub, attempt_id)
    return _json_response(membership)


@api.post(messages.TOKEN_ROUTE)
@document_route(messages.Membership)
def rotate_token() -> Response:
    """Get a new token. The old one works until the new one is first used."""
    member = _authenticate()
    return _json_response(members.rotate_token(current_hub(), member.id))


@api.get(messages.MEMBER_ROUTE)
@document_route(messages.MemberStatus, query={"full": _FLAG}, operation_id="standing")
def member_status() -> Response:
    """See what the hub holds of yours. `full` adds why, its terms, and how you compare with your peers."""
    member = _authenticate()
    if _wants_full_response():
        return _json_response(describe_member(current_hub(), member.id))
    receipt = intake.receipt_for(member, member.latest_upload) if member.latest_upload else None
    status = messages.MemberStatus(member=member.name, contribution=receipt)
    return _json_response(status, only={"member", "contribution"})


@api.put(messages.CONTRIBUTION_ROUTE)
@document_route(messages.Receipt, body=CONTRIBUTION, query={"reference_name": _TEXT, "terms": _TEXT})
def contribute() -> Response:
    """Replace your contribution. A reference_name is consent to publish a model of it alone.

    If the hub has terms, give their digest once as `terms`, to accept them.
    """
    hub = current_hub()
    member = _authenticate()
    intake.count_upload(hub, member.id)
    consent.require_terms(hub, member, request.args.get("terms"))

    # Only a member that has come this far may send a large body.
    request.max_content_length = messages.MAX_CONTRIBUTION_BYTES
    receipt = intake.receive(hub, member.id, request.get_data(), request.args.get("reference_name"))
    return _json_response(receipt)


@api.delete(messages.CONTRIBUTION_ROUTE)
@document_route(messages.Withdrawal, query={"full": _FLAG})
def withdraw() -> Response:
    """Delete your contribution, and have the models released again without it. `full` asks which will be."""
    member = _authenticate(even_if_suspended=True)
    withdrawal = leaving.withdraw(current_hub(), member.id, member.name)
    if withdrawal.deleted:
        current_queue().wake_worker()
    if _wants_full_response():
        return _json_response(withdrawal)
    return _json_response(withdrawal, only={"deleted"})


@api.get(messages.RELEASES_ROUTE)
@document_route(messages.ReleasePage, query={"limit": _LIMIT, "before": _BEFORE})
def releases() -> Response:
    """List releases, newest first. This list is not signed: trust only the repository."""
    hub = current_hub()
    if not hub.settings.public:
        _authenticate()
    limit = _integer_parameter("limit", _LIMIT)
    before_id = _integer_parameter("before", _BEFORE)

    query = select(Release).where(Release.status.in_(("published", "revoked")), Release.id < before_id)
    with hub.transaction() as session:
        # One row more than the page holds shows whether another page follows.
        rows = session.scalars(query.order_by(Release.id.desc()).limit(limit + 1)).all()
    page = rows[:limit]
    next_before_id = page[-1].id if len(rows) > limit else None
    entries = [_release_entry(release) for release in page]
    return _json_response(messages.ReleasePage(releases=entries, next=next_before_id))


@api.get("/api/v1/openapi.json")
def openapi() -> dict[str, object]:
    """Describe this API."""
    return openapi_document()


@api.get(f"{messages.REPOSITORY_ROUTE}/<path:path>")
def repository(path: str) -> Response:
    """Serve the repository's static files."""
    hub = current_hub()
    # A newcomer checks the first root against its invitation before it has a token.
    is_first_root = path == "metadata/1.root.json"
    # A token that is sent is checked even where none is needed.
    if request.authorization or not (hub.settings.public or is_first_root):
        _authenticate()
    return send_from_directory(hub.home / "repository", path, mimetype="application/octet-stream")


def _authenticate(*, even_if_suspended: bool = False) -> Member:
    """Return the member whose bearer token came with the request, and note it for the log, or refuse the request."""
    authorization = request.authorization
    token = authorization.token if authorization and authorization.type == "bearer" else None
    member = members.authenticate(current_hub(), token, even_if_suspended=even_if_suspended)
    g.member = member.id
    return member


def _wants_full_response() -> bool:
    return request.args.get("full") == "true"


def _integer_parameter(name: str, schema: dict[str, Any]) -> int:
    """Read a whole number from the query, within the bounds of its schema, or take the schema's default."""
    text = request.args.get(name, str(schema["default"]))
    is_short_number = text.isascii() and text.isdigit() and len(text) <= len(str(_MAX_ID))
    if not (is_short_number and 1 <= int(text) <= schema["maximum"]):
        raise DataError(f"{name} must be a whole number from 1 to {schema['maximum']}.")
    return int(text)


def _release_entry(release: Release) -> messages.ReleaseEntry:
    return messages.ReleaseEntry.model_validate(
        {
            "name": release.model.name,
            "version": release.version,
            "family": release.recipe["family"],
            "status": release.status,
            "current": release.is_current,
        }
    )


def _json_response(message: BaseModel, *, only: set[str] | None = None) -> Response:
    """Answer with a message as JSON: all of its fields, or `only` some."""
    return Response(message.model_dump_json(include=only), mimetype="application/json")
