"""What the report's sections show. The app shows the same ones, and keeps them between its pages."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mainshare_client.planning.plans import Plan
from mainshare_client.reporting import figures, narrative, outlook_figures
from mainshare_client.reporting.advice import Advice, roughly
from mainshare_client.reporting.units import Units
from mainshare_client.reporting.wording import REPORT
from mainshare_client.scoring import risk
from mainshare_client.scoring.backtest import LEAST_BREAKS_TO_CHOOSE, Backtest, backtest
from mainshare_client.scoring.scores import Scores
from mainshare_client.scoring.totals import COVERS, far_from_the_model
from mainshare_client.scoring.yearly import NETWORK
from mainshare_client.utility import Utility
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material
from mainshare_schemas.remedies.messages import reword

_PARTS_LISTED = 12
_RISKIEST_LISTED = 10
# A row that would show only zeros.
_LEAST_BREAKS_SHOWN = 0.05


@dataclass(frozen=True)
class Sections:
    """The sections about one utility's scores. What the hub said of the member's peers is left off an example."""

    utility: Utility
    scores: Scores
    units: Units
    is_example: bool = False

    def facts(self, plan: Plan | None, outlook_section: "OutlookSection") -> dict[str, Any]:
        """Give what the templates of the shared sections take. A chart is drawn when a template first calls for it."""
        charts: dict[str, Callable[[], str]] = {
            "forecast": lambda: self._forecast_chart,
            "capture": lambda: self._capture_chart,
            "brief": lambda: outlook_section.brief_chart,
            "strategies": lambda: outlook_section.strategies_chart,
        }
        return {
            **self._of_the_scores,
            "findings": narrative.findings(self.scores, self._backtest),
            "pool": narrative.beside_the_pool(self.utility.network, self.scores, self.units),
            "peers": None if self.is_example else narrative.beside_the_peers(self.utility.network),
            "advice": outlook_section,
            "settings": outlook_section.outlook.settings,
            "plan": plan,
            "outcome": plan and narrative.outcome(plan, self.units),
            "charts": charts | ({"plan": lambda: as_address(figures.plan_chart(plan))} if plan else {}),
        }

    @cached_property
    def _backtest(self) -> Backtest | None:
        try:
            return backtest(self.utility, [self.scores.model])
        except DataError:
            return None

    @cached_property
    def _yearly(self) -> pd.DataFrame:
        return self.scores.by_year()

    @cached_property
    def _forecast_chart(self) -> str:
        return as_address(figures.forecast_chart(self.utility.network, self._yearly[self._yearly["by"] == NETWORK]))

    @cached_property
    def _capture_chart(self) -> str:
        return as_address(figures.capture_chart(self._backtest)) if self._backtest else ""

    @cached_property
    def _of_the_scores(self) -> dict[str, Any]:
        scores = self.scores
        expected = self._yearly["expected_breaks"][self._yearly["by"] == NETWORK]
        return {
            "units": self.units,
            "scores": scores,
            "card": scores.forecast.model.card,
            "covers": COVERS,
            "far": far_from_the_model(scores.forecast),
            "worst_share": narrative.worst_share(scores),
            "map": _map(scores, self.units),
            "falls": expected.iloc[-1] < expected.iloc[0],
            **_parts(self._yearly),
            "risk": _risk(scores),
            "backtest": self._backtest and self._backtest.to_json(),
            "least_breaks": LEAST_BREAKS_TO_CHOOSE,
        }


class OutlookSection(Advice):
    """The long-term outlook, with its charts."""

    @cached_property
    def brief_chart(self) -> str:
        """That of the first page."""
        return as_address(outlook_figures.brief_chart(self))

    @cached_property
    def strategies_chart(self) -> str:
        """That of every strategy."""
        return as_address(outlook_figures.strategies_chart(self))


def as_address(svg: bytes) -> str:
    """Give a chart as an address that holds it."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


@cache
def templates() -> Environment:
    """Give the report's templates, with their filters."""
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = lambda value, places=0: "" if value is None else f"{value:,.{places}f}"
    environment.filters["percent"] = lambda value: "" if value is None else f"{value:.0%}"
    environment.filters["material"] = lambda name: Material(name).words
    environment.filters["roughly"] = roughly
    environment.filters["band"] = risk.band_of
    environment.filters["worded"] = partial(reword, wording=REPORT)
    return environment


def _map(scores: Scores, units: Units) -> dict[str, Any] | None:
    lines = scores.details.lines
    if lines is None or not any(line is not None for line in lines.metric):
        return None
    from mainshare_client.reporting.map_data import map_data

    return map_data(scores, lines, units)


def _risk(scores: Scores) -> dict[str, Any]:
    """Give the matrix, and the pipes that stand highest in it."""
    likelihood, consequence = scores.risk_classes()
    table = scores.worst()
    table = table.assign(likelihood_class=likelihood[table.index], consequence_class=consequence[table.index])
    highest = (table["likelihood_class"] * table["consequence_class"]).nlargest(_RISKIEST_LISTED).index
    return {
        "matrix": scores.matrix,
        "steps": risk.LIKELIHOOD_STEPS,
        "bands": risk.BANDS,
        "basis": narrative.basis_of_consequence(scores),
        "pipes": scores.with_streets(table.loc[highest]).to_dict("records"),
    }


def _parts(yearly: pd.DataFrame) -> dict[str, Any]:
    """Give the network's rows and those of the materials and zones with most breaks, and fold the rows of zeros."""
    parts, folded = [], []
    for by, rows in yearly.groupby("by", sort=False):
        for part in rows.groupby("part")["expected_breaks"].sum().nlargest(_PARTS_LISTED).index:
            name, own = (
                {NETWORK: "Whole network", "zone": f"Zone {part}"}.get(str(by), part),
                rows[rows["part"] == part],
            )
            if by == NETWORK or own["expected_breaks"].max() >= _LEAST_BREAKS_SHOWN:
                parts.append((name, own.head(10).to_dict("records")))
            else:
                folded.append(name)
    return {"parts": parts, "folded": folded}
