"""Shapefiles, GeoPackages, file geodatabases and GeoJSON, through GDAL."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from mainshare_client.reading.decisions.source import Context
from mainshare_client.reading.formats.choosing import choose_table
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError


def read_gis(dataset: str, context: Context, encoding: str | None) -> Sheet:
    """Read the layer of a GDAL dataset that holds this side's table."""
    try:
        with _offline(), warnings.catch_warnings():
            # GDAL remarks on things that do not matter here, such as measures along a line.
            warnings.simplefilter("ignore")
            return _read_layer(dataset, context, encoding)
    except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
        raise DataError(
            f"{context.name} cannot be opened as a GIS file ({str(error)[:200]}). A shapefile needs its .shp, .shx "
            "and .dbf side by side; otherwise export the layer again."
        ) from None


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


def _read_layer(dataset: str, context: Context, encoding: str | None) -> Sheet:
    layers = {str(name): pyogrio.read_info(dataset, layer=name) for name, _ in pyogrio.list_layers(dataset)}
    if not layers:
        raise DataError(f"{context.name} holds no layer. Export it again.")
    headers = {
        name: [*info["fields"], *(["length"] if "Line" in str(info["geometry_type"]) else [])]
        for name, info in layers.items()
    }
    name = choose_table(context, headers)
    info = layers[name]
    check_shape(context.name, info["features"], len(info["fields"]))
    meta, keys, wkb, fields = pyogrio.raw.read(
        dataset,
        layer=name,
        force_2d=True,
        datetime_as_string=True,
        return_fids=True,
        encoding=encoding,
    )
    columns = [Column(str(header), cells) for header, cells in zip(meta["fields"], fields, strict=True)]
    if info["fid_column"] and info["fid_column"] not in meta["fields"]:
        columns.append(Column(info["fid_column"], keys))
    geometry = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
    return Sheet(columns, np.arange(1, len(keys) + 1), geometry=geometry, crs=meta["crs"])
