"""The pages about members."""

from flask import render_template, request, session
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from mainshare_hub.access import members as membership
from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import leaving
from mainshare_hub.contributions.consent import terms_for
from mainshare_hub.portal.access import administrator_name, portal, redirect_to, redirect_with_message
from mainshare_hub.portal.paging import ID_CONVERTER, paginate
from mainshare_hub.refusals import NotFoundError, RefusalError
from mainshare_hub.store.tables import Member, utc_now


@portal.get("/members")
def members() -> ResponseReturnValue:
    """List the members, and show an invitation that was just made."""
    page = paginate(select(Member).where(~Member.removed).order_by(func.lower(Member.name)))
    return render_template("members.html", page=page, invited=session.pop("invited", None), now=utc_now())


@portal.post("/members")
def invite() -> ResponseReturnValue:
    """Invite a utility. The invitation waits in the cookie for one showing, so that a reload does not replace it."""
    invitation = membership.invite(current_hub(), request.form["name"], administrator_name())
    session["invited"] = {"name": request.form["name"], "invitation": str(invitation)}
    return redirect_to("members")


@portal.get(f"/members/<{ID_CONVERTER}:member_id>")
def member(member_id: int) -> ResponseReturnValue:
    """Show one member, with what can be done about it."""
    with current_hub().transaction() as database:
        found = database.get(Member, member_id)
    if found is None or found.removed:
        raise NotFoundError("There is no such member.")
    return render_template("member.html", member=found, terms=terms_for(current_hub(), found), now=utc_now())


@portal.post(f"/members/<{ID_CONVERTER}:member_id>/details")
def change_details(member_id: int) -> ResponseReturnValue:
    """Rename a member, or change its address."""
    membership.change_details(
        current_hub(), member_id, request.form["name"], request.form["email"], administrator_name()
    )
    return redirect_with_message("Saved.", "member", member_id=member_id)


@portal.post(f"/members/<{ID_CONVERTER}:member_id>/<any(suspend, reinstate):action>")
def suspend(member_id: int, action: str) -> ResponseReturnValue:
    """Suspend a member, or reinstate it."""
    suspended = action == "suspend"
    membership.suspend(current_hub(), member_id, administrator_name(), suspended=suspended)
    message = f"The member is {'suspended' if suspended else 'reinstated'}. The next run will reflect that."
    return redirect_with_message(message, "member", member_id=member_id)


@portal.post(f"/members/<{ID_CONVERTER}:member_id>/revoke-access")
def revoke_access(member_id: int) -> ResponseReturnValue:
    """End a member's token and invitation."""
    membership.revoke_access(current_hub(), member_id, administrator_name())
    return redirect_with_message(
        "Its token and invitation no longer work. Invite it again to let it back in.", "member", member_id=member_id
    )


@portal.post(f"/members/<{ID_CONVERTER}:member_id>/withdraw")
def withdraw(member_id: int) -> ResponseReturnValue:
    """Delete a member's data on its behalf."""
    _require_confirmation()
    withdrawal = leaving.withdraw(current_hub(), member_id, administrator_name())
    current_queue().wake_worker()
    message = " ".join(["The hub has deleted its data.", *withdrawal.in_words()])
    return redirect_with_message(message, "member", member_id=member_id)


@portal.post(f"/members/<{ID_CONVERTER}:member_id>/remove")
def remove(member_id: int) -> ResponseReturnValue:
    """Remove a member for good."""
    _require_confirmation()
    withdrawal = leaving.remove(current_hub(), member_id, administrator_name())
    current_queue().wake_worker()
    message = " ".join(["The hub has removed the member and its data.", *withdrawal.in_words()])
    return redirect_with_message(message, "members")


def _require_confirmation() -> None:
    if "sure" not in request.form:
        raise RefusalError("Tick the box to confirm that the data should be deleted.")
