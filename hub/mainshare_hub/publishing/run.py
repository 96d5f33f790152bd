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
from mainshare_hub.publishing.releases import CONSENT_ENDED, current_release, discard, lock_model
from mainshare_hub.publishing.withdrawals import holds_withdrawn_data, without_leavers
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


def _together(replacement: Outcome | None, update: Outcome) -> Outcome:
    if replacement is None or update.result == "unchanged":
        return replacement or update
    return Outcome(update.name, update.result, f"{replacement.words} {update.words}")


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
                outcomes.append(_together(self._replace(order), self._update(order)))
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

    def _replace(self, order: Order) -> Outcome | None:
        """Take withdrawn data out of the current release, even for a somewhat worse one, and without waiting."""
        with self.hub.transaction() as session:
            current = current_release(session, order.name)
            again = without_leavers(session, current, order) if current else None
        if current is None or again is None:
            return None
        try:
            candidate = self._train(again, current.model)
        except ModelError as error:
            # The whole pool may still make a model.
            return Outcome(order.name, "failed", f"{current.label} could not be made again. {error}")
        verdict = self._judge({m: area for m, area in candidate.scores.items() if str(m) in again.inputs}, {})
        if not verdict.passed:
            return Outcome(order.name, "failed", f"{current.label} could not be made again. {verdict.reason}")
        reason = f"It is {current.label} without a withdrawn member's data, so it was not compared with that."
        with self.hub.transaction() as session:
            outcome = self._store(session, again, candidate, {}, gate.Verdict(True, reason))
        sign(self.hub)
        return outcome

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

        candidate = self._train(order, model)
        with self.hub.transaction() as session:
            current = current_release(session, order.name)
            before = scores_of(session, current, self.contributions) if current else {}
        with self.hub.transaction() as session:
            return self._store(session, order, candidate, before, self._decide(session, order, candidate, before))

    def _train(self, order: Order, model: Model) -> Candidate:
        self.log(f"Training {order.name} ({order.family}) on {len(order.uploads)} of {len(self.uploads)} members.")
        with folds_on(self.hub.settings.dask_scheduler):
            return train_candidate(order, model.last_version + 1, self.contributions)

    def _store(
        self, session: Session, order: Order, candidate: Candidate, before: Scores, verdict: gate.Verdict
    ) -> Outcome:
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
        publish, reason = verdict.passed, verdict.reason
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

    def _decide(self, session: Session, order: Order, candidate: Candidate, before: Scores) -> gate.Verdict:
        verdict = self._judge(candidate.scores, before)
        if verdict.passed and not self.hub.settings.hold_for_approval:
            return verdict
        reason = f"{verdict.reason} It waits for approval." if verdict.passed else verdict.reason
        if (current := current_release(session, order.name)) and holds_withdrawn_data(session, current):
            reason += f" Until you promote it or revoke {current.label}, members pull a model of withdrawn data."
        return gate.Verdict(False, reason)

    def _judge(self, scores: Scores, before: Scores) -> gate.Verdict:
        breaks = {upload.member_id: upload.breaks for upload in self.uploads}
        return gate.judge(scores, before, breaks, {upload.member_id: upload.member.name for upload in self.uploads})

    def _measure_again(self, names: list[str]) -> None:
        """Keep the transfer matrix true for reference models whose own data have not changed."""
        for name in names:
            with self.hub.transaction() as session:
                if release := current_release(session, name):
                    release.scores = {
                        str(member): area for member, area in scores_of(session, release, self.contributions).items()
                    }
