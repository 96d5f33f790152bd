"""A renewal plan made in the past, judged on what then broke."""

from datetime import date

import numpy as np

from mainshare_client.api import fit, plan, score
from mainshare_client.planning.programme import Programme
from mainshare_client.settings.settings_file import read_settings


def breaks_covered(utility, year):
    """Give the breaks of the next five years on what a plan and each rule buy for 5% of the network's value.

    The last rule buys whole projects, as the plan must. The others may pick single pipes of any length.
    """
    split = date(year, 1, 1)
    network = utility.network
    scores = score(utility, fit(utility, until=split), as_of=split)
    state = scores.forecast.state
    settings = read_settings(None)
    cost = settings.renewal_cost(state.diameter_mm, state.length_m)
    later = network.since(year).until(year + 5).breaks.pipe
    later = np.bincount(later, minlength=len(network.pipes))[scores.forecast.in_service]
    covered = {"the plan": later[plan(scores, budget=0.01 * cost.sum(), years=5).pipes.index].sum()}
    rules = {
        "oldest first": state.age_years,
        "past breaks per km": state.past_breaks / state.length_m,
        "past breaks per cost": state.past_breaks / cost,
    }
    for name, merit in rules.items():
        order = np.lexsort((-state.age_years, -merit))
        covered[name] = later[order[cost[order].cumsum() <= 0.05 * cost.sum()]].sum()
    programme = Programme.of(scores, settings, 5)
    chosen = np.flatnonzero(programme.past_breaks_per_cost(0.01 * cost.sum()) >= 0)
    return covered | {"the same, by project": later[np.isin(programme.project, chosen)].sum()}
