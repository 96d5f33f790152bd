"""The last step: joining a hub, pulling and withdrawing. Nothing here lets anything about a network leave."""

import tempfile
from pathlib import Path

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.state import AppState, app_state, go_to
from mainshare_client.models.card_evidence import GLOBAL, Additions, describe_additions, describe_default
from mainshare_client.models.loading import load_model
from mainshare_client.sharing import describing, ledger, membership, pulling, standing
from mainshare_client.sharing.state import load_state
from mainshare_schemas.errors import HubError, ModelError, TrustError

pages = Blueprint("share", __name__, url_prefix="/share")

ASKING = "Asking the hub"


@pages.get("")
def show() -> ResponseReturnValue:
    """Show how to join, or how things stand with the hub."""
    app = app_state()
    state = load_state()
    member_status = None
    if state.hub and state.hub.token:
        app.activity = ASKING
        try:
            member_status = standing.fetch_status()
        except HubError as error:
            app.add_messages(error.message, kind="problem")
        else:
            app.add_messages(*standing.take_notices(), *describing.still_in_use(member_status), kind="caution")
    holdings = describing.holdings(member_status) if member_status else []
    spent = ledger.load_ledger().in_words()
    additions = _additions_to_base(app) if GLOBAL in state.models else None
    return render_template(
        "share.html",
        state=state,
        hub=state.hub,
        member_status=member_status,
        holdings=holdings,
        spent=spent,
        additions=additions,
    )


def _additions_to_base(app: AppState) -> Additions | None:
    """Give what the members have added to the pulled model. If it cannot be used, say so: this page is the remedy."""
    try:
        return describe_additions(load_model(GLOBAL).artifact.card)
    except (ModelError, TrustError) as error:
        app.add_messages(error.message, kind="problem")
        return None


@pages.post("/connect")
def connect() -> ResponseReturnValue:
    """Join a hub, or change the way to the one that is joined."""
    app = app_state()
    form = request.form
    app.activity = ASKING
    may_leave_other_hub = "replace" in form
    # An administrator sends the invitation as a whole command, and it may be pasted as such.
    invitation = form.get("invitation", "").strip().removeprefix("mainshare connect").strip()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        certificate_path = None
        if certificate := request.files.get("ca"):
            # An error about the file starts with its name.
            certificate_path = Path(folder, "That file")
            certificate.save(certificate_path)
        route = membership.Route(certificate_path, form.get("proxy"))
        if form.get("fingerprint"):
            hub = membership.trust(invitation, form["fingerprint"], route, replace=may_leave_other_hub)
        elif invitation:
            hub = membership.connect(invitation, route, replace=may_leave_other_hub)
        else:
            hub = membership.reroute(route)
    has_joined = hub.member and invitation
    app.add_messages(f"Joined {hub.url} as {hub.member}." if has_joined else f"Reached {hub.url}.")
    return go_to("share.show")


@pages.post("/pull")
def pull() -> ResponseReturnValue:
    """Fetch the hub's model, and verify it."""
    app = app_state()
    app.activity = "Fetching the model"
    pulled = pulling.pull()
    app.workspace.change(model=None)
    app.add_messages(*pulled.notices, kind="caution")
    card = pulled.card
    app.add_messages(
        f"Fetched and verified {card.label}, from {card.training.members} members. {describe_default(card)}"
    )
    return go_to("share.show")


@pages.post("/withdraw")
def withdraw() -> ResponseReturnValue:
    """Have the hub delete the member's data."""
    app = app_state()
    app.activity = ASKING
    answer = standing.withdraw()
    if answer.deleted:
        app.add_messages(" ".join(["The hub has deleted your contribution.", *answer.in_words()]))
    else:
        app.add_messages("The hub holds no contribution of yours.")
    return go_to("share.show")
