"""Each pipe's consequence: the weighted mean of the factors that the settings name."""

from dataclasses import replace

import numpy as np

from mainshare_client.consequence.factors import factor_scores
from mainshare_client.consequence.isolation import read_isolation
from mainshare_client.reading import Details, Finding, Mains, Stage, naming_settings_table
from mainshare_client.settings.joins import JoinTables
from mainshare_schemas.columns import Floats


def assess_consequence(settings: JoinTables, mains: Mains) -> Stage[Details]:
    """Give the pipes' details with what each cuts off, its score by each factor, and their weighted mean."""
    cut_off = yield from _cut_off(settings, mains)
    scores, measures = {}, {"diameter_mm": mains.pipes.diameter_mm, **cut_off}
    for name, factor in settings.consequence.items():
        with naming_settings_table(f"consequence.{name}"):
            scores[f"consequence_{name}"] = yield from factor_scores(name, factor, settings, mains, measures)
    details = replace(mains.details, factors=cut_off | scores)
    if scores:
        if details.consequence is not None:
            yield Finding("column_overruled", "layers", "The factors take the place of the column of consequence.")
        weights = [factor.weight for factor in settings.consequence.values()]
        details = replace(details, consequence=np.average(list(scores.values()), axis=0, weights=weights).round(2))
    return details


def _cut_off(settings: JoinTables, mains: Mains) -> Stage[dict[str, Floats]]:
    is_asked = any(factor.measure == "length_cut_off_m" for factor in settings.consequence.values())
    if not (is_asked or any(dict(settings.network).values())):
        return {}
    isolation = yield from read_isolation(settings, mains)
    customers = {"customers_cut_off": isolation.customers.round(1)} if settings.network.customers else {}
    return {"length_cut_off_m": isolation.length_m.round(1), **customers}
