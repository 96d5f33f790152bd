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
from mainshare_client.reading.formats.choosing import choose_tables
from mainshare_client.reading.raw.limits import check_shape
from mainshare_client.reading.raw.sheet import Column, Sheet
from mainshare_schemas.errors import DataError

_NOT_IN_A_URL = str.maketrans("!;?\t\r\n", "______")


def read_gis(dataset: str, context: AnyFileContext, encoding: str | None) -> Stage[dict[str, Sheet]]:
    """Read the layers of a GDAL dataset that hold this side's table."""
    try:
        with _offline(), _under_a_plain_name(dataset) as plain, warnings.catch_warnings():
            # GDAL remarks on things that do not matter here, such as measures along a line.
            warnings.simplefilter("ignore")
            outcome = run_stage(_read_layers(plain, context, encoding))
    except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
        raise DataError(
            f"{context.name} cannot be opened as a GIS file ({str(error)[:200]}). A shapefile needs its .shp, .shx "
            "and .dbf side by side; otherwise export the layer again."
        ) from None
    return (yield from outcome.replay())


@contextmanager
def _under_a_plain_name(dataset: str) -> Iterator[str]:
    """Copy a dataset whose path pyogrio would take for a URL: it cuts one at ! or ;, and would open another file."""
    if vsi_path(dataset) == dataset:
        yield dataset
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(dataset)
        copy = Path(folder, path.name.translate(_NOT_IN_A_URL))
        if vsi_path(str(copy.with_suffix(""))) != str(copy.with_suffix("")):
            raise DataError(f"GDAL cannot open {path}. Move it to a folder whose path has no ! or ;.")
        if path.is_dir():
            shutil.copytree(path, copy, copy_function=shutil.copyfile)
        else:
            for part in (other for other in path.parent.iterdir() if other.stem == path.stem and other.is_file()):
                shutil.copyfile(part, copy.with_suffix(part.suffix))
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
    headers = {
        name: [*info["fields"], *(["length"] if "Line" in str(info["geometry_type"]) else [])]
        for name, info in layers.items()
    }
    chosen = yield from choose_tables(context, headers)
    check_shape(context.name, sum(layers[name]["features"] for name in chosen), len(layers[chosen[0]]["fields"]))
    return {name: _read_layer(dataset, name, layers[name]["fid_column"], encoding) for name in chosen}


def _read_layer(dataset: str, name: str, key_header: str, encoding: str | None) -> Sheet:
    meta, keys, wkb, fields = pyogrio.raw.read(
        dataset,
        layer=name,
        force_2d=True,
        datetime_as_string=True,
        return_fids=True,
        encoding=encoding,
    )
    columns = [Column(str(header), cells) for header, cells in zip(meta["fields"], fields, strict=True)]
    if key_header and key_header not in meta["fields"]:
        columns.append(Column(key_header, keys))
    geometry = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
    return Sheet(columns, np.arange(1, len(keys) + 1), geometry=geometry, crs=meta["crs"])
