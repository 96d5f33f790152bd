"""The pages about contributions, on which the administrator decides whether to believe one."""

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import review
from mainshare_hub.contributions.inspection import inspect_upload
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.portal.presentation import picture
from mainshare_hub.store.tables import Upload

_CONTRIBUTION = f"/contributions/<{KEY}:member_id>/<digest:sha256>"


@portal.get("/contributions")
def contributions() -> ResponseReturnValue:
    """List the contributions, those in quarantine first."""
    listed = select(Upload).where(Upload.status != "replaced")
    page = page_of(listed.order_by(Upload.status != "quarantined", Upload.received.desc()))
    return render_template("contributions.html", page=page)


@portal.get(_CONTRIBUTION)
def contribution(member_id: int, sha256: str) -> ResponseReturnValue:
    """Show a contribution beside the pool and its member's last."""
    seen = inspect_upload(current_hub(), member_id, sha256)
    return render_template("contribution.html", upload=seen.upload, seen=seen)


@portal.get(f"{_CONTRIBUTION}/<any(rates, shares, vintages):chart>.svg")
def contribution_chart(member_id: int, sha256: str, chart: str) -> Response:
    """Draw one of that page's charts."""
    from mainshare_hub.portal import charts

    draw = {"rates": charts.rates_chart, "shares": charts.shares_chart, "vintages": charts.vintages_chart}[chart]
    return picture(draw(inspect_upload(current_hub(), member_id, sha256)))


@portal.post(f"/contributions/<{KEY}:member_id>/accept")
def accept_contribution(member_id: int) -> ResponseReturnValue:
    """Accept a contribution."""
    review.approve(current_hub(), member_id, request.form["sha256"], actor())
    return done("The contribution is accepted. The next run will train on it.", "contributions")


@portal.post(f"/contributions/<{KEY}:member_id>/reject")
def reject_contribution(member_id: int) -> ResponseReturnValue:
    """Reject a contribution, for a reason that its member will read."""
    review.reject(current_hub(), member_id, request.form["sha256"], request.form.get("reason", ""), actor())
    current_queue().nudge()
    return done("The contribution is rejected, and its member can read why.", "contributions")
