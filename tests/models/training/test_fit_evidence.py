"""The figures of `fit --report`, each worked out again from the scores and the breaks."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hmean, mannwhitneyu

from mainshare_models.estimation.pool import Pool
from mainshare_models.training.hold_out_sections import later_years_sections
from mainshare_models.training.hold_outs import LaterYears
from mainshare_models.training.local import LocalFit
from mainshare_models.training.replay_sections import fitted_years_sections
from tests.rigs.models import stated_model
from tests.rigs.networks import network, simulated


def tables_of(sections):
    return {t.title: pd.DataFrame(t.rows, columns=t.columns) for section in sections for t in section.tables}


@cache
def judged():
    history = simulated(0, pipes=4000, climate=2)
    later = LaterYears.hold_out(history, "boosted", Pool([]))
    breaks = pd.DataFrame({"pipe": history.breaks.pipe, "wait": history.breaks.year - 2021}).query("wait >= 0")
    forecast = later.forecast
    pipes = pd.DataFrame(
        {"chance": forecast.probability, "years": forecast.mean_years_to_break, "km": forecast.state.length_m / 1000},
        index=np.flatnonzero(forecast.in_service),
    )
    pipes = pipes.join(breaks.groupby("pipe")["wait"].agg(["min", "count"])).fillna({"min": 5, "count": 0})
    return pipes.assign(broke=pipes["count"] > 0), later_years_sections(later, 0.137)


def test_the_users_threshold_has_its_confusion_counts_and_its_mark_on_both_curves():
    pipes, sections = judged()
    (left, wrong), (missed, found) = pd.crosstab(pipes["broke"], pipes["chance"] >= 0.137).to_numpy()
    yours = tables_of(sections)["Pipes at each threshold"].set_index("").loc["yours"]
    assert yours.iloc[:5].tolist() == [0.137, found, wrong, missed, left]
    roc, precision_recall = (panel.curves for panel in sections[0].panels)
    assert (roc[-1].x[0], roc[-1].y[0]) == (wrong / (wrong + left), found / (found + missed))
    assert precision_recall[-1].y[0] == found / (found + wrong)
    chances = [pipes["chance"][pipes["broke"] == outcome] for outcome in (True, False)]
    area = mannwhitneyu(*chances).statistic / np.prod([len(own) for own in chances])
    assert tables_of(sections)["Areas"]["ROC area"][0] == pytest.approx(area, abs=1e-4)
    assert np.trapezoid(roc[-2].y, roc[-2].x) == pytest.approx(area, abs=2e-3)


def test_waits_and_whole_scores_add_up_to_what_the_pipes_did():
    pipes, sections = judged()
    classes = tables_of(sections)["Classes"]
    first = pipes.nsmallest(classes["pipes"][0], "years")
    assert classes["actual wait"][0] == pytest.approx(first["min"].sum() / first["broke"].sum(), rel=1e-3)
    assert classes["pipes"].sum() == len(pipes)
    assert classes.iloc[0, 2] == pytest.approx(hmean(first["years"]), rel=1e-3)
    by_score = pipes.groupby(np.maximum(5 / 1.005 ** pipes["years"], 1).round())[["km", "count", "broke"]].sum()
    shown = tables_of(sections)["By score"]
    assert shown["broke"].tolist() == by_score["broke"].tolist()
    assert shown.iloc[:, -1].tolist() == pytest.approx((20 * by_score["count"] / by_score["km"]).tolist(), rel=1e-3)


def test_a_true_model_fits_its_years_and_only_the_fair_forecast_meets_the_waits():
    """Each pipe breaks 0.1 times a year, so its mean wait is 10 years. Those that the records can show are shorter."""
    random = np.random.default_rng(0)
    broken = np.repeat(np.arange(3000), random.poisson(0.1 * 19.5, 3000))
    history = network(3000, list(zip(broken, random.uniform(2000.5, 2020, len(broken)), strict=True)), (2000.5, 2020))
    sections = fitted_years_sections(stated_model(1.0).graph, history)
    observed, fitted = sections[0].panels[0].curves
    assert fitted.y == pytest.approx([150] + [300] * 19)
    assert observed.y.tolist() == np.bincount(history.breaks.year.astype(int) - 2000).tolist()
    plain, fair = tables_of(sections)["In years"].itertuples(index=False)
    assert (plain.mean, fair.mean) == pytest.approx((10, fair[2]), rel=0.04)
    assert fair[2] < 5.5


def test_records_too_thin_to_hold_years_out_still_get_the_rest():
    history = network(200, [(pipe, 2001.5 + pipe % 9) for pipe in range(40)])
    first, second = LocalFit.of(history, "boosted", 0, {}).report_sections(None)
    assert ("needs 10 held-out breaks" in first.explanation, second.title) == (True, "Observed against fitted")
