"""The check that an exported graph gives the same hazards as the fitted model, on a wide range of made-up pipes."""

import numpy as np

from mainshare_models.artifacts.runtime import Graph, encode_for_model
from mainshare_models.export.fitted import FittedModel
from mainshare_models.history.state import NO_BREAK, RECENT_BREAKS, PipeState
from mainshare_schemas.columns import Floats
from mainshare_schemas.errors import ModelError
from mainshare_schemas.materials import MATERIALS

# The years ahead at which the two are compared. The first must be 0.
PROBE_TIMES = np.array([0, 0.01, 0.5, 1, 2.5, 5, 10, 30, 100])

_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-12
# Rounding may make a cumulative hazard fall by this share of itself.
_LARGEST_RELATIVE_FALL = 1e-9
_SHARE_NEWLY_LAID = 0.02
_SHARE_BLANK = 0.2


def probe_pipes(covariates: list[str], count: int = 1500) -> PipeState:
    """Make up pipes of every material, from stubs to trunk mains, some with many breaks or blank covariates."""
    random = np.random.default_rng(0)
    age_years = random.uniform(0, 150, count)
    age_years[random.random(count) <= _SHARE_NEWLY_LAID] = 0
    years_observed = np.minimum(age_years, random.uniform(0, 40, count))

    past_breaks = random.choice([0, 0, 0, 1, 1, 2, 5, 60], count)
    past_breaks[years_observed == 0] = 0
    years_since_breaks = np.sort(random.random((count, RECENT_BREAKS)), axis=1) * years_observed[:, None]
    has_happened = np.arange(RECENT_BREAKS) < past_breaks[:, None]

    def log_uniform(low: float, high: float) -> Floats:
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    def covariate_with_blanks() -> Floats:
        is_blank = random.random(count) < _SHARE_BLANK
        return np.where(is_blank, np.nan, random.normal(0, 3, count))

    return PipeState(
        material=random.integers(0, len(MATERIALS), count),
        diameter_mm=log_uniform(15, 2500).round(),
        length_m=log_uniform(0.02, 10_000),
        install_year=2025 - age_years,
        age_years=age_years,
        years_observed=years_observed,
        past_breaks=past_breaks.astype(np.float64),
        years_since_breaks=np.where(has_happened, years_since_breaks, NO_BREAK),
        covariates={name: covariate_with_blanks() for name in covariates},
    )


def check_parity(fitted: FittedModel, graph: Graph) -> None:
    """Check an exported graph before it can be used.

    Raises:
        ModelError: The graph differs from the fitted model, or its cumulative hazard does not start at 0, or falls.
    """
    state = probe_pipes(fitted.covariates)
    by_graph = graph.cumulative_hazard(state, PROBE_TIMES)
    by_model = fitted.cumulative_hazard(encode_for_model(state, fitted.materials, fitted.covariates), PROBE_TIMES)
    if not np.allclose(by_graph, by_model, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE):
        largest_difference = np.abs(by_graph - by_model).max()
        raise ModelError(
            f"The exported graph differs from the fitted model by up to {largest_difference:.3g}, so it "
            "was not released. Install the library versions in constraints.txt and train again."
        )

    starts_above_zero = by_graph[:, 0] > _ABSOLUTE_TOLERANCE
    falls = np.diff(by_graph, axis=1) < -_LARGEST_RELATIVE_FALL * by_graph[:, 1:]
    if starts_above_zero.any() or falls.any():
        raise ModelError("The model's cumulative hazard does not rise from zero, so it was not released.")
