"""The pages on which the administrator sets the schedule and the terms, and checks the e-mail."""

from datetime import timedelta
from itertools import islice
from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub
from mainshare_hub.contributions.consent import terms_for
from mainshare_hub.home.hub import audit, notify
from mainshare_hub.home.settings import MAX_TERMS_LENGTH, change_settings
from mainshare_hub.portal import timetable
from mainshare_hub.portal.access import actor, done, portal
from mainshare_hub.portal.paging import page_of
from mainshare_hub.store.tables import Member, Notice, utc_now
from mainshare_schemas.errors import SetupError

_MINUTES_SEARCHED = 100 * 24 * 60
_RUNS_SHOWN = 3


@portal.route("/schedule", methods=["GET", "POST"])
def schedule() -> ResponseReturnValue:
    """Show when the hub republishes, or change that."""
    error = None
    if request.method == "POST":
        error = _change(
            "schedule", schedule=timetable.schedule_of(request.form), hold_for_approval="hold" in request.form
        )
        if error is None:
            return done("The schedule is saved.", "schedule")
    settings, start = current_hub().settings, utc_now()
    minutes = (start + timedelta(minutes=minute) for minute in range(1, _MINUTES_SEARCHED if settings.schedule else 0))
    facts = {
        "upcoming": list(islice(filter(settings.is_scheduled, minutes), _RUNS_SHOWN)),
        "choice": timetable.choice_of(settings.schedule),
        "weekdays": timetable.WEEKDAYS,
    }
    return render_template("schedule.html", settings=settings, error=error, **facts), 422 if error else 200


@portal.route("/terms", methods=["GET", "POST"])
def terms() -> ResponseReturnValue:
    """Show the data-sharing terms and who has accepted them, or change them."""
    hub, error = current_hub(), None
    if request.method == "POST":
        lines = request.form["terms"].strip().splitlines()
        error = _change(
            "terms", terms="\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
        )
        if error is None:
            return done("The terms are saved.", "terms")
    page = page_of(select(Member).where(~Member.removed).order_by(Member.name))
    facts = {"standings": [(member, terms_for(hub, member)) for member in page.rows], "longest": MAX_TERMS_LENGTH}
    text = request.form.get("terms", hub.settings.terms)
    return render_template("terms.html", text=text, page=page, error=error, **facts), 422 if error else 200


@portal.get("/notices")
def notices() -> ResponseReturnValue:
    """List the latest e-mail, and what became of it."""
    hub = current_hub()
    with hub.transaction() as session:
        names = {row.id: row.name for row in session.execute(select(Member.id, Member.name))}
    page = page_of(select(Notice).where(Notice.status != "unaddressed").order_by(Notice.id.desc()))
    return render_template("notices.html", page=page, names=names, settings=hub.settings)


@portal.post("/notices")
def send_test() -> ResponseReturnValue:
    """Queue an e-mail to the administrators."""
    with current_hub().transaction() as session:
        notify(session, "A test", f"{actor()} asked for this test. The hub's e-mail works.")
    return done("A worker will send it within a minute.", "notices")


def _change(what: str, **changes: Any) -> SetupError | None:
    try:
        change_settings(current_hub().home, **changes)
    except SetupError as refusal:
        return refusal
    with current_hub().transaction() as session:
        audit(
            session, actor(), f"changed the {what}", ", ".join(f"{name} = {value}" for name, value in changes.items())
        )
    return None
