"""Charts of each BPLA cohort's life, and of its place on the bath curve (Ramirez et al. 2020).

The bath curve is a failure rate that falls in early life, stays level in useful life, and rises in wear-out. A
Weibull's rate falls if its shape is below 1 and rises if it is above, so the shape places a cohort on that curve.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainshare_models.diagnostics.fit_charts import MOST_PANELS, life_panel, note_on_omitted_panels
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel

# A fitted shape is never exactly 1, so we take one in this range as a level rate.
_LOWEST_LEVEL_SHAPE = 0.95
_HIGHEST_LEVEL_SHAPE = 1.05
_METRES_IN_100_KM = 1e5


@dataclass(frozen=True)
class CohortFit:
    """BPLA's two fits to the metres of one cohort, each with its data.

    Attributes:
        name: The cohort's name.
        by_age: The metres' lifetimes, counted from when they were laid.
        life_till_failure: The distribution fitted to those.
        by_record_time: The same metres' lifetimes, counted from the start of the records.
        time_till_failure: The distribution fitted to those.
    """

    name: str
    by_age: Lifetimes
    life_till_failure: LifetimeFit
    by_record_time: Lifetimes
    time_till_failure: LifetimeFit


class BathCurveStage(NamedTuple):
    """A stage of the bath curve, and the kind of maintenance that is recommended in it."""

    name: str
    action: str


def bath_curve_stage(shape: float) -> BathCurveStage:
    """Place a cohort on the bath curve by the Weibull shape of its time till failure."""
    if shape < _LOWEST_LEVEL_SHAPE:
        return BathCurveStage("early life", "corrective")
    if shape <= _HIGHEST_LEVEL_SHAPE:
        return BathCurveStage("useful life", "predictive")
    return BathCurveStage("wear-out", "preventive")


def life_sections(cohorts: list[CohortFit], records_start_year: float) -> list[FitSection]:
    """Chart both fits of the cohorts with most breaks."""
    shown = sorted(cohorts, key=lambda cohort: -cohort.by_age.failed.sum())[:MOST_PANELS]
    note = note_on_omitted_panels(len(cohorts), "cohorts")
    life_panels = [
        life_panel(f"{cohort.life_till_failure.verdict}: {cohort.name}", cohort.by_age, cohort.life_till_failure)
        for cohort in shown
    ]
    return [
        FitSection(
            "Life till failure",
            f"Each cohort's fitted life, beside the Kaplan-Meier estimate that the check compares it with.{note}",
            life_panels,
        ),
        FitSection(
            "The bath curve",
            "A falling rate is called early life, a level one useful life, and a rising one wear-out. A rate also "
            f"falls where the worst pipes have been replaced, so an old cohort in early life is not young again.{note}",
            [_break_rate_panel(cohort, records_start_year) for cohort in shown],
        ),
    ]


def _break_rate_panel(cohort: CohortFit, records_start_year: float) -> Panel:
    """Chart a cohort's observed and fitted break rate through the records, in bins of about a year."""
    metres = cohort.by_record_time
    fit = cohort.time_till_failure
    record_years = metres.exit.max()
    bin_count = max(round(record_years), 2)
    edges = np.linspace(0, record_years, bin_count + 1)

    metre_years = metres.weight @ np.diff(np.clip(edges, metres.entry[:, None], metres.exit[:, None]), axis=1)
    breaks, _ = np.histogram(metres.exit[metres.failed], edges)
    fitted_rate = -np.diff(fit.distribution.logsf(edges)) / np.diff(edges)

    years = records_start_year + edges[:-1]
    curves = [
        Curve("bars", "observed", years, _METRES_IN_100_KM * breaks / np.maximum(metre_years, 1)),
        Curve("model", "fitted", years, _METRES_IN_100_KM * fitted_rate),
    ]
    title = f"{bath_curve_stage(fit.shape).name}, shape {fit.shape:.2f}: {cohort.name}"
    return Panel(title, "year", "breaks per 100 km", curves)
