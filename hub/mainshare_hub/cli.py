"""The `mainshare-hub` command. The script is installed with the light client too, so it checks for its extra."""

import sys
from importlib.util import find_spec

from mainshare_schemas.errors import MainshareError
from mainshare_schemas.installing import how_to_install

_MODULES_OF_THE_HUB_EXTRA = (
    "alembic",
    "flask",
    "flask_wtf",
    "huey",
    "lightgbm",
    "prometheus_client",
    "sqlalchemy",
    "waitress",
)


def main() -> None:
    """Run a command. A problem with data, trust or hub exits with 1; wrong usage with 2."""
    if not all(find_spec(module) for module in _MODULES_OF_THE_HUB_EXTRA):
        sys.exit(f"Error: The hub needs the `hub` extra. {how_to_install('hub')}")
    from sqlalchemy.exc import DBAPIError

    from mainshare_hub.commands import app

    try:
        app()
    except (MainshareError, OSError) as error:
        sys.exit(f"Error: {error}")
    except DBAPIError as error:
        sys.exit(
            f"Error: The database cannot be used: {error.orig}. "
            "Check database_url in hub.toml, and the room on the disk."
        )
