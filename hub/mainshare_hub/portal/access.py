"""The portal's blueprint, and logging in. Every page but the login needs an administrator's session."""

from http import HTTPStatus

import segno
from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from mainshare_hub.access import administrators, one_time_codes
from mainshare_hub.context import current_hub
from mainshare_hub.refusals import RefusalError
from mainshare_hub.signing.roots import root_fingerprint
from mainshare_hub.store.tables import Administrator

portal = Blueprint("portal", __name__)

# A page may load the hub's own styles and images and nothing else, and may not be framed.
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)

_ALLOWED_WITH_TEMPORARY_PASSWORD = ("portal.password", "portal.log_out")


def administrator_name() -> str:
    """Return the name of the administrator who is logged in, for the audit log."""
    return str(g.administrator.name)


def redirect_to(page: str, **arguments: str | int) -> ResponseReturnValue:
    """Send the browser to a page of the portal, named by its route's function, with that route's arguments."""
    return redirect(url_for(f"portal.{page}", **arguments), HTTPStatus.SEE_OTHER)  # type: ignore[arg-type]


def redirect_with_message(message: str, page: str, **arguments: str | int) -> ResponseReturnValue:
    """End an action by sending the browser to a page, which shows a message on what happened."""
    flash(message)
    return redirect_to(page, **arguments)


@portal.before_request
def require_administrator() -> ResponseReturnValue | None:
    """Send a stranger to the login, and an administrator with a temporary password to choose another."""
    if request.endpoint == "portal.log_in":
        return None
    g.administrator = administrators.find_by_session_key(current_hub(), session.get("key", ""))
    if g.administrator is None:
        return redirect_to("log_in")
    if g.administrator.must_change_password and request.endpoint not in _ALLOWED_WITH_TEMPORARY_PASSWORD:
        return redirect_to("password")
    return None


@portal.route("/login", methods=["GET", "POST"])
def log_in() -> ResponseReturnValue:
    """Show how to join and the login, or check the login."""
    if request.method != "POST":
        return _login_page()
    form = request.form
    address = request.remote_addr or ""
    try:
        administrator = administrators.log_in(
            current_hub(), form["name"], form["password"], address, form.get("code", "")
        )
    except RefusalError as refusal:
        return _login_page(refusal)
    _start_session(administrator)
    return redirect_to("overview")


@portal.route("/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    """Show the form for a new password, or set one."""
    if request.method != "POST":
        return render_template("password.html")
    form = request.form
    try:
        if form["new"] != form["again"]:
            raise RefusalError("The two new passwords differ.")
        administrator = administrators.change_password(current_hub(), g.administrator.id, form["old"], form["new"])
    except RefusalError as refusal:
        return render_template("password.html", error=refusal), refusal.status
    _start_session(administrator)
    return redirect_with_message("Your password has been changed.", "overview")


@portal.route("/codes", methods=["GET", "POST"])
def codes() -> ResponseReturnValue:
    """Show the form for one-time codes, or turn them on if they are off and off if they are on."""
    hub = current_hub()
    new_key = None
    if not g.administrator.sealed_totp_key:
        # The key waits in the session, sealed, until a code proves that an app has it.
        new_key = session.setdefault("totp", one_time_codes.generate_sealed_key(hub))
    if request.method != "POST":
        return _codes_page(new_key)

    form = request.form
    try:
        administrator = administrators.set_one_time_codes(
            hub, g.administrator.id, form["password"], form["code"], new_key
        )
    except RefusalError as refusal:
        return _codes_page(new_key, refusal)
    _start_session(administrator)
    return redirect_with_message(f"One-time codes are {'on' if new_key else 'off'}.", "codes")


@portal.post("/logout")
def log_out() -> ResponseReturnValue:
    """End the administrator's sessions."""
    administrators.log_out(current_hub(), g.administrator.id)
    session.clear()
    return redirect_with_message("You have logged out.", "log_in")


def _login_page(error: RefusalError | None = None) -> ResponseReturnValue:
    """Render the login, which is also where an invitation leads."""
    hub = current_hub()
    fingerprint = root_fingerprint(hub.home) if hub.settings.public else None
    page = render_template("login.html", error=error, settings=hub.settings, fingerprint=fingerprint)
    status = error.status if error else HTTPStatus.OK
    # The browser never sends an invitation's secret to the hub, so this one page needs a script to show it.
    headers = {"Content-Security-Policy": f"{CONTENT_SECURITY_POLICY}; script-src 'self'"}
    return page, status, headers


def _codes_page(new_key: bytes | None, error: RefusalError | None = None) -> ResponseReturnValue:
    """Render the form that turns codes on with a new sealed key, or without one the form that turns them off."""
    status = error.status if error else HTTPStatus.OK
    if new_key is None:
        return render_template("codes.html", key=None, error=error), status
    key = one_time_codes.authenticator_key(current_hub(), new_key, g.administrator.name)
    qr_code = segno.make(key.uri).svg_inline(scale=4, light="#fff", title="The key, as a QR code")
    return render_template("codes.html", key=key.text, qr_code=qr_code, error=error), status


def _start_session(administrator: Administrator) -> None:
    session.clear()
    session.permanent = True
    session["key"] = administrator.session_key
