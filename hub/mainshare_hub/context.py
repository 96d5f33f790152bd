"""What a route needs from the running application."""

from flask import current_app

from mainshare_hub.home.hub import Hub
from mainshare_hub.worker import Queue


def current_hub() -> Hub:
    """Return the hub that this request is for."""
    hub: Hub = current_app.extensions["hub"]
    return hub


def current_queue() -> Queue:
    """Return the task queue of the hub that this request is for."""
    queue: Queue = current_app.extensions["queue"]
    return queue
