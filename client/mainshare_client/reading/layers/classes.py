"""Sorting the pipes into classes by a layer, such as a map of soils."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mainshare_client.reading.decisions.notes import Stage
from mainshare_client.reading.layers.join import ClassLayer
from mainshare_client.reading.layers.opening import Mains, naming_settings_table, open_layer, unknown_value_finding
from mainshare_client.reading.pipes.classes import class_labels
from mainshare_schemas.columns import Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import Pipes


def add_layer_classes(layers: Mapping[str, ClassLayer], folder: Path, mains: Mains) -> Stage[Pipes]:
    """Give the pipes with one more class for each layer, beside the classes of their own file."""
    classes = dict(mains.pipes.classes)
    for name, join in layers.items():
        with naming_settings_table(f"classes.{name}"):
            if name in classes:
                raise DataError("the pipes file already gives a class of that name. Choose another.")
            classes[name] = yield from _layer_classes(name, join, folder, mains)
    return mains.pipes.model_copy(update={"classes": classes})


def _layer_classes(name: str, join: ClassLayer, folder: Path, mains: Mains) -> Stage[Texts]:
    """Give each pipe the class of the first row with its key, or of the feature nearest its middle; "" for none."""
    layer = yield from open_layer(join, folder)
    labels = class_labels(layer.column(join.column))
    if join.key:
        matches = layer.match_keys(join.key, mains)
        _, first_row_of_key = np.unique(matches.key_of_row, return_index=True)
        row_of_pipe = np.where(matches.key_of_pipe >= 0, first_row_of_key[matches.key_of_pipe], -1)
    else:
        geometry = yield from layer.geometry(mains)
        from mainshare_client.geometry import nearest
        from mainshare_client.reading.places.features import pipe_midpoints

        row_of_pipe, _ = nearest(geometry, pipe_midpoints(mains.lines), join.within_m)
    classes: Texts = np.where(row_of_pipe >= 0, labels[row_of_pipe], "")
    has_no_class = classes == ""
    if has_no_class.any():
        yield unknown_value_finding(name, has_no_class, f"have no class in {layer.file.name}.")
    return classes
