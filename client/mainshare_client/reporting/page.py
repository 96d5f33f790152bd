"""Putting the report together."""

import base64
import hashlib
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Literal

from mainshare_client.planning.outlook import Outlook
from mainshare_client.planning.outlook import outlook as make_outlook
from mainshare_client.planning.plans import Plan
from mainshare_client.reporting import figures
from mainshare_client.reporting.logo import logo_address
from mainshare_client.reporting.sections import OutlookSection, Sections, as_address, templates
from mainshare_client.reporting.units import UNITS
from mainshare_client.scoring.scores import Scores
from mainshare_client.utility import Utility
from mainshare_models.charts import survival_chart
from mainshare_models.forecasting.survival import survival_bands
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.defaults import DEFAULT_TITLE
from mainshare_schemas.errors import DataError

_WORST_LISTED = 100
_LEAST_PIPES_IN_A_CURVE = 10


def report(
    utility: Utility,
    scores: Scores,
    path: str | Path,
    *,
    plan: Plan | None = None,
    outlook: Outlook | None = None,
    units: Literal["metric", "us"] = "metric",
    title: str = DEFAULT_TITLE,
) -> None:
    """Write the report on a utility's scores, and on its plan if there is one.

    Without an `outlook`, one is made with the plan's budget and settings. Its settings give the name and the logo.
    """
    if units not in UNITS:
        raise DataError(f'The units must be "metric" or "us", not "{units}".')
    if outlook is None:
        budget, settings = (plan.budget, plan.settings) if plan else (None, None)
        outlook = make_outlook(scores, budget=budget, settings=settings)
    write_report(
        Sections(utility, scores, UNITS[units]), Path(path), plan, OutlookSection(outlook, UNITS[units]), title
    )


def write_report(
    sections: Sections, path: Path, plan: Plan | None, outlook_section: OutlookSection, title: str
) -> None:
    """Add what the report alone has to the shared sections, and write it."""
    network, scores, facts = sections.utility.network, sections.scores, sections.facts(plan, outlook_section)
    forecast, worst = scores.forecast, scores.with_streets(scores.worst(_WORST_LISTED))
    bands = survival_bands(
        forecast.model, forecast.state, forecast.multiplier, forecast.state.length_m, _LEAST_PIPES_IN_A_CURVE
    )
    if len(network.break_dates):
        facts["charts"]["rates"] = lambda: as_address(figures.rates_chart(network, sections.units))
    if bands:
        facts["charts"]["survival"] = lambda: as_address(survival_chart(bands))
    script = files(__package__).joinpath("assets/report.js").read_text("utf-8")
    template = templates().get_template("report.html")
    page = template.render(
        **facts,
        title=title,
        logo=logo_address(outlook_section.outlook.settings),
        today=date.today(),
        version=version("mainshare"),
        notes=sections.utility.notes,
        worst=worst.assign(economic_year=outlook_section.outlook.pipes["economic_year"][worst.index]).to_dict(
            "records"
        ),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, page.encode(errors="replace"))
