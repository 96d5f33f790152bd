"""The overview and the pages about running the hub. Importing this module completes the portal's blueprint."""

from flask import Response, render_template
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.home.hub import audit
from mainshare_hub.portal import contribution_pages, member_pages, release_pages, setting_pages
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.portal.presentation import picture
from mainshare_hub.publishing.inputs import GLOBAL, usable_uploads
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.publishing.releases import list_current_releases
from mainshare_hub.refusals import NotFoundError
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import AuditEntry, Job, Member, Model, Release

__all__ = ["contribution_pages", "member_pages", "portal", "release_pages", "setting_pages"]

_RELEASES_CHARTED = 40


@portal.get("/")
def overview() -> ResponseReturnValue:
    """Show what needs attention, and the state of the pool."""
    hub = current_hub()
    with hub.transaction() as session:
        members = session.scalar(select(func.count(Member.token_hash)))
        uploads, current = usable_uploads(session), list_current_releases(session)
    facts = {"members": members, "uploads": uploads, "current": current, "history": _history()}
    return render_template("overview.html", attention=needs_attention(hub), **facts)


@portal.get("/<any(size, accuracy):chart>.svg")
def history_chart(chart: str) -> Response:
    """Draw how the global model has changed."""
    from mainshare_hub.portal import charts

    return picture((charts.size_chart if chart == "size" else charts.accuracy_chart)(_history()))


def _history() -> list[Release]:
    released = select(Release).join(Model).where(Model.name == GLOBAL, Release.status.in_(("published", "revoked")))
    with current_hub().transaction() as session:
        return list(session.scalars(released.order_by(Release.id.desc()).limit(_RELEASES_CHARTED)))[::-1]


@portal.get("/jobs")
def jobs() -> ResponseReturnValue:
    """List the runs, newest first."""
    return render_template("jobs.html", page=page_of(select(Job).order_by(Job.id.desc())))


@portal.post("/jobs")
def run_now() -> ResponseReturnValue:
    """Ask for a run."""
    with current_hub().transaction() as session:
        request_publish(session, actor())
        audit(session, actor(), "asked for a run")
    current_queue().nudge()
    return done("A run has been asked for.", "jobs")


@portal.get(f"/jobs/<{KEY}:job_id>")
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
    return render_template("audit.html", page=page_of(select(AuditEntry).order_by(AuditEntry.id.desc())))
