"""Charts that set a fit against its data: breaks by year and by pipe, lifetimes, and the residuals of waits."""

import numpy as np

from mainshare_models.estimation.fit_tables import table
from mainshare_models.estimation.goodness_of_fit import r_squared
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes, kaplan_meier
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel
from mainshare_schemas.columns import Flags, Floats, Integers

# A section with a chart for each group shows only this many, for the groups with most breaks.
MOST_PANELS = 12

_WORST_PIPES_SHOWN = 60
_PIPE_CLASSES = 12
_MOST_POINTS = 150
_POINTS_ON_FITTED_LIFE = 60


def observed_against_fitted(
    years: Floats, by_year: tuple[Floats, Floats], by_pipe: tuple[Floats, Floats], remark: str
) -> FitSection:
    """Compare the observed breaks with the fitted, by year and by pipe, after Kleiner and Rajani (2010, figure 2).

    Args:
        years: The start of each year.
        by_year: The observed and the fitted breaks of each year.
        by_pipe: The observed and the fitted breaks of each pipe.
        remark: A sentence to end the section's explanation.
    """
    observed, fitted = by_pipe
    worst_first = np.argsort(-fitted, kind="stable")
    worst = worst_first[:_WORST_PIPES_SHOWN]
    ranks = np.arange(1, len(worst) + 1)
    worst_pipe_curves = _bars_and_line(ranks, observed[worst], fitted[worst])
    return FitSection(
        "Observed against fitted",
        f"These are the years that the model was fitted to, so they show its form and not its skill. {remark}",
        [
            Panel("By year", "year", "breaks", _bars_and_line(years, *by_year)),
            Panel("By pipe, the worst first", "pipes, in order", "breaks", worst_pipe_curves),
            _pipe_classes_panel(observed[worst_first], fitted[worst_first], fitted.sum()),
        ],
        [
            table(
                "Totals",
                ["by", "observed", "fitted", "R squared"],
                [_totals_row("year", *by_year), _totals_row("pipe", *by_pipe)],
            )
        ],
    )


def life_panel(title: str, lifetimes: Lifetimes, fit: LifetimeFit) -> Panel:
    """Chart the share of metres that have failed, observed and fitted, over the ages that the K-S check judges."""
    observed = kaplan_meier(lifetimes)
    shown = points_to_draw(len(observed.ages))
    ages = np.linspace(observed.ages[0], observed.ages[-1], _POINTS_ON_FITTED_LIFE)
    # Like the observed curve, the fitted one is of the metres that reached the first age.
    log_survival = fit.distribution.logsf(ages) - fit.distribution.logsf(ages[0])
    curves = [
        Curve("steps", "observed", observed.ages[shown], 1000 * (1 - observed.surviving[shown])),
        Curve("model", "fitted", ages, 1000 * -np.expm1(log_survival)),
    ]
    return Panel(title, "age, years", "failed, of 1,000 metres", curves)


def cox_snell_panel(title: str, cumulative_hazard: Floats, broke: Flags) -> Panel:
    """Chart the Cox-Snell residuals of some waits, which are the fitted cumulative hazards at their ends.

    If the model is right, these residuals are censored draws from the unit exponential distribution. Their own
    Nelson-Aalen cumulative hazard then equals the residual, and the points lie on the diagonal.
    """
    lowest_first = np.argsort(cumulative_hazard)
    residuals = cumulative_hazard[lowest_first]
    broke = broke[lowest_first]
    at_risk = np.arange(len(residuals), 0, -1)
    nelson_aalen = np.cumsum(broke / at_risk)

    breaks = np.flatnonzero(broke)
    shown = breaks[points_to_draw(len(breaks))]
    curves = [
        Curve("reference", "a perfect fit", residuals[shown], residuals[shown]),
        Curve("points", "waits", residuals[shown], nelson_aalen[shown]),
    ]
    return Panel(title, "fitted cumulative hazard", "observed", curves, "xy")


def note_on_omitted_panels(count: int, plural_noun: str) -> str:
    """Give a sentence to append to an explanation if only `MOST_PANELS` of `count` groups are shown, or else ""."""
    if count <= MOST_PANELS:
        return ""
    return f" These are the {MOST_PANELS} of {count} {plural_noun} with most breaks."


def points_to_draw(count: int) -> Integers:
    """Give evenly spaced positions among a curve's `count` points, as many as a chart can show, with both ends."""
    positions = np.linspace(0, count - 1, min(count, _MOST_POINTS))
    return np.unique(positions.round().astype(np.int64))


def _bars_and_line(x: Floats | Integers, observed: Floats, fitted: Floats) -> list[Curve]:
    return [Curve("bars", "observed", x, observed), Curve("model", "fitted", x, fitted)]


def _pipe_classes_panel(observed: Floats, fitted: Floats, total_fitted: float) -> Panel:
    """Cut pipes that are in order of fitted breaks into classes with equal fitted totals, and chart their means."""
    class_of_pipe = np.minimum(_PIPE_CLASSES * np.cumsum(fitted) / total_fitted, _PIPE_CLASSES - 1).astype(np.int64)
    pipe_counts = np.bincount(class_of_pipe)
    has_pipes = pipe_counts > 0
    mean_observed = np.bincount(class_of_pipe, observed)[has_pipes] / pipe_counts[has_pipes]
    mean_fitted = np.bincount(class_of_pipe, fitted)[has_pipes] / pipe_counts[has_pipes]

    # A logarithmic axis cannot show zero.
    has_breaks = mean_observed > 0
    curves = [
        Curve("reference", "equal", mean_fitted, mean_fitted),
        Curve("points", "classes of pipes", mean_fitted[has_breaks], mean_observed[has_breaks]),
    ]
    return Panel("All pipes", "fitted breaks a pipe", "observed breaks a pipe", curves, "xy")


def _totals_row(name: str, observed: Floats, fitted: Floats) -> tuple[str, float, float, float]:
    return name, observed.sum(), fitted.sum(), r_squared(observed, fitted, np.arange(len(observed)))
