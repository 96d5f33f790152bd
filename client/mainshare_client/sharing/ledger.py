"""The privacy ledger: what this machine has sent to any hub, and how much privacy that has spent.

Under differential privacy, the epsilons of different summaries add up (sequential composition). Fresh noise on the
same data would count as a different summary, so each summary that is drawn is stored and used again.
"""

import hashlib
import math
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field

from mainshare_client.sharing.state import lock_state
from mainshare_models.disclosure.private import BoundedSums, with_noise
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.documents import Document, Part, Sha256
from mainshare_schemas.errors import MainshareError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.private_summary import PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed

# Past this, the odds change by over a million times, which is not worth a figure.
_MOST_EPSILON_IN_ODDS = 14
_FILE_NAME_DIGITS = 32


class Sending(Part):
    """One contribution that was sent to one hub.

    Attributes:
        day: When it was first sent there.
        hub: The hub's fingerprint.
        sha256: The digest of the contribution's bytes.
        epsilon: The privacy that a private summary spends. It is None for an exact summary and for records.
    """

    day: date
    hub: Sha256
    sha256: Sha256
    epsilon: float | None


class Ledger(Document):
    """The file `ledger.json` in the client's home. It outlasts a withdrawal and a change of hub."""

    error: ClassVar[type[MainshareError]] = SetupError

    format: Literal["mainshare.ledger"] = "mainshare.ledger"
    format_version: Literal[1] = 1
    sent: list[Sending] = Field(default_factory=list)

    @property
    def spent(self) -> float:
        """The sum of epsilon over the different summaries. The same bytes again cost nothing."""
        epsilon_by_digest = {sending.sha256: sending.epsilon or 0 for sending in self.sent}
        return sum(epsilon_by_digest.values())

    def with_sending(self, contribution: Contribution, hub: str) -> "Ledger":
        """Give the ledger as it will be once a contribution has gone to the hub with the fingerprint `hub`."""
        digest = digest_of(contribution)
        if any(sending.hub == hub and sending.sha256 == digest for sending in self.sent):
            return self
        epsilon = contribution.epsilon if isinstance(contribution, PrivateSummary) else None
        new_sending = Sending(day=date.today(), hub=hub, sha256=digest, epsilon=epsilon)
        return Ledger(sent=[*self.sent, new_sending])

    def has_sent_private(self, hub: str) -> bool:
        """Tell whether the hub with this fingerprint has been sent a private summary."""
        return any(sending.hub == hub and sending.epsilon for sending in self.sent)

    def in_words(self) -> list[str]:
        """Say how much privacy has been spent and what that means, and whether exact data were ever sent."""
        lines: list[str] = []
        summary_count = len({sending.sha256 for sending in self.sent if sending.epsilon})
        if summary_count:
            summaries = "1 private summary" if summary_count == 1 else f"{summary_count} private summaries"
            total = f"Privacy spent: epsilon {self.spent:g}, in {summaries}."
            lines.append(prefixed(total, explain_epsilon(self.spent)))

        days_of_exact_data = [sending.day for sending in self.sent if sending.epsilon is None]
        if days_of_exact_data:
            lines.append(f"Exact data were sent on {max(days_of_exact_data)}, and those have no proof of privacy.")
        return lines or ["This machine has no record of sending anything about your network."]


def explain_epsilon(epsilon: float) -> str:
    """Put an epsilon into plain words.

    Under differential privacy, a summary multiplies anyone's odds on a fact about one pipe by at most exp(epsilon).
    Someone who starts at even odds can therefore end no surer than 1 / (1 + exp(-epsilon)).
    """
    if epsilon > _MOST_EPSILON_IN_ODDS:
        return Message("That no longer rules much out.", Remedy(Action.LOWER_EPSILON))
    odds_factor = math.exp(epsilon)
    decimal_places = 1 if epsilon < 2 else 0
    # It is rounded up, to a tenth of a per cent, so that it stays a bound.
    certainty_percent = math.ceil(1000 / (1 + math.exp(-epsilon))) / 10
    certainty = f"{certainty_percent:g}%" if certainty_percent < 100 else "nearly 100%"
    return (
        f"Even someone who knows all your other pipes can be at most {odds_factor:,.{decimal_places}f} "
        f"times surer, in odds, of anything about one pipe: from 50% to {certainty} at worst."
    )


def load_ledger() -> Ledger:
    """Read the ledger. A new machine has an empty one."""
    path = _ledger_path()
    return Ledger.from_bytes(path.read_bytes(), str(path)) if path.exists() else Ledger()


def before_sending(contribution: Contribution) -> list[str]:
    """Say what sending a private summary would add to the privacy spent so far. Other contributions give no line."""
    ledger = load_ledger()
    if not isinstance(contribution, PrivateSummary):
        return []
    digest = digest_of(contribution)
    if any(sending.sha256 == digest for sending in ledger.sent):
        return ["You have sent these very bytes before, so this spends nothing more."]
    if not ledger.spent:
        return ["Each different summary that you send adds its epsilon to a total, so once a year is enough."]
    total = ledger.spent + contribution.epsilon
    return [prefixed(f"With your earlier summaries, the total will be epsilon {total:g}.", explain_epsilon(total))]


def record_sending(contribution: Contribution) -> None:
    """Enter a contribution in the ledger. Call this before the upload, which may arrive even if its answer is lost."""
    with lock_state() as state:
        ledger = load_ledger().with_sending(contribution, state.connection.root_fingerprint)
        write_atomically(_ledger_path(), ledger.to_bytes(), private=True)


def load_or_draw_summary(sums: BoundedSums, epsilon: float) -> PrivateSummary:
    """Give this machine's private summary of these sums at this epsilon. Its noise is drawn only the first time."""
    key = f"{sums.digest} {float(epsilon)!r}"
    name = hashlib.sha256(key.encode()).hexdigest()[:_FILE_NAME_DIGITS]
    path = client_home() / "summaries" / f"{name}.json"
    # The lock keeps two processes from each drawing noise of their own.
    with lock_state():
        if not path.exists():
            write_atomically(path, with_noise(sums, epsilon).to_bytes(), private=True)
        return PrivateSummary.from_bytes(path.read_bytes(), f"{path}, which you may delete,")


def digest_of(contribution: Contribution) -> str:
    """Give the SHA-256 by which the hub, too, knows a contribution."""
    return hashlib.sha256(contribution.to_bytes()).hexdigest()


def _ledger_path() -> Path:
    return client_home() / "ledger.json"
