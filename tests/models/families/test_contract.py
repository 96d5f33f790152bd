"""What every family promises. A new line in the registry is covered here."""

from functools import cache

import numpy as np
import pytest

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.runtime import encode_for_model
from mainshare_models.disclosure.records import anonymous_records
from mainshare_models.estimation.pool import Pool
from mainshare_models.export.parity import PROBE_TIMES, check_parity, probe_pipes
from mainshare_models.families.registry import FAMILIES
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.judging.trials import run_trial
from mainshare_models.training.replay_sections import fitted_years_sections
from mainshare_models.training.trainer import fit_family, train
from mainshare_schemas.errors import ModelError
from mainshare_schemas.network import Series
from tests.rigs.networks import network, simulated, summary

QUICK = {"rsf": {"trees": "8"}, "forest": {"trees": "20"}, "logistic": {"correlation": "independent"}}
VARIANTS = [
    *((name, "") for name in FAMILIES),
    ("iwarp", "zero_inflation=true ageing=exponential"),
    ("iwarp", "groups=true form=published"),
    ("iwarp", "hot_spot_from=2014 transition_years=3"),
    *((name, "groups=cast_iron:-150,any::1960-") for name in ("bpla", "wphm")),
    ("forest", "delayed_entry=false per_metre=false smoothing=0 leaf=5"),
    *((name, "form=published") for name in ("lin-yuan", "bpla", "wphm", "logistic")),
]


def member(seed):
    """Records with a covariate that has blanks, dates of protection, and weather."""
    records = anonymous_records(simulated(seed, pipes=2500, records_from=2008, climate=1.5).until(2021))
    random = np.random.default_rng(seed)
    count = len(records.pipes)
    months = np.arange(12 * 2008, 12 * 2021)
    covariates = {
        "soil": np.where(random.random(count) < 0.1, np.nan, random.normal(size=count)),
        "protected_year": random.choice([2012.0, 9999], count),
    }
    series = Series(
        month=months,
        values={"rain_mm": random.gamma(4, 20, len(months)), "freezing_index": np.repeat(random.gamma(9, 60, 13), 12)},
    )
    pipes = records.pipes.model_copy(update={"covariates": records.pipes.covariates | covariates})
    return records.model_copy(update={"pipes": pipes, "series": series})


def pool(family, options):
    return Pool([member(1), member(2)], 7, QUICK.get(family, {}) | dict(pair.split("=") for pair in options.split()))


@cache
def trained(family, options):
    return Artifact.from_bytes(train(pool(family, options), name="test", family=family).to_bytes(), "it")


@pytest.mark.parametrize(("family", "options"), VARIANTS)
def test_the_export_equals_a_second_fit_with_the_same_seed(family, options):
    """The probe pipes have every material, blank covariates, and up to sixty breaks."""
    fitted = fit_family(family, pool(family, options))
    model = trained(family, options)
    state = probe_pipes(fitted.covariates)
    hazard = model.graph.cumulative_hazard(state, PROBE_TIMES)
    assert fitted.to_onnx().SerializeToString() == model.onnx
    np.testing.assert_allclose(
        hazard,
        fitted.cumulative_hazard(encode_for_model(state, fitted.materials, fitted.covariates), PROBE_TIMES),
        rtol=1e-6,
        atol=1e-12,
    )
    assert np.isfinite(hazard).all()
    assert (hazard[:, 0] == 0).all()
    assert (np.diff(hazard, axis=1) >= -1e-12).all()
    assert model.card.fit


@pytest.mark.parametrize("family", FAMILIES)
def test_it_forecasts_a_utility_that_it_never_saw_and_that_lacks_its_covariates(family):
    other = simulated(3, pipes=5000, records_from=2011)
    trial = run_trial(other, [trained(family, "")], 2021, 5)
    # Ranking per km is the known weakness of the published recipe.
    assert trial.rankings[0].curve.area > (0.53 if family == "rsf" else 0.65)
    assert trial.rankings[0].expected_breaks == pytest.approx(len(trial.pipe_of_break), rel=0.4)
    predicted = make_forecast(trained(family, ""), other, 2026, 5)
    assert (predicted.probability <= predicted.expected_breaks + 1e-9).all()
    assert np.isfinite(predicted.mean_years_to_break).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_too_little_data_and_unknown_options_are_clear_errors(family):
    with pytest.raises(ModelError, match="3 breaks"):
        train(Pool([anonymous_records(network(40, [(0, 2001), (1, 2002), (2, 2003)]))]), name="test", family=family)
    with pytest.raises(ModelError, match="This family takes"):
        fit_family(family, pool(family, "colour=blue"))


@pytest.mark.parametrize("family", FAMILIES)
def test_it_trains_from_what_the_registry_says(family):
    if FAMILIES[family].trains_from == "summary":
        assert fit_family(family, Pool([summary()])).materials
    else:
        with pytest.raises(ModelError, match="trains from records"):
            fit_family(family, Pool([summary()]))


def test_an_export_that_differs_is_not_released():
    fitted = fit_family("boosted", Pool([summary()]))
    graph = train(Pool([summary()]), name="test").graph
    fitted.log_rate += 1e-5
    with pytest.raises(ModelError, match="differs from the fitted model"):
        check_parity(fitted, graph)


def test_a_pooled_model_uses_only_the_inputs_that_all_members_share():
    plain = anonymous_records(simulated(4, pipes=2500))
    assert trained("iwarp", "").card.inputs.covariates == ["break_cluster", "soil", "protected_year", "freezing_index"]
    assert fit_family("iwarp", Pool([member(1), plain])).covariates == ["break_cluster"]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_evidence_of_its_fit_can_be_drawn(family):
    sections = fitted_years_sections(trained(family, "").graph, member(1))
    curves = [curve for section in sections for panel in section.panels for curve in panel.curves]
    assert [len(curve.x) == len(curve.y) > 0 and np.isfinite(curve.y).all() for curve in curves] == [True] * 7
