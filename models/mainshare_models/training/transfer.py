"""How well models travel: training with members left out, and judging a model on one member's contribution."""

from dataclasses import dataclass

import joblib
import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.evidence import Evidence
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.counts import mean_counts
from mainshare_models.history.state import typical_pipes
from mainshare_models.judging.capture import capture_curve
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.contribution import Contribution, Records
from mainshare_schemas.errors import ModelError

MOST_FOLDS = 10
_YEARS_JUDGED = 5
_CLEAR_OF_NOISE = 3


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


@dataclass(frozen=True)
class Result:
    """How well a model ranks a member's pipes per km, and its breaks over those observed, before any adaptation."""

    area: float
    total: float


def judged_on(model: Artifact, contribution: Contribution, evidence: Evidence) -> Result | None:
    """Judge a model on one member; None if the member has no breaks to rank, or none that clear its noise.

    Records are ranked as their owner would: adapted to the earlier years, against the last five. A summary
    has no single pipes, so its cohort cells are ranked.
    """
    cells = evidence.cohorts
    if evidence.breaks <= _CLEAR_OF_NOISE * np.sqrt(evidence.noise):
        return None
    rates = mean_counts(model.graph, typical_pipes(cells), np.array([1.0]))[:, 0] / (cells.length_m / 1000)
    total = float(rates @ cells.km_years / evidence.breaks)
    if not isinstance(contribution, Records):
        return Result(float(np.clip(capture_curve(rates, cells.km_years, cells.breaks).area, 0, 1)), total)
    window = contribution.window
    years = min(_YEARS_JUDGED, (window.end - window.start) / 2)
    trial = run_trial(contribution, [model], window.end - years, years)
    return None if trial is None else Result(trial.rankings[0].curve.area, total)
