"""How well models travel: training with members left out, and judging a model on one member's contribution."""

from dataclasses import dataclass

import joblib
import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.history.state import typical_pipes
from mainshare_models.judging.capture import length_ahead
from mainshare_models.judging.member_results import MemberResult, Total
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.contribution import Contribution, Records
from mainshare_schemas.errors import ModelError

MOST_FOLDS = 10
_MOST_YEARS_JUDGED = 5


@dataclass(frozen=True)
class Fold:
    """One fold of a cross-validation over the members.

    Attributes:
        held_out: The positions in the pool of the members that were left out.
        model: The model that was trained on the rest, packed by `Artifact.to_bytes`.
    """

    held_out: list[int]
    model: bytes


def leave_members_out(pool: Pool, family: str) -> list[Fold]:
    """Train once without each member; past ten members, once without each tenth of them.

    The folds run on joblib's current backend. One that has too little data to train is skipped.
    """
    members = np.arange(len(pool.contributions))
    fold_count = min(len(members), MOST_FOLDS) if len(members) > 1 else 0
    held_out_by_fold = [members[fold::fold_count].tolist() for fold in range(fold_count)]
    training_pools = (pool.of_members(np.setdiff1d(members, held_out).tolist()) for held_out in held_out_by_fold)
    models = joblib.Parallel()(joblib.delayed(_train_and_pack)(rest, family) for rest in training_pools)
    return [Fold(held_out, model) for held_out, model in zip(held_out_by_fold, models, strict=True) if model]


def _train_and_pack(pool: Pool, family: str) -> bytes | None:
    try:
        return train(pool, name="fold", family=family).to_bytes()
    except ModelError:
        return None


def judge_on_member(model: Artifact, contribution: Contribution, evidence: Evidence) -> MemberResult | None:
    """Judge a model on one member; None if the member has no breaks to rank.

    Records are ranked as their owner would: adapted to the earlier years, against the last five. A summary
    has no single pipes, so its cohort cells are ranked.
    """
    cells = evidence.cohorts
    breaks_a_year = mean_counts(model.graph, typical_pipes(cells), np.array([1.0]))[:, 0]
    breaks_per_km_year = breaks_a_year / (cells.length_m / 1000)
    total = Total(float(breaks_per_km_year @ cells.km_years), evidence.breaks, evidence.noise)

    if not isinstance(contribution, Records):
        if not cells.breaks.any():
            return None
        credit = 1 - length_ahead(breaks_per_km_year, cells.km_years)
        return MemberResult(credit, cells.breaks, cells.noise, total)

    window = contribution.window
    years_judged = min(_MOST_YEARS_JUDGED, (window.end - window.start) / 2)
    trial = run_trial(contribution, [model], split=window.end - years_judged, horizon=years_judged)
    if trial is None:
        return None
    credit = trial.rankings[0].credit
    return MemberResult(credit, np.ones(len(credit)), np.zeros(len(credit)), total)
