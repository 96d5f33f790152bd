"""The overview and the pages about running the hub. Importing this module completes the portal's blueprint."""

from datetime import timedelta
from itertools import islice

from flask import render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import func, select

from mainshare_hub.context import current_hub, current_queue
from mainshare_hub.home.hub import audit
from mainshare_hub.home.settings import change_settings
from mainshare_hub.portal import member_pages, release_pages
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.attention import needs_attention
from mainshare_hub.portal.paging import KEY, page_of
from mainshare_hub.publishing.inputs import usable_uploads
from mainshare_hub.publishing.jobs import request_publish
from mainshare_hub.publishing.releases import current_releases
from mainshare_hub.refusals import MissingError
from mainshare_hub.signing.status import key_status
from mainshare_hub.store.tables import AuditEntry, Job, Member, now
from mainshare_schemas.errors import SetupError

__all__ = ["member_pages", "portal", "release_pages"]

_MINUTES_SEARCHED = 100 * 24 * 60
_RUNS_SHOWN = 3


@portal.get("/")
def overview() -> ResponseReturnValue:
    """Show what needs attention, and the state of the pool."""
    hub = current_hub()
    with hub.transaction() as session:
        members = session.scalar(select(func.count(Member.token_hash)))
        uploads, current = usable_uploads(session), current_releases(session)
    return render_template(
        "overview.html", attention=needs_attention(hub), members=members, uploads=uploads, current=current
    )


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
        raise MissingError("There is no such run.")
    return render_template("job.html", job=found)


@portal.route("/schedule", methods=["GET", "POST"])
def schedule() -> ResponseReturnValue:
    """Show when the hub republishes, or change that."""
    hub, error = current_hub(), None
    if request.method == "POST":
        changes = {"schedule": " ".join(request.form["schedule"].split()), "hold_for_approval": "hold" in request.form}
        try:
            change_settings(hub.home, **changes)
        except SetupError as refusal:
            error = refusal
        else:
            with hub.transaction() as session:
                audit(
                    session,
                    actor(),
                    "changed the schedule",
                    ", ".join(f"{name} = {value}" for name, value in changes.items()),
                )
            return done("The schedule is saved.", "schedule")
    settings, start = hub.settings, now()
    minutes = (start + timedelta(minutes=minute) for minute in range(1, _MINUTES_SEARCHED if settings.schedule else 0))
    upcoming = list(islice(filter(settings.is_due, minutes), _RUNS_SHOWN))
    return render_template("schedule.html", settings=settings, upcoming=upcoming, error=error), 422 if error else 200


@portal.get("/keys")
def keys() -> ResponseReturnValue:
    """Show the keys and their expiry."""
    return render_template("keys.html", status=key_status(current_hub()))


@portal.get("/audit")
def audit_log() -> ResponseReturnValue:
    """List who did what, newest first."""
    return render_template("audit.html", page=page_of(select(AuditEntry).order_by(AuditEntry.id.desc())))
