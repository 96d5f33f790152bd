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

_BUILD_PRODUCTS = shutil.ignore_patterns("__pycache__", "*.egg-info", "*.so", "*.pyd", "*.c")


def build_wheel(folder: Path) -> Path:
    """Build the wheel into `folder`, from a copy of the project that names no compiled extension. Give its path."""
    pyproject: Any = tomlkit.parse((PROJECT / "pyproject.toml").read_text("utf-8"))
    setuptools = pyproject["tool"]["setuptools"]
    del setuptools["ext-modules"]
    with tempfile.TemporaryDirectory() as source:
        for name in setuptools["packages"]["find"]["where"]:
            shutil.copytree(PROJECT / name, Path(source, name), ignore=_BUILD_PRODUCTS)
        shutil.copy(PROJECT / "README.md", source)
        Path(source, "pyproject.toml").write_text(tomlkit.dumps(pyproject), "utf-8")
        run_uv("build", "--wheel", "--out-dir", folder, source)
    return folder / f"mainshare-{pyproject['project']['version']}-py3-none-any.whl"


def run_uv(*arguments: object) -> None:
    """Run uv, and stop if it fails."""
    result = subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, arguments)], check=False)
    if result.returncode != 0:
        sys.exit("uv failed, for the reason above.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(build_wheel(parser.parse_args().folder))
