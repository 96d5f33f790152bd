"""The client alone, installed outside the checkout on a machine without a compiler."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

from tests.rigs.needs import PROJECT

NO_COMPILER = {"CC": "no-such-compiler", "CXX": "no-such-compiler", "PYTHONPATH": ""}
HEAVY = {"flask", "scipy", "scikit-learn", "scikit-survival", "statsmodels", "lightgbm", "shapely"}


def run(*command):
    done = subprocess.run(command, env=os.environ | NO_COMPILER, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def succeed(*command):
    code, output = run(*command)
    assert code == 0, output
    return output


def test_a_wheel_and_a_git_url_each_give_a_working_light_client(tmp_path):
    source = tmp_path / "source"
    for name in succeed("git", "-C", PROJECT, "ls-files", "--cached", "--others", "--exclude-standard").splitlines():
        if (PROJECT / name).exists():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, source / name)
    for step in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
        succeed("git", "-C", source, *step.split())
    # Without --wheel, a wheel is built from the source distribution, which checks that too.
    succeed(sys.executable, "-m", "build", source, "--outdir", "sources", "--installer", "uv")
    assert succeed(sys.executable, source / "deploy" / "build_wheel.py", "dist").strip().endswith("-py3-none-any.whl")
    venv.create("client")
    tools = Path("client", "Scripts" if os.name == "nt" else "bin").absolute()
    pip = sys.executable, "-m", "pip", "--python", "client"
    uv = (sys.executable, "-m", "uv", "pip")
    in_it = ("--python", "client")

    # uv brings the dependencies in a fraction of the time, and pip then finds them in place.
    installs = [
        (*uv, "install", *in_it, f"git+{source.as_uri()}"),
        (*pip, "install", "--no-compile", next(Path("dist").glob("*.whl"))),
    ]
    for number, install in enumerate(installs):
        succeed(*install, "--constraint", PROJECT / "constraints.txt")
        assert not HEAVY & {line.split("==")[0].lower() for line in succeed(*uv, "freeze", *in_it).splitlines()}
        files = f"{number}/pipes.csv", "--breaks", f"{number}/breaks.csv"
        succeed(tools / "mainshare", "example", str(number))
        assert "Scored 1,600 pipes" in succeed(tools / "mainshare", "score", *files, "-o", "scores.xlsx")
        succeed(tools / "mainshare", "report", *files, "--budget", "1m", "-o", "report.html")
        for command, extra in (
            ((tools / "mainshare", "fit", *files, "-o", "m"), "[models]"),
            ((tools / "mainshare", "app"), "[app]"),
            ((tools / "mainshare-hub", "serve"), "[hub]"),
        ):
            code, output = run(*command)
            assert (code, extra in output, "Traceback" in output) == (1, True, False)
        assert list(Path("client").rglob("mainshare_hub/portal/static/portal.css"))
        assert list(Path("client").rglob("mainshare_client/app/static/app.js"))
        succeed(*uv, "uninstall", *in_it, "mainshare")


def test_the_windows_zip_holds_windows_libraries_and_starts_from_its_own_folder(tmp_path):
    """The Python here is a stand-in, so this shows what the zip holds, and not that it runs."""
    build = sys.executable, PROJECT / "deploy" / "build_windows.py", "embeddable.zip", "dist", "--compression=0"
    assert "embeddable package" in run(*build)[1]
    with zipfile.ZipFile("embeddable.zip", "w") as embeddable:
        embeddable.writestr("python.exe", ""), embeddable.writestr("python313._pth", "")
    with zipfile.ZipFile(succeed(*build).splitlines()[-1]) as built:
        names = built.namelist()
        assert built.read("Mainshare/python/python313._pth").split() == [b"python313.zip", b".", b"..\\packages"]
        assert b'"%~dp0python\\python.exe" -m mainshare_client app %*\r\n' in built.read(
            "Mainshare/Start Mainshare.cmd"
        )
    for wanted in ("python/msvcp140_1.dll", "app/templates/check.html", "waitress/server.py", "cp313-win_amd64.pyd"):
        assert any(name.endswith(wanted) for name in names), wanted
    assert [name for name in names if name.endswith((".so", "direct_url.json")) or "packages/scipy" in name] == []


def test_the_demo_runs_and_leaves_only_its_report(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    printed = succeed(sys.executable, PROJECT / "deploy" / "demo.py", "report.html")
    assert "unlike the starter on purpose" in printed
    assert "The hub changed their capture area by +" in printed
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["report.html"]
