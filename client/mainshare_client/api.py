"""The Python API: the functions behind the commands and the app.

Start with `read`, and give its result to `score`, `backtest` or `fit`. The scores go to `plan`, `outlook` and `report`.
The examples run in a folder to which `mainshare example .` has written its simulated utility.
"""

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
    """Read a utility's files, link each break to its pipe, and check the result.

    Each table is a DataFrame, or the path of a CSV file, a workbook or a GIS file. Its columns, units and codes are
    detected, and converted to metres, millimetres and Mainshare's own materials. Nothing leaves this machine.

    Args:
        pipes: The pipe inventory, with one row a pipe.
        breaks: The log of breaks or repairs, or a list of logs to read as one. Without it, a forecast cannot be
            corrected by the utility's own record.
        mapping: A TOML file that says how to read the tables. Whatever it leaves out is detected.
        records_from: The first day of reliable break records. By default it is detected.
        records_to: Their last day. By default it is detected.
        weather: Daily or monthly temperature and rain, and any series of your own, for the families that take them.
        streets: Road centre lines or address points, to place breaks that give only an address.
        settings: A settings file. Its factors of consequence and its layers are joined to the pipes, and it is the
            default of any `plan` or `outlook` that follows. By default the costs are placeholders.

    Returns:
        The utility, for the other functions to work on. Its `links` is a DataFrame that says what became of each row
        of the breaks, or None without any. Rows that cannot be used are left out, and `validate` lists them.

    Raises:
        DataError: A file cannot be opened, a column that is needed cannot be found, no pipe can be used, or the mapping
            or the settings are not valid.
        SetupError: A file needs the `gis` extra, which is not installed.

    Example:
        >>> from mainshare_client import api
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> utility.links[["method", "outcome"]].drop_duplicates().to_dict("records")
        [{'method': 'id', 'outcome': 'used'}]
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
    """Check a utility's files, and say how they are read. A table that cannot be used is a finding, not an error.

    Args:
        pipes: The pipe inventory, as `read` takes it. Without it, the breaks are checked alone.
        breaks: The log of breaks or repairs, or a list of logs to read as one.
        mapping: A TOML file that says how to read the tables. Whatever it leaves out is detected.
        records_from: The first day of reliable break records. By default it is detected.
        records_to: Their last day. By default it is detected.
        streets: Road centre lines or address points, to place breaks that give only an address.
        settings: A settings file, whose factors of consequence and layers are then checked too.

    Returns:
        What `mainshare validate --json` prints. "ok" says whether the files can be used. "pipes" and "breaks" count
        the "rows" and those "used", and name the "columns"; the pipes also have their "length_km". Either is None if
        that table was not given or could not be opened. "findings" lists what is wrong or doubtful, and "decisions"
        lists every choice that the reader made, with its reason.

    Raises:
        DataError: The settings file is missing or not valid.
        SetupError: A file needs the `gis` extra, which is not installed.

    Example:
        >>> from mainshare_client import api
        >>> result = api.validate("pipes.csv", "breaks.csv")
        >>> result["ok"], result["pipes"]["rows"], result["pipes"]["columns"]["installed"]
        (True, 1600, 'install_year')
        >>> api.validate("no such file.csv")["findings"][0]["code"]
        'unreadable'
    """
    files = Files(pipes, breaks, mapping, records_from, records_to, streets=streets)
    return validate_files(files, read_settings(settings)).notes.to_json()
