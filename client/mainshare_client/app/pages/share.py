"""The last step: joining a hub, pulling and contributing. Only `send` lets anything about a network leave."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue

from mainshare_client.app.state import AppState, NotReadyError, app_state, go_to
from mainshare_client.models.card_evidence import GLOBAL, Additions, describe_additions, describe_default
from mainshare_client.models.loading import load_model
from mainshare_client.sharing import contributing, describing, ledger, membership, pulling, standing
from mainshare_client.sharing.state import load_state
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.defaults import DEFAULT_EPSILON, DEFAULT_K
from mainshare_schemas.errors import DataError, HubError, ModelError, TrustError
from mainshare_schemas.materials import MATERIALS
from mainshare_schemas.messages import MemberStatus

pages = Blueprint("share", __name__, url_prefix="/share")

EPSILONS = {
    f"{DEFAULT_EPSILON:g}": "the usual",
    "2": "more noise",
    "1": "much more noise, and of little use if you are small",
}

_ASKING = "Asking the hub"


@pages.get("")
def show() -> ResponseReturnValue:
    """Show how to join, or how things stand with the hub."""
    app = app_state()
    state = load_state()
    member_status = None
    if state.hub and state.hub.token:
        app.activity = _ASKING
        try:
            member_status = standing.fetch_status()
        except HubError as error:
            app.add_messages(error.message, kind="problem")
        else:
            app.add_messages(*describing.still_in_use(member_status), kind="caution")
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
    app.activity = _ASKING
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


def _prepare_contribution(app: AppState, fields: Mapping[str, str]) -> tuple[Contribution, MemberStatus]:
    """Make the contribution with the epsilon in a query or form, and give the hub's status of the member too."""
    if app.is_example:
        raise NotReadyError("The example is simulated, so it cannot be contributed.", "files.show")
    utility = app.analysis.utility
    epsilon = fields.get("epsilon", f"{DEFAULT_EPSILON:g}")
    if epsilon not in EPSILONS:
        raise DataError("Choose an epsilon from the list.")
    app.activity = _ASKING
    member_status = standing.fetch_status()
    is_exact = contributing.must_be_exact(member_status, epsilon_was_given=False)
    contribution = contributing.prepare(utility, k=DEFAULT_K if is_exact else None, epsilon=float(epsilon))
    return contribution, member_status


@pages.get("/preview")
def preview() -> ResponseReturnValue:
    """Show exactly what would leave."""
    app = app_state()
    contribution, member_status = _prepare_contribution(app, request.args)
    if not member_status.takes_private_summaries:
        app.add_messages(contributing.OLDER_HUB, kind="caution")
    app.add_messages(*describing.cautions(contribution, app.analysis.utility.network), kind="caution")
    cells = evidence_of(contribution).cohorts
    materials = [MATERIALS[code].label for code in cells.material]
    return render_template(
        "preview.html",
        lines=describing.describe(contribution) + ledger.before_sending(contribution),
        cells=zip(materials, cells.install_year, cells.diameter_mm, cells.km_years, cells.breaks, strict=True),
        digest=ledger.digest_of(contribution),
        member_status=member_status,
        hub=load_state().connection,
        epsilons=EPSILONS,
    )


@pages.get("/contribution.json")
def exact_bytes() -> Response:
    """Give the very file that would be sent."""
    contribution, _ = _prepare_contribution(app_state(), request.args)
    disposition = {"Content-Disposition": "attachment; filename=contribution.json"}
    return Response(contribution.to_bytes(), mimetype="application/json", headers=disposition)


@pages.post("/send")
def send() -> ResponseReturnValue:
    """Send the contribution that the user has seen, and no other. Any consent to a reference model stands."""
    app = app_state()
    form = request.form
    contribution, member_status = _prepare_contribution(app, form)
    if ledger.digest_of(contribution) != form["digest"]:
        raise DataError("Nothing was sent: the files or choices have changed since that page. Load it again.")
    app.activity = "Sending"
    reference_name = member_status.contribution.reference_name if member_status.contribution else None
    receipt = contributing.send(contribution, reference_name, form.get("terms"))
    app.add_messages("The hub has stored your contribution.")
    app.add_messages(*describing.warnings_about_receipt(receipt), kind="caution")
    return go_to("share.show")


@pages.post("/withdraw")
def withdraw() -> ResponseReturnValue:
    """Have the hub delete the member's data."""
    app = app_state()
    app.activity = _ASKING
    answer = standing.withdraw()
    if answer.deleted:
        app.add_messages(" ".join(["The hub has deleted your contribution.", *answer.in_words()]))
    else:
        app.add_messages("The hub holds no contribution of yours.")
    return go_to("share.show")
