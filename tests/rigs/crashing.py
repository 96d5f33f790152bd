"""Runs hub work in a child process that is killed, or finds its disk full, at the n-th step that stores something.

A step is a file's rename or removal, or a database commit. One parent loads the code, and forks for each run.
"""

import errno
import gc
import json
import logging
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from unittest.mock import patch

from sqlalchemy import event
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import configure_mappers

from mainshare_hub import app
from mainshare_hub.home.hub import Hub
from mainshare_hub.publishing import candidates, jobs
from mainshare_hub.signing.rotation import rotate_online
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.estimation.pool import Pool
from mainshare_models.families import boosted
from mainshare_models.training.analysis import analyse
from mainshare_models.training.trainer import train
from mainshare_models.training.transfer import leave_members_out
from mainshare_schemas.errors import SetupError
from mainshare_schemas.homes import hub_home
from tests.rigs.needs import PROJECT
from tests.rigs.networks import summary


@cache
def _one_small_model():
    pool = Pool([summary(number, pipes=1500) for number in range(3)])
    with patch.object(boosted, "_ROUNDS", 10):
        model = train(pool, name="global")
        folds = leave_members_out(pool, "boosted")
    return model, folds, analyse(model, pool)


def without_training():
    """Give every release of `Rig.fill`'s members one model. The steps that store it do not depend on what it is."""
    model, folds, analysis = _one_small_model()
    return patch.multiple(
        candidates,
        train=lambda _, version, **__: Artifact(model.card.model_copy(update={"version": version}), model.onnx),
        leave_members_out=lambda *_: folds,
        analyse=lambda *_: analysis,
    )


class Crasher:
    """Runs pieces of work that are cut short. Within its block it keeps the parent process, which forks for each."""

    def __enter__(self):
        command = [sys.executable, "-m", __name__]
        self._parent = subprocess.Popen(command, cwd=PROJECT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        return self

    def __exit__(self, *_):
        self._parent.communicate()

    def run(self, how, step, *work):
        """Run an upload, a publication or a rotation that meets a fault at `step`, and tell whether it got that far."""
        print(json.dumps([str(hub_home()), how, step, *work]), file=self._parent.stdin, flush=True)
        status = int(self._parent.stdout.readline())
        assert status in (0, -signal.SIGKILL if how == "kill" else errno.ENOSPC)
        return status != 0


def _child(home, how, step, work, *arguments):
    hub = Hub.open(Path(home))
    steps = 0
    client = app.create_app(hub).test_client()

    def reach_a_step(error):
        nonlocal steps
        steps += 1
        if steps >= step:
            if how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise error

    def on_audit_event(name, event_arguments):
        removes_a_key = name == "os.remove" and str(event_arguments[0]).endswith(".pem")
        if name == "os.rename" or (removes_a_key and how == "kill"):
            reach_a_step(OSError(errno.ENOSPC, "No space left on device"))

    sys.addaudithook(on_audit_event)
    event.listen(
        hub.engine,
        "commit",
        lambda _: reach_a_step(OperationalError("COMMIT", None, sqlite3.OperationalError("database or disk is full"))),
    )
    with suppress(OperationalError, SetupError):
        if work == "upload":
            token, path = arguments
            response = client.put(
                "/api/v1/contribution", data=Path(path).read_bytes(), headers={"Authorization": f"Bearer {token}"}
            )
            return {200: 0, 503: errno.ENOSPC}.get(response.status_code, 1)
        if work == "publish":
            jobs.run_next_job(hub, "test")
        else:
            rotate_online(hub, [])
        return 0
    return errno.ENOSPC


if __name__ == "__main__":
    without_training().start()
    logging.disable()
    # Done once here, neither is left for every child to do.
    configure_mappers()
    gc.freeze()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            os._exit(_child(*json.loads(line)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
