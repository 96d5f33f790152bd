"""Each cohort's life, and its place on the bath curve (Ramirez et al. 2020)."""

from dataclasses import dataclass

import numpy as np

from mainshare_models.diagnostics.fit_charts import MOST_PANELS, life_panel
from mainshare_models.estimation.lifetimes import LifetimeFit, Lifetimes
from mainshare_models.judging.fit_sections import Curve, FitSection, Panel

_STEADY_SHAPES = (0.95, 1.05)


@dataclass(frozen=True)
class CohortLives:
    """A cohort's metres `by_age` with their fitted `life`, and `by_time` in the records with their fitted `wait`."""

    name: str
    by_age: Lifetimes
    life: LifetimeFit
    by_time: Lifetimes
    wait: LifetimeFit


def bath_curve(shape: float) -> tuple[str, str]:
    """Give the stage and the recommended action for a shape of the time till failure."""
    if shape < _STEADY_SHAPES[0]:
        return "early life", "corrective"
    return ("useful life", "predictive") if shape <= _STEADY_SHAPES[1] else ("wear-out", "preventive")


def life_sections(cohorts: list[CohortLives], start: float) -> list[FitSection]:
    """Draw the cohorts with most breaks. The records begin in the year `start`."""
    shown = sorted(cohorts, key=lambda cohort: -cohort.by_age.failed.sum())[:MOST_PANELS]
    some = f" These are the {len(shown)} of {len(cohorts)} cohorts with most breaks." * (len(shown) < len(cohorts))
    return [
        FitSection(
            "Life till failure",
            f"Each cohort's fitted life, beside the Kaplan-Meier estimate that the check compares it with.{some}",
            [life_panel(f"{own.life.verdict}: {own.name}", own.by_age, own.life) for own in shown],
        ),
        FitSection(
            "The bath curve",
            "A falling rate is called early life, a level one useful life, and a rising one wear-out. A rate also "
            f"falls where the worst pipes have been replaced, so an old cohort in early life is not young again.{some}",
            [_bath_panel(own.name, own.by_time, own.wait, start) for own in shown],
        ),
    ]


def _bath_panel(name: str, lives: Lifetimes, wait: LifetimeFit, start: float) -> Panel:
    edges = np.linspace(0, lives.exit.max(), max(round(lives.exit.max()), 2) + 1)
    metre_years = lives.weight @ np.diff(np.clip(edges, lives.entry[:, None], lives.exit[:, None]), axis=1)
    breaks = np.histogram(lives.exit[lives.failed], edges)[0]
    years, fitted = start + edges[:-1], -np.diff(wait.distribution.logsf(edges)) / np.diff(edges)
    curves = [
        Curve("bars", "observed", years, 1e5 * breaks / np.maximum(metre_years, 1)),
        Curve("model", "fitted", years, 1e5 * fitted),
    ]
    return Panel(f"{bath_curve(wait.shape)[0]}, shape {wait.shape:.2f}: {name}", "year", "breaks per 100 km", curves)
