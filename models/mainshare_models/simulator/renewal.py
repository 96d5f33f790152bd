"""A simulated utility that renews its worst pipes."""

from dataclasses import replace

import numpy as np

from mainshare_models.simulator.randomness import Stream, random_stream
from mainshare_models.simulator.towns import SimulatedUtility, break_pipes
from mainshare_schemas.columns import Floats
from mainshare_schemas.materials import Material
from mainshare_schemas.network import NOT_RETIRED, Breaks, Pipes

# A new pipe's breaks per km and year at age 50, and the power of its ageing.
_NEW_BREAKS_PER_KM_YEAR = 0.02
_NEW_AGEING = 0.3


def renew(utility: SimulatedUtility, share_a_year: float, seed: int, *, per_km: bool = True) -> SimulatedUtility:
    """After each year of the records but the last, renew the pipes that have broken most so far.

    The old pipe is retired, and breaks no more. A new one of polyethylene is added in its place.

    Args:
        utility: The utility as it would be without renewal.
        share_a_year: How much of the network's length is renewed each year.
        seed: For the breaks of the new pipes.
        per_km: Whether pipes are chosen by their breaks per km, or by their number of breaks.
    """
    town = utility.town
    old_pipes = utility.network.pipes
    retire_year = _choose_retirement_years(utility, share_a_year, per_km=per_km)
    renewed = np.flatnonzero(retire_year != NOT_RETIRED)

    new_pipes = old_pipes.take(renewed).model_copy(
        update={
            "pipe_id": old_pipes.pipe_id[renewed] + "N",
            "material": np.full(len(renewed), Material.POLYETHYLENE.code),
            "install_year": retire_year[renewed],
        }
    )
    new_breaks_a_year_at_50 = town.climate * _NEW_BREAKS_PER_KM_YEAR * new_pipes.length_m / 1000
    new_ageing = np.full(len(renewed), _NEW_AGEING)
    new_breaks = break_pipes(town, new_pipes, new_breaks_a_year_at_50, new_ageing, random_stream(seed, Stream.RENEWAL))

    # The new pipes come after all the old ones. Each has the place and the classes of the pipe that it replaced.
    original_row = np.concatenate([np.arange(len(old_pipes)), renewed])
    pipes = Pipes.concatenate([old_pipes.model_copy(update={"retire_year": retire_year}), new_pipes])
    pipes = pipes.model_copy(update={"classes": old_pipes.take(original_row).classes})

    old_breaks = utility.network.breaks
    before_retirement = old_breaks.take(old_breaks.year < retire_year[old_breaks.pipe])
    breaks = Breaks.concatenate(
        [before_retirement, Breaks(pipe=new_breaks.pipe + len(old_pipes), year=new_breaks.year)]
    )
    return replace(
        utility,
        network=utility.network.model_copy(update={"pipes": pipes, "breaks": breaks}),
        ends=utility.ends[original_row],
        breaks_a_year_at_50=np.append(utility.breaks_a_year_at_50, new_breaks_a_year_at_50),
        ageing=np.append(utility.ageing, new_ageing),
    )


def _choose_retirement_years(utility: SimulatedUtility, share_a_year: float, *, per_km: bool) -> Floats:
    """Give each pipe's year of retirement. Each year the worst pipes go, and of those that tie, the oldest."""
    pipes = utility.network.pipes
    breaks = utility.network.breaks
    renewed_m_a_year = share_a_year * pipes.length_m.sum()
    retire_year = pipes.retire_year.copy()
    for year in range(utility.town.records_from + 1, utility.town.records_to):
        past_breaks = np.bincount(breaks.pipe[breaks.year < year], minlength=len(pipes))
        priority = past_breaks / pipes.length_m if per_km else past_breaks
        worst_first = np.lexsort((pipes.install_year, -priority))
        is_in_service = (retire_year == NOT_RETIRED) & (pipes.install_year < year)
        candidates = worst_first[is_in_service[worst_first]]

        # A pipe is taken if at least half of it fits in the year's length.
        length_to_middle_m = np.cumsum(pipes.length_m[candidates]) - pipes.length_m[candidates] / 2
        retire_year[candidates[length_to_middle_m < renewed_m_a_year]] = year
    return retire_year
