"""The Python API: the commands' own functions, and two that take the place of their file options."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mainshare_client.models.fitting import fit
from mainshare_client.planning.outlook import outlook
from mainshare_client.planning.plans import plan
from mainshare_client.reading import Files
from mainshare_client.reporting.fit_page import fit_report
from mainshare_client.reporting.page import report
from mainshare_client.scoring.backtest import backtest
from mainshare_client.scoring.scores import score
from mainshare_client.settings.settings_file import read_settings
from mainshare_client.utility import Utility, read_utility, validate_files
from mainshare_schemas.errors import DataError, HubError, MainshareError, ModelError, SetupError, TrustError

__all__ = [
    "DataError", "HubError", "MainshareError", "ModelError", "SetupError", "TrustError",
    "backtest", "fit", "fit_report", "outlook", "plan", "read", "report", "score", "validate",
]  # fmt: skip


def read(
    pipes: str | Path | pd.DataFrame,
    breaks: str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame] | None = None,
    *,
    mapping: str | Path | None = None,
    records_from: date | None = None,
    records_to: date | None = None,
    weather: str | Path | pd.DataFrame | None = None,
    streets: str | Path | pd.DataFrame | None = None,
    settings: str | Path | None = None,
) -> Utility:
    """Read, link and check files or DataFrames, for the other functions to work on.

    The `settings` bring their factors of consequence, and are the default of any plan or outlook that follows.
    """
    files = Files(pipes, breaks, mapping, records_from, records_to, weather, streets)
    return read_utility(files, read_settings(settings))


def validate(
    pipes: str | Path | pd.DataFrame | None = None,
    breaks: str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame] | None = None,
    *,
    mapping: str | Path | None = None,
    records_from: date | None = None,
    records_to: date | None = None,
    streets: str | Path | pd.DataFrame | None = None,
    settings: str | Path | None = None,
) -> dict[str, Any]:
    """Give what `mainshare validate --json` prints."""
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    return validate_files(files, read_settings(settings)).notes.to_json()
