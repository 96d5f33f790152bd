"""The portal's blueprint, and its door: every page but the login needs an administrator's session."""

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from mainshare_hub.access import administrators
from mainshare_hub.context import current_hub
from mainshare_hub.refusals import RefusalError
from mainshare_hub.store.tables import Administrator

portal = Blueprint("portal", __name__)

_WHILE_PASSWORD_IS_TEMPORARY = ("portal.password", "portal.log_out")


def actor() -> str:
    """Give the name of the administrator who is asking, for the audit log."""
    return str(g.administrator.name)


def done(message: str, page: str, **arguments: str | int) -> ResponseReturnValue:
    """End an action by showing a page, with a word on what happened."""
    flash(message)
    return redirect(url_for(f"portal.{page}", **arguments), 303)  # type: ignore[arg-type]


@portal.before_request
def require_administrator() -> ResponseReturnValue | None:
    """Send a stranger to the login, and a newcomer to choose a password."""
    if request.endpoint == "portal.log_in":
        return None
    g.administrator = administrators.by_session(current_hub(), session.get("key", ""))
    if g.administrator is None:
        return redirect(url_for("portal.log_in"), 303)
    if g.administrator.must_change_password and request.endpoint not in _WHILE_PASSWORD_IS_TEMPORARY:
        return redirect(url_for("portal.password"), 303)
    return None


@portal.route("/login", methods=["GET", "POST"])
def log_in() -> ResponseReturnValue:
    """Show the login, or check it."""
    if request.method != "POST":
        return render_template("login.html")
    try:
        _start_session(
            administrators.log_in(
                current_hub(), request.form["name"], request.form["password"], request.remote_addr or ""
            )
        )
    except RefusalError as refusal:
        return render_template("login.html", error=refusal), refusal.status
    return redirect(url_for("portal.overview"), 303)


@portal.route("/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    """Show the form for a new password, or set one."""
    if request.method != "POST":
        return render_template("password.html")
    try:
        if request.form["new"] != request.form["again"]:
            raise RefusalError("The two new passwords differ.")
        _start_session(
            administrators.change_password(current_hub(), g.administrator.id, request.form["old"], request.form["new"])
        )
    except RefusalError as refusal:
        return render_template("password.html", error=refusal), refusal.status
    return done("Your password has been changed.", "overview")


@portal.post("/logout")
def log_out() -> ResponseReturnValue:
    """End the administrator's sessions."""
    administrators.log_out(current_hub(), g.administrator.id)
    session.clear()
    return done("You have logged out.", "log_in")


def _start_session(administrator: Administrator) -> None:
    session.clear()
    session.permanent = True
    session["key"] = administrator.session_key
