"""The pages about members and their contributions."""

from flask import render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.access import members as membership
from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import intake
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.refusals import MissingError, RefusalError
from mainshare_hub.store.tables import Member, Upload, now


@portal.route("/members", methods=["GET", "POST"])
def members() -> ResponseReturnValue:
    """List the members. An invitation is shown in the answer to its request, and stored nowhere."""
    invitation = membership.invite(current_hub(), request.form["name"], actor()) if request.method == "POST" else None
    return render_template(
        "members.html", page=page_of(select(Member).order_by(Member.name)), invitation=invitation, now=now()
    )


@portal.get(f"/members/<{KEY}:member_id>")
def member(member_id: int) -> ResponseReturnValue:
    """Show one member, with what can be done about it."""
    with current_hub().transaction() as session:
        found = session.get(Member, member_id)
    if found is None:
        raise MissingError("There is no such member.")
    return render_template("member.html", member=found, now=now())


@portal.post(f"/members/<{KEY}:member_id>/<any(suspend, reinstate):action>")
def suspend(member_id: int, action: str) -> ResponseReturnValue:
    """Suspend a member, or undo that."""
    membership.suspend(current_hub(), member_id, actor(), suspended=action == "suspend")
    return done(
        f"The member is {'suspended' if action == 'suspend' else 'reinstated'}. The next run will reflect that.",
        "member",
        member_id=member_id,
    )


@portal.post(f"/members/<{KEY}:member_id>/revoke-access")
def revoke_access(member_id: int) -> ResponseReturnValue:
    """End a member's token and invitation."""
    membership.revoke_access(current_hub(), member_id, actor())
    return done(
        "Its token and invitation no longer work. Invite it again to let it back in.", "member", member_id=member_id
    )


@portal.post(f"/members/<{KEY}:member_id>/withdraw")
def withdraw(member_id: int) -> ResponseReturnValue:
    """Delete a member's data on its behalf."""
    if "sure" not in request.form:
        raise RefusalError("Tick the box to confirm that the data should be deleted.")
    intake.withdraw(current_hub(), member_id, actor())
    current_queue().nudge()
    return done("Its data are deleted, and a run without them has been asked for.", "member", member_id=member_id)


@portal.get("/contributions")
def contributions() -> ResponseReturnValue:
    """List the contributions, those in quarantine first."""
    return render_template(
        "contributions.html",
        page=page_of(select(Upload).order_by(Upload.status != "quarantined", Upload.received.desc())),
    )


@portal.post(f"/contributions/<{KEY}:member_id>/<any(accept, reject):action>")
def review(member_id: int, action: str) -> ResponseReturnValue:
    """Accept or reject a contribution."""
    intake.review(current_hub(), member_id, request.form["sha256"], actor(), accept=action == "accept")
    return done(f"The contribution is {action}ed. The next run will reflect that.", "contributions")
