"""Each pipe's consequence: the weighted mean of the factors that the settings name."""

from dataclasses import replace

import numpy as np

from mainshare_client.consequence.factors import factor_scores
from mainshare_client.consequence.isolation import find_isolation
from mainshare_client.consequence.segments import Isolation
from mainshare_client.reading import Details, Finding, Mains, Stage, naming_settings_table
from mainshare_client.settings.joins import JoinTables
from mainshare_schemas.columns import Floats


def assess_consequence(settings: JoinTables, mains: Mains) -> Stage[Details]:
    """Give the pipes' details with what each cuts off, its score by each factor, and their weighted mean."""
    isolation = None
    if _needs_isolation(settings):
        isolation = yield from find_isolation(settings, mains)
    cut_off = _measures_of_isolation(settings, isolation) if isolation else {}
    measures = {"diameter_mm": mains.pipes.diameter_mm, **cut_off}
    scores = {}
    for name, factor in settings.consequence.items():
        with naming_settings_table(f"consequence.{name}"):
            scores[f"consequence_{name}"] = yield from factor_scores(name, factor, settings.folder, mains, measures)
    valve_segment = isolation.segment if isolation and settings.network.valves else None
    details = replace(mains.details, factors=cut_off | scores, valve_segment=valve_segment)
    if not scores:
        return details

    if details.consequence is not None:
        yield Finding("column_overruled", "layers", "The factors take the place of the column of consequence.")
    weights = [factor.weight for factor in settings.consequence.values()]
    consequence = np.average(list(scores.values()), axis=0, weights=weights)
    return replace(details, consequence=consequence.round(2))


def _needs_isolation(settings: JoinTables) -> bool:
    layers = settings.network
    has_layers = layers.valves or layers.sources or layers.customers
    is_a_factor = any(factor.measure == "length_cut_off_m" for factor in settings.consequence.values())
    return bool(has_layers or is_a_factor)


def _measures_of_isolation(settings: JoinTables, isolation: Isolation) -> dict[str, Floats]:
    """Give the length that each pipe cuts off, and the customers if they are known, as columns."""
    measures = {"length_cut_off_m": isolation.length_m.round(1)}
    if settings.network.customers:
        measures["customers_cut_off"] = isolation.customers.round(1)
    return measures
