"""The values that the templates of the report's sections take.

The app includes the same templates in its pages. It keeps these objects between requests, so whatever is slow to
work out or to draw is cached on them.
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mainshare_client.models.card_evidence import describe_additions
from mainshare_client.planning.plans import Plan
from mainshare_client.reporting import figures, narrative, outlook_figures
from mainshare_client.reporting.advice import OutlookAdvice, roughly
from mainshare_client.reporting.plan_advice import PlanAdvice
from mainshare_client.reporting.section_tables import forecast_table, risk_section
from mainshare_client.reporting.units import Units
from mainshare_client.reporting.wording import REPORT
from mainshare_client.scoring import risk
from mainshare_client.scoring.backtest import Backtest, backtest
from mainshare_client.scoring.forecast_warnings import far_from_the_model
from mainshare_client.scoring.recommendation import LEAST_BREAKS_TO_CHOOSE
from mainshare_client.scoring.scores import Scores
from mainshare_client.scoring.totals import WHAT_THE_TOTAL_COVERS
from mainshare_client.scoring.yearly import NETWORK
from mainshare_client.utility import Utility
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.messages import reword


class OutlookSection(OutlookAdvice):
    """The sentences and the table of the long-term outlook, together with its charts."""

    @cached_property
    def brief_chart(self) -> str:
        """The chart of breaks and costs for the report's first page, as a data URL."""
        return svg_data_url(outlook_figures.brief_chart(self))

    @cached_property
    def strategies_chart(self) -> str:
        """The chart that compares all the strategies, as a data URL."""
        return svg_data_url(outlook_figures.strategies_chart(self))


@dataclass(frozen=True)
class Sections:
    """The sections that rest on one utility's scores.

    Attributes:
        utility: The pipes and breaks that were scored.
        scores: Their scores.
        units: The units in which figures are shown.
        is_example: Whether the utility is the simulated example. The hub's comparison with peers is then left out,
            because it is about the member's real network.
    """

    utility: Utility
    scores: Scores
    units: Units
    is_example: bool = False

    def template_values(self, plan: Plan | None, outlook_section: OutlookSection) -> dict[str, Any]:
        """Give the values for the templates that the report and the app share, by the names that those use.

        Under "charts" are functions that each return a data URL, so that a page draws only the charts that it shows.
        """
        network = self.utility.network
        charts: dict[str, Callable[[], str]] = {
            "forecast": lambda: self._forecast_chart,
            "capture": lambda: self._capture_chart,
            "brief": lambda: outlook_section.brief_chart,
            "strategies": lambda: outlook_section.strategies_chart,
        }
        if plan:
            charts["plan"] = lambda: svg_data_url(figures.plan_chart(plan))
        return {
            **self._cached_values,
            "main_points": narrative.main_points(self.scores, self._backtest),
            "pool": narrative.beside_the_pool(network, self.scores, self.units),
            "peers": None if self.is_example else narrative.load_peer_section(network),
            "advice": outlook_section,
            "settings": outlook_section.outlook.settings,
            "plan": plan,
            "plan_advice": PlanAdvice(plan, self.units) if plan else None,
            "charts": charts,
        }

    @cached_property
    def _cached_values(self) -> dict[str, Any]:
        """The templates' values that are worth keeping from page to page. They depend on no plan or outlook."""
        scores = self.scores
        expected_breaks = self._network_by_year["expected_breaks"]
        return {
            "units": self.units,
            "scores": scores,
            "card": scores.forecast.model.card,
            "additions": describe_additions(scores.forecast.model.card),
            "forecast_scope": WHAT_THE_TOTAL_COVERS,
            # Warnings that the utility's records are far from what the model expects.
            "far": far_from_the_model(scores.forecast),
            "break_share_on_worst_tenth": narrative.break_share_on_worst_tenth(scores),
            "map": self._map_data(),
            "is_forecast_falling": expected_breaks.iloc[-1] < expected_breaks.iloc[0],
            "forecast_table": forecast_table(self._parts_by_year),
            "risk": risk_section(scores),
            "backtest": self._backtest.to_json() if self._backtest else None,
            "least_breaks_to_compare": LEAST_BREAKS_TO_CHOOSE,
        }

    def _map_data(self) -> dict[str, Any] | None:
        """Give the data of the map, or None if no pipe has a geometry."""
        lines = self.scores.details.lines
        if lines is None or all(line is None for line in lines.geometry_m):
            return None
        from mainshare_client.reporting.map_data import map_data

        return map_data(self.scores, lines, self.units)

    @cached_property
    def _backtest(self) -> Backtest | None:
        """The model's ranking tried on the utility's own past, or None if the records do not allow it."""
        try:
            return backtest(self.utility, [self.scores.model])
        except DataError:
            return None

    @cached_property
    def _parts_by_year(self) -> pd.DataFrame:
        return self.scores.by_year()

    @property
    def _network_by_year(self) -> pd.DataFrame:
        return self._parts_by_year[self._parts_by_year["by"] == NETWORK]

    @cached_property
    def _forecast_chart(self) -> str:
        return svg_data_url(figures.forecast_chart(self.utility.network, self._network_by_year))

    @cached_property
    def _capture_chart(self) -> str:
        return svg_data_url(figures.capture_chart(self._backtest)) if self._backtest else ""


def svg_data_url(svg: bytes) -> str:
    """Wrap a chart in a data URL, so that an <img> element can show it without a second file."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


@cache
def templates() -> Environment:
    """Give the Jinja environment that loads the templates in `assets/`, with the filters that they use."""
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The map's data can run to millions of numbers, so they are written without spaces.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = _format_number
    environment.filters["percent"] = _format_percent
    environment.filters["material"] = lambda name: Material(name).label
    environment.filters["roughly"] = roughly
    environment.filters["band"] = risk.band_of
    environment.filters["worded"] = partial(reword, wording=REPORT)
    return environment


def _format_number(value: float | None, places: int = 0) -> str:
    return "" if value is None else f"{value:,.{places}f}"


def _format_percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"
