"""A simulated utility that renews its worst pipes."""

from dataclasses import replace

import numpy as np

from mainshare_models.simulator.towns import SimulatedUtility, break_pipes
from mainshare_schemas.materials import Material
from mainshare_schemas.network import NOT_RETIRED, Breaks, Pipes

_NEW_BREAKS_A_KM_YEAR, _NEW_AGEING = 0.02, 0.3


def renew(utility: SimulatedUtility, share_a_year: float, seed: int, *, per_km: bool = True) -> SimulatedUtility:
    """After each year but the last, renew a share of the length: the pipes with most breaks so far, per km or each.

    The old pipe is retired, and breaks no more. A new one of polyethylene is added in its place.
    """
    town, pipes, breaks = utility.town, utility.network.pipes, utility.network.breaks
    retire_year = pipes.retire_year.copy()
    for year in range(town.records_from + 1, town.records_to):
        so_far = np.bincount(breaks.pipe[breaks.year < year], minlength=len(pipes))
        badness = so_far / pipes.length_m if per_km else so_far
        order = np.lexsort((pipes.install_year, -badness))
        order = order[((retire_year == NOT_RETIRED) & (pipes.install_year < year))[order]]
        length_before = np.cumsum(pipes.length_m[order]) - pipes.length_m[order] / 2
        retire_year[order[length_before < share_a_year * pipes.length_m.sum()]] = year

    gone = np.flatnonzero(retire_year != NOT_RETIRED)
    new = pipes.take(gone).model_copy(
        update={
            "pipe_id": pipes.pipe_id[gone] + "N",
            "material": np.full(len(gone), Material.POLYETHYLENE.code),
            "install_year": retire_year[gone],
        }
    )
    at_50, ageing = town.climate * _NEW_BREAKS_A_KM_YEAR * new.length_m / 1000, np.full(len(gone), _NEW_AGEING)
    of_new = break_pipes(town, new, at_50, ageing, np.random.default_rng([seed, 2]))
    of_old = breaks.take(breaks.year < retire_year[breaks.pipe])
    place = np.concatenate([np.arange(len(pipes)), gone])
    both = Pipes.joined([pipes.model_copy(update={"retire_year": retire_year}), new])
    update = {
        "pipes": both.model_copy(update={"classes": pipes.take(place).classes}),
        "breaks": Breaks.joined([of_old, Breaks(pipe=of_new.pipe + len(pipes), year=of_new.year)]),
    }
    return replace(
        utility,
        network=utility.network.model_copy(update=update),
        ends=utility.ends[place],
        breaks_a_year_at_50=np.append(utility.breaks_a_year_at_50, at_50),
        ageing=np.append(utility.ageing, ageing),
    )
