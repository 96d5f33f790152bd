"""How well models travel: training with members left out, and judging a model on one member's contribution."""

from dataclasses import dataclass

import joblib
import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.history.state import typical_pipes
from mainshare_models.judging.capture import capture_curve
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.contribution import Contribution, Summary
from mainshare_schemas.errors import ModelError

MOST_FOLDS = 10
_YEARS_JUDGED = 5


@dataclass(frozen=True)
class Fold:
    """The members that were left out, and the packed model that was trained on the rest."""

    held_out: list[int]
    model: bytes


def leave_members_out(pool: Pool, family: str) -> list[Fold]:
    """Train once without each member; past ten members, once without each tenth of them.

    The folds run on joblib's current backend. One that has too little data to train is skipped.
    """
    members = np.arange(len(pool.contributions))
    count = min(len(members), MOST_FOLDS) if len(members) > 1 else 0
    rests = (pool.only(members[members % count != fold].tolist()) for fold in range(count))
    models = joblib.Parallel()(joblib.delayed(_packed_model)(rest, family) for rest in rests)
    return [Fold(members[fold::count].tolist(), model) for fold, model in enumerate(models) if model]


def _packed_model(pool: Pool, family: str) -> bytes | None:
    try:
        return train(pool, name="fold", family=family).to_bytes()
    except ModelError:
        return None


def capture_area(model: Artifact, contribution: Contribution) -> float | None:
    """Say how well a model ranks a member's pipes per km; None if the member has no breaks to rank.

    Records are judged as their owner would: adapted to the earlier years, against the last five. A summary
    has no single pipes, so its cohort cells are ranked.
    """
    if not isinstance(contribution, Summary):
        window = contribution.window
        years = min(_YEARS_JUDGED, (window.end - window.start) / 2)
        trial = run_trial(contribution, [model], window.end - years, years)
        return None if trial is None else trial.rankings[0].curve.area
    cells = contribution.cohorts
    if contribution.breaks == 0:
        return None
    rates = mean_counts(model.graph, typical_pipes(cells), np.array([1.0]))[:, 0] / cells.length_m
    return capture_curve(rates, cells.km_years, cells.breaks * 1.0).area
