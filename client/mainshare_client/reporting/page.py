"""Putting the report together."""

import base64
import hashlib
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from mainshare_client.planning.plans import Plan
from mainshare_client.reading.utility import Utility
from mainshare_client.reporting import figures, narrative
from mainshare_client.reporting.units import UNITS
from mainshare_client.scoring.backtest import LEAST_BREAKS_TO_CHOOSE, Backtest, backtest
from mainshare_client.scoring.scores import Scores
from mainshare_client.scoring.totals import COVERS, far_from_the_model
from mainshare_client.scoring.yearly import NETWORK
from mainshare_models.charts import survival_chart
from mainshare_models.forecasting.survival import survival_bands
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.defaults import DEFAULT_TITLE
from mainshare_schemas.errors import DataError
from mainshare_schemas.materials import Material

_WORST_LISTED = 100
_SHORTEST_LISTED_M = 10
_PARTS_LISTED = 12
_LEAST_PIPES_IN_A_CURVE = 10


def report(
    utility: Utility,
    scores: Scores,
    path: str | Path,
    *,
    plan: Plan | None = None,
    units: Literal["metric", "us"] = "metric",
    title: str = DEFAULT_TITLE,
) -> None:
    """Write the report on a utility's scores, and on its plan if there is one."""
    if units not in UNITS:
        raise DataError(f'The units must be "metric" or "us", not "{units}".')
    shown, network, outlook = UNITS[units], utility.network, scores.outlook
    try:
        result: Backtest | None = backtest(utility, [scores.model])
    except DataError:
        result = None
    yearly, table = scores.by_year(), scores.table
    whole = yearly[yearly["by"] == NETWORK]
    long_enough = table[table["length_m"] >= _SHORTEST_LISTED_M]
    worst = (long_enough if len(long_enough) else table).head(_WORST_LISTED)
    bands = survival_bands(
        outlook.model, outlook.state, outlook.multiplier, outlook.state.length_m, _LEAST_PIPES_IN_A_CURVE
    )
    charts = {
        "forecast": figures.forecast_chart(network, whole),
        "capture": result and figures.capture_chart(result),
        "rates": figures.rates_chart(network, shown) if len(network.break_dates) else None,
        "survival": survival_chart(bands) if bands else None,
        "plan": plan and figures.plan_chart(plan),
    }
    script = files(__package__).joinpath("assets/report.js").read_text("utf-8")
    page = _template().render(
        title=title,
        today=date.today(),
        version=version("mainshare"),
        units=shown,
        scores=scores,
        card=outlook.model.card,
        notes=utility.notes,
        findings=narrative.findings(scores, result, plan, shown),
        covers=COVERS,
        far=far_from_the_model(outlook),
        worst_share=narrative.worst_share(scores),
        map=_map(scores, units),
        worst=worst.assign(
            street=scores.details.street[worst.index] if scores.details.street is not None else None
        ).to_dict("records"),
        falls=whole["expected_breaks"].iloc[-1] < whole["expected_breaks"].iloc[0],
        parts=_parts(yearly),
        backtest=result and result.to_json(),
        least_breaks=LEAST_BREAKS_TO_CHOOSE,
        pool=narrative.beside_the_pool(network, scores, shown),
        plan=plan,
        charts={
            name: svg and f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for name, svg in charts.items()
        },
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(Path(path), page.encode(errors="replace"))


def _template() -> Any:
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
    return environment.get_template("report.html")


def _map(scores: Scores, units: str) -> dict[str, Any] | None:
    lines = scores.details.lines
    if lines is None or not any(line is not None for line in lines.metric):
        return None
    from mainshare_client.reporting.map_data import map_data

    return map_data(scores, lines, UNITS[units])


def _parts(yearly: Any) -> list[tuple[str, list[dict[str, Any]]]]:
    """Give the network's rows, then those of the materials and zones with most breaks."""
    parts = []
    for by, rows in yearly.groupby("by", sort=False):
        for part in rows.groupby("part")["expected_breaks"].sum().nlargest(_PARTS_LISTED).index:
            name = {NETWORK: "Whole network", "zone": f"Zone {part}"}.get(by, part)
            parts.append((name, rows[rows["part"] == part].head(10).to_dict("records")))
    return parts
