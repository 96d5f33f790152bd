"""Why each pipe that is not in a plan is not, and the warnings that some of those reasons call for."""

import numpy as np
import pandas as pd

from mainshare_client.planning.plan_tables import COLUMNS_FROM_SCORES
from mainshare_client.planning.programme import PLAN, Programme
from mainshare_client.planning.scheduling.calendar import Schedule, most_for_one_pipe
from mainshare_client.planning.scheduling.schedule import affordable_best
from mainshare_client.reading import quoted
from mainshare_schemas.columns import Flags, Floats

FORCED_OUT = "it is forced out"
LINED = "it has been lined"
BARRED = "other works bar digging in every year of the plan"
NO_GAIN = "a new pipe would do no better"
TOO_DEAR = "its project has a pipe that costs more than the budget can pay for"
TOO_SHORT = "it makes no project of the least length"
NOT_SAVED_FOR = "it costs more than a year's budget, and too little is left to set aside for it"
NO_ROOM = "no year has enough money left for its project"
SOUND_AROUND = "with the main around it and setting up, it avoids too little for the money"
LOWER_MERIT = "other projects avoid more for the money"

# These keep a pipe out however bad it is, so the user is told if they keep out one that the plan would have wanted.
_REASONS_TO_WARN_OF = (TOO_DEAR, NOT_SAVED_FOR, BARRED, LINED, TOO_SHORT)
_CUT_IT = " A long pipe can be built in stages if you cut it into several rows."


def pipes_left_out(programme: Programme, schedule: Schedule, budget: float) -> pd.DataFrame:
    """Give a row for each pipe in service that gets no work, in order of rank, with its `cost` and its `reason`.

    `is_wanted` says whether the pipe alone would give as much for its price as the plan's last project does.
    """
    offer = programme.offer
    ranking = programme.rankings[PLAN]
    chosen = affordable_best(offer, ranking, budget, budget * programme.years)
    least_priority = ranking.priority[chosen[-1]] if len(chosen) else 0
    is_wanted = (programme.merit.gain > 0) & (programme.merit.joined >= least_priority)

    def of_its_candidate(values: Floats | Flags) -> Floats:
        # The 0 at the end is what a pipe with no candidate picks.
        return np.append(values, 0)[offer.candidate]

    priority = of_its_candidate(ranking.priority)
    # Money that is left goes to projects of less merit than the last that was chosen, since they happen to fit.
    planned_priority = priority[schedule.pipes][offer.candidate[schedule.pipes] >= 0]
    was_passed_over = (priority > 0) & (priority >= planned_priority.min(initial=least_priority))
    cost_alone = offer.prices.lowest + offer.settings.project_setup_cost
    is_too_short = (priority <= 0) & (of_its_candidate(offer.is_long_enough) == 0)
    # The first reason that applies is given.
    applies = {
        FORCED_OUT: offer.forcing.is_out,
        LINED: programme.projection.lining_years_left > 0,
        BARRED: np.isinf(offer.prices.lowest),
        NO_GAIN: programme.merit.gain <= 0,
        TOO_SHORT: is_too_short,
        TOO_DEAR: of_its_candidate(offer.dearest_pipe_price) > most_for_one_pipe(offer, budget),
        NOT_SAVED_FOR: was_passed_over & (cost_alone > budget),
        NO_ROOM: was_passed_over,
        SOUND_AROUND: is_wanted,
    }
    reasons = np.array([*applies, LOWER_MERIT], dtype=object)
    reason = reasons[np.argmax([*applies.values(), np.ones(len(priority), dtype=bool)], axis=0)]

    scores = programme.scores
    table = scores.table.loc[~scores.table.index.isin(schedule.pipes), COLUMNS_FROM_SCORES]
    if scores.details.street_name is not None:
        table = scores.with_streets(table)
    cost = programme.projection.settings.rounded(offer.prices.usual)
    return table.assign(cost=cost[table.index], is_wanted=is_wanted[table.index], reason=reason[table.index])


def warnings_about(left_out: pd.DataFrame) -> list[str]:
    """Name the worst of the wanted pipes that each hard reason keeps out."""
    wanted = left_out[left_out["is_wanted"]]
    warnings = []
    for reason in _REASONS_TO_WARN_OF:
        pipes = wanted[wanted["reason"] == reason]
        if len(pipes):
            worst = pipes.iloc[0]
            others = f" The same keeps out {len(pipes) - 1:,} more worth renewing." if len(pipes) > 1 else ""
            advice = _CUT_IT if reason in (TOO_DEAR, NOT_SAVED_FOR) else ""
            warnings.append(
                f"Pipe {quoted(worst['pipe_id'])}, of rank {worst['rank']:,}, is left out because {reason}.{others}"
                f"{advice}"
            )
    return warnings
