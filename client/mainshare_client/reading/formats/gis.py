"""Shapefiles, GeoPackages, file geodatabases and GeoJSON, through GDAL."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from mainshare_client.reading.decisions.input_files import AnyFileContext
from mainshare_client.reading.decisions.notes import Stage, run_stage
from mainshare_client.reading.formats.sheet_choice import choose_sheets
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError

# Replaces the characters that have a meaning in a URL, or that are dropped from one.
_URL_CHARACTERS = str.maketrans("!;?\t\r\n", "______")
_LONGEST_GDAL_MESSAGE = 200


def read_gis(dataset: str, context: AnyFileContext, encoding: str | None) -> Stage[dict[str, Sheet]]:
    """Read the layers of a GDAL dataset that hold this kind of table, and return them by name."""
    try:
        with _offline(), _safe_path(dataset) as safe_dataset, warnings.catch_warnings():
            # GDAL remarks on things that do not matter here, such as measures along a line.
            warnings.simplefilter("ignore")
            # The stage is run to its end here, so that these settings are not in force while the caller has control.
            outcome = run_stage(_read_layers(safe_dataset, context, encoding))
    except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
        raise DataError(
            f"{context.name} cannot be opened as a GIS file ({str(error)[:_LONGEST_GDAL_MESSAGE]}). "
            "A shapefile needs its .shp, .shx and .dbf side by side; otherwise export the layer again."
        ) from None
    return (yield from outcome.replay())


@contextmanager
def _safe_path(dataset: str) -> Iterator[str]:
    """Yield the dataset, or a temporary copy if pyogrio would take its path for a URL.

    It cuts a URL at ! or ;, and would open another file.
    """
    if vsi_path(dataset) == dataset:
        yield dataset
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(dataset)
        copy = Path(folder, path.name.translate(_URL_CHARACTERS))
        copy_without_suffix = str(copy.with_suffix(""))
        if vsi_path(copy_without_suffix) != copy_without_suffix:
            raise DataError(f"GDAL cannot open {path}. Move it to a folder whose path has no ! or ;.")
        if path.is_dir():
            shutil.copytree(path, copy, copy_function=shutil.copyfile)
        else:
            # A shapefile is several files of one name.
            for sibling in path.parent.iterdir():
                if sibling.stem == path.stem and sibling.is_file():
                    shutil.copyfile(sibling, copy.with_suffix(sibling.suffix))
        yield str(copy)


@contextmanager
def _offline() -> Iterator[None]:
    """Keep GDAL from following a link in a file, as it does for a GeoJSON's CRS.

    It has no switch for that, but a proxy of an unknown kind fails each request before any connection is made.
    """
    before = {name: pyogrio.get_gdal_config_option(name) for name in ("GDAL_HTTP_PROXY", "GDAL_HTTPS_PROXY")}
    pyogrio.set_gdal_config_options(dict.fromkeys(before, "offline://127.0.0.1"))
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _read_layers(dataset: str, context: AnyFileContext, encoding: str | None) -> Stage[dict[str, Sheet]]:
    layers = {str(name): pyogrio.read_info(dataset, layer=name) for name, _ in pyogrio.list_layers(dataset)}
    if not layers:
        raise DataError(f"{context.name} holds no layer. Export it again.")

    headers_by_layer = {}
    for name, layer in layers.items():
        headers_by_layer[name] = list(layer["fields"])
        if "Line" in str(layer["geometry_type"]):
            # Lines have a length without a column for it, and that marks a layer as one of pipes.
            headers_by_layer[name].append("length")
    chosen = yield from choose_sheets(context, headers_by_layer)

    feature_count = sum(layers[name]["features"] for name in chosen)
    check_shape(context.name, feature_count, len(layers[chosen[0]]["fields"]))
    return {name: _read_layer(dataset, name, layers[name]["fid_column"], encoding) for name in chosen}


def _read_layer(dataset: str, name: str, feature_id_header: str, encoding: str | None) -> Sheet:
    meta, feature_ids, wkb, fields = pyogrio.raw.read(
        dataset,
        layer=name,
        force_2d=True,
        datetime_as_string=True,
        return_fids=True,
        encoding=encoding,
    )
    columns = [Column(str(header), cells) for header, cells in zip(meta["fields"], fields, strict=True)]
    if feature_id_header and feature_id_header not in meta["fields"]:
        # GDAL keeps a table's primary key apart from its fields, but the breaks may refer to it.
        columns.append(Column(feature_id_header, feature_ids))
    geometry = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
    return Sheet(columns, np.arange(1, len(feature_ids) + 1), geometry=geometry, crs=meta["crs"])
