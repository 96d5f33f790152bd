"""The privacy ledger: what this machine has sent to any hub, and how much privacy that has spent.

Under differential privacy, the costs of different draws add up (sequential composition), but only for what both draws
looked at. A pipe is in every period, so its costs all add up. A break is in one year, and pays only for that year.
"""

import hashlib
import math
from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field

from mainshare_client.sharing.state import Connection, load_state, lock_state
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.documents import Document, Part, Sha256
from mainshare_schemas.errors import MainshareError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.private_summary import MOST_YEARS, AnyPrivateSummary, Mechanism, PeriodSummary

# Past this, the odds change by over a million times, which is not worth a figure.
MOST_EPSILON_IN_ODDS = 14
_DECIMALS = 3


class Cost(Part):
    """The privacy that one draw spends when it leaves: a period's noise, or a choice of years.

    Attributes:
        draw: The digest of what was drawn. The same draw again costs nothing.
        first_year: The first calendar year whose breaks it looked at.
        last_year: The last.
        for_a_break: Its epsilon for whether one of those breaks happened.
        for_a_pipe: Its epsilon for anything about one pipe.
    """

    draw: Sha256
    first_year: int
    last_year: int
    for_a_break: float
    for_a_pipe: float


class Sending(Part):
    """One contribution that was sent to one hub.

    Attributes:
        day: When it was first sent there.
        hub: The hub's fingerprint.
        sha256: The digest of the contribution's bytes.
        epsilon: The epsilon of a private summary. It is None for an exact summary and for records.
        has_costs: Whether its draws are among the ledger's `costs`. Those of version 1 are not.
    """

    day: date
    hub: Sha256
    sha256: Sha256
    epsilon: float | None
    has_costs: bool = False


class SentPeriods(Part):
    """The latest summary of periods that one member sent to one hub, whose numbers go again with the next.

    Attributes:
        hub: The hub's fingerprint.
        member: The member's name there.
        summary: What was sent.
        reports_by_year: How many breaks the log had in each year when that was drawn. This never leaves the machine.
    """

    hub: Sha256
    member: str | None
    summary: PeriodSummary
    reports_by_year: dict[int, int] = Field(default_factory=dict)

    def is_of(self, connection: Connection) -> bool:
        """Tell whether it is this member's, at this hub. One machine may have served several utilities."""
        return self.hub == connection.root_fingerprint and self.member == connection.member


class Ledger(Document):
    """The file `ledger.json` in the client's home. It outlasts a withdrawal and a change of hub.

    Version 1 has neither `costs` nor `periods`.
    """

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.ledger"] = "mainshare.ledger"
    format_version: Literal[1, 2] = 2
    sent: list[Sending] = Field(default_factory=list)
    costs: list[Cost] = Field(default_factory=list)
    periods: list[SentPeriods] = Field(default_factory=list)

    @property
    def spent_on_a_pipe(self) -> float:
        """The most privacy that has been lost on anything about one pipe."""
        return round(sum(cost.for_a_pipe for cost in self._all_costs), _DECIMALS)

    @property
    def spent_on_a_break(self) -> float:
        """The most privacy that has been lost on one break, which is that of the year with the highest costs."""
        by_year: dict[int, float] = defaultdict(float)
        for cost in self._all_costs:
            for year in range(cost.first_year, cost.last_year + 1):
                by_year[year] += cost.for_a_break
        return round(max(by_year.values(), default=0.0), _DECIMALS)

    @property
    def _all_costs(self) -> list[Cost]:
        return [*self._costs_from_version_1, *self.costs]

    @property
    def _costs_from_version_1(self) -> list[Cost]:
        """The costs that earlier releases claimed. They kept no years, so each is taken to have the latest it could."""
        costs = {}
        for sending in self.sent:
            if sending.epsilon and not sending.has_costs:
                costs[sending.sha256] = Cost(
                    draw=sending.sha256,
                    first_year=sending.day.year + 1 - MOST_YEARS,
                    last_year=sending.day.year,
                    for_a_break=Mechanism.of_version_2(sending.epsilon, MOST_YEARS).cost_of_a_break,
                    for_a_pipe=sending.epsilon,
                )
        return list(costs.values())

    def with_costs(self, costs: list[Cost]) -> "Ledger":
        """Give the ledger as it will be once some draws have left."""
        by_draw = {cost.draw: cost for cost in (*self.costs, *costs)}
        return self.model_copy(update={"costs": list(by_draw.values())})

    def with_sending(
        self, contribution: Contribution, connection: Connection, reports_by_year: dict[int, int]
    ) -> "Ledger":
        """Give the ledger as it will be once a contribution has gone to a hub, but for its costs."""
        hub = connection.root_fingerprint
        digest = digest_of(contribution)
        sent = list(self.sent)
        if not any(sending.hub == hub and sending.sha256 == digest for sending in sent):
            epsilon = contribution.epsilon if isinstance(contribution, AnyPrivateSummary) else None
            sent.append(Sending(day=date.today(), hub=hub, sha256=digest, epsilon=epsilon, has_costs=True))

        periods = self.periods
        if isinstance(contribution, PeriodSummary):
            of_others = [entry for entry in periods if not entry.is_of(connection)]
            own = SentPeriods(hub=hub, member=connection.member, summary=contribution, reports_by_year=reports_by_year)
            periods = [*of_others, own]
        return Ledger(sent=sent, costs=self.costs, periods=periods)

    @property
    def totals_in_words(self) -> str:
        """Both totals, as part of a sentence."""
        return f"epsilon {self.spent_on_a_pipe:g} for one pipe, and {self.spent_on_a_break:g} for one break"

    def in_words(self) -> list[str]:
        """Say how much privacy has been spent and what that means, and whether exact data were ever sent."""
        lines: list[str] = []
        if self._all_costs:
            lines.append(f"Privacy spent: {self.totals_in_words}.")
            lines.append(explain_epsilons(self.spent_on_a_break, self.spent_on_a_pipe))
        if self._costs_from_version_1:
            lines.append(
                "Some of that was sent by an earlier release of Mainshare, and is counted as it then claimed. It gave "
                "away more: your first and last breaks showed in its years, and a changed pipe cost twice as much."
            )
        days_of_exact_data = [sending.day for sending in self.sent if sending.epsilon is None]
        if days_of_exact_data:
            lines.append(f"Exact data were sent on {max(days_of_exact_data)}, and those have no proof of privacy.")
        return lines or ["This machine has no record of sending anything about your network."]


def explain_epsilons(for_a_break: float, for_a_pipe: float) -> str:
    """Put the epsilons for one break and for one pipe into plain words."""
    about_a_break = _gain_in_certainty(for_a_break, "of whether one break happened")
    about_a_pipe = _gain_in_certainty(for_a_pipe, "of anything about one pipe")
    gains = f"{about_a_break}, and {about_a_pipe}" if for_a_break else about_a_pipe
    return f"Even someone who knows all the rest of your files can be {gains}."


def _gain_in_certainty(epsilon: float, subject: str) -> str:
    """Say how much surer an epsilon lets someone become.

    A summary multiplies anyone's odds by at most exp(epsilon). Someone who starts at even odds can therefore end no
    surer than 1 / (1 + exp(-epsilon)). Both figures are rounded up, so that they stay bounds.
    """
    if epsilon > MOST_EPSILON_IN_ODDS:
        return f"far surer {subject}, for which the proof no longer rules much out"
    odds_factor = math.exp(epsilon)
    odds = f"{math.ceil(10 * odds_factor) / 10:g}" if epsilon < 2 else f"{math.ceil(odds_factor):,}"
    certainty_percent = math.ceil(1000 / (1 + math.exp(-epsilon))) / 10
    certainty = f"{certainty_percent:g}%" if certainty_percent < 100 else "nearly 100%"
    return f"at most {odds} times surer, in odds, {subject} (from 50% to {certainty} at worst)"


def load_ledger() -> Ledger:
    """Read the ledger. A new machine has an empty one."""
    path = _ledger_path()
    return Ledger.from_bytes(path.read_bytes(), str(path)) if path.exists() else Ledger()


def periods_sent() -> SentPeriods | None:
    """Give the latest summary of periods that this machine's member has sent to its present hub, if any."""
    connection = load_state().hub
    if connection is None:
        return None
    return next((entry for entry in load_ledger().periods if entry.is_of(connection)), None)


def record_sending(contribution: Contribution, costs: list[Cost], reports_by_year: dict[int, int]) -> None:
    """Enter a contribution in the ledger. Call this before the upload, which may arrive even if its answer is lost."""
    with lock_state() as state:
        ledger = load_ledger().with_costs(costs).with_sending(contribution, state.connection, reports_by_year)
        write_atomically(_ledger_path(), ledger.to_bytes(), private=True)


def digest_of(contribution: Contribution) -> str:
    """Give the SHA-256 by which the hub, too, knows a contribution."""
    return hashlib.sha256(contribution.to_bytes()).hexdigest()


def _ledger_path() -> Path:
    return client_home() / "ledger.json"
