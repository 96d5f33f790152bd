"""The report of the pool, which the administrator sends round: one HTML file that needs nothing else."""

import base64
from statistics import median_high, median_low

from jinja2 import Environment, PackageLoader, StrictUndefined

from mainshare_hub.contributions.pool_rates import ALL_MAINS, LEAST_MEMBERS, PoolRates, pool_rates
from mainshare_hub.contributions.stored_totals import totals_by_member
from mainshare_hub.home.hub import Hub
from mainshare_hub.portal.charts import pool_chart
from mainshare_hub.publishing.inputs import GLOBAL, usable_uploads
from mainshare_hub.publishing.releases import current_release
from mainshare_hub.store.tables import utc_now
from mainshare_schemas.card import ModelCard, RateRatio
from mainshare_schemas.years import year_span


def render_pool_report(hub: Hub) -> str:
    """Give the report of the contributions in use, and of the current global model.

    Raises:
        RefusalError: A report would give away a member's own figures.
    """
    pool = pool_rates(list(totals_by_member(hub).values()))
    with hub.transaction() as session:
        release = current_release(session, GLOBAL)
        uploads = usable_uploads(session)
    # The earliest year of all would be one member's.
    first_year = median_low(upload.first_year for upload in uploads)
    last_year = median_high(upload.last_year for upload in uploads)
    card = release.card if release else None
    # The card of a model of one or two members describes those very members.
    may_describe_model = card is not None and card.training.members >= LEAST_MEMBERS

    # The command has no web application whose templates it could use.
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("pool_report.html").render(
        day=utc_now().date(),
        pool=pool,
        usual_years=year_span(first_year, last_year),
        chart=base64.b64encode(pool_chart(pool)).decode(),
        card=card,
        may_describe_model=may_describe_model,
        ratios=_ratios_to_show(card, pool) if card else {},
    )


def _ratios_to_show(card: ModelCard, pool: PoolRates) -> dict[str, RateRatio]:
    """Give the members' rates over the base's, for those mains that no member dominates."""
    if card.base is None:
        return {}
    ratios = {material.label: ratio for material, ratio in card.base.by_material.items()}
    ratios[ALL_MAINS] = card.base.overall
    return {label: ratio for label, ratio in ratios.items() if label in pool.undominated}
