"""`make starter` rebuilds the packaged starter model from open data."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mainshare_client.api import read
from mainshare_client.models.loading import STARTER
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.judging.trials import RULES, run_trial
from mainshare_models.training.trainer import train
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import HoldOut
from mainshare_schemas.network import Network

_YEARS_HELD_OUT = 5
_METHOD = f"on each network's last {_YEARS_HELD_OUT} years, adapted, by a twin that never saw that network"
# A network with fewer distinct lengths than this has been given made-up ones.
_LEAST_LENGTHS = 100


def build_starter(networks: Sequence[Network], credit: str, limits: Sequence[str]) -> Artifact:
    """Train the default family on summaries of the networks, with the mean result of leaving each one out."""
    pool = Pool([summarise(network) for network in networks])
    areas = []
    for number, network in enumerate(networks):
        twin = train(pool.only([n for n in range(len(networks)) if n != number]), name="twin")
        if trial := run_trial(network, [twin], network.window.end - _YEARS_HELD_OUT, _YEARS_HELD_OUT):
            areas.append([ranking.curve.area for ranking in trial.rankings])
    hold_out = [
        HoldOut(method=_METHOD, measure=f"capture area of {name}", value=round(sum(values) / len(values), 4))
        for name, values in zip((STARTER, *RULES), zip(*areas, strict=True), strict=True)
    ]
    artifact = train(pool, name=STARTER)
    sizes = [(len(network.pipes), round(float(network.pipes.length_m.sum()) / 1000, 1)) for network in networks]
    training = artifact.card.training.model_copy(update={"public_networks": sizes})
    # Where lengths are made up, a long pipe passes for a frail one. Rates by the km are not misled, but this is.
    measured = [n for n, network in enumerate(networks) if len(set(network.pipes.length_m)) >= _LEAST_LENGTHS]
    priors = artifact.card.priors.model_copy(update={"pipe": train(pool.only(measured), name="twin").card.priors.pipe})
    update = {"credit": credit, "hold_out": hold_out, "training": training, "priors": priors}
    update["limits"] = [*artifact.card.limits, *limits]
    return Artifact(artifact.card.model_copy(update=update), artifact.onnx)


def main() -> None:
    """Read the networks, and write the model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", nargs="+", action="append", required=True, help="PIPES BREAKS [MAPPING]")
    parser.add_argument("--credit", required=True)
    parser.add_argument("--limit", action="append", default=[], help="A further sentence for the card.")
    parser.add_argument("--output", type=Path, required=True)
    given = parser.parse_args()
    networks = [read(pipes, breaks, mapping=next(iter(more), None)).network for pipes, breaks, *more in given.network]
    write_atomically(given.output, build_starter(networks, given.credit, given.limit).to_bytes())


if __name__ == "__main__":
    main()
