"""Giving work its years, so that neighbours are done together and no year has more than its money.

1. Forced work is placed.
2. The best candidates are taken until the money of all the years is used. Those that touch become one project.
3. Each project goes whole into its best year that has room. One that no year could hold is built in stages.
4. What each year has left goes to the best of the other candidates that fit.
"""

from collections.abc import Iterator

import numpy as np

from mainshare_client.planning.projection import NEVER
from mainshare_client.planning.scheduling.calendar import Calendar, Schedule, most_for_one_pipe
from mainshare_client.planning.scheduling.offer import Offer, Ranking
from mainshare_models.history.grouping import number_groups, positions_by_group, sum_by
from mainshare_schemas.columns import Integers

# Money is left unspent rather than spent on work with under this share of the merit of the last that was chosen.
_LEAST_MERIT_OF_A_FILLER = 1 / 3


def affordable_best(offer: Offer, ranking: Ranking, budget: float, money: float) -> Integers:
    """Give the best candidates that the `money` of all the years pays for.

    The one with which it runs out is given too, since a first stage may fit, unless it would hold up a better one.
    """
    order = ranking.order[offer.dearest_pipe_price[ranking.order] <= most_for_one_pipe(offer, budget)]
    stands_alone = ranking.stands_alone[order]
    cost = offer.candidate_price[order] + offer.settings.project_setup_cost * stands_alone
    cost_so_far = np.cumsum(cost)
    return order[np.where(stands_alone, cost_so_far - cost < money, cost_so_far <= money)]


def make_schedule(offer: Offer, ranking: Ranking, budget: float) -> Schedule:
    """Schedule the work that a ranking puts first.

    Forced work that does not fit is left out, which the caller must check.
    """
    calendar = Calendar(offer, ranking.merit, budget)
    for pipes in _forced_groups(offer):
        if not calendar.place_whole(pipes):
            calendar.place_in_stages(pipes, is_forced=True)

    chosen = affordable_best(offer, ranking, budget, calendar.money_left.sum())
    for pipes in _projects_in_turn(offer, ranking, chosen, calendar):
        calendar.place(pipes)

    if len(chosen):
        _spend_what_is_left(offer, ranking, calendar, _LEAST_MERIT_OF_A_FILLER * ranking.priority[chosen[-1]])
    return calendar.schedule()


def _forced_groups(offer: Offer) -> list[Integers]:
    """Give the sets of forced pipes that touch. Those with a year come first, and then the dearest."""
    forced_year = offer.forcing.year
    pipes = np.flatnonzero(offer.forcing.is_in)
    # The keys must not be negative, and the year of one that has none is -1.
    group = number_groups(offer.places.connect(pipes), forced_year[pipes] + 1)
    groups = [pipes[positions] for positions in positions_by_group(group)]
    return sorted(groups, key=lambda own: (forced_year[own[0]] == NEVER, -offer.prices.usual[own].sum()))


def _projects_in_turn(offer: Offer, ranking: Ranking, chosen: Integers, calendar: Calendar) -> Iterator[Integers]:
    """Join the chosen candidates that touch, and give each project's pipes.

    The best goes first, but for those that want a particular year, to be with forced work or with other works.
    """
    project = offer.candidate_places.connect(chosen)
    pipes = offer.pipes_of(chosen)
    project_of_candidate = np.zeros(len(ranking.priority), dtype=np.int64)
    project_of_candidate[chosen] = project
    project_of_pipe = project_of_candidate[offer.candidate[pipes]]

    merit = ranking.merit.take(pipes).summed(project_of_pipe).alone
    touches_forced_work = sum_by(project, offer.touching(calendar.has_work)[chosen] * 1.0) > 0
    has_a_saving = sum_by(project_of_pipe, offer.prices.usual[pipes] - offer.prices.lowest[pipes]) > 0
    wants_a_year = touches_forced_work | has_a_saving
    positions = positions_by_group(project_of_pipe)
    for number in np.lexsort((-merit, ~wants_a_year)):
        own = pipes[positions[number]]
        if touches_forced_work[number] or offer.length_m[own].sum() >= offer.settings.least_project_m:
            yield own


def _spend_what_is_left(offer: Offer, ranking: Ranking, calendar: Calendar, least_priority: float) -> None:
    """Add candidates in their order, each in the year of any work that it touches."""
    is_begun = np.zeros(len(ranking.priority), dtype=bool)
    begun = offer.candidate[calendar.year != NEVER]
    is_begun[begun[begun >= 0]] = True
    touches_work = offer.touching(calendar.has_work)
    least_cost = offer.candidate_price + np.where(touches_work, 0, offer.settings.project_setup_cost)
    is_open = ~is_begun & (touches_work | offer.is_long_enough) & (ranking.priority >= least_priority)

    waiting = ranking.order[is_open[ranking.order]]
    while len(waiting := waiting[least_cost[waiting] <= calendar.most_at_once]):
        for position in range(len(waiting)):
            if calendar.place_filler(offer.pipes_of(waiting[position : position + 1])):
                break
        waiting = waiting[position + 1 :]
