"""The portal's blueprint, and its door: every page but the login needs an administrator's session."""

import segno
from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from mainshare_hub.access import administrators, one_time_codes
from mainshare_hub.context import current_hub
from mainshare_hub.refusals import RefusalError
from mainshare_hub.signing.roots import root_fingerprint
from mainshare_hub.store.tables import Administrator

portal = Blueprint("portal", __name__)

POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)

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
    g.administrator = administrators.find_by_session_key(current_hub(), session.get("key", ""))
    if g.administrator is None:
        return redirect(url_for("portal.log_in"), 303)
    if g.administrator.must_change_password and request.endpoint not in _WHILE_PASSWORD_IS_TEMPORARY:
        return redirect(url_for("portal.password"), 303)
    return None


@portal.route("/login", methods=["GET", "POST"])
def log_in() -> ResponseReturnValue:
    """Show how to join and the login, or check the login."""
    if request.method != "POST":
        return _front_page()
    form, address = request.form, request.remote_addr or ""
    try:
        _start_session(
            administrators.log_in(current_hub(), form["name"], form["password"], address, form.get("code", ""))
        )
    except RefusalError as refusal:
        return _front_page(refusal)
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


@portal.route("/codes", methods=["GET", "POST"])
def codes() -> ResponseReturnValue:
    """Turn one-time codes on or off. A new key waits in the session, sealed, until a code proves that an app has it."""
    hub, administrator, error = current_hub(), g.administrator, None
    key = None if administrator.sealed_totp_key else session.setdefault("totp", one_time_codes.generate_sealed_key(hub))
    if request.method == "POST":
        try:
            password, code = request.form["password"], request.form["code"]
            _start_session(administrators.set_one_time_codes(hub, administrator.id, password, code, key))
        except RefusalError as refusal:
            error = refusal
        else:
            return done(f"One-time codes are {'on' if key else 'off'}.", "codes")
    typed, address = one_time_codes.authenticator_key(hub, key, administrator.name) if key else (None, None)
    picture = address and segno.make(address).svg_inline(scale=4, light="#fff", title="The key, as a QR code")
    return render_template("codes.html", key=typed, picture=picture, error=error), error.status if error else 200


@portal.post("/logout")
def log_out() -> ResponseReturnValue:
    """End the administrator's sessions."""
    administrators.log_out(current_hub(), g.administrator.id)
    session.clear()
    return done("You have logged out.", "log_in")


def _front_page(error: RefusalError | None = None) -> ResponseReturnValue:
    """An invitation leads here. Its secret never reaches the hub, so this one page has a script, to show it."""
    hub = current_hub()
    fingerprint = root_fingerprint(hub.home) if hub.settings.public else None
    page = render_template("login.html", error=error, settings=hub.settings, fingerprint=fingerprint)
    policy = f"{POLICY}; script-src 'self'"
    return page, error.status if error else 200, {"Content-Security-Policy": policy}


def _start_session(administrator: Administrator) -> None:
    session.clear()
    session.permanent = True
    session["key"] = administrator.session_key
