"""The overview and the pages about running the hub. Importing this module completes the portal's blueprint."""

from flask import Response, render_template
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.home.hub import audit
from mainshare_hub.portal import contribution_pages, member_pages, release_pages, setting_pages
from mainshare_hub.portal.access import administrator_name, portal, redirect_with_message
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.portal.paging import ID_CONVERTER, paginate
from mainshare_hub.portal.presentation import svg_response
from mainshare_hub.publishing.inputs import GLOBAL, usable_uploads
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import AuditEntry, Job, Member, Model, Release

# The modules of pages are imported for the routes that they add to the blueprint.
__all__ = ["contribution_pages", "member_pages", "portal", "release_pages", "setting_pages"]

_RELEASES_CHARTED = 40


@portal.get("/")
def overview() -> ResponseReturnValue:
    """Show what needs attention, and the state of the pool."""
    hub = current_hub()
    with hub.transaction() as session:
        # Only the members that have a token are counted.
        member_count = session.scalar(select(func.count(Member.token_hash)))
        uploads = usable_uploads(session)
        current_releases = list_current_releases(session)
    return render_template(
        "overview.html",
        member_count=member_count,
        uploads=uploads,
        current_releases=current_releases,
        history=_global_model_history(),
        attention=needs_attention(hub),
    )


@portal.get("/<any(size, accuracy):chart>.svg")
def history_chart(chart: str) -> Response:
    """Draw how the global model has changed."""
    from mainshare_hub.portal import charts

    draw = charts.size_chart if chart == "size" else charts.accuracy_chart
    return svg_response(draw(_global_model_history()))


def _global_model_history() -> list[Release]:
    """Return the latest releases of the global model that were ever published, oldest first."""
    query = select(Release).join(Model).where(Model.name == GLOBAL, Release.status.in_(("published", "revoked")))
    with current_hub().transaction() as session:
        newest_first = session.scalars(query.order_by(Release.id.desc()).limit(_RELEASES_CHARTED)).all()
    return list(reversed(newest_first))


@portal.get("/jobs")
def jobs() -> ResponseReturnValue:
    """List the runs, newest first."""
    return render_template("jobs.html", page=paginate(select(Job).order_by(Job.id.desc())))


@portal.post("/jobs")
def run_now() -> ResponseReturnValue:
    """Ask for a run."""
    with current_hub().transaction() as session:
        request_publish(session, administrator_name())
        audit(session, administrator_name(), "asked for a run")
    current_queue().wake_worker()
    return redirect_with_message("A run has been asked for.", "jobs")


@portal.get(f"/jobs/<{ID_CONVERTER}:job_id>")
def job(job_id: int) -> ResponseReturnValue:
    """Show a run's log."""
    with current_hub().transaction() as session:
        found = session.get(Job, job_id)
    if found is None:
        raise NotFoundError("There is no such run.")
    return render_template("job.html", job=found)


@portal.get("/keys")
def keys() -> ResponseReturnValue:
    """Show the keys and their expiry."""
    return render_template("keys.html", status=key_status(current_hub()))


@portal.get("/audit")
def audit_log() -> ResponseReturnValue:
    """List who did what, newest first."""
    return render_template("audit.html", page=paginate(select(AuditEntry).order_by(AuditEntry.id.desc())))
