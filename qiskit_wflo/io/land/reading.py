"""Choosing a reader for a file of areas, setbacks or turbines."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import shapely

from ..._source import Source
from ...land.area import Area, Setback
from ...land.points import LayoutFile
from ...land.systems import in_degrees, system_name
from ..text.formats import GEOJSON_TYPES, GIS_TYPES, YAML_TYPES, file_type
from ..text.sources import path_and_part, reading, record
from ..text.yaml_files import part, read_yaml
from .csv_files import PointsTable
from .features import Features, area_of, simple_parts, substations_of, turbines_of
from .geojson import read_geojson
from .gis import read_gis
from .windio import windio_area, windio_substations, windio_system, windio_turbines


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
    """Read turbine positions, apart from any substations and masts, from points or a windIO farm.

    The options and errors are as for :func:`read_area`.
    """
    (path, layer), crs = path_and_part(path), crs and system_name(crs)
    with reading(path) as read:
        if file_type(path) in YAML_TYPES:
            document = read_yaml(path)
            layout = windio_layout_file(document, windio_system(document, crs))
        elif isinstance(found := _shapes(path, layer, crs, geographic, decimal), Features):
            layout = layout_of(found)
        else:
            features, metres = found.points()
            layout = layout_of(features)
            if metres is not None and layout.positions is None and layout.crs is None:
                layout = replace(layout, positions=turbines_of(metres))
    substations = layout.substations and replace(layout.substations, source=Source(path.name))
    return replace(layout, source=read.source, substations=substations)


def windio_layout_file(document: dict[str, Any], crs: str | None) -> LayoutFile:
    """A wind farm's turbines and substations."""
    substations = windio_substations(document, crs)
    layout = layout_of(windio_turbines(document, crs))
    return replace(layout, substations=layout_of(substations) if substations else None)


def layout_of(features: Features) -> LayoutFile:
    """The turbines among some shapes."""
    points, marked = turbines_of(features), substations_of(features)
    substations = layout_of(marked) if marked else None
    if features.geographic:
        return LayoutFile(None, points, features.crs, substations=substations)
    degrees = None if features.crs is None else in_degrees(points, features.crs)
    return LayoutFile(points, degrees, features.crs, substations=substations)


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
