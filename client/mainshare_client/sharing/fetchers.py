"""The two ways in which the files of a hub's repository reach tuf: over HTTP, and in a bundle, which is a zip file.

A fetcher verifies nothing. The `url` that tuf asks it for is a path in the repository, such as "metadata/1.root.json".
"""

import zipfile
import zlib
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path

from tuf.api.exceptions import DownloadHTTPError
from tuf.ngclient import FetcherInterface

from mainshare_client.sharing.transport import Transport, refusal_error
from mainshare_schemas.errors import TrustError
from mainshare_schemas.messages import REPOSITORY_ROUTE

_CHUNK_BYTES = 2**16


class HubFetcher(FetcherInterface):
    """Fetches files from the hub. tuf stops reading at each file's signed length."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def _fetch(self, url: str) -> Iterator[bytes]:
        with self._transport.open("GET", f"{REPOSITORY_ROUTE}/{url}") as response:
            # tuf asks for ever newer roots until one is not found, so it must be able to tell that from a failure.
            if response.status_code == HTTPStatus.NOT_FOUND:
                raise DownloadHTTPError(f"{url} is missing", HTTPStatus.NOT_FOUND)
            if response.status_code != HTTPStatus.OK:
                raise refusal_error(response)
            yield from response.iter_content(_CHUNK_BYTES)


class BundleFetcher(FetcherInterface):
    """Fetches files from the file that `mainshare-hub bundle` wrote."""

    def __init__(self, bundle: Path) -> None:
        self._bundle = bundle

    def _fetch(self, url: str) -> Iterator[bytes]:
        try:
            with zipfile.ZipFile(self._bundle) as archive, archive.open(url) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
        except KeyError:
            raise DownloadHTTPError(f"{url} is missing", HTTPStatus.NOT_FOUND) from None
        except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise TrustError(
                f"{self._bundle} cannot be read as a bundle ({error}). Copy it again from the hub's administrator."
            ) from None
