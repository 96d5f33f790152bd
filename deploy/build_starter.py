"""`make starter` rebuilds the packaged starter model."""

import argparse
from pathlib import Path

from mainshare_client.models.fitting import fit
from mainshare_client.models.loading import STARTER, Model
from mainshare_client.reading.utility import Files, Utility, read_utility
from mainshare_client.scoring.backtest import backtest
from mainshare_models.artifacts.artifact import Artifact
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import HoldOut
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.years import to_date

_YEARS_HELD_OUT = 5


def build_starter(utility: Utility, credit: str) -> Artifact:
    """Train the default family on a summary of one network, with the result of holding out its last years."""
    split = to_date(utility.network.window.end - _YEARS_HELD_OUT)
    earlier = Model(fit(utility, DEFAULT_FAMILY, until=split), STARTER, "")
    method = f"trained before {split}, adapted, and judged on the next {_YEARS_HELD_OUT} years of the same network"
    results = backtest(utility, [earlier], split=split).to_json()["models"]
    hold_out = [
        HoldOut(method=method, measure=f"capture area of {r['name']}", value=r["capture_area"]) for r in results
    ]
    artifact = fit(utility, DEFAULT_FAMILY)
    return Artifact(
        artifact.card.model_copy(update={"name": STARTER, "credit": credit, "hold_out": hold_out}), artifact.onnx
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipes", type=Path)
    parser.add_argument("breaks", type=Path)
    parser.add_argument("--credit", required=True)
    parser.add_argument("--output", type=Path, required=True)
    given = parser.parse_args()
    starter = build_starter(read_utility(Files(given.pipes, given.breaks)), given.credit)
    write_atomically(given.output, starter.to_bytes())
