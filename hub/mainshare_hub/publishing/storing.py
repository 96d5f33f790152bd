"""Making a candidate a release, if all that it rests on still holds after the minutes of its training."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.home.hub import audit, notify
from mainshare_hub.publishing.candidates import Candidate, Results, as_stored
from mainshare_hub.publishing.gate import Verdict
from mainshare_hub.publishing.inputs import APPROVED, Order
from mainshare_hub.publishing.releases import discard, lock_models, make_current
from mainshare_hub.store.tables import Member, Model, Release


@dataclass(frozen=True)
class Outcome:
    """What became of one model: `published`, `held`, `unchanged`, `waiting` or `failed`."""

    name: str
    result: str
    words: str


def store(
    session: Session,
    order: Order,
    candidate: Candidate,
    before: Results,
    verdict: Verdict,
    actor: str,
    replacing: Release | None = None,
) -> Outcome:
    """Publish or hold a candidate. One that is `replacing` a release is wanted only while that is current."""
    is_allowed = all(
        _still_offers(lock_member(session, u.member_id, even_if_removed=True), order) for u in order.uploads
    )
    lock_models(session)
    model = session.scalars(select(Model).where(Model.name == order.name)).one()
    if not is_allowed or (replacing and replacing.version != model.current_version):
        what = "The current release changed" if is_allowed else "Data were taken back"
        return Outcome(order.name, "waiting", f"{what} while {order.name} was in training, so it was thrown away.")
    for overtaken in session.scalars(select(Release).where(Release.model_id == model.id, Release.status == "held")):
        discard(session, overtaken, "rejected", "A newer candidate took its place.")
    card, graph = candidate.artifact.card, candidate.artifact.onnx
    release = Release(
        model=model,
        version=card.version,
        status="held",
        reason=verdict.reason,
        inputs=order.inputs,
        recipe=order.recipe,
        scores=as_stored(candidate.results, "area"),
        totals=as_stored(candidate.results, "total"),
        scores_of_predecessor=as_stored(before, "area"),
        analysis=candidate.analysis,
        card_json=card.to_bytes().decode(),
        graph_bytes=len(graph),
        graph=graph,
    )
    session.add(release)
    session.flush()
    for fold in candidate.folds:
        fold.release_id = release.id
    session.add_all(candidate.folds)
    model.last_version = card.version
    if verdict.passed:
        make_current(session, release)
    else:
        notify(session, f"{release.label} is held for your decision", verdict.reason)
    audit(session, actor, release.status, release.label)
    return Outcome(order.name, release.status, f"{release.status.capitalize()} {release.label}. {verdict.reason}")


def _still_offers(member: Member, order: Order) -> bool:
    approved = [upload.sha256 for upload in member.uploads if upload.status in APPROVED]
    consents = not order.reference or member.reference_name == order.name
    return order.inputs[str(member.id)] in approved and consents and not member.suspended
