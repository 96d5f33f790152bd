"""What this machine has made and sent. Fresh noise on the same data would tell more, so each draw is kept for reuse."""

import hashlib
import math
from datetime import date
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field

from mainshare_client.sharing.state import changing_state
from mainshare_models.disclosure.private import BoundedSums, with_noise
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.contribution import Contribution
from mainshare_schemas.documents import Document, Part, Sha256
from mainshare_schemas.errors import MainshareError, SetupError
from mainshare_schemas.homes import client_home
from mainshare_schemas.private_summary import PrivateSummary
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed

# Past this, the odds are too long to be worth a figure.
_MOST_EPSILON_IN_ODDS = 14


class Sending(Part):
    """One contribution that was sent to one hub, known by its fingerprint. Exact data have no `epsilon`."""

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
        return sum({sending.sha256: sending.epsilon or 0 for sending in self.sent}.values())

    def with_sending(self, contribution: Contribution, hub: str) -> "Ledger":
        """Give the ledger as it will be once a contribution has gone."""
        digest = digest_of(contribution)
        if any((sending.hub, sending.sha256) == (hub, digest) for sending in self.sent):
            return self
        epsilon = contribution.epsilon if isinstance(contribution, PrivateSummary) else None
        return Ledger(sent=[*self.sent, Sending(day=date.today(), hub=hub, sha256=digest, epsilon=epsilon)])

    def has_sent_private(self, hub: str) -> bool:
        """Tell whether a hub has been sent a private summary."""
        return any(sending.hub == hub and sending.epsilon for sending in self.sent)

    def in_words(self) -> list[str]:
        """Say what has been spent, and what that means."""
        count = len({sending.sha256 for sending in self.sent if sending.epsilon})
        exact = [sending.day for sending in self.sent if sending.epsilon is None]
        lines: list[str] = []
        if count:
            summaries = "1 private summary" if count == 1 else f"{count} private summaries"
            lines.append(prefixed(f"Privacy spent: epsilon {self.spent:g}, in {summaries}.", meaning(self.spent)))
        if exact:
            lines.append(f"Exact data were sent on {max(exact)}, and those have no proof of privacy.")
        return lines or ["This machine has no record of sending anything about your network."]


def meaning(epsilon: float) -> str:
    """Put a total of epsilon in plain words."""
    if epsilon > _MOST_EPSILON_IN_ODDS:
        return Message("That no longer rules much out.", Remedy(Action.LOWER_EPSILON))
    # A guess between two equally likely answers is right at most this often.
    best_guess = math.ceil(1000 / (1 + math.exp(-epsilon))) / 10
    at_most = f"{best_guess:g}%" if best_guess < 100 else "nearly 100%"
    return (
        f"Even someone who knows all your other pipes can be at most {math.exp(epsilon):,.{1 if epsilon < 2 else 0}f} "
        f"times surer, in odds, of anything about one pipe: from 50% to {at_most} at worst."
    )


def load_ledger() -> Ledger:
    """Read the ledger; a new machine has an empty one."""
    return Ledger.from_bytes(_ledger_file().read_bytes(), str(_ledger_file())) if _ledger_file().exists() else Ledger()


def before_sending(contribution: Contribution) -> list[str]:
    """Say what a contribution would add to what has been spent."""
    before = load_ledger()
    if not isinstance(contribution, PrivateSummary):
        return []
    spent = before.spent + contribution.epsilon
    if any(sending.sha256 == digest_of(contribution) for sending in before.sent):
        return ["You have sent these very bytes before, so this spends nothing more."]
    if not before.spent:
        return ["Each different summary that you send adds its epsilon to a total, so once a year is enough."]
    return [prefixed(f"With your earlier summaries, the total will be epsilon {spent:g}.", meaning(spent))]


def note_sending(contribution: Contribution) -> None:
    """Enter a contribution before it goes, since an upload whose answer is lost has still been seen."""
    with changing_state() as state:
        ledger = load_ledger().with_sending(contribution, state.connection.root_fingerprint)
        write_atomically(_ledger_file(), ledger.to_bytes(), private=True)


def drawn_once(bounded: BoundedSums, epsilon: float) -> PrivateSummary:
    """Give the summary that this machine has made of these sums at this epsilon, drawing its noise the first time."""
    name = hashlib.sha256(f"{bounded.digest} {float(epsilon)!r}".encode()).hexdigest()[:32]
    kept = client_home() / "summaries" / f"{name}.json"
    with changing_state():
        if not kept.exists():
            write_atomically(kept, with_noise(bounded, epsilon).to_bytes(), private=True)
        return PrivateSummary.from_bytes(kept.read_bytes(), f"{kept}, which you may delete,")


def digest_of(contribution: Contribution) -> str:
    """Give the SHA-256 by which the hub, too, knows a contribution."""
    return hashlib.sha256(contribution.to_bytes()).hexdigest()


def _ledger_file() -> Path:
    return client_home() / "ledger.json"
