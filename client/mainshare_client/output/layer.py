"""GIS output, with the geometry and coordinate system of the pipes file."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyogrio
import pyproj
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from mainshare_client.geometry import Geometries
from mainshare_client.output.geopackage import LAYER, add_style
from mainshare_client.reading import LONGITUDE_LATITUDE

if TYPE_CHECKING:
    from mainshare_client.reading import Lines

# Older versions of QGIS warn of a GeoPackage of a later version.
_GEOPACKAGE_VERSION = "1.2"


def write_layer(table: pd.DataFrame, lines: "Lines", path: Path, driver: str) -> None:
    """Write a feature for each row of a table.

    Args:
        table: The features' attributes.
        lines: The geometry of each row, in the same order.
        path: The file to write.
        driver: GDAL's name for the format: "GPKG" or "GeoJSON".

    Raises:
        OSError: If the file cannot be written.
    """
    geometry_type = _layer_geometry_type(lines.drawn)
    fields = [_field_values(column) for _, column in table.items()]
    if driver == "GeoJSON":
        geometries, crs = _in_geojson_crs(lines)
    else:
        geometries = lines.drawn
        crs = lines.grid.file_crs

    # pyogrio cuts a path at "!" or ";", so the file is made in memory.
    content = io.BytesIO()
    try:
        with warnings.catch_warnings():
            # The reader has already said so if the coordinate system is unknown.
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                content,
                shapely.to_wkb(geometries),
                fields,
                list(table.columns),
                layer=LAYER,
                driver=driver,
                geometry_type=geometry_type,
                crs=crs.to_wkt() if crs else None,
                dataset_options={"VERSION": _GEOPACKAGE_VERSION} if driver == "GPKG" else None,
                promote_to_multi=geometry_type == "MultiLineString",
            )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error

    path.write_bytes(content.getbuffer())
    if driver == "GPKG":
        add_style(path, table)


def _layer_geometry_type(geometries: Geometries) -> str:
    """Name the narrowest type of layer that can hold all the geometries, as GDAL names it."""
    types = set(shapely.get_type_id(geometries).tolist()) - {shapely.GeometryType.MISSING}
    if types == {shapely.GeometryType.LINESTRING}:
        return "LineString"
    if types <= {shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING}:
        return "MultiLineString"
    return "Unknown"


def _field_values(column: "pd.Series[Any]") -> NDArray[Any]:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(dtype=object)


def _in_geojson_crs(lines: "Lines") -> tuple[Geometries, pyproj.CRS | None]:
    """Give the geometries in a coordinate system that GeoJSON can name, and that system.

    GeoJSON can name a system only by its EPSG code, and programs take a file that names none to be in WGS 84. So
    geometries in a system without a code are transformed to longitude and latitude.
    """
    source_crs = lines.grid.file_crs
    if source_crs is None:
        return lines.drawn, None
    epsg_code = source_crs.to_epsg()
    if epsg_code:
        return lines.drawn, pyproj.CRS.from_epsg(epsg_code)
    transformer = pyproj.Transformer.from_crs(source_crs, LONGITUDE_LATITUDE, always_xy=True)
    in_degrees = shapely.transform(lines.drawn, transformer.transform, interleaved=False)
    return in_degrees, pyproj.CRS(LONGITUDE_LATITUDE)
