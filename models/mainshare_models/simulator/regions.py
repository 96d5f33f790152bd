"""Simulated utilities of a region in which some materials break at stated multiples of a model's rates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mainshare_models.artifacts.artifact import Artifact
from mainshare_models.history.grouping import TINY, sum_by
from mainshare_models.history.state import state_at
from mainshare_models.simulator.randomness import Stream, random_stream
from mainshare_models.simulator.towns import SimulatedUtility, Town, break_pipes, simulate
from mainshare_schemas.materials import MATERIALS, Material


def simulate_unlike(model: Artifact, multiples: Mapping[Material, float], town: Town, seed: int) -> SimulatedUtility:
    """Simulate a town whose materials each break at a multiple of a model's rate, in the middle of its records.

    The pattern within a material, by age, size and ground, stays the simulator's own, so the model is not right about
    that either. The town's climate and its quirks by material come on top.

    Args:
        model: The model that the region is unlike.
        multiples: The multiple for some materials. It is 1 for the others.
        town: The make-up of the utility.
        seed: The same town and seed give the same utility.
    """
    usual = simulate(town, seed)
    network = usual.network
    material = network.pipes.material
    year = (town.records_from + town.records_to) // 2
    by_model = model.graph.cumulative_hazard(state_at(network, year).without_breaks(), np.array([1.0]))[:, 0]
    model_totals = sum_by(material, by_model * network.pipes.in_service(year), len(MATERIALS))
    simulated_totals = sum_by(material, usual.true_breaks(year, year + 1), len(MATERIALS))

    random = random_stream(seed, Stream.REGION)
    quirks = random.lognormal(mean=-(town.quirk**2) / 2, sigma=town.quirk, size=len(MATERIALS))
    wanted_totals = model_totals * town.climate * quirks * [multiples.get(kind, 1) for kind in MATERIALS]
    # A material that was first laid after that year keeps the simulator's rate.
    scale = np.where(model_totals > 0, wanted_totals / np.maximum(simulated_totals, TINY), 1)

    breaks_a_year_at_50 = usual.breaks_a_year_at_50 * scale[material]
    breaks = break_pipes(town, network.pipes, breaks_a_year_at_50, usual.ageing, random)
    return replace(
        usual, network=network.model_copy(update={"breaks": breaks}), breaks_a_year_at_50=breaks_a_year_at_50
    )
