"""Errors that a user can put right, in families by where the fault lies.

Each message says what is wrong, where, and what to do. The commands print it and exit with 1.
"""

from mainshare_schemas.remedies.messages import Message, Remedy

OUT_OF_MEMORY = "This machine ran out of memory. Close other programs, or export fewer columns."


class MainshareError(Exception):
    """Base of every error that Mainshare raises on purpose.

    Give a `remedy` where what to do depends on how the user runs Mainshare. Other advice belongs in the text.
    """

    def __init__(self, *args: object, remedy: Remedy | None = None) -> None:
        if remedy:
            args = (Message(str(args[0]), remedy), *args[1:])
        super().__init__(*args)

    @property
    def message(self) -> Message:
        """The error's text, with its problem and its remedy kept apart."""
        if self.args and isinstance(self.args[0], Message):
            return self.args[0]
        return Message(str(self))


class DataError(MainshareError):
    """A utility's file, setting or contribution cannot be used."""


class ModelError(MainshareError):
    """A model cannot be found, trained or run."""


class TrustError(MainshareError):
    """A signature, digest, version or expiry check failed."""


class HubError(MainshareError):
    """The hub cannot be reached, or refused the request."""


class SetupError(MainshareError):
    """This machine lacks something: an extra, a home folder, a writable file."""
