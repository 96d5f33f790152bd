"""Drafting a private summary: which years are new, their noisy sums, and what sending them would cost."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

from mainshare_client.reading import Files
from mainshare_client.sharing.draws import Draw, draw_noise, draw_years
from mainshare_client.sharing.ledger import Cost, periods_sent
from mainshare_models.disclosure.independent_records import IndependentRecords
from mainshare_models.disclosure.private import bounded_sums
from mainshare_models.disclosure.year_choice import candidate_runs, year_choice
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.defaults import DEFAULT_EPSILON
from mainshare_schemas.errors import DataError
from mainshare_schemas.private_summary import MOST_YEARS, Mechanism, Period, PeriodSummary, PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

# Records that miss no more than this of a year's start or end still cover that year.
_SLIGHT_SHORTFALL = timedelta(days=7)
_YEAR = re.compile(r"(19|20)\d\d", re.ASCII)


class NothingNewError(DataError):
    """The hub already holds every whole year, from another machine, so this one has nothing to send."""


def parse_year(text: str) -> int | None:
    """Read a year that a person has typed, or None if the text is empty. Anything else raises a `DataError`."""
    text = text.strip()
    if not text:
        return None
    if not _YEAR.fullmatch(text):
        raise DataError("That is not a year. Write it with four digits, such as 2019.")
    return int(text)


@dataclass(frozen=True)
class Request:
    """What a member asks of its private summary.

    Attributes:
        epsilon: The privacy that a new period may spend on one pipe.
        first_year: The first whole year of its records, if it has stated that.
        last_year: The last, likewise.
        again: Whether to draw the years that were sent before anew, as after the files were corrected.
    """

    epsilon: float = DEFAULT_EPSILON
    first_year: int | None = None
    last_year: int | None = None
    again: bool = False

    def with_years_of(self, files: Files) -> Self:
        """Fill in the whole years between the dates that the user gave with the files. No guess is ever taken."""
        stated = files.user_mapping().breaks
        request = self
        if self.first_year is None and stated.records_from:
            request = replace(
                request, first_year=(stated.records_from - _SLIGHT_SHORTFALL - timedelta(days=1)).year + 1
            )
        if self.last_year is None and stated.records_to:
            last_day = min(stated.records_to, date.today())
            request = replace(request, last_year=(last_day + _SLIGHT_SHORTFALL + timedelta(days=1)).year - 1)
        return request


@dataclass(frozen=True)
class Draft:
    """A contribution that has not been sent, with what only its own machine knows of it.

    Attributes:
        contribution: What would leave.
        costs: The privacy that its new draws would spend.
        new_years: The years that have been drawn for it. Any others were sent before.
        years_were_chosen: Whether those years were drawn by lot.
        breaks_are_shared: Whether a break of the log can be on any of several pipes.
        reports_by_year: How many breaks the log had in each year of a summary of periods, when that year was drawn.
    """

    contribution: Contribution
    costs: list[Cost] = field(default_factory=list)
    new_years: range = range(0)
    years_were_chosen: bool = False
    breaks_are_shared: bool = False
    reports_by_year: dict[int, int] = field(default_factory=dict)

    @property
    def repeated_periods(self) -> list[Period]:
        """The periods that were sent before, and go again with the same numbers."""
        if not isinstance(self.contribution, PeriodSummary):
            return []
        return [period for period in self.contribution.periods if period.first_year not in self.new_years]


def draft_periods(records: IndependentRecords, request: Request, held_until: int | None) -> Draft:
    """Draft a summary of the periods that were sent before, and a new one of the whole years since.

    Args:
        records: The pipes and breaks.
        request: What the member asks for.
        held_until: The last year of the periods that the hub holds, if it was asked and holds any.

    Raises:
        DataError: If no year was sent before, and the stated records hold no whole one.
        NothingNewError: If there is no new year, and the earlier ones were sent from another machine.
    """
    sent = None if request.again else periods_sent()
    sent_until = sent.summary.last_year if sent else 0
    held_until = 0 if request.again else held_until or 0
    years, costs = _settle_years(records, request, after=max(sent_until, held_until))
    years_were_chosen = bool(costs)

    periods = sent.summary.periods if sent else []
    reports_by_year = (sent.reports_by_year if sent else {}) | records.count_reports(years)
    if years:
        mechanism = Mechanism.of_period(request.epsilon, len(years), years_were_chosen=years_were_chosen)
        draw, cost = _draw_sums(records, years, mechanism)
        periods.append(Period(**draw.values, years_were_chosen=years_were_chosen, linked_by_id=records.linked_by_id))
        costs.append(cost)
    if not periods:
        problem = f"The hub already holds your years up to {held_until}, and there is no later whole year to send."
        raise NothingNewError(problem, remedy=Remedy(Action.SEND_YEARS_AGAIN))

    continues_held = held_until > sent_until or (sent is not None and sent.summary.continues_held)
    summary = PeriodSummary.of(periods, records.freezing_index, continues_held=continues_held)
    return Draft(summary, costs, years, years_were_chosen, records.breaks_are_shared, reports_by_year)


def draft_for_older_hub(records: IndependentRecords, request: Request) -> Draft:
    """Draft a summary of version 2, which holds all the years each time."""
    years, costs = _settle_years(records, request, after=0)
    draw, cost = _draw_sums(records, years, Mechanism.of_version_2(request.epsilon, len(years)))
    summary = PrivateSummary(**draw.values, freezing_index=records.freezing_index)
    return Draft(summary, [*costs, cost], years, bool(costs), records.breaks_are_shared)


def _settle_years(records: IndependentRecords, request: Request, after: int) -> tuple[range, list[Cost]]:
    """Give the years of a new period, which may be none, and the cost of choosing them if they were not stated.

    Args:
        records: The pipes and breaks.
        request: What the member asks for.
        after: The last year that has been sent, or 0.
    """
    first_year = request.first_year
    if after:
        first_year = max(first_year or 0, after + 1)
    candidates = candidate_runs(first_year, request.last_year, date.today().year)
    if not candidates and not after:
        problem = "A private summary needs a whole calendar year of records, and one that has ended."
        raise DataError(problem, remedy=Remedy(Action.STATE_YEARS))
    if not candidates:
        return range(0), []
    if after and request.last_year is None:
        # The files may be last year's still.
        candidates.append(range(0))
    if len(candidates) == 1:
        return candidates[0][-MOST_YEARS:], []

    choice = year_choice(records, candidates, request.epsilon)
    years, draw = draw_years(choice)
    # A year that the log has not reached yet has no breaks in it to give away.
    last_year_reached = int(records.break_year.max(initial=0))
    cost = Cost(
        draw=draw.digest,
        first_year=min(run.start for run in candidates if run),
        last_year=min(max(run[-1] for run in candidates if run), max(last_year_reached, years.stop - 1)),
        for_a_break=choice.cost_of_a_break,
        for_a_pipe=choice.cost_of_a_pipe,
    )
    return years[-MOST_YEARS:], [cost]


def _draw_sums(records: IndependentRecords, years: range, mechanism: Mechanism) -> tuple[Draw, Cost]:
    draw = draw_noise(bounded_sums(records, years, mechanism))
    cost = Cost(
        draw=draw.digest,
        first_year=years[0],
        last_year=years[-1],
        for_a_break=mechanism.cost_of_a_break,
        for_a_pipe=mechanism.cost_of_a_pipe(breaks_are_shared=records.breaks_are_shared),
    )
    return draw, cost
