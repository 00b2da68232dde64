"""GeoJSON areas and turbines."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats, finite_array
from ...wind import Area
from ..text.decoding import note, read_text
from ..text.yaml_files import optional


def read_area_geojson(path: Path, geographic: bool | None) -> Area:
    """The union of all polygons. A line is closed, and taken as a polygon."""
    document = _load(path)
    polygons: list[Any] = []
    for kind, coordinates in _geometries(document):
        if kind == "point":
            note(path, "points enclose no ground, and were left out.")
        if kind == "linestring" and coordinates[0] != coordinates[-1]:
            note(path, "an open line was closed, and taken as the outline of a polygon.")
        if kind in ("polygon", "linestring"):
            shell, *holes = map(_positions, coordinates if kind == "polygon" else [coordinates])
            if min(map(len, (shell, *holes))) < 3:
                raise ValueError(f"shape {len(polygons) + 1} has a ring of fewer than 3 corners.")
            try:
                polygons.append(Area(shapely.Polygon(shell, holes)).geometry)
            except ValueError as error:
                raise ValueError(f"shape {len(polygons) + 1}: {error}") from None
    if not polygons:
        raise ValueError("there is no Polygon or LineString.")
    region = shapely.union_all(polygons)
    points, in_degrees = _referenced(path, document, shapely.get_coordinates(region), geographic)
    return Area(shapely.set_coordinates(region, points), geographic=in_degrees)


def read_points_geojson(path: Path, geographic: bool | None) -> tuple[Floats, bool]:
    """All points, and whether they are in degrees."""
    document = _load(path)
    points = [coordinates for kind, coordinates in _geometries(document) if kind == "point"]
    if not points:
        raise ValueError("there is no Point.")
    return _referenced(path, document, _positions(points), geographic)


def points_geojson(degrees: Floats, properties: list[dict[str, Any]]) -> str:
    """A collection of points."""
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": more}
        for at, more in zip(degrees.tolist(), properties, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _load(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: the JSON is malformed: {error.msg}.") from None


def _geometries(node: Any) -> Iterator[tuple[str, Any]]:
    """Each simple geometry's kind in lower case, with its coordinates."""
    if isinstance(node, list):
        for child in node:
            yield from _geometries(child)
    elif isinstance(node, dict):
        kind, coordinates = str(node.get("type")).lower(), node.get("coordinates")
        if isinstance(coordinates, list) and coordinates:
            parts = coordinates if kind.startswith("multi") else [coordinates]
            yield from ((kind.removeprefix("multi"), p) for p in parts if isinstance(p, list) and p)
        for key in ("features", "geometry", "geometries"):
            yield from _geometries(node.get(key))


def _positions(coordinates: Any) -> Floats:
    if not isinstance(coordinates, list) or not all(
        isinstance(position, list) and len(position) >= 2 for position in coordinates
    ):
        raise ValueError("coordinates must be lists of two or three numbers.")
    return finite_array([position[:2] for position in coordinates], "coordinates", ndim=2)


def _referenced(
    path: Path, document: Any, points: Floats, geographic: bool | None
) -> tuple[Floats, bool]:
    """Points in true metres or in WGS 84 degrees, by the file's ``crs`` or else by their size."""
    if geographic is not None:
        return points, geographic
    name = optional(document, "crs", "properties", "name")
    if name is None:
        if (np.abs(points) <= (360, 180)).all():
            return points, True
        note(path, "its coordinates are too large for degrees, and were taken as metres.")
        return points, False
    import pyproj

    try:
        crs = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"the crs {name!r} is unknown. Say what the coordinates are with geographic= "
            "(--degrees or --metres)."
        ) from None
    degrees = np.column_stack(
        pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*points.T.tolist())
    )
    in_metres = crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1
    # Web Mercator's metres are not true ones, and lose to degrees here.
    if in_metres and abs(pyproj.Proj(crs).get_factors(*degrees[0]).areal_scale - 1) < 0.005:
        return points, False
    return degrees, True
