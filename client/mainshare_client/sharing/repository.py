"""A hub's repository of models, read through The Update Framework (tuf), so that nothing comes out unverified.

Trust starts from the hub's first root metadata, whose SHA-256 is the fingerprint in the invitation. From there tuf
follows the hub's signatures to the length and digest of each file, and refuses metadata that has expired or is older
than what this machine has seen.
"""

import hashlib
import shutil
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
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

_FOLDER_NAME_DIGITS = 16
_TELL_ADMINISTRATOR = "Tell the hub's administrator."
# The reason to give for each of tuf's errors. The first that fits is used, so subclasses come before their bases.
_REFUSAL_REASONS: tuple[tuple[type[Exception] | tuple[type[Exception], ...], str], ...] = (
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
        f"its signature is not valid: it was changed, or signed with another hub's key. {_TELL_ADMINISTRATOR}",
    ),
    (
        (exceptions.LengthOrHashMismatchError, exceptions.DownloadLengthMismatchError),
        "a file differs from the one that the hub signed: it was changed or damaged. "
        "Try again, and if this repeats, tell the hub's administrator.",
    ),
    (exceptions.DownloadError, f"a file that it needs is missing. {_TELL_ADMINISTRATOR}"),
    (exceptions.RepositoryError, f"its signed metadata is damaged or was changed. {_TELL_ADMINISTRATOR}"),
)


@contextmanager
def _explain_tuf_errors() -> Iterator[None]:
    """Turn an error that tuf raises in the block into a `TrustError` that gives the cause and the remedy."""
    try:
        yield
    except (exceptions.RepositoryError, exceptions.DownloadError) as error:
        reason = next(text for error_type, text in _REFUSAL_REASONS if isinstance(error, error_type))
        # A hub that was restored from before a change of keys looks just like a forged one.
        remedy = Remedy(Action.TRUST_AFRESH) if isinstance(error, exceptions.UnsignedMetadataError) else None
        problem = f"The repository was refused, because {reason} Models already pulled are untouched."
        raise TrustError(problem, remedy=remedy) from error


def fetch_first_root(fetcher: FetcherInterface, fingerprint: str) -> bytes:
    """Fetch the root from which all trust starts, and raise a `TrustError` unless it has the fingerprint."""
    with _explain_tuf_errors():
        root = fetcher.download_bytes("metadata/1.root.json", UpdaterConfig().root_max_length)
    if hashlib.sha256(root).hexdigest() != fingerprint:
        raise TrustError(
            "The hub's signing key is not the one in your invitation: this is another hub, or the invitation was "
            "altered. Ask the hub's administrator for a new invitation."
        )
    return root


def forget_trust(fingerprint: str) -> None:
    """Forget the keys and versions that this machine has seen of a hub, so that trust starts from its first root.

    That also forgets which keys the hub has retired, so only the user may ask for it. Call it inside `lock_state`.
    """
    cache = _cache_folder(fingerprint)
    if not cache.exists():
        return
    # One rename takes the whole cache out of use, even if deleting its files is cut short.
    discarded = cache.with_suffix(".discarded")
    shutil.rmtree(discarded, ignore_errors=True)
    cache.rename(discarded)
    shutil.rmtree(discarded, ignore_errors=True)


def _cache_folder(fingerprint: str) -> Path:
    return client_home() / "trust" / fingerprint[:_FOLDER_NAME_DIGITS]


class _UpdaterWithoutSymlink(Updater):
    def _update_root_symlink(self) -> None:
        """Make no link to the latest root, since many Windows drives refuse links.

        Only an updater that is given no first root reads the link, and ours is always given one.
        """


class Repository:
    """A hub's repository as it is now. Making one fetches and verifies its latest metadata.

    Use it only inside `lock_state`, because tuf allows one updater at a time on its cache.

    Attributes:
        index: The hub's list of its models, with their current and revoked versions.
    """

    def __init__(self, fetcher: FetcherInterface, fingerprint: str) -> None:
        cache = _cache_folder(fingerprint)
        first_root = cache / "first-root.json"
        is_intact = first_root.exists() and hashlib.sha256(first_root.read_bytes()).hexdigest() == fingerprint
        if not is_intact:
            write_atomically(first_root, fetch_first_root(fetcher, fingerprint))

        with _explain_tuf_errors():
            self._updater = _UpdaterWithoutSymlink(
                metadata_dir=str(cache),
                metadata_base_url="metadata/",
                target_dir=None,
                target_base_url="targets/",
                fetcher=fetcher,
                bootstrap=first_root.read_bytes(),
            )
            self._updater.refresh()
        self.index = Index.from_bytes(self._download(INDEX_TARGET), "The hub's index")

    def card(self, name: str, version: int) -> ModelCard:
        """Download a release's card, and check that it names that very release."""
        content = self._download(card_target(name, version))
        card = ModelCard.from_bytes(content, f"The card of {name}@{version}")
        if card.name != name or card.version != version:
            raise TrustError(f"The hub lists {card.label} as {name}@{version}. {_TELL_ADMINISTRATOR}")
        return card

    def artifact(self, name: str, version: int) -> Artifact:
        """Download a whole release: its card and its ONNX graph."""
        return Artifact(self.card(name, version), self._download(graph_target(name, version)))

    def _download(self, path: str) -> bytes:
        """Give the bytes of one file of the repository, once they match its signed length and digest."""
        with _explain_tuf_errors(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            target = self._updater.get_targetinfo(path)
            if target is None:
                raise exceptions.DownloadError(path)
            if target.length > MAX_GRAPH_BYTES:
                raise TrustError(
                    f"{path} is larger than the limit of {MAX_GRAPH_BYTES // 2**20} MB. {_TELL_ADMINISTRATOR}"
                )
            verified_file = self._updater.download_target(target, str(Path(folder, "target")))
            return Path(verified_file).read_bytes()
