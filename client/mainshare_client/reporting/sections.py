"""What the report's sections show. The app shows the same ones, and keeps them between its pages."""

import base64
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mainshare_client.planning.plans import Plan
from mainshare_client.reading.utility import Utility
from mainshare_client.reporting import figures, narrative
from mainshare_client.reporting.units import Units
from mainshare_client.scoring.backtest import LEAST_BREAKS_TO_CHOOSE, Backtest, backtest
from mainshare_client.scoring.scores import Scores
from mainshare_client.scoring.totals import COVERS, far_from_the_model
from mainshare_client.scoring.yearly import NETWORK
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material

_PARTS_LISTED = 12


@dataclass(frozen=True)
class Sections:
    """The sections about one utility's scores."""

    utility: Utility
    scores: Scores
    units: Units

    def facts(self, plan: Plan | None) -> dict[str, Any]:
        """Give what the templates of the findings, map, forecast, backtest, pool and plan take."""
        return {
            **self._of_the_scores,
            "findings": narrative.findings(self.scores, self._backtest, plan, self.units),
            "pool": narrative.beside_the_pool(self.utility.network, self.scores, self.units),
            "plan": plan,
            "charts": self._charts | {"plan": plan and as_address(figures.plan_chart(plan))},
        }

    @cached_property
    def _backtest(self) -> Backtest | None:
        try:
            return backtest(self.utility, [self.scores.model])
        except DataError:
            return None

    @cached_property
    def _yearly(self) -> Any:
        return self.scores.by_year()

    @cached_property
    def _charts(self) -> dict[str, str | None]:
        whole = self._yearly[self._yearly["by"] == NETWORK]
        return {
            "forecast": as_address(figures.forecast_chart(self.utility.network, whole)),
            "capture": as_address(figures.capture_chart(self._backtest)) if self._backtest else None,
        }

    @cached_property
    def _of_the_scores(self) -> dict[str, Any]:
        scores = self.scores
        expected = self._yearly["expected_breaks"][self._yearly["by"] == NETWORK]
        return {
            "units": self.units,
            "scores": scores,
            "card": scores.outlook.model.card,
            "covers": COVERS,
            "far": far_from_the_model(scores.outlook),
            "worst_share": narrative.worst_share(scores),
            "map": _map(scores, self.units),
            "falls": expected.iloc[-1] < expected.iloc[0],
            "parts": _parts(self._yearly),
            "backtest": self._backtest and self._backtest.to_json(),
            "least_breaks": LEAST_BREAKS_TO_CHOOSE,
        }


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
    environment.filters["plain"] = lambda text: text.replace("`", "")
    return environment


def _map(scores: Scores, units: Units) -> dict[str, Any] | None:
    lines = scores.details.lines
    if lines is None or not any(line is not None for line in lines.metric):
        return None
    from mainshare_client.reporting.map_data import map_data

    return map_data(scores, lines, units)


def _parts(yearly: Any) -> list[tuple[str, list[dict[str, Any]]]]:
    """Give the network's rows, then those of the materials and zones with most breaks."""
    parts = []
    for by, rows in yearly.groupby("by", sort=False):
        for part in rows.groupby("part")["expected_breaks"].sum().nlargest(_PARTS_LISTED).index:
            name = {NETWORK: "Whole network", "zone": f"Zone {part}"}.get(by, part)
            parts.append((name, rows[rows["part"] == part].head(10).to_dict("records")))
    return parts
