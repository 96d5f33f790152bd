"""The check that an exported graph says what the fitted model says."""

import numpy as np

from mainshare_models.artifacts.runtime import Graph, encode
from mainshare_models.export.fitted import Fitted
from mainshare_models.history.state import NO_BREAK, RECENT_BREAKS, PipeState
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import MATERIALS

TOLERANCE = 1e-6
TRIAL_TIMES = np.array([0, 0.01, 0.5, 1, 2.5, 5, 10, 30, 100])


def trial_pipes(covariates: list[str], pipes: int = 1500) -> PipeState:
    """Make up pipes of every material, from stubs to trunk mains, some with many breaks or blank covariates."""
    random = np.random.default_rng(0)
    age = random.uniform(0, 150, pipes) * (random.random(pipes) > 0.02)
    observed = np.minimum(age, random.uniform(0, 40, pipes))
    breaks = random.choice([0, 0, 0, 1, 1, 2, 5, 60], pipes) * (observed > 0)
    since = np.sort(random.random((pipes, RECENT_BREAKS)), axis=1) * observed[:, None]
    return PipeState(
        material=random.integers(0, len(MATERIALS), pipes),
        diameter_mm=np.exp(random.uniform(np.log(15), np.log(2500), pipes)).round(),
        length_m=np.exp(random.uniform(np.log(0.02), np.log(10_000), pipes)),
        install_year=2025 - age,
        age_years=age,
        years_observed=observed,
        past_breaks=breaks.astype(np.float64),
        years_since_breaks=np.where(np.arange(RECENT_BREAKS) < breaks[:, None], since, NO_BREAK),
        covariates={
            name: np.where(random.random(pipes) < 0.2, np.nan, random.normal(0, 3, pipes)) for name in covariates
        },
    )


def check_parity(fitted: Fitted, graph: Graph) -> None:
    """Refuse a graph that differs from its model, or whose hazard does not start at 0 and never fall."""
    state = trial_pipes(fitted.covariates)
    exported = graph.cumulative_hazard(state, TRIAL_TIMES)
    own = fitted.cumulative_hazard(encode(state, fitted.materials, fitted.covariates), TRIAL_TIMES)
    if not np.allclose(exported, own, rtol=TOLERANCE, atol=1e-12):
        raise ModelError(
            f"The exported graph differs from the fitted model by up to {np.abs(exported - own).max():.3g}, so it "
            "was not released. Install the library versions in constraints.txt and train again."
        )
    if (exported[:, 0] > 1e-12).any() or (np.diff(exported, axis=1) < -1e-9 * exported[:, 1:]).any():
        raise ModelError("The model's cumulative hazard does not rise from zero, so it was not released.")
