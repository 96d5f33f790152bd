"""`make starter` rebuilds the packaged starter model from open data."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mainshare_client.api import read
from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.artifacts.starter import STARTER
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
_LEAST_DISTINCT_LENGTHS = 100


def build_starter(networks: Sequence[Network], credit: str, limits: Sequence[str]) -> Artifact:
    """Train the default family on summaries of some public networks, and complete its card.

    Args:
        networks: At least two, so that each can be left out in turn to judge the model.
        credit: Whose data these are, for the card.
        limits: Further sentences for the card's list of limits.
    """
    pool = Pool([summarise(network) for network in networks])
    hold_out = _leave_each_network_out(networks, pool)
    artifact = train(pool, name=STARTER)

    card = artifact.card
    pipes_and_km = [(len(network.pipes), _length_km(network)) for network in networks]
    changes = {
        "credit": credit,
        "hold_out": hold_out,
        "training": card.training.model_copy(update={"public_networks": pipes_and_km}),
        "priors": card.priors.model_copy(update={"pipe": _pipe_prior(networks, pool)}),
        "limits": [*card.limits, *limits],
    }
    return Artifact(card.model_copy(update=changes), artifact.onnx)


def _leave_each_network_out(networks: Sequence[Network], pool: Pool) -> list[HoldOut]:
    """Give the mean capture area of the model and of each simple rule, on networks left out of its training."""
    areas_by_ranking: dict[str, list[float]] = {name: [] for name in (STARTER, *RULES)}
    for left_out, network in enumerate(networks):
        others = [number for number in range(len(networks)) if number != left_out]
        twin = train(pool.of_members(others), name="twin")
        trial = run_trial(network, [twin], network.window.end - _YEARS_HELD_OUT, _YEARS_HELD_OUT)
        if trial:
            for areas, ranking in zip(areas_by_ranking.values(), trial.rankings, strict=True):
                areas.append(ranking.curve.area)
    return [
        HoldOut(method=_METHOD, measure=f"capture area of {name}", value=round(sum(areas) / len(areas), 4))
        for name, areas in areas_by_ranking.items()
    ]


def _pipe_prior(networks: Sequence[Network], pool: Pool) -> float:
    """Learn how much single pipes differ from their like, from only those networks whose lengths were measured.

    Where lengths are made up, a long pipe passes for a frail one. That does not mislead rates by the km, but it does
    mislead this prior.
    """
    measured = [number for number, network in enumerate(networks) if _has_measured_lengths(network)]
    return train(pool.of_members(measured), name="twin").card.priors.pipe


def _has_measured_lengths(network: Network) -> bool:
    return len(set(network.pipes.length_m)) >= _LEAST_DISTINCT_LENGTHS


def _length_km(network: Network) -> float:
    return round(float(network.pipes.length_m.sum()) / 1000, 1)


def main() -> None:
    """Read the networks, and write the model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", nargs="+", action="append", required=True, help="PIPES BREAKS [MAPPING]")
    parser.add_argument("--credit", required=True)
    parser.add_argument("--limit", action="append", default=[], help="A further sentence for the card.")
    parser.add_argument("--output", type=Path, required=True)
    arguments = parser.parse_args()

    networks = []
    for pipes, breaks, *further_files in arguments.network:
        mapping = further_files[0] if further_files else None
        networks.append(read(pipes, breaks, mapping=mapping).network)
    starter = build_starter(networks, arguments.credit, arguments.limit)
    write_atomically(arguments.output, starter.to_bytes())


if __name__ == "__main__":
    main()
