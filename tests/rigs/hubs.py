"""A real hub on SQLite and on PostgreSQL, served on loopback."""

import os
import socket
import threading
import uuid
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from unittest.mock import patch

import numpy as np
import psycopg
import pytest
from sqlalchemy import make_url, select
from waitress import wasyncore
from waitress.server import create_server
from werkzeug.security import generate_password_hash

from mainshare_hub.access import administrators, members
from mainshare_hub.app import create_app
from mainshare_hub.contributions import intake, review
from mainshare_hub.home.hub import Hub
from mainshare_hub.home.settings import Settings, change_settings
from mainshare_hub.operations.founding import create_hub
from mainshare_hub.publishing import candidates, jobs
from mainshare_hub.store.tables import Member, Model
from mainshare_models.judging.member_results import MemberResult, Total
from mainshare_schemas.homes import hub_home
from tests.rigs.needs import IN_CI, lacking
from tests.rigs.networks import summary


@contextmanager
def empty_postgres(options=""):
    server = os.environ.get("MAINSHARE_TEST_POSTGRES") or lacking(
        "PostgreSQL: set MAINSHARE_TEST_POSTGRES to a server's URL"
    )
    name = f"mainshare_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    if request.param == "sqlite":
        yield ""
    else:
        with empty_postgres() as url:
            yield url


# For slow tests, which CI runs on both databases.
on_sqlite_outside_ci = pytest.mark.parametrize(
    "database_url", ["sqlite", "postgres"] if IN_CI else ["sqlite"], indirect=True
)


@pytest.fixture(autouse=True)
def _quick_password_hashes(monkeypatch):
    """Every hub starts with a password, and a real hash is slow on purpose."""
    quick = partial(generate_password_hash, method="scrypt:1024:8:1")
    monkeypatch.setattr(administrators, "generate_password_hash", quick)


@pytest.fixture
def closed_port():
    """A loopback port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def application(hub):
    app = create_app(hub)
    with closing(app.extensions["queue"]):
        yield app


@contextmanager
def serving(app):
    """Serve a WSGI application on a free loopback port."""
    sockets = {}
    stopping = threading.Event()
    server = create_server(app, map=sockets, host="127.0.0.1", port=0)

    def run():
        while not stopping.is_set():
            wasyncore.loop(timeout=0.02, map=sockets, count=1)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.effective_port}"
    finally:
        stopping.set()
        thread.join()
        server.task_dispatcher.shutdown()
        wasyncore.close_all(sockets)


def member_result(area, breaks=200, total=1, scatter=0.0, noise=0.0):
    """Two cells with half the breaks each, whose credits lie `scatter` either side of the area."""
    halves = np.full(2, 0.5)
    return MemberResult(
        area + np.array([-scatter, scatter]), breaks * halves, noise * halves, Total(total * breaks, breaks, noise)
    )


def _cached_by_pool(function):
    """Wrap a function of a pool, so that it runs only once for the same contributions, seed and arguments."""
    results = {}

    def cached(pool, *arguments, **keywords):
        contents = [contribution.to_bytes() for contribution in pool.contributions]
        key = (*contents, pool.seed, pool.base and pool.base.card.graph_sha256, *arguments, *keywords.items())
        if key not in results:
            results[key] = function(pool, *arguments, **keywords)
        return results[key]

    return cached


_ANALYSES = {}


def _analysed_once(model, pool, analyse=candidates.analyse):
    key = (model.card.graph_sha256, *(contribution.to_bytes() for contribution in pool.contributions))
    if key not in _ANALYSES:
        _ANALYSES[key] = analyse(model, pool)
    return _ANALYSES[key]


_CACHED_TRAINING = {
    "train": _cached_by_pool(candidates.train),
    "leave_members_out": _cached_by_pool(candidates.leave_members_out),
    "analyse": _analysed_once,
}


@dataclass
class Rig:
    """A hub with short cuts for what is not under test."""

    hub: Hub
    app: object
    password: str
    tokens: dict = field(default_factory=dict)

    def member(self, name):
        """Return the id of the member with this name, which is invited and joins if it has not yet."""
        if name not in self.tokens:
            self.tokens[name] = members.join(self.hub, self.invite(name).token).token
        return self.one(select(Member.id).where(Member.name == name))

    def invite(self, name):
        return members.invite(self.hub, name, "test")

    def contribute(self, name, contribution, reference_name=None):
        return intake.receive(self.hub, self.member(name), contribution.to_bytes(), reference_name)

    def let_in(self, name, contribution):
        """Have a contribution accepted, whatever the checks make of it."""
        receipt = self.contribute(name, contribution)
        review.approve(self.hub, self.member(name), receipt.sha256, "test")

    def fill(self, count=3):
        """Have so many simulated members contribute."""
        for number in range(count):
            self.contribute(f"member {number}", summary(number, pipes=1500))

    def publish(self):
        """Run the publishing. A pool that another test has trained on is not trained on again, unless on a cluster."""
        with nullcontext() if self.hub.settings.dask_scheduler else patch.multiple(candidates, **_CACHED_TRAINING):
            return {outcome.name: outcome for outcome in jobs.run_next_job(self.hub, "test")}

    def release(self, seed):
        """Publish a next version, from the same members but for another seed."""
        self.set(seed=seed)
        assert self.publish()["global"].result == "published"

    def current(self, name="global"):
        """Return the current version of a model."""
        return self.one(select(Model.current_version).where(Model.name == name))

    def set(self, **changes):
        change_settings(self.hub.home, **changes)

    def call(self, method, route, name=None, **more):
        """Send a request with the token of the member called `name`. Any other `name` is sent as the token itself."""
        headers = {"Authorization": f"Bearer {self.tokens.get(name, name)}"} if name else {}
        return self.app.test_client().open(route, method=method, headers=headers, buffered=True, **more)

    def all(self, query):
        with self.hub.transaction() as session:
            return session.scalars(query).all()

    def one(self, query):
        (row,) = self.all(query)
        return row


@contextmanager
def new_rig(home, database_url="", **keys):
    password = create_hub(home, Settings(url="http://127.0.0.1:1", database_url=database_url), **keys)
    with closing(Hub.open(home)) as hub, application(hub) as app:
        yield Rig(hub, app, password)


@contextmanager
def served_rig(home, database_url="", **keys):
    with new_rig(home, database_url, **keys) as rig, serving(rig.app) as url:
        rig.set(url=url)
        yield rig


@pytest.fixture
def rig(database_url):
    """A served hub, once on each database."""
    with served_rig(hub_home(), database_url) as rig:
        yield rig


@pytest.fixture
def published(mainshare):
    """A served hub on SQLite with one release, and a client that has joined it."""
    with served_rig(hub_home()) as rig:
        rig.fill()
        rig.publish()
        mainshare("connect", rig.invite("client"))
        yield rig
