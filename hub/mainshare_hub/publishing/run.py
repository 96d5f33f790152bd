"""One run of the publishing: for each model, skip, or train, gate, and publish or hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

from sqlalchemy import select

from mainshare_hub.home.hub import SCHEDULE, Hub, notify
from mainshare_hub.publishing import gate
from mainshare_hub.publishing.candidates import (
    Candidate,
    Judges,
    Results,
    as_stored,
    folds_on,
    results_of,
    train_candidate,
)
from mainshare_hub.publishing.inputs import Order, forget_replaced, open_contribution, orders, usable_uploads
from mainshare_hub.publishing.releases import CONSENT_ENDED, DATA_TAKEN_BACK, current_release
from mainshare_hub.publishing.storing import Outcome, store
from mainshare_hub.publishing.withdrawals import without_leavers
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Model, Release, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_schemas.errors import ModelError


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
    def judges(self) -> Judges:
        """Each member's contribution, opened only if some model needs training."""
        opened = {upload.member_id: open_contribution(self.hub, upload) for upload in self.uploads}
        return {member: (contribution, evidence_of(contribution)) for member, contribution in opened.items()}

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
        with self.hub.transaction() as session:
            forget_replaced(session, even_in_a_run=True)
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
            own = {member: result for member, result in candidate.results.items() if str(member) in again.inputs}
            verdict = gate.judge(own, {}, self._jury())
        except ModelError as error:
            verdict = gate.Verdict(False, str(error))
        with self.hub.transaction() as session:
            if not verdict.passed:
                # The whole pool may still make a model.
                words = f"{current.label} could not be made again. {verdict.reason}"
                for leaver in current.taken_back:
                    notify(session, f"{current.label} still holds your data", words, leaver)
                return Outcome(order.name, "failed", words)
            reason = f"It is {current.label} without the data that were taken back, so it was not compared with that."
            outcome = store(session, again, candidate, {}, gate.Verdict(True, reason), self.actor, replacing=current)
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
        repeated = last if last and _is_a_repeat(order, last) else None
        is_asked_for = model.current_version is None and self.actor != SCHEDULE
        if repeated and (repeated.status == "held" or not is_asked_for):
            words = f"Nothing has changed since {repeated.label}, which is {repeated.status}."
            return Outcome(order.name, "unchanged", words)

        candidate = self._train(order, model)
        with self.hub.transaction() as session:
            current = current_release(session, order.name)
            before = results_of(session, current, self.judges) if current else {}
        verdict = self._decide(order, candidate, current, before, repeated)
        with self.hub.transaction() as session:
            return store(session, order, candidate, before, verdict, self.actor)

    def _train(self, order: Order, model: Model) -> Candidate:
        self.log(f"Training {order.name} ({order.family}) on {len(order.uploads)} of {len(self.uploads)} members.")
        own = [
            self.judges[upload.member_id][0] if upload in self.uploads else open_contribution(self.hub, upload)
            for upload in order.uploads
        ]
        with folds_on(self.hub.settings.dask_scheduler):
            return train_candidate(order, model.last_version + 1, own, self.judges)

    def _decide(
        self, order: Order, candidate: Candidate, current: Release | None, before: Results, repeated: Release | None
    ) -> gate.Verdict:
        earlier = current.inputs if current else {}
        changed = {int(member) for member, digest in order.inputs.items() if earlier.get(member) != digest}
        # A reference model is meant to have its own member's level.
        verdict = gate.judge(candidate.results, before, self._jury(changed), totals=not order.reference)
        if not candidate.results and not order.reference and any(upload.epsilon for upload in order.uploads):
            return gate.Verdict(False, "No member's breaks stand clear of its noise, so nothing could test it.")
        if repeated:
            return gate.Verdict(False, f"It is the same as {repeated.label}, which was {repeated.status}.")
        if verdict.passed and not self.hub.settings.hold_for_approval:
            return verdict
        reason = f"{verdict.reason} It waits for approval." if verdict.passed else verdict.reason
        if current and current.taken_back:
            reason += f" Until you promote it or revoke {current.label}, members pull a model of withdrawn data."
        return gate.Verdict(False, reason)

    def _jury(self, changed: Collection[int] = ()) -> gate.Jury:
        names = {upload.member_id: upload.member.name for upload in self.uploads}
        return gate.Jury(names, {member: data.clear_breaks for member, (_, data) in self.judges.items()}, changed)

    def _measure_again(self, names: list[str]) -> None:
        """Keep the transfer matrix true for reference models whose own data have not changed."""
        for name in names:
            with self.hub.transaction() as session:
                if release := current_release(session, name):
                    results = results_of(session, release, self.judges)
                    release.scores, release.totals = as_stored(results, "area"), as_stored(results, "total")


def _is_a_repeat(order: Order, last: Release) -> bool:
    """A model that was discarded only because its data or its consent had gone is new, once they are back."""
    lapsed = last.status in ("revoked", "rejected") and last.reason in (CONSENT_ENDED, DATA_TAKEN_BACK)
    return (last.inputs, last.recipe) == (order.inputs, order.recipe) and not lapsed
