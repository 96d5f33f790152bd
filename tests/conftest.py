import gc
import os
import random
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from mainshare_client import cli
from mainshare_client.output.example import write_example
from mainshare_client.sharing import draws
from tests.rigs.needs import data_folder, lacking

# Tests run side by side, and idle threads spin. NumPy is loaded already, so it is told directly.
os.environ.setdefault("OMP_NUM_THREADS", "1")
threadpool_limits(1)
# The libraries hold a million objects, and searching them for cycles again and again took a twentieth of a run.
gc.set_threshold(100_000)

pytest_plugins = ["tests.rigs.hubs", "tests.rigs.browser"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that no worker is left to finish one alone."""
    items.sort(key=lambda item: item.path.name not in ("test_administrator.py", "test_installation.py"))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_homes(tmp_path, monkeypatch):
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "client-home"))
    monkeypatch.setenv("MAINSHARE_HUB_HOME", str(tmp_path / "hub-home"))
    monkeypatch.delenv("MAINSHARE_HUB_DATABASE_URL", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _seeded_noise(monkeypatch):
    """With real noise, the gate would now and then hold a release that a test counts on."""
    monkeypatch.setattr(draws, "dice", random.Random(0).randrange)


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of a report's words. Its charts are still made, but not laid out, which is most of the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write(b"<svg/>"))


@pytest.fixture(scope="session")
def data():
    if not data_folder().is_dir():
        lacking(f"real utility data: {data_folder()} does not exist; set MAINSHARE_DATA")
    return data_folder()


@pytest.fixture(scope="session")
def kitchener_files(data):
    return data / "kitchener" / "Water_Mains.csv", data / "kitchener" / "Water_Main_Breaks.csv"


@pytest.fixture(scope="session")
def kitchener(kitchener_files):
    from mainshare_client.api import read

    return read(*kitchener_files)


@pytest.fixture(scope="session")
def calgary(data):
    from mainshare_client.api import read

    return read(data / "calgary-rebuilt" / "pipes.csv", data / "calgary-rebuilt" / "breaks.csv")


@pytest.fixture(scope="session")
def _example_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder)
    return folder


@pytest.fixture
def example(_example_folder, tmp_path):
    """The simulated example's files in the working folder, as the arguments that name them."""
    shutil.copytree(_example_folder, tmp_path, dirs_exist_ok=True)
    return ["pipes.csv", "--breaks", "breaks.csv"]


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch):
    """Run a program's main function in this process. Any traceback fails the test."""

    def run(main, *arguments, code=0):
        monkeypatch.setattr(
            sys, "argv", ["program", *map(os.fspath, (a if isinstance(a, Path) else str(a) for a in arguments))]
        )
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capsys.readouterr()
        status = exit_.value.code
        result = Result(1, out, err + status) if isinstance(status, str) else Result(status or 0, out, err)
        assert result.code == code, result.err
        return result

    return run


@pytest.fixture
def mainshare(command):
    return lambda *arguments, code=0: command(cli.main, *arguments, code=code)


@pytest.fixture
def mainshare_hub(command):
    from mainshare_hub.cli import main

    return lambda *arguments, code=0: command(main, *arguments, code=code)
