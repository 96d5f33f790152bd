"""Health, readiness, Prometheus metrics, and a line of log for each request."""

import hmac
import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime

from flask import Blueprint, Flask, Response, current_app, g, request
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from werkzeug.exceptions import ServiceUnavailable

from mainshare_hub.context import current_hub
from mainshare_hub.home import vault
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import read_settings
from mainshare_hub.refusals import UnknownCallerError
from mainshare_hub.signing.repository import signatures_expire
from mainshare_hub.signing.roots import current_root
from mainshare_hub.store.tables import Job, Member, Release, Upload
from mainshare_hub.worker import worker_last_seen

monitoring = Blueprint("monitoring", __name__)

_log = logging.getLogger(__name__)


class _State(Collector):
    """Gauges that are read from the hub at each scrape, so that every web process gives the same."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    def collect(self) -> Iterator[GaugeMetricFamily]:
        hub = self._hub
        with hub.transaction() as session:
            yield GaugeMetricFamily(
                "mainshare_members", "Members.", session.scalar(select(func.count()).where(~Member.removed))
            )
            for table in (Upload, Release, Job):
                gauge = GaugeMetricFamily(
                    f"mainshare_{table.__tablename__}", f"The {table.__tablename__}, by status.", labels=["status"]
                )
                for status, count in session.execute(select(table.status, func.count()).group_by(table.status)):
                    gauge.add_metric([status], count)
                yield gauge
        for name, expiry in (("signatures", signatures_expire(hub.home)), ("root", current_root(hub.home).expires)):
            yield GaugeMetricFamily(
                f"mainshare_{name}_expiry_timestamp_seconds",
                f"Expiry of the {name}.",
                expiry.timestamp() if expiry else 0,
            )
        seen = worker_last_seen(hub)
        yield GaugeMetricFamily(
            "mainshare_worker_silence_seconds", "Time since a worker's upkeep.", float("inf") if seen is None else seen
        )


def watch(app: Flask, hub: Hub) -> None:
    """Time and log every request, by its route's pattern: a path or query could hold a secret."""
    registry = app.extensions["metrics"] = CollectorRegistry()
    registry.register(_State(hub))
    seconds = Histogram(
        "mainshare_request_seconds", "Requests to this process.", ["route", "status"], registry=registry
    )

    @app.before_request
    def start() -> None:
        g.started = time.perf_counter()

    @app.after_request
    def finish(response: Response) -> Response:
        taken = time.perf_counter() - g.started
        route = request.url_rule.rule if request.url_rule else "unknown"
        seconds.labels(route, response.status_code).observe(taken)
        facts = {
            "method": request.method[:10],
            "route": route,
            "status": response.status_code,
            "ms": round(taken * 1000),
        }
        _log.info("request", extra={**facts, "member": g.get("member")})
        return response

    app.register_blueprint(monitoring)


@monitoring.get("/healthz")
def health() -> dict[str, str]:
    """Answer as long as the process lives."""
    return {"status": "alive"}


@monitoring.get("/readyz")
def readiness() -> dict[str, str]:
    """Answer if the settings can be read, the database answers, and clients would accept the repository."""
    hub = current_hub()
    read_settings(hub.home)
    with hub.transaction() as session:
        session.execute(select(Member.id).limit(1))
    expiry = signatures_expire(hub.home)
    if expiry is None or expiry < datetime.now(UTC):
        raise ServiceUnavailable("The repository's signatures have expired. Start a worker, or renew the root.")
    return {"status": "ready"}


@monitoring.get("/metrics")
def metrics() -> Response:
    """Give the metrics to a caller that has the token in keys/metrics.token."""
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, b"Bearer " + vault.read_secret(current_hub().home, "metrics.token")):
        raise UnknownCallerError("This needs the token in keys/metrics.token, as a bearer token.")
    return Response(generate_latest(current_app.extensions["metrics"]), content_type=CONTENT_TYPE_LATEST)
