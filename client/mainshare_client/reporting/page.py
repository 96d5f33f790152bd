"""The report for a council: the sections that it shares with the app and those that it alone has, in one file."""

import base64
import hashlib
from collections.abc import Callable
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
from mainshare_client.reporting.section_tables import Record
from mainshare_client.reporting.sections import OutlookSection, Sections, svg_data_url, templates
from mainshare_client.reporting.units import UNITS
from mainshare_client.scoring.scores import Scores
from mainshare_client.utility import Utility
from mainshare_models.charts import survival_chart
from mainshare_models.forecasting.survival import survival_bands
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.defaults import DEFAULT_TITLE
from mainshare_schemas.errors import DataError

_WORST_PIPES_LISTED = 100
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
    """Write the report for a council, as one HTML file that opens without a connection.

    It has a summary, a map if the pipes have geometry, the worst pipes, the risk matrix, the long-term outlook, the
    forecast by year, a backtest of the ranking, and notes on the data and the model.

    Args:
        utility: The pipes and breaks, from `read`.
        scores: That utility's scores, from `score`.
        path: The HTML file to write. A file of that name is replaced.
        plan: A renewal plan, from `plan`. By default the report has no section on a plan.
        outlook: A long-term outlook, from `outlook`. Its settings give the report the utility's name and logo. By
            default one is made with the plan's budget and settings, or without a plan, with no budget and the
            settings that `read` was given.
        units: "metric" for km, m and mm, which is the default, or "us" for miles, feet and inches.
        title: The report's heading. The default is "Water main break outlook".

    Raises:
        DataError: `units` is neither of the two, or the logo is missing, over 2 MB, or not a PNG, JPEG or SVG file.
        SetupError: The file cannot be written.

    Example:
        >>> from mainshare_client import api
        >>> from pathlib import Path
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> scores = api.score(utility)
        >>> api.report(utility, scores, "report.html", units="us", title="Our mains")
        >>> "<h1>Our mains</h1>" in Path("report.html").read_text("utf-8")
        True
    """
    if units not in UNITS:
        raise DataError(f'The units must be "metric" or "us", not "{units}".')
    if outlook is None:
        outlook = make_outlook(scores, budget=plan.budget, settings=plan.settings) if plan else make_outlook(scores)

    sections = Sections(utility, scores, UNITS[units])
    outlook_section = OutlookSection(outlook, UNITS[units])
    write_report(sections, Path(path), plan, outlook_section, title)


def write_report(
    sections: Sections, path: Path, plan: Plan | None, outlook_section: OutlookSection, title: str
) -> None:
    """Write the report from sections that the caller holds, and whose charts may already be drawn."""
    outlook = outlook_section.outlook
    values = sections.template_values(plan, outlook_section)
    values["charts"] |= _report_only_charts(sections)

    script = files(__package__).joinpath("assets/report.js").read_text("utf-8")
    # The page's content security policy lets only the script with this digest run.
    script_digest = hashlib.sha256(script.encode()).digest()

    template = templates().get_template("report.html")
    page = template.render(
        **values,
        title=title,
        logo=logo_address(outlook.settings),
        today=date.today(),
        version=version("mainshare"),
        notes=sections.utility.notes,
        worst_pipes=_worst_pipes(sections.scores, outlook),
        script=script,
        script_hash=base64.b64encode(script_digest).decode(),
    )
    write_atomically(path, page.encode(errors="replace"))


def _report_only_charts(sections: Sections) -> dict[str, Callable[[], str]]:
    """Give the charts of recorded break rates and of survival, leaving out one that would be empty."""
    charts: dict[str, Callable[[], str]] = {}
    network = sections.utility.network
    if len(network.break_dates):
        charts["rates"] = lambda: svg_data_url(figures.rates_chart(network, sections.units))

    forecast = sections.scores.forecast
    pipes = forecast.state
    bands = survival_bands(forecast.model, pipes, forecast.multiplier, pipes.length_m, _LEAST_PIPES_IN_A_CURVE)
    if bands:
        charts["survival"] = lambda: svg_data_url(survival_chart(bands))
    return charts


def _worst_pipes(scores: Scores, outlook: Outlook) -> list[Record]:
    """Give the scores of the worst pipes, with each one's street and the year from which renewing it pays."""
    worst = scores.with_streets(scores.worst(_WORST_PIPES_LISTED))
    economic_year = outlook.pipes["economic_year"][worst.index]
    return worst.assign(economic_year=economic_year).to_dict("records")
