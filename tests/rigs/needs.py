"""What some tests need from the machine."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
IN_CI = bool(os.environ.get("CI"))
_DATA = Path(os.environ.get("MAINSHARE_DATA") or PROJECT.parent / "shared" / "data").absolute()


def data_folder():
    return _DATA


def lacking(what):
    """Skip on a developer's machine; in CI, nothing skips."""
    (pytest.fail if IN_CI else pytest.skip)(f"needs {what}")
