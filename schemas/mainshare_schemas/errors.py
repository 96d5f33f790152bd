"""Errors that a user can mend, in families by where the fault lies.

Each message says what is wrong, where, and what to do. The commands print it and exit with 1.
"""

OUT_OF_MEMORY = "This machine ran out of memory. Close other programs, or export fewer columns."


class MainshareError(Exception):
    """Base of every error that Mainshare raises on purpose."""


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
