"""Training a candidate, and measuring it and the current release on members that they have not seen.

A model cannot be judged fairly on a member that it was trained on. So the hub cross-validates by member: with each
model it trains folds, which are the same model without one member or a few, and each fold is judged on those.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, NamedTuple

import joblib
from sqlalchemy import select
from sqlalchemy.orm import Session

from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing.inputs import ModelSpec, open_contribution
from mainshare_hub.store.tables import FoldModel, Release, Upload
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Evidence, evidence_of
from mainshare_models.disclosure.profiles import with_rounded_totals
from mainshare_models.estimation.pool import Pool
from mainshare_models.judging.member_results import (
    MemberResult,
    are_clear,
    pooled_area,
    pooled_difference,
    typical_total_factor,
)
from mainshare_models.training.analysis import analyse
from mainshare_models.training.trainer import train
from mainshare_models.training.transfer import judge_on_member, leave_members_out
from mainshare_schemas.card import GainOverBase, HoldOut
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.errors import SetupError
from mainshare_schemas.installing import how_to_install

WORKER_WAIT_SECONDS = 30
_SCHEDULER_TIMEOUT_SECONDS = 20


class MemberData(NamedTuple):
    """One member's contribution, decrypted, and the same in the form that all kinds of contribution share."""

    contribution: Contribution
    evidence: Evidence


# Both are keyed by member id.
DataByMember = Mapping[int, MemberData]
ResultsByMember = dict[int, MemberResult]


@dataclass(frozen=True)
class Candidate:
    """A model that has been trained, and is not yet a release.

    Attributes:
        artifact: Its card and its graph.
        folds: Its folds, as rows that are not yet stored.
        results: Its held-out result on each member that has breaks to judge it by.
        base_results: Its base model's results on the same members; empty if it has no base.
        analysis: The importance of its inputs, its survival curves and its base's capture areas, for the portal.
    """

    artifact: Artifact
    folds: list[FoldModel]
    results: ResultsByMember
    base_results: ResultsByMember
    analysis: dict[str, Any]


def load_member_data(hub: Hub, uploads: Sequence[Upload]) -> DataByMember:
    """Decrypt and parse uploads, one for each member, so that models can be trained and judged on them."""
    contributions = {upload.member_id: open_contribution(hub, upload) for upload in uploads}
    return {
        member: MemberData(contribution, evidence_of(contribution)) for member, contribution in contributions.items()
    }


@contextmanager
def run_folds_on_dask(dask_scheduler: str) -> Iterator[None]:
    """Have the folds that are trained within this block run on a Dask cluster. An empty address changes nothing."""
    if not dask_scheduler:
        yield
        return
    if not find_spec("distributed"):
        raise SetupError(f"Dask needs the `cluster` extra. {how_to_install('hub', 'cluster')}")
    from distributed import Client

    try:
        client = Client(dask_scheduler, timeout=_SCHEDULER_TIMEOUT_SECONDS)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"Cannot reach the Dask scheduler ({error}). Start it, or empty dask_scheduler in hub.toml."
        ) from None
    with client, joblib.parallel_config(backend="dask", n_jobs=-1, wait_for_workers_timeout=WORKER_WAIT_SECONDS):
        try:
            yield
        except TimeoutError:
            raise SetupError(
                f"The Dask scheduler had no worker for {WORKER_WAIT_SECONDS:g} seconds. Start one with `dask worker`, "
                "or empty dask_scheduler in hub.toml."
            ) from None


def train_candidate(
    spec: ModelSpec, version: int, contributions: Sequence[Contribution], member_data: DataByMember
) -> Candidate:
    """Train a model and its folds, judge them, and write the held-out result into the model's card.

    Args:
        spec: The model to train.
        version: The version number for its card.
        contributions: The contents of `spec.uploads`, in the same order.
        member_data: The members on which to judge it, whether or not it is trained on them.

    Raises:
        ModelError: No model can be trained on these contributions.
    """
    member_ids = [upload.member_id for upload in spec.uploads]
    pool = Pool(contributions, spec.seed, base=spec.base)
    artifact = train(pool, name=spec.name, version=version, family=spec.family)
    # A fold knows members by their positions in the pool, and its row must know them by their ids.
    folds = [
        FoldModel(held_out=[member_ids[position] for position in fold.held_out], packed=fold.model)
        for fold in leave_members_out(pool, spec.family)
    ]
    results = _held_out_results(artifact, member_ids, folds, member_data)
    base_results = _held_out_results(spec.base, [], [], member_data) if spec.base else {}

    card = with_rounded_totals(artifact.card)
    base = card.base and card.base.model_copy(update={"gain": _gain_over_base(results, base_results)})
    card = card.model_copy(update={"hold_out": _hold_out_entries(results), "base": base})
    artifact = Artifact(card, artifact.onnx)
    analysis = analyse(artifact, pool) | {"base_scores": areas_as_json(base_results)}
    return Candidate(artifact, folds, results, base_results, analysis)


def _gain_over_base(results: ResultsByMember, base_results: ResultsByMember) -> GainOverBase | None:
    """Compare a model with its base for the card, or give None if the members' breaks cannot."""
    own = list(results.values())
    of_base = [base_results[member] for member in results]
    if not are_clear(own):
        return None
    difference = pooled_difference(own, of_base)
    return GainOverBase(
        area=round(difference.area, 4),
        standard_error=round(difference.standard_error, 4),
        total_factor=round(typical_total_factor(own), 2),
        base_total_factor=round(typical_total_factor(of_base), 2),
    )


def evaluate_release(session: Session, release: Release, member_data: DataByMember) -> ResultsByMember:
    """Measure a stored release on the members' present contributions, with each member held out."""
    folds = session.scalars(select(FoldModel).where(FoldModel.release_id == release.id)).all()
    trained_on = [int(member) for member in release.inputs]
    return _held_out_results(Artifact(release.card, release.graph), trained_on, folds, member_data)


def areas_as_json(results: ResultsByMember) -> dict[str, float]:
    """Return the capture area of each member that can be judged alone, in the form of `Release.scores`."""
    return {str(member): round(result.area, 4) for member, result in results.items() if result.is_clear}


def totals_as_json(results: ResultsByMember) -> dict[str, float]:
    """Return the same members' expected over observed breaks, in the form of `Release.totals`."""
    return {
        str(member): round(result.expected_over_observed, 4) for member, result in results.items() if result.is_clear
    }


def _held_out_results(
    model: Artifact, trained_on: Sequence[int], folds: Sequence[FoldModel], member_data: DataByMember
) -> ResultsByMember:
    """Judge the model itself on the members outside its training, and on each other member the fold without it.

    A member with no breaks to judge by is left out of the results.
    """
    results = {}
    for member, data in member_data.items():
        if member not in trained_on:
            results[member] = judge_on_member(model, data.contribution, data.evidence)

    for fold in folds:
        fold_model = Artifact.from_bytes(fold.packed, "A stored fold")
        for member in fold.held_out:
            if member in member_data:
                data = member_data[member]
                results[member] = judge_on_member(fold_model, data.contribution, data.evidence)
    return {member: result for member, result in sorted(results.items()) if result is not None}


def _hold_out_entries(results: ResultsByMember) -> list[HoldOut]:
    """Sum the results up for the card, which every member reads. The mean is over all the breaks, as the gate's is."""
    if not are_clear(list(results.values())):
        return []
    areas = {"mean capture area": pooled_area(list(results.values()))}
    if own_areas := [result.area for result in results.values() if result.is_clear]:
        areas["lowest capture area"] = min(own_areas)
    method = "on each member, by this model or a twin that was trained without that member"
    return [HoldOut(method=method, measure=measure, value=round(area, 3)) for measure, area in areas.items()]
