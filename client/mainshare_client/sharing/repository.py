"""A hub's repository, seen through The Update Framework: nothing comes out of it unverified."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tuf.api import exceptions
from tuf.ngclient import FetcherInterface, Updater, UpdaterConfig

from mainshare_models.artifacts.artifact import MAX_GRAPH_BYTES, Artifact
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import ModelCard
from mainshare_schemas.errors import TrustError
from mainshare_schemas.homes import client_home
from mainshare_schemas.index import INDEX_TARGET, Index, card_target, graph_target

_ASK = "Tell the hub's administrator."
# The first class that fits gives the reason.
_REASONS: tuple[tuple[type[Exception] | tuple[type[Exception], ...], str], ...] = (
    (
        exceptions.ExpiredMetadataError,
        "its signatures have expired. "
        "Check this machine's date, then ask the hub's administrator to sign again or send a newer bundle.",
    ),
    (
        exceptions.BadVersionNumberError,
        "it is older than one that this machine has already seen. Get a newer bundle, or tell the hub's administrator.",
    ),
    (
        exceptions.UnsignedMetadataError,
        f"its signature is not valid: it was changed, or signed with another hub's key. {_ASK}",
    ),
    (
        (exceptions.LengthOrHashMismatchError, exceptions.DownloadLengthMismatchError),
        "a file differs from the one that the hub signed: it was changed or damaged. "
        "Try again, and if this repeats, tell the hub's administrator.",
    ),
    (exceptions.DownloadError, f"a file that it needs is missing. {_ASK}"),
    (exceptions.RepositoryError, f"its signed metadata is damaged or was changed. {_ASK}"),
)


@contextmanager
def _verifying() -> Iterator[None]:
    try:
        yield
    except (exceptions.RepositoryError, exceptions.DownloadError) as error:
        reason = next(text for kind, text in _REASONS if isinstance(error, kind))
        raise TrustError(
            f"The repository was refused, because {reason} Models already pulled are untouched."
        ) from error


def first_root(fetcher: FetcherInterface, fingerprint: str) -> bytes:
    """Fetch the root from which all trust starts, and check it against the invitation."""
    with _verifying():
        root = fetcher.download_bytes("metadata/1.root.json", UpdaterConfig().root_max_length)
    if hashlib.sha256(root).hexdigest() != fingerprint:
        raise TrustError(
            "The hub's signing key is not the one in your invitation: this is another hub, or the invitation was "
            "altered. Ask the hub's administrator for a new invitation."
        )
    return root


class _Updater(Updater):
    def _update_root_symlink(self) -> None:
        """Make no link, which many Windows drives refuse. It is only read by an updater that is given no first root."""


class Repository:
    """A refreshed view of the repository. Use it only inside `changing_state`."""

    def __init__(self, fetcher: FetcherInterface, fingerprint: str) -> None:
        cache = client_home() / "trust" / fingerprint[:16]
        anchor = cache / "first-root.json"
        if not anchor.exists() or hashlib.sha256(anchor.read_bytes()).hexdigest() != fingerprint:
            write_atomically(anchor, first_root(fetcher, fingerprint))
        with _verifying():
            self._updater = _Updater(str(cache), "metadata/", None, "targets/", fetcher, bootstrap=anchor.read_bytes())
            self._updater.refresh()
        self.index = Index.from_bytes(self._download(INDEX_TARGET), "The hub's index")

    def card(self, name: str, version: int) -> ModelCard:
        """Give a release's card."""
        card = ModelCard.from_bytes(self._download(card_target(name, version)), f"The card of {name}@{version}")
        if (card.name, card.version) != (name, version):
            raise TrustError(f"The hub lists {card.label} as {name}@{version}. {_ASK}")
        return card

    def artifact(self, name: str, version: int) -> Artifact:
        """Give a whole release."""
        return Artifact(self.card(name, version), self._download(graph_target(name, version)))

    def _download(self, path: str) -> bytes:
        with _verifying(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            target = self._updater.get_targetinfo(path)
            if target is None:
                raise exceptions.DownloadError(path)
            if target.length > MAX_GRAPH_BYTES:
                raise TrustError(f"{path} is larger than the limit of {MAX_GRAPH_BYTES // 2**20} MB. {_ASK}")
            return Path(self._updater.download_target(target, str(Path(folder, "target")))).read_bytes()
