"""The pages on which the administrator sets the schedule and the terms, and checks the e-mail."""

from datetime import datetime, timedelta
from http import HTTPStatus
from itertools import islice
from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from mainshare_hub.context import current_hub
from mainshare_hub.contributions.consent import terms_for
from mainshare_hub.home.hub import audit, notify
from mainshare_hub.home.settings import MAX_TERMS_LENGTH, Settings, change_settings
from mainshare_hub.portal import timetable
from mainshare_hub.portal.access import administrator_name, portal, redirect_with_message
from mainshare_hub.portal.paging import paginate
from mainshare_hub.store.tables import Member, Notice, utc_now
from mainshare_schemas.errors import SetupError

# The page looks 100 days ahead for the next runs.
_MINUTES_SEARCHED = 100 * 24 * 60
_RUNS_SHOWN = 3


@portal.route("/schedule", methods=["GET", "POST"])
def schedule() -> ResponseReturnValue:
    """Show when the hub republishes, or change that."""
    error = None
    if request.method == "POST":
        new_schedule = timetable.schedule_from_form(request.form)
        error = _try_to_save("schedule", schedule=new_schedule, hold_for_approval="hold" in request.form)
        if error is None:
            return redirect_with_message("The schedule is saved.", "schedule")

    settings = current_hub().settings
    html = render_template(
        "schedule.html",
        settings=settings,
        error=error,
        upcoming=_upcoming_runs(settings),
        choice=timetable.choice_for_schedule(settings.schedule),
        weekdays=timetable.WEEKDAYS,
    )
    return html, HTTPStatus.UNPROCESSABLE_ENTITY if error else HTTPStatus.OK


@portal.route("/terms", methods=["GET", "POST"])
def terms() -> ResponseReturnValue:
    """Show the data-sharing terms and who has accepted them, or change them."""
    hub = current_hub()
    error = None
    if request.method == "POST":
        lines = request.form["terms"].strip().splitlines()
        error = _try_to_save("terms", terms="\n".join(_replace_unprintable(line) for line in lines))
        if error is None:
            return redirect_with_message("The terms are saved.", "terms")

    page = paginate(select(Member).where(~Member.removed).order_by(Member.name))
    html = render_template(
        "terms.html",
        text=request.form.get("terms", hub.settings.terms),
        max_length=MAX_TERMS_LENGTH,
        page=page,
        members_with_terms=[(member, terms_for(hub, member)) for member in page.rows],
        error=error,
    )
    return html, HTTPStatus.UNPROCESSABLE_ENTITY if error else HTTPStatus.OK


@portal.get("/notices")
def notices() -> ResponseReturnValue:
    """List the latest e-mail, and what became of it."""
    hub = current_hub()
    with hub.transaction() as session:
        member_names = {row.id: row.name for row in session.execute(select(Member.id, Member.name))}
    page = paginate(select(Notice).where(Notice.status != "unaddressed").order_by(Notice.id.desc()))
    return render_template("notices.html", page=page, member_names=member_names, settings=hub.settings)


@portal.post("/notices")
def send_test() -> ResponseReturnValue:
    """Queue an e-mail to the administrators."""
    with current_hub().transaction() as session:
        notify(session, "A test", f"{administrator_name()} asked for this test. The hub's e-mail works.")
    return redirect_with_message("A worker will send it within a minute.", "notices")


def _try_to_save(subject: str, **changes: Any) -> SetupError | None:
    """Change some settings and log that under `subject`, or return the error for the form to show."""
    try:
        change_settings(current_hub().home, **changes)
    except SetupError as error:
        return error
    detail = ", ".join(f"{name} = {value}" for name, value in changes.items())
    with current_hub().transaction() as session:
        audit(session, administrator_name(), f"changed the {subject}", detail)
    return None


def _upcoming_runs(settings: Settings) -> list[datetime]:
    """Find the next few runs by trying each minute, since the schedule can only be asked whether a minute matches."""
    if not settings.schedule:
        return []
    start = utc_now()
    minutes = (start + timedelta(minutes=offset) for offset in range(1, _MINUTES_SEARCHED))
    scheduled_minutes = filter(settings.is_scheduled, minutes)
    return list(islice(scheduled_minutes, _RUNS_SHOWN))


def _replace_unprintable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)
