"""A renewal plan made in the past and judged on what then broke, and the checks that hold for any plan."""

from datetime import date

import numpy as np
import pandas as pd

from mainshare_client.api import fit, plan, score
from mainshare_client.planning.programme import PLAN
from mainshare_client.settings.settings_file import read_settings


def breaks_covered(utility, year, budget=None, model=None, settings=None):
    """Give the breaks of the next five years on what a plan buys, and on what each rule buys of the same projects.

    By default the budget is 1% of the network's value a year, and the model is fitted to the earlier records.
    """
    split = date(year, 1, 1)
    network = utility.network
    scores = score(utility, model or fit(utility, until=split), as_of=split)
    state = scores.forecast.state
    budget = budget or 0.01 * read_settings(None).renewal_price(state.diameter_mm, state.length_m).sum()
    later = network.since(year).until(year + 5).breaks.pipe
    later = np.bincount(later, minlength=len(network.pipes))[scores.forecast.in_service]

    result = plan(scores, budget=budget, years=5, settings=settings)
    programme = result._programme
    rules = [rule for rule in programme.rankings if rule != PLAN]
    covered = {rule: int(later[programme.by_rule(rule, budget).pipes].sum()) for rule in rules}
    return {"the plan": int(later[result.pipes.index].sum()), **covered}


def neighbours_in_other_years(result, scores, roads_file):
    """Count the pairs of blocks whose ends meet, by the coordinates of a file of roads, in other projects and years."""
    roads = pd.read_csv(roads_file, dtype={"ROADSEGMENTID": str}).set_index("ROADSEGMENTID")
    ends = pd.concat(roads[[f"{end}X", f"{end}Y"]].round().set_axis(["x", "y"], axis=1) for end in ("START", "END"))
    blocks = result.pipes.assign(block=scores.details.street[result.pipes.index])[["block", "project", "year"]]
    blocks = blocks.drop_duplicates().merge(ends.dropna(), left_on="block", right_index=True)
    pairs = blocks.merge(blocks, on=["x", "y"])
    return int(((pairs["project_x"] < pairs["project_y"]) & (pairs["year_x"] != pairs["year_y"])).sum())
