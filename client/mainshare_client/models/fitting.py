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
    """Fit a model to one utility's own records, with no help from other utilities. This needs the `models` extra.

    A small utility has too few breaks for that, and does better with the starter or a hub's model. `backtest` can tell.

    Args:
        utility: The result of `read`, with breaks.
        family: The kind of model: "boosted", which is the default, "rsf", "forest", "iwarp", "hawkes", "scheidegger",
            "lin-yuan", "bpla", "pre-bpla", "wphm" or "logistic".
        until: Only the breaks before this day are used, so that the later ones can judge the model. By default, all
            of them are used.
        seed: The seed of the fit's random draws, a whole number of 0 or more.
        options: The family's own options, by name and as text, such as {"months": "7"} for "hawkes".
        evaluate: Whether to train twice more, without the latest years and without some of the pipes, and to put the
            results on what was held out onto the model's card.

    Returns:
        The model, which `score` and `backtest` take. Its `card` describes it, and `to_bytes()` gives a file for
        `--model`.

    Raises:
        DataError: The records start after `until`.
        ModelError: The family or an option is unknown, or the records have too few breaks.
        SetupError: The `models` extra is not installed.

    Example:
        >>> from datetime import date
        >>> from mainshare_client import api
        >>> utility = api.read("pipes.csv", "breaks.csv")
        >>> model = api.fit(utility, "logistic", until=date(date.today().year - 3, 1, 1))
        >>> model.card.family
        'logistic'
        >>> api.score(utility, model).expected_breaks > 0
        True
    """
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
