"""The pages about contributions, on which the administrator decides whether to believe one, and their report."""

from flask import Response, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.contributions import review
from mainshare_hub.contributions.inspection import inspect_upload
from mainshare_hub.contributions.stored_totals import totals_by_member
from mainshare_hub.portal.access import administrator_name, portal, redirect_with_message
from mainshare_hub.portal.paging import ID_CONVERTER, paginate
from mainshare_hub.portal.presentation import svg_response
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Upload

_CONTRIBUTION_PATH = f"/contributions/<{ID_CONVERTER}:member_id>/<digest:sha256>"


@portal.get("/contributions")
def contributions() -> ResponseReturnValue:
    """List the contributions, those in quarantine first, and otherwise the newest first."""
    quarantined_first = Upload.status != "quarantined"
    query = select(Upload).where(Upload.status != "replaced").order_by(quarantined_first, Upload.received.desc())
    return render_template("contributions.html", page=paginate(query))


@portal.get(_CONTRIBUTION_PATH)
def contribution(member_id: int, sha256: str) -> ResponseReturnValue:
    """Show a contribution beside the pool and its member's previous one."""
    inspection = inspect_upload(current_hub(), member_id, sha256)
    return render_template("contribution.html", upload=inspection.upload, inspection=inspection)


@portal.get(f"{_CONTRIBUTION_PATH}/<any(rates, shares, vintages):chart>.svg")
def contribution_chart(member_id: int, sha256: str, chart: str) -> Response:
    """Draw one of the charts on a contribution's page."""
    from mainshare_hub.portal import charts

    draw = {"rates": charts.rates_chart, "shares": charts.shares_chart, "vintages": charts.vintages_chart}[chart]
    inspection = inspect_upload(current_hub(), member_id, sha256)
    return svg_response(draw(inspection))


@portal.post(f"/contributions/<{ID_CONVERTER}:member_id>/accept")
def accept_contribution(member_id: int) -> ResponseReturnValue:
    """Accept a contribution."""
    review.approve(current_hub(), member_id, request.form["sha256"], administrator_name())
    return redirect_with_message("The contribution is accepted. The next run will train on it.", "contributions")


@portal.post(f"/contributions/<{ID_CONVERTER}:member_id>/reject")
def reject_contribution(member_id: int) -> ResponseReturnValue:
    """Reject a contribution, for a reason that its member will read."""
    review.reject(
        current_hub(), member_id, request.form["sha256"], request.form.get("reason", ""), administrator_name()
    )
    current_queue().wake_worker()
    return redirect_with_message("The contribution is rejected, and its member can read why.", "contributions")


@portal.get("/report")
def report() -> ResponseReturnValue:
    """Offer the report of the pool, or say why there can be none yet."""
    from mainshare_hub.contributions.pool_rates import pool_rates

    try:
        pool_rates(list(totals_by_member(current_hub()).values()))
    except RefusalError as refusal:
        return render_template("report.html", why_not=str(refusal))
    return render_template("report.html", why_not=None)


@portal.get("/report/pool.html")
def download_report() -> Response:
    """Give the report of the pool as a file."""
    from mainshare_hub.portal.pool_report import render_pool_report

    disposition = {"Content-Disposition": "attachment; filename=pool-report.html"}
    return Response(render_pool_report(current_hub()), mimetype="text/html", headers=disposition)
