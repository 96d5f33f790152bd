"""Training a model on one utility's own data. This is the client's only way into the heavy families."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING

from mainshare_client.extras import require_extra
from mainshare_client.utility import Utility
from mainshare_models.artifacts.artifact import Artifact
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy
from mainshare_schemas.years import to_year

if TYPE_CHECKING:
    from mainshare_models.training.local import LocalFit


def fit(
    utility: Utility,
    family: str = DEFAULT_FAMILY,
    *,
    until: date | None = None,
    seed: int = 0,
    options: Mapping[str, str] | None = None,
    evaluate: bool = False,
) -> Artifact:
    """Fit a family to the breaks before `until`, or to all of them. This needs the `models` extra."""
    return local_fit(utility, family, until, seed, options).artifact(evaluated=evaluate)


def local_fit(
    utility: Utility, family: str, until: date | None, seed: int, options: Mapping[str, str] | None
) -> "LocalFit":
    """Give the fit, which can be asked for its model and its evidence."""
    require_extra("models", "Fitting a model")
    from mainshare_models.training.local import LocalFit

    network = utility.network
    if until is not None:
        if to_year(until) <= network.window.start:
            raise DataError(f"The records start after {until}.", remedy=Remedy(Action.FIT_UNTIL_LATER))
        network = network.until(to_year(until))
    return LocalFit.of(network, family, seed, options or {})
