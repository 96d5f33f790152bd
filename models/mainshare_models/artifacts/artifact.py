"""A model's artifact: an ONNX graph and its card, and the zip file that carries the two together."""

import hashlib
import io
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from mainshare_models.artifacts.runtime import Graph
from mainshare_schemas.card import ModelCard
from mainshare_schemas.errors import ModelError

_MEGABYTE = 2**20
# A small zip file can unpack to any size, so each of its two files has a limit.
MAX_GRAPH_BYTES = 1024 * _MEGABYTE
MAX_CARD_BYTES = 8 * _MEGABYTE

_CARD_FILE = "card.json"
_GRAPH_FILE = "model.onnx"
# What the zipfile module raises for an archive that is damaged or encrypted, or that lacks a file.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Artifact:
    """A model as it is published and scored.

    Attributes:
        card: Its description, which names its graph by a SHA-256 digest.
        onnx: The graph, as the bytes of an ONNX file.
        inspected: Whether these bytes are known to have passed `check_graph`, whose library is slow to import.

    Raises:
        ModelError: If the graph is not the one that the card names.
    """

    card: ModelCard
    onnx: bytes
    inspected: bool = False

    def __post_init__(self) -> None:
        if hashlib.sha256(self.onnx).hexdigest() != self.card.graph_sha256:
            raise ModelError(f"The graph of {self.card.label} is not the one that its card names. Get the model again.")

    def __reduce__(self) -> tuple[type[Self], tuple[ModelCard, bytes, bool]]:
        # A loaded graph cannot be pickled, so a worker on a cluster loads its own.
        return type(self), (self.card, self.onnx, self.inspected)

    @cached_property
    def graph(self) -> Graph:
        """The graph, ready to run. It is inspected and loaded when it is first asked for."""
        if not self.inspected:
            from mainshare_models.artifacts.inspection import check_graph

            check_graph(self.onnx)
        return Graph(self.onnx, self.card.inputs)

    def to_bytes(self) -> bytes:
        """Pack into a zip file. It has no time stamp, so the same model always gives the same bytes."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_CARD_FILE), self.card.to_bytes(), zipfile.ZIP_DEFLATED)
            archive.writestr(zipfile.ZipInfo(_GRAPH_FILE), self.onnx, zipfile.ZIP_DEFLATED)
        return packed.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, source: str, *, inspected: bool = False) -> Self:
        """Unpack a model file. `source` is what to call the file in an error.

        Raises:
            ModelError: If the file is damaged, is too large, or is not a model.
        """
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                card_json = _unpack(archive, _CARD_FILE, MAX_CARD_BYTES, source)
                card = ModelCard.from_bytes(card_json, f"The card in {source}")
                onnx = _unpack(archive, _GRAPH_FILE, MAX_GRAPH_BYTES, source)
                return cls(card, onnx, inspected)
        except _ZIP_ERRORS:
            raise ModelError(
                f"{source} is damaged or is not a Mainshare model. Use a file that `mainshare fit` wrote."
            ) from None


def _unpack(archive: zipfile.ZipFile, name: str, max_bytes: int, source: str) -> bytes:
    """Read one file of the archive, and never more of it than the size that the archive states."""
    stated_bytes = archive.getinfo(name).file_size
    if stated_bytes > max_bytes:
        raise ModelError(f"{name} in {source} unpacks to more than {max_bytes // _MEGABYTE} MB. Use a smaller model.")
    with archive.open(name) as file:
        return file.read(stated_bytes)
