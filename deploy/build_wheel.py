"""`make wheel` builds a wheel for every system: all of the project but the compiled kernel of the `forest` family."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import tomlkit

PROJECT = Path(__file__).absolute().parents[1]

_BUILT = shutil.ignore_patterns("__pycache__", "*.egg-info", "*.so", "*.pyd", "*.c")


def build_wheel(folder: Path) -> Path:
    """Build from a copy, whose pyproject.toml names no extension."""
    settings: Any = tomlkit.parse((PROJECT / "pyproject.toml").read_text("utf-8"))
    del settings["tool"]["setuptools"]["ext-modules"]
    with tempfile.TemporaryDirectory() as source:
        for name in settings["tool"]["setuptools"]["packages"]["find"]["where"]:
            shutil.copytree(PROJECT / name, Path(source, name), ignore=_BUILT)
        shutil.copy(PROJECT / "README.md", source)
        Path(source, "pyproject.toml").write_text(tomlkit.dumps(settings), "utf-8")
        uv("build", "--wheel", "--out-dir", folder, source)
    return folder / f"mainshare-{settings['project']['version']}-py3-none-any.whl"


def uv(*arguments: object) -> None:
    """Run uv, and stop if it fails."""
    if subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, arguments)], check=False).returncode:
        sys.exit("uv failed, for the reason above.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(build_wheel(parser.parse_args().folder))
