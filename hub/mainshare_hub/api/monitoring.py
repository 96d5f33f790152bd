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
from mainshare_hub.worker import seconds_since_upkeep

monitoring = Blueprint("monitoring", __name__)

# A caller can send any text as the method, so the log takes only its start.
_MAX_METHOD_LENGTH = 10

_log = logging.getLogger(__name__)


class _HubGauges(Collector):
    """Gauges that are read from the hub at each scrape, so that every web process gives the same."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from self._row_counts()
        yield _expiry_gauge("signatures", signatures_expire(self._hub.home))
        yield _expiry_gauge("root", current_root(self._hub.home).expires)

        silence_seconds = seconds_since_upkeep(self._hub)
        if silence_seconds is None:
            silence_seconds = float("inf")
        yield GaugeMetricFamily("mainshare_worker_silence_seconds", "Time since a worker's upkeep.", silence_seconds)

    def _row_counts(self) -> Iterator[GaugeMetricFamily]:
        with self._hub.transaction() as session:
            member_count = session.scalar(select(func.count()).where(~Member.removed))
            yield GaugeMetricFamily("mainshare_members", "Members.", member_count)

            for table in (Upload, Release, Job):
                name = table.__tablename__
                gauge = GaugeMetricFamily(f"mainshare_{name}", f"The {name}, by status.", labels=["status"])
                for status, count in session.execute(select(table.status, func.count()).group_by(table.status)):
                    gauge.add_metric([status], count)
                yield gauge


def _expiry_gauge(name: str, expiry: datetime | None) -> GaugeMetricFamily:
    timestamp = expiry.timestamp() if expiry else 0
    return GaugeMetricFamily(f"mainshare_{name}_expiry_timestamp_seconds", f"Expiry of the {name}.", timestamp)


def add_monitoring(app: Flask, hub: Hub) -> None:
    """Add the monitoring routes to an application, and time and log its every request."""
    registry = CollectorRegistry()
    registry.register(_HubGauges(hub))
    app.extensions["metrics"] = registry
    request_seconds = Histogram(
        "mainshare_request_seconds", "Requests to this process.", ["route", "status"], registry=registry
    )

    @app.before_request
    def start_timer() -> None:
        g.started = time.perf_counter()

    @app.after_request
    def record_request(response: Response) -> Response:
        seconds = time.perf_counter() - g.started
        # Only the route's pattern is recorded, because a path or a query could hold a secret.
        route = request.url_rule.rule if request.url_rule else "unknown"
        request_seconds.labels(route, response.status_code).observe(seconds)
        fields = {
            "method": request.method[:_MAX_METHOD_LENGTH],
            "route": route,
            "status": response.status_code,
            "ms": round(seconds * 1000),
            "member": g.get("member"),
        }
        _log.info("request", extra=fields)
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
    header = request.headers.get("Authorization", "").encode(errors="replace")
    required_header = b"Bearer " + vault.read_secret(current_hub().home, "metrics.token")
    if not hmac.compare_digest(header, required_header):
        raise UnknownCallerError("This needs the token in keys/metrics.token, as a bearer token.")
    return Response(generate_latest(current_app.extensions["metrics"]), content_type=CONTENT_TYPE_LATEST)
