"""One publishing run, which brings each model up to date in two steps.

1. If data in its current release have been taken back, that release is trained again without them, and replaced.
2. If its inputs or its recipe have changed, a candidate is trained, put to the gate, and published or held.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import SCHEDULE, Hub, notify
from mainshare_hub.publishing import gate
from mainshare_hub.publishing.candidates import (
    Candidate,
    DataByMember,
    ResultsByMember,
    areas_as_json,
    evaluate_release,
    load_member_data,
    run_folds_on_dask,
    totals_as_json,
    train_candidate,
)
from mainshare_hub.publishing.inputs import (
    ModelSpec,
    delete_unneeded_uploads,
    model_specs,
    open_contribution,
    usable_uploads,
)
from mainshare_hub.publishing.releases import CONSENT_ENDED, DATA_TAKEN_BACK, current_release
from mainshare_hub.publishing.storing import Outcome, store_candidate
from mainshare_hub.publishing.withdrawals import explain_replacement, replacement_spec
from mainshare_hub.signing.repository import sign
from mainshare_hub.store.tables import Model, Release, Upload
from mainshare_models.judging.member_results import are_clear
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.errors import ModelError


@dataclass
class Run:
    """A run over the contributions as they stood at its start. Its caller holds the publishing lock.

    Training takes minutes, and no transaction stays open meanwhile. So `store_candidate` checks again, at the end,
    that the data may still be used.

    Attributes:
        hub: The hub whose models are published.
        actor: Who or what asked for the run, for the audit log.
        log: A function that is called with each line of progress.
        uploads: The usable uploads, with their contents.
    """

    hub: Hub
    actor: str
    log: Callable[[str], None]
    uploads: list[Upload] = field(init=False)

    def __post_init__(self) -> None:
        with self.hub.transaction() as session:
            self.uploads = usable_uploads(session, with_contents=True)

    @cached_property
    def member_data(self) -> DataByMember:
        """Each member's contribution. They are decrypted only if some model needs training."""
        return load_member_data(self.hub, self.uploads)

    def publish(self) -> list[Outcome]:
        """Bring every model up to date, and return what became of each. One that fails does not stop the others."""
        outcomes = []
        unchanged_reference_names = []
        for spec in model_specs(self.hub.settings, self.uploads):
            outcome = self._publish_model(spec)
            outcomes.append(outcome)
            self.log(outcome.message)
            if outcome.result == "published":
                sign(self.hub)
            if spec.is_reference and outcome.result == "unchanged":
                unchanged_reference_names.append(spec.name)

        if any(outcome.result in ("published", "held") for outcome in outcomes):
            # Other members' data may be new, and the portal's transfer matrix shows these models' results on them.
            for name in unchanged_reference_names:
                self._refresh_stored_results(name)

        with self.hub.transaction() as session:
            delete_unneeded_uploads(session, even_in_a_run=True)
        if sign(self.hub):
            self.log("The repository was signed again.")
        return outcomes

    def _publish_model(self, spec: ModelSpec) -> Outcome:
        """Take one model through both steps, and report them as one outcome."""
        try:
            replacement = self._retrain_without_data_taken_back(spec)
            update = self._update_model(spec.on_base(self.hub))
        except ModelError as error:
            return Outcome(spec.name, "failed", f"{spec.name} could not be trained. {error}")

        if replacement is None:
            return update
        if update.result == "unchanged":
            return replacement
        return Outcome(update.name, update.result, f"{replacement.message} {update.message}")

    def _retrain_without_data_taken_back(self, spec: ModelSpec) -> Outcome | None:
        """Replace a current release that holds withdrawn or rejected data. Returns None if there is no such task.

        The replacement need only beat chance. It is published even if it is somewhat worse, and without waiting for
        approval.
        """
        with self.hub.transaction() as session:
            current = current_release(session, spec.name)
            reduced_spec = replacement_spec(session, current, spec) if current else None
        if current is None or reduced_spec is None:
            return None

        try:
            reduced_spec = reduced_spec.on_base(self.hub)
            candidate = self._train(reduced_spec, current.model)
            results_on_own_members = {
                member: result for member, result in candidate.results.items() if str(member) in reduced_spec.inputs
            }
            verdict = gate.judge_candidate(results_on_own_members, [], self._names)
        except ModelError as error:
            verdict = gate.Verdict(False, str(error))

        with self.hub.transaction() as session:
            if not verdict.passed:
                # This is not raised, because the whole pool may still make a model in the second step.
                message = f"{current.label} could not be made again. {verdict.reason}"
                for member_id in current.taken_back:
                    notify(session, f"{current.label} still holds your data", message, member_id)
                return Outcome(spec.name, "failed", message)

            verdict = gate.Verdict(True, explain_replacement(current, reduced_spec.inputs))
            outcome = store_candidate(session, reduced_spec, candidate, {}, verdict, self.actor, replacing=current)
        sign(self.hub)
        return outcome

    def _update_model(self, spec: ModelSpec) -> Outcome:
        """Train a candidate and publish or hold it, unless members are too few or nothing has changed."""
        if len(spec.uploads) < spec.least_members:
            return Outcome(spec.name, "waiting", spec.why_waiting)

        with self.hub.transaction() as session:
            model = _find_or_add_model(session, spec.name)
            duplicate = _duplicate_release(session, spec, model)
        if duplicate:
            # Someone who asks for a run while the name points at nothing gets the same model again, to decide on.
            is_wanted_again = model.current_version is None and self.actor != SCHEDULE
            if duplicate.status == "held" or not is_wanted_again:
                message = f"Nothing has changed since {duplicate.label}, which is {duplicate.status}."
                return Outcome(spec.name, "unchanged", message)

        candidate = self._train(spec, model)
        with self.hub.transaction() as session:
            current = current_release(session, spec.name)
            current_results = evaluate_release(session, current, self.member_data) if current else {}
        verdict = self._decide_whether_to_publish(spec, candidate, current, current_results, duplicate)
        with self.hub.transaction() as session:
            return store_candidate(session, spec, candidate, current_results, verdict, self.actor)

    def _train(self, spec: ModelSpec, model: Model) -> Candidate:
        self.log(f"Training {spec.name} ({spec.family}) on {len(spec.uploads)} of {len(self.uploads)} members.")
        contributions = [self._contribution_in(upload) for upload in spec.uploads]
        with run_folds_on_dask(self.hub.settings.dask_scheduler):
            return train_candidate(spec, model.last_version + 1, contributions, self.member_data)

    def _contribution_in(self, upload: Upload) -> Contribution:
        """Return an upload's contents. A replacement brings uploads of its own, which may be older than the run's."""
        if upload in self.uploads:
            return self.member_data[upload.member_id].contribution
        return open_contribution(self.hub, upload)

    def _decide_whether_to_publish(
        self,
        spec: ModelSpec,
        candidate: Candidate,
        current: Release | None,
        current_results: ResultsByMember,
        duplicate: Release | None,
    ) -> gate.Verdict:
        """Put a candidate to the gate, and add the hub's other reasons to hold it for the administrator."""
        current_inputs = current.inputs if current else {}
        changed = {int(member) for member, digest in spec.inputs.items() if current_inputs.get(member) != digest}
        rivals = []
        # A reference model is meant to be unlike the other members, so neither the base nor its totals count.
        if spec.base and not spec.is_reference:
            rivals.append(gate.Rival(spec.base.card.name, candidate.base_results, is_base=True))
        if current:
            rivals.append(gate.Rival(current.label, current_results))
        verdict = gate.judge_candidate(
            candidate.results, rivals, self._names, changed, check_totals=not spec.is_reference
        )

        # With so little evidence, a model that is built on a base is close to that base. Any other could be anything.
        is_untested = not are_clear(list(candidate.results.values()))
        has_private_summaries = any(upload.epsilon for upload in spec.uploads)
        if is_untested and has_private_summaries and not spec.is_reference and not spec.base:
            return gate.Verdict(False, f"{verdict.reason} It has no base model to fall back on.")
        if duplicate:
            return gate.Verdict(False, f"It is the same as {duplicate.label}, which was {duplicate.status}.")
        if verdict.passed and not self.hub.settings.hold_for_approval:
            return verdict

        reason = verdict.reason
        if verdict.passed:
            reason += " It waits for approval."
        if current and current.taken_back:
            reason += f" Until you promote it or revoke {current.label}, members pull a model of withdrawn data."
        return gate.Verdict(False, reason)

    @property
    def _names(self) -> dict[int, str]:
        return {upload.member_id: upload.member.name for upload in self.uploads}

    def _refresh_stored_results(self, name: str) -> None:
        """Measure a model's current release on the members' present data, and store the results with it."""
        with self.hub.transaction() as session:
            if release := current_release(session, name):
                results = evaluate_release(session, release, self.member_data)
                release.scores = areas_as_json(results)
                release.totals = totals_as_json(results)


def _find_or_add_model(session: Session, name: str) -> Model:
    model = session.scalar(select(Model).where(Model.name == name))
    if model is None:
        model = Model(name=name, last_version=0)
        session.add(model)
        session.flush()
    return model


def _duplicate_release(session: Session, spec: ModelSpec, model: Model) -> Release | None:
    """Return the model's latest release, whatever its status, if training `spec` would only make it again.

    Comparing with the latest release, and not with the current one, is what makes a rollback stay.
    """
    latest = session.scalar(
        select(Release).where(Release.model_id == model.id).order_by(Release.version.desc()).limit(1)
    )
    if latest is None or latest.inputs != spec.inputs or latest.recipe != spec.recipe:
        return None
    # A model that was discarded only because its data or its consent had gone is new, once they are back.
    if latest.status in ("revoked", "rejected") and latest.reason in (CONSENT_ENDED, DATA_TAKEN_BACK):
        return None
    return latest
