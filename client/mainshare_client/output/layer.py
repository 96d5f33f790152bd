"""GIS output, with the geometry and coordinate system of the pipes file."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from mainshare_client.geometry import Geometries
from mainshare_client.output.geopackage import LAYER, add_style
from mainshare_client.reading import LONGITUDE_LATITUDE

if TYPE_CHECKING:
    from mainshare_client.reading import Lines


def write_layer(table: pd.DataFrame, lines: "Lines", path: Path, driver: str) -> None:
    """Write one feature a row. It goes by way of memory, since pyogrio cuts a path at ! or ;."""
    kinds = {shapely.GeometryType(kind) for kind in set(shapely.get_type_id(lines.drawn).tolist()) - {-1}}
    single, multi = shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING
    kind = "LineString" if kinds == {single} else "MultiLineString" if kinds <= {single, multi} else "Unknown"
    fields = [c.to_numpy() if pd.api.types.is_numeric_dtype(c) else c.to_numpy(dtype=object) for _, c in table.items()]
    geometry, crs = _for_geojson(lines) if driver == "GeoJSON" else (lines.drawn, lines.grid.own)
    try:
        with warnings.catch_warnings():
            # The reader has already said so if the coordinate system is unknown.
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                content := io.BytesIO(),
                shapely.to_wkb(geometry),
                fields,
                list(table.columns),
                layer=LAYER,
                driver=driver,
                geometry_type=kind,
                crs=crs and crs.to_wkt(),
                # Older versions of QGIS warn of a later one.
                dataset_options={"VERSION": "1.2"} if driver == "GPKG" else None,
                promote_to_multi=kind == "MultiLineString",
            )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    path.write_bytes(content.getbuffer())
    if driver == "GPKG":
        add_style(path, table)


def _for_geojson(lines: "Lines") -> tuple[Geometries, pyproj.CRS | None]:
    """GeoJSON can name a system only by its code, and readers take one with no name for WGS 84."""
    own = lines.grid.own
    if own is None:
        return lines.drawn, None
    if code := own.to_epsg():
        return lines.drawn, pyproj.CRS.from_epsg(code)
    transformer = pyproj.Transformer.from_crs(own, LONGITUDE_LATITUDE, always_xy=True)
    return shapely.transform(lines.drawn, transformer.transform, interleaved=False), pyproj.CRS(LONGITUDE_LATITUDE)
