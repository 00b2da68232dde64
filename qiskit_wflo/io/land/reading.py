"""Choosing a reader for a file of areas, setbacks or turbines."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import shapely

from ..._arrays import Floats
from ..._source import Source
from ...land.area import Area, Setback
from ...land.systems import in_degrees, system_name
from ..text.formats import GEOJSON_TYPES, GIS_TYPES, YAML_TYPES, file_type
from ..text.sources import path_and_part, reading, record
from ..text.yaml_files import part, read_yaml
from .csv_files import PointsTable
from .features import Features, area_of, simple_parts, turbines_of
from .geojson import read_geojson
from .gis import read_gis
from .windio import windio_area, windio_system, windio_turbines


@dataclass(frozen=True, eq=False)
class LayoutFile:
    """The turbines in a file, which gives at least one of the first two.

    Attributes:
        positions: Rows of x and y in metres, or ``None``.
        coordinates: Rows of longitude and latitude, or ``None``.
        crs: The file's projected system, if it is known.
        source: What the reader says about the file.
    """

    positions: Floats | None
    coordinates: Floats | None
    crs: str | None = None
    source: Source = field(default_factory=Source, repr=False)


def read_area(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
) -> Area:
    """Read a boundary, or excluded or avoided ground: one or more polygons, with any holes.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ, a windIO site, or
            else a table. A layer or a sheet may follow, as in ``"site.gpkg:lease"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    (path, layer), crs = path_and_part(path), crs and system_name(crs)
    with reading(path) as read:
        if file_type(path) in YAML_TYPES:
            document = read_yaml(path)
            area = windio_area(part(document, "boundaries", "site"), windio_system(document, crs))
        elif isinstance(found := _shapes(path, layer, crs, geographic, decimal), Features):
            area = area_of(found)
        else:
            area = found.area()
    return replace(area, source=read.source)


def read_setback(
    path: str | PathLike[str],
    distance: float | str,
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
) -> Setback:
    """Read points, lines or polygons to keep away from, by metres or as in ``"5D"``.

    The options and errors are as for :func:`read_area`.
    """
    (path, layer), crs = path_and_part(path), crs and system_name(crs)
    with reading(path) as read:
        if file_type(path) in YAML_TYPES:
            document = read_yaml(path)
            found = windio_turbines(document, windio_system(document, crs))
        else:
            shapes = _shapes(path, layer, crs, geographic, decimal)
            found = shapes if isinstance(shapes, Features) else shapes.obstacles()
        parts = [each for shape in found.shapes for each in simple_parts(shape)]
        record(shapes=len(parts))
        geometry = shapely.GeometryCollection(shapely.make_valid(parts).tolist())
        return Setback(
            geometry, distance, geographic=found.geographic, crs=found.crs, source=read.source
        )


def read_layout(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
) -> LayoutFile:
    """Read turbine positions, without any substations and masts, from points or a windIO farm.

    The options and errors are as for :func:`read_area`.
    """
    (path, layer), crs = path_and_part(path), crs and system_name(crs)
    with reading(path) as read:
        if file_type(path) in YAML_TYPES:
            document = read_yaml(path)
            layout = layout_of(windio_turbines(document, windio_system(document, crs)))
        elif isinstance(found := _shapes(path, layer, crs, geographic, decimal), Features):
            layout = layout_of(found)
        else:
            features, metres = found.turbines()
            layout = layout_of(features)
            if layout.positions is None and layout.crs is None:
                layout = replace(layout, positions=metres)
    return replace(layout, source=read.source)


def layout_of(features: Features) -> LayoutFile:
    """The turbines among some shapes."""
    points = turbines_of(features)
    if features.geographic:
        return LayoutFile(None, points, features.crs)
    degrees = None if features.crs is None else in_degrees(points, features.crs)
    return LayoutFile(points, degrees, features.crs)


def _shapes(
    path: Path, layer: str | None, crs: str | None, geographic: bool | None, decimal: str | None
) -> Features | PointsTable:
    if file_type(path) in GEOJSON_TYPES:
        features, own = read_geojson(path)
    elif file_type(path) in GIS_TYPES:
        features, own = read_gis(path, layer)
    else:
        table = PointsTable.read(path, layer, crs, geographic, decimal)
        if not table.has_wkt:
            return table
        features, own = table.wkt()
    return features.in_system(own, geographic, crs)
