"""The filters by which templates write numbers, times and commands, and the converters by which routes read paths."""

import math
from datetime import datetime

from flask import Flask, Response
from markupsafe import Markup
from werkzeug.routing import BaseConverter

from mainshare_schemas.defaults import DIGEST_DIGITS_SHOWN

# The capture areas at which the heat map's shades change.
HEAT_EDGES = (0.6, 0.67, 0.74, 0.8)
# A fall in capture area of more than this is marked as a loss.
MARKED_LOSS = 0.005


class _ModelNameConverter(BaseConverter):
    regex = r"[a-z][a-z0-9-]{0,62}"


class _DigestConverter(BaseConverter):
    regex = r"[0-9a-f]{64}"


def svg_response(svg: bytes) -> Response:
    """Answer with a chart, which may style itself and do nothing else."""
    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox"}
    return Response(svg, mimetype="image/svg+xml", headers=headers)


def configure_templates_and_routes(app: Flask) -> None:
    """Register the filters and the converters. This must come before the portal's routes are registered."""
    app.url_map.converters |= {"model_name": _ModelNameConverter, "digest": _DigestConverter}
    app.jinja_env.trim_blocks = True
    app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(heat_edges=HEAT_EDGES, marked_loss=MARKED_LOSS, digest_digits=DIGEST_DIGITS_SHOWN)
    app.jinja_env.filters.update(number=_format_number, time=_format_time, with_code=_mark_code, heat=_heat_class)


def _format_number(value: float | None, decimals: int = 0) -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{value:,.{decimals}f}"


def _format_time(moment: datetime | None) -> str:
    return "" if moment is None else f"{moment:%Y-%m-%d %H:%M}"


def _mark_code(text: str) -> Markup:
    """Show what stands between backticks as code. All of the text is escaped."""
    parts = []
    for position, part in enumerate(text.split("`")):
        is_code = position % 2 == 1
        parts.append(Markup("<code>{}</code>").format(part) if is_code else part)
    return Markup("").join(parts)


def _heat_class(area: float) -> str:
    """Name the CSS class of a capture area's shade, from `heat0` for the lowest to `heat4`."""
    edges_reached = [edge for edge in HEAT_EDGES if area >= edge]
    return f"heat{len(edges_reached)}"
