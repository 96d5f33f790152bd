"""The list of families. A new one is a module with a `fit(pool)` function, and a line here."""

from dataclasses import dataclass
from typing import Literal

from mainshare_schemas.errors import ModelError


@dataclass(frozen=True)
class Family:
    """What is known of a family without importing it, and with it its heavy libraries.

    Attributes:
        module: The name of its module in this package.
        trains_from: The least detailed kind of contribution that it can train from.
        optional_inputs: What it uses if it is given it, in words for the user.
        function: The name of the function in that module that takes a `Pool` and returns a `FittedModel`.
    """

    module: str
    trains_from: Literal["summary", "records"]
    optional_inputs: str = "none"
    function: str = "fit"


FAMILIES = {
    "boosted": Family("boosted", "summary"),
    "rsf": Family("rsf", "records", "pipes joined, pipe covariates"),
    "forest": Family("forest", "records", "pipes joined, pipe covariates"),
    "iwarp": Family(
        "iwarp", "records", "yearly weather, own series, break cluster, cathodic protection, pipe covariates"
    ),
    "hawkes": Family("hawkes", "records", "monthly weather, own series, pipe covariates"),
    "scheidegger": Family("power_law", "records", "monthly weather, own series, pipe covariates", "fit_scheidegger"),
    "lin-yuan": Family("power_law", "records", "monthly weather, own series, pipe covariates", "fit_lin_yuan"),
    "bpla": Family("bpla", "records"),
    "pre-bpla": Family("bpla", "records", function="fit_first_failures"),
    "wphm": Family("wphm", "records", "pipe covariates"),
    "logistic": Family("logistic", "records", "pipe covariates"),
}


def family_named(name: str) -> Family:
    """Look a family up, or raise a `ModelError` that lists the families."""
    if name not in FAMILIES:
        raise ModelError(f'There is no model family "{name}". Choose one of: {", ".join(FAMILIES)}.')
    return FAMILIES[name]
