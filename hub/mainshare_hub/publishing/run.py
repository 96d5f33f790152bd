"""One run of the publishing: for each model, skip, or train, gate, and publish or hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.access.members import member_by_id
from mainshare_hub.home.hub import Hub, audit
from mainshare_hub.publishing import gate
from mainshare_hub.publishing.candidates import Candidate, Scores, folds_on, scores_of, train_candidate
from mainshare_hub.publishing.inputs import Order, open_contribution, orders, usable_uploads
from mainshare_hub.publishing.releases import CONSENT_ENDED, discard, find_release, holds_withdrawn_data, lock_model
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Model, Release, Upload
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.errors import ModelError


@dataclass(frozen=True)
class Outcome:
    """What became of one model: `published`, `held`, `unchanged`, `waiting` or `failed`."""

    name: str
    result: str
    words: str


@dataclass
class Run:
    """A run over the contributions as they stood at its start. Its caller holds the publishing lock."""

    hub: Hub
    actor: str
    log: Callable[[str], None]
    uploads: list[Upload] = field(init=False)

    def __post_init__(self) -> None:
        with self.hub.transaction() as session:
            self.uploads = usable_uploads(session, sealed=True)

    @cached_property
    def contributions(self) -> dict[int, Contribution]:
        """Each member's contribution, opened only if some model needs training."""
        return {upload.member_id: open_contribution(self.hub, upload) for upload in self.uploads}

    def publish(self) -> list[Outcome]:
        """Bring every model up to date. One that cannot be trained does not stop the others."""
        outcomes = []
        wanted = orders(self.hub.settings, self.uploads)
        for order in wanted:
            try:
                outcomes.append(self._update(order))
            except ModelError as error:
                outcomes.append(Outcome(order.name, "failed", f"{order.name} could not be trained. {error}"))
            self.log(outcomes[-1].words)
            if outcomes[-1].result == "published":
                sign(self.hub)
        if any(outcome.result in ("published", "held") for outcome in outcomes):
            self._measure_again(
                [o.name for o, done in zip(wanted, outcomes, strict=True) if o.reference and done.result == "unchanged"]
            )
        if sign(self.hub):
            self.log("The repository was signed again.")
        return outcomes

    def _update(self, order: Order) -> Outcome:
        if len(order.uploads) < order.least_members:
            lacking = (
                f"{order.name} needs usable contributions from at least {order.least_members} members, and has "
                f"{len(order.uploads)}."
            )
            return Outcome(order.name, "waiting", f"{lacking} Invite more members, or review any in quarantine.")
        with self.hub.transaction() as session:
            model = session.scalar(select(Model).where(Model.name == order.name)) or Model(
                name=order.name, last_version=0
            )
            session.add(model)
            last = session.scalar(
                select(Release).where(Release.model_id == model.id).order_by(Release.version.desc()).limit(1)
            )
        # Comparing with the last attempt, and not with the current release, is what makes a rollback stay.
        lapsed = (
            last is not None
            and order.reference
            and last.status in ("revoked", "rejected")
            and last.reason == CONSENT_ENDED
        )
        if last and (last.inputs, last.recipe) == (order.inputs, order.recipe) and not lapsed:
            return Outcome(order.name, "unchanged", f"Nothing has changed since {last.label}, which is {last.status}.")

        self.log(f"Training {order.name} ({order.family}) on {len(order.uploads)} of {len(self.uploads)} members.")
        with folds_on(self.hub.settings.dask_scheduler):
            candidate = train_candidate(order, model.last_version + 1, self.contributions)
        with self.hub.transaction() as session:
            current = find_release(session, order.name, model.current_version) if model.current_version else None
            before = scores_of(session, current, self.contributions) if current else {}
        with self.hub.transaction() as session:
            return self._store(session, order, candidate, before)

    def _store(self, session: Session, order: Order, candidate: Candidate, before: Scores) -> Outcome:
        members = [member_by_id(session, upload.member_id) for upload in order.uploads]
        if any(
            m.contribution is None or m.suspended or (order.reference and m.reference_name != order.name)
            for m in members
        ):
            return Outcome(
                order.name, "waiting", f"A member withdrew while {order.name} was in training, so it was thrown away."
            )
        lock_model(session, order.name)
        model = session.scalars(select(Model).where(Model.name == order.name)).one()
        publish, reason = self._decide(session, order, model, candidate.scores, before)
        for overtaken in session.scalars(select(Release).where(Release.model_id == model.id, Release.status == "held")):
            discard(session, overtaken, "rejected", "A newer candidate took its place.")
        card, graph = candidate.artifact.card, candidate.artifact.onnx
        release = Release(
            model=model,
            version=card.version,
            status="published" if publish else "held",
            reason=reason,
            inputs=order.inputs,
            recipe=order.recipe,
            scores=candidate.scores,
            scores_of_predecessor=before,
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
        model.current_version = card.version if publish else model.current_version
        audit(session, self.actor, release.status, release.label)
        return Outcome(order.name, release.status, f"{'Published' if publish else 'Held'} {release.label}. {reason}")

    def _decide(self, session: Session, order: Order, model: Model, scores: Scores, before: Scores) -> tuple[bool, str]:
        current = find_release(session, order.name, model.current_version) if model.current_version else None
        # A release that holds withdrawn data must go, even for a somewhat worse one, and without waiting.
        overdue = current is not None and holds_withdrawn_data(session, current)
        breaks = {upload.member_id: upload.breaks for upload in self.uploads}
        names = {upload.member_id: upload.member.name for upload in self.uploads}
        verdict = gate.judge(scores, {} if overdue else before, breaks, names)
        if verdict.passed and overdue:
            return True, "It replaces a release that held a withdrawn member's data, so it was not compared with that."
        if verdict.passed and self.hub.settings.hold_for_approval:
            return False, f"{verdict.reason} It waits for approval."
        return verdict.passed, verdict.reason

    def _measure_again(self, names: list[str]) -> None:
        """Keep the transfer matrix true for reference models whose own data have not changed."""
        for name in names:
            with self.hub.transaction() as session:
                if version := session.scalar(select(Model.current_version).where(Model.name == name)):
                    release = find_release(session, name, version)
                    release.scores = {
                        str(member): area for member, area in scores_of(session, release, self.contributions).items()
                    }
