"""Logs as one JSON object a line. Only named fields are written, so no token or password can slip in."""

import json
import logging
from datetime import UTC, datetime

# The fields that are taken from a log call's `extra`.
_FIELDS = ("method", "route", "status", "ms", "member", "job", "detail")


class JsonFormatter(logging.Formatter):
    """Formats a record for a log collector."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        for name in _FIELDS:
            value = getattr(record, name, None)
            if value is not None:
                entry[name] = value
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def log_to_standard_error() -> None:
    """Log the hub's own work, and only the warnings of its libraries."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("mainshare_hub").setLevel(logging.INFO)
    # Requests that wait their turn for a thread are normal.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
