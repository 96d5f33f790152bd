"""The sections that several families share: observed against fitted, and lives against their distribution."""

import numpy as np

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.goodness_of_fit import r_squared
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes, kaplan_meier
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.columns import Floats, Integers

OBSERVED_AND_FITTED = "Observed against fitted"
MOST_PANELS = 12

_PIPES_DRAWN = 60
_CLASSES = 12
_MOST_POINTS = 150


def observed_against_fitted(
    years: Floats, by_year: tuple[Floats, Floats], by_pipe: tuple[Floats, Floats], remark: str
) -> FitSection:
    """Set the observed breaks, which come first in each pair, against the fitted (Kleiner and Rajani 2010)."""
    observed, fitted = by_pipe
    order = np.argsort(-fitted, kind="stable")
    worst = order[:_PIPES_DRAWN]
    place = np.arange(1, len(worst) + 1)
    group = np.minimum(_CLASSES * np.cumsum(fitted[order]) / fitted.sum(), _CLASSES - 1).astype(np.int64)
    pipes = np.bincount(group)
    seen, due = (np.bincount(group, values[order])[pipes > 0] / pipes[pipes > 0] for values in by_pipe)
    classes = [
        Curve("reference", "equal", due, due),
        Curve("points", "classes of pipes", due[seen > 0], seen[seen > 0]),
    ]
    rows = [
        (name, pair[0].sum(), pair[1].sum(), r_squared(*pair, np.arange(len(pair[0]))))
        for name, pair in (("year", by_year), ("pipe", by_pipe))
    ]
    return FitSection(
        OBSERVED_AND_FITTED,
        f"These are the years that the model was fitted to, so they show its form and not its skill. {remark}",
        [
            Panel("By year", "year", "breaks", _beside(years, *by_year)),
            Panel(
                "By pipe, the worst first", "pipes, in order", "breaks", _beside(place, observed[worst], fitted[worst])
            ),
            Panel("All pipes", "fitted breaks a pipe", "observed breaks a pipe", classes, "xy"),
        ],
        [table("Totals", ["by", "observed", "fitted", "R squared"], rows)],
    )


def _beside(x: Floats | Integers, observed: Floats, fitted: Floats) -> list[Curve]:
    return [Curve("bars", "observed", x, observed), Curve("model", "fitted", x, fitted)]


def life_panel(title: str, lives: Lifetimes, life: LifetimeFit) -> Panel:
    """Draw the share of metres that have failed, observed and fitted, over the ages that the check judges."""
    times, surviving = kaplan_meier(lives)
    ages = np.linspace(times[0], times[-1], 60)
    failed = -np.expm1(life.distribution.logsf(ages) - life.distribution.logsf(ages[0]))
    shown = thinned(len(times))
    curves = [
        Curve("steps", "observed", times[shown], 1000 * (1 - surviving[shown])),
        Curve("model", "fitted", ages, 1000 * failed),
    ]
    return Panel(title, "age, years", "failed, of 1,000 metres", curves)


def residual_panel(title: str, hazard: Floats, broke: Integers) -> Panel:
    """Draw Cox and Snell's residuals: a sound model's cumulative hazards have a cumulative hazard of their own size."""
    order = np.argsort(hazard)
    estimate = np.cumsum(broke[order] / np.arange(len(order), 0, -1))[broke[order] > 0]
    shown = thinned(len(estimate))
    fitted = hazard[order][broke[order] > 0][shown]
    curves = [Curve("reference", "a perfect fit", fitted, fitted), Curve("points", "waits", fitted, estimate[shown])]
    return Panel(title, "fitted cumulative hazard", "observed", curves, "xy")


def thinned(count: int) -> Integers:
    """Pick as many points of a curve as a chart can show, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(np.int64))
