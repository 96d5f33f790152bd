"""Making a candidate a release, if all that it rests on still holds after the minutes of its training."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import lock_member
from mainshare_hub.home.hub import audit, notify
from mainshare_hub.publishing.candidates import Candidate, ResultsByMember, areas_as_json, totals_as_json
from mainshare_hub.publishing.gate import Verdict
from mainshare_hub.publishing.inputs import APPROVED_STATUSES, ModelSpec
from mainshare_hub.publishing.releases import discard, lock_models, make_current
from mainshare_hub.store.tables import Member, Model, Release


@dataclass(frozen=True)
class Outcome:
    """What became of one model in a run.

    Attributes:
        name: The model's name.
        result: `published`, `held`, `unchanged`, `waiting` or `failed`.
        message: What happened and why, in sentences for the administrator.
    """

    name: str
    result: str
    message: str


def store_candidate(
    session: Session,
    spec: ModelSpec,
    candidate: Candidate,
    current_results: ResultsByMember,
    verdict: Verdict,
    actor: str,
    replacing: Release | None = None,
) -> Outcome:
    """Store a candidate as a release, which is published if it passed the gate and otherwise held.

    It is thrown away instead if any of its data may no longer be used.

    Args:
        session: The transaction in which to store it.
        spec: What it was trained from.
        candidate: The trained model.
        current_results: The current release's results on the same data, which are kept for comparison.
        verdict: Whether to publish it, and why.
        actor: Who or what asked for the run, for the audit log.
        replacing: The release that it was trained to replace. It is thrown away if that is no longer current.
    """
    members = (lock_member(session, upload.member_id, even_if_removed=True) for upload in spec.uploads)
    are_data_usable = all(_may_still_use(member, spec) for member in members)
    lock_models(session)
    model = session.scalars(select(Model).where(Model.name == spec.name)).one()
    if not are_data_usable:
        return _thrown_away_outcome(spec, "Data were taken back")
    if replacing and replacing.version != model.current_version:
        return _thrown_away_outcome(spec, "The current release changed")

    for earlier in session.scalars(select(Release).where(Release.model_id == model.id, Release.status == "held")):
        discard(session, earlier, "rejected", "A newer candidate took its place.")

    release = _add_held_release(session, model, spec, candidate, current_results, verdict.reason)
    if verdict.passed:
        make_current(session, release)
    else:
        notify(session, f"{release.label} is held for your decision", verdict.reason)
    audit(session, actor, release.status, release.label)
    return Outcome(spec.name, release.status, f"{release.status.capitalize()} {release.label}. {verdict.reason}")


def _may_still_use(member: Member, spec: ModelSpec) -> bool:
    """Tell whether the member's upload in `spec` is still approved, and may be used for that model."""
    approved_digests = [upload.sha256 for upload in member.uploads if upload.status in APPROVED_STATUSES]
    is_approved = spec.inputs[str(member.id)] in approved_digests
    has_consent = not spec.is_reference or member.reference_name == spec.name
    return is_approved and has_consent and not member.suspended


def _thrown_away_outcome(spec: ModelSpec, cause: str) -> Outcome:
    return Outcome(spec.name, "waiting", f"{cause} while {spec.name} was in training, so it was thrown away.")


def _add_held_release(
    session: Session, model: Model, spec: ModelSpec, candidate: Candidate, current_results: ResultsByMember, reason: str
) -> Release:
    """Add the rows of a candidate and of its folds."""
    card = candidate.artifact.card
    graph = candidate.artifact.onnx
    release = Release(
        model=model,
        version=card.version,
        status="held",
        reason=reason,
        inputs=spec.inputs,
        recipe=spec.recipe,
        scores=areas_as_json(candidate.results),
        totals=totals_as_json(candidate.results),
        scores_of_predecessor=areas_as_json(current_results),
        analysis=candidate.analysis,
        card_json=card.to_bytes().decode(),
        graph_bytes=len(graph),
        graph=graph,
    )
    session.add(release)
    # This gives the release its id, which the folds need.
    session.flush()

    for fold in candidate.folds:
        fold.release_id = release.id
    session.add_all(candidate.folds)
    model.last_version = card.version
    return release
