"""The random draws of private summaries, each of which is stored and used again.

Fresh noise on the same data would spend privacy again, and a dry run would not be what is then sent.
"""

import hashlib
import secrets
from collections.abc import Callable
from typing import Any, Literal

from mainshare_client.sharing.state import lock_state
from mainshare_models.disclosure.private import BoundedSums, with_noise
from mainshare_models.disclosure.year_choice import YearChoice
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.documents import Document
from mainshare_schemas.homes import client_home

_FILE_NAME_DIGITS = 32

# The system's secure randomness.
dice = secrets.randbelow


class Draw(Document):
    """A file in the folder `draws` of the client's home.

    Attributes:
        values: What was drawn, by name.
        nonce: A random number, so that a draw that is deleted and made again has another digest.
    """

    format: Literal["mainshare.draw"] = "mainshare.draw"
    format_version: Literal[1] = 1
    values: dict[str, Any]
    nonce: str

    @property
    def digest(self) -> str:
        """The name by which the ledger knows it."""
        return hashlib.sha256(self.to_bytes()).hexdigest()


def draw_noise(sums: BoundedSums) -> Draw:
    """Give this machine's draw of these sums with their noise, whose values are the fields of `NoisySums`."""
    return _load_or_draw(sums, lambda: with_noise(sums, dice))


def draw_years(choice: YearChoice) -> tuple[range, Draw]:
    """Give this machine's draw among some runs of years."""

    def draw() -> dict[str, Any]:
        years = choice.draw(dice)
        return {"start": years.start, "stop": years.stop}

    stored = _load_or_draw(choice, draw)
    return range(stored.values["start"], stored.values["stop"]), stored


def _load_or_draw(inputs: BoundedSums | YearChoice, draw: Callable[[], dict[str, Any]]) -> Draw:
    """Read the draw that was made from these very inputs, after making it if there is none."""
    name = hashlib.sha256(repr(inputs).encode()).hexdigest()[:_FILE_NAME_DIGITS]
    path = client_home() / "draws" / f"{name}.json"
    # The lock keeps two processes from each making a draw of their own.
    with lock_state():
        if not path.exists():
            write_atomically(path, Draw(values=draw(), nonce=secrets.token_hex()).to_bytes(), private=True)
        return Draw.from_bytes(path.read_bytes(), f"{path}, which you may delete,")
