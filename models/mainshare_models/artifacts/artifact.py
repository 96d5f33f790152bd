"""A release: an ONNX graph and its card, and the zip file that carries the two together."""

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

MAX_GRAPH_BYTES = 1024 * 2**20
MAX_CARD_BYTES = 8 * 2**20

_CARD, _GRAPH = "card.json", "model.onnx"


@dataclass(frozen=True)
class Artifact:
    """A model as it is published and scored. The card names its graph by digest.

    `inspected` is for a graph that is known to have passed `check_graph`, whose library is slow to import.
    """

    card: ModelCard
    onnx: bytes
    inspected: bool = False

    def __post_init__(self) -> None:
        if hashlib.sha256(self.onnx).hexdigest() != self.card.graph_sha256:
            raise ModelError(f"The graph of {self.card.label} is not the one that its card names. Get the model again.")

    @cached_property
    def graph(self) -> Graph:
        """The checked, runnable graph."""
        if not self.inspected:
            from mainshare_models.artifacts.inspection import check_graph

            check_graph(self.onnx)
        return Graph(self.onnx, self.card.inputs)

    def to_bytes(self) -> bytes:
        """Pack into a zip file, with no time stamp in it."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in ((_CARD, self.card.to_bytes()), (_GRAPH, self.onnx)):
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return packed.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, source: str, *, inspected: bool = False) -> Self:
        """Unpack a model file; `source` names it in errors."""
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                card = _unpack(archive, _CARD, MAX_CARD_BYTES, source)
                return cls(
                    ModelCard.from_bytes(card, f"The card in {source}"),
                    _unpack(archive, _GRAPH, MAX_GRAPH_BYTES, source),
                    inspected,
                )
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError):
            raise ModelError(
                f"{source} is damaged or is not a Mainshare model. Use a file that `mainshare fit` wrote."
            ) from None


def _unpack(archive: zipfile.ZipFile, name: str, limit: int, source: str) -> bytes:
    size = archive.getinfo(name).file_size
    if size > limit:
        raise ModelError(f"{name} in {source} unpacks to more than {limit // 2**20} MB. Use a smaller model.")
    with archive.open(name) as member:
        return member.read(size)
