"""How the portal's templates write numbers, times and commands, and how its routes read names and give pictures."""

import math
from datetime import datetime

from flask import Flask, Response
from markupsafe import Markup
from werkzeug.routing import BaseConverter

# The capture areas at which the heat map's shades change.
HEAT_EDGES = (0.6, 0.67, 0.74, 0.8)
LEAST_LOSS_MARKED = 0.005


class _ModelName(BaseConverter):
    regex = r"[a-z][a-z0-9-]{0,62}"


class _Digest(BaseConverter):
    regex = r"[0-9a-f]{64}"


def picture(svg: bytes) -> Response:
    """Answer with a chart, which styles itself and may do nothing else."""
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox"}
    return Response(svg, mimetype="image/svg+xml", headers=policy)


def set_up(app: Flask) -> None:
    """Register the filters and the converters."""
    app.url_map.converters |= {"model_name": _ModelName, "digest": _Digest}
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(heat_edges=HEAT_EDGES, least_loss=LEAST_LOSS_MARKED)
    app.jinja_env.filters.update(number=_number, time=_time, with_code=_with_code, heat=_heat)


def _number(value: float | None, places: int = 0) -> str:
    return "" if value is None or math.isnan(value) else f"{value:,.{places}f}"


def _time(moment: datetime | None) -> str:
    return "" if moment is None else f"{moment:%Y-%m-%d %H:%M}"


def _with_code(text: str) -> Markup:
    """Show what stands between backticks as code. All of the text is escaped."""
    return Markup("").join(
        Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in enumerate(text.split("`"))
    )


def _heat(area: float) -> str:
    return f"heat{sum(area >= edge for edge in HEAT_EDGES)}"
