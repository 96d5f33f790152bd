"""Seeing a contribution, and sending it. Only `send` lets anything about a network leave."""

from collections.abc import Mapping

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.pages.share import ASKING
from mainshare_client.app.state import AppState, NotReadyError, app_state, go_to
from mainshare_client.sharing import cautions, contributing, describing, ledger, standing
from mainshare_client.sharing.drafting import Draft, NothingNewError, Request, parse_year
from mainshare_client.sharing.state import load_state
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.defaults import DEFAULT_EPSILON
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.messages import MemberStatus

pages = Blueprint("contribute", __name__, url_prefix="/share")

EPSILONS = {
    f"{DEFAULT_EPSILON:g}": "the usual",
    "2": "more noise",
    "1": "much more noise, and of little use if you are small",
}

# The fields of the page's form, which each of its links and buttons passes on.
_CHOICES = ("epsilon", "first_year", "last_year", "again")


def _choices_in(fields: Mapping[str, str]) -> dict[str, str]:
    return {name: fields[name] for name in _CHOICES if fields.get(name)}


def _request_of(app: AppState, choices: Mapping[str, str]) -> Request:
    """Read the choices of a query or form. A year that they leave out is taken from the dates on the Check page."""
    if app.is_example:
        raise NotReadyError("The example is simulated, so it cannot be contributed.", "files.show")
    epsilon = choices.get("epsilon", f"{DEFAULT_EPSILON:g}")
    if epsilon not in EPSILONS:
        raise DataError("Choose an epsilon from the list.")
    first_year = parse_year(choices.get("first_year", ""))
    last_year = parse_year(choices.get("last_year", ""))
    asked = Request(float(epsilon), first_year, last_year, again="again" in choices)
    return asked.with_years_of(app.analysis.utility.files)


def _prepare(app: AppState, asked: Request) -> tuple[Draft, MemberStatus]:
    """Make the contribution, and give the hub's status of the member too."""
    app.activity = ASKING
    member_status = standing.fetch_status()
    return contributing.prepare(app.analysis.utility, member_status, request=asked), member_status


def _first_year_sent() -> int | None:
    sent = ledger.periods_sent()
    return sent.summary.periods[0].first_year if sent else None


@pages.get("/preview")
def preview() -> ResponseReturnValue:
    """Ask for the years, and then show exactly what would leave. A person is here, so no year is drawn by lot."""
    app = app_state()
    choices = _choices_in(request.args)
    asked = _request_of(app, choices)
    first_year_sent = _first_year_sent()
    page = {
        "choices": choices,
        "first_year": asked.first_year or first_year_sent,
        "last_year": asked.last_year,
        "epsilons": EPSILONS,
        "hub": load_state().connection,
    }
    if asked.first_year is None or asked.last_year is None:
        return render_template("preview.html", **page, has_sent_before=first_year_sent is not None)
    try:
        draft, member_status = _prepare(app, asked)
    except NothingNewError as nothing_new:
        app.add_messages(nothing_new.message, kind="caution")
        return render_template("preview.html", **page, has_sent_before=True)

    app.add_messages(*cautions.warnings_about_files(draft, app.analysis.utility), kind="caution")
    app.add_messages(*cautions.warnings_about_what_is_held(draft, member_status), kind="caution")
    cells = evidence_of(draft.contribution).cohorts
    materials = [MATERIALS[code].label for code in cells.material]
    return render_template(
        "preview.html",
        **page,
        lines=describing.describe(draft),
        cells=zip(materials, cells.install_year, cells.diameter_mm, cells.km_years, cells.breaks, strict=True),
        digest=ledger.digest_of(draft.contribution),
        member_status=member_status,
        has_sent_before=bool(member_status.holds_periods_until or first_year_sent),
    )


@pages.get("/contribution.json")
def exact_bytes() -> Response:
    """Give the very file that would be sent."""
    app = app_state()
    draft, _ = _prepare(app, _request_of(app, _choices_in(request.args)))
    disposition = {"Content-Disposition": "attachment; filename=contribution.json"}
    return Response(draft.contribution.to_bytes(), mimetype="application/json", headers=disposition)


@pages.post("/send")
def send() -> ResponseReturnValue:
    """Send the contribution that the user has seen, and no other. Any consent to a reference model stands.

    The choices are in the same form as the button, so one that was changed after the page was made is not overlooked.
    """
    app = app_state()
    form = request.form
    choices = _choices_in(form)
    asked = _request_of(app, choices)
    if "show" in form or asked.first_year is None or asked.last_year is None:
        return go_to("contribute.preview", choices)
    draft, member_status = _prepare(app, asked)
    if ledger.digest_of(draft.contribution) != form.get("digest"):
        changed = "Nothing was sent, since the files or your choices have changed. This is what would leave now."
        app.add_messages(changed, kind="caution")
        return go_to("contribute.preview", choices)
    app.activity = "Sending"
    reference_name = member_status.contribution.reference_name if member_status.contribution else None
    receipt = contributing.send(draft, reference_name, form.get("terms"))
    app.add_messages("The hub has stored your contribution.")
    app.add_messages(*describing.warnings_about_receipt(receipt), kind="caution")
    return go_to("share.show")
