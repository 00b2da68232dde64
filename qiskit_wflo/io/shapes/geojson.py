"""A lenient GeoJSON parser, which accepts open rings and a named coordinate system."""

import json
from collections.abc import Iterator
from typing import Any

import shapely

from ..._arrays import Floats, finite_array
from ..._source import AmbiguousInputError
from ..text.context import ReadContext
from ..text.yaml_files import get_optional
from .features import Features


def read_geojson(context: ReadContext) -> tuple[Features, Any]:
    """Return the features, and the coordinate system that the file names or else ``None``."""
    try:
        document = json.loads(context.read_text())
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: the JSON is malformed: {error.msg}.") from None
    if get_optional(document, "type") == "Topology" or get_optional(document, "spatialReference"):
        raise ValueError("this is TopoJSON or Esri JSON, which is not read. Export it as GeoJSON.")
    if isinstance(get_optional(document, "elements"), list):
        raise ValueError("this is Overpass JSON, which is not read. Export it as GeoJSON.")
    shapes = []
    attributes = []
    for kind, coordinates, properties in _walk_geometries(document, {}):
        try:
            shapes.append(_build_shape(kind, coordinates))
        except ValueError as error:
            raise ValueError(f"shape {len(shapes) + 1}: {error}") from None
        attributes.append(properties)
    _check_no_layer(context, attributes)
    return Features(shapes, attributes), _named_crs(document)


def _check_no_layer(context: ReadContext, attributes: list[dict[str, str]]) -> None:
    """Refuse a declared layer, and suggest the ``where`` that the user probably means."""
    layer = context.declared("layer")
    if layer in (None, "*"):
        return
    keys = (key for properties in attributes for key, value in properties.items() if value == layer)
    raise AmbiguousInputError(
        f"GeoJSON has no layers, so {layer!r} cannot be chosen. Choose features with where=.",
        layer=None,
        where={next(keys, "name"): layer},
    )


def _named_crs(document: Any) -> Any:
    if isinstance(get_optional(document, "crs"), str):
        return document["crs"]
    properties = get_optional(document, "crs", "properties")
    return get_optional(properties, "name") or get_optional(properties, "code")


def _walk_geometries(
    node: Any, properties: dict[str, str]
) -> Iterator[tuple[str, Any, dict[str, str]]]:
    """Yield each simple geometry's type in lower case, its coordinates and its properties.

    A feature with no geometry is yielded as a point whose coordinates are ``None``.
    """
    if isinstance(node, list):
        for child in node:
            yield from _walk_geometries(child, properties)
    elif isinstance(node, dict):
        raw_properties = node.get("properties")
        if isinstance(raw_properties, dict) and "geometry" in node:
            properties = {
                key: str(value) for key, value in raw_properties.items() if value is not None
            }
        kind = str(node.get("type")).lower()
        coordinates = node.get("coordinates")
        if isinstance(coordinates, list) and coordinates:
            parts = coordinates if kind.startswith("multi") else [coordinates]
            for part in parts:
                if isinstance(part, list) and part:
                    yield kind.removeprefix("multi"), part, properties
        elif kind == "feature" and not any(_walk_geometries(node.get("geometry"), {})):
            yield "point", None, properties
        for key in ("features", "geometry", "geometries"):
            yield from _walk_geometries(node.get(key), properties)


def _build_shape(kind: str, coordinates: Any) -> Any:
    if coordinates is None:
        return shapely.Point()
    if kind == "point":
        return shapely.Point(_xy_array([coordinates])[0])
    if kind == "linestring":
        points = _xy_array(coordinates)
        return shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
    if kind != "polygon":
        raise ValueError(f"{kind!r} is not a type of geometry.")
    shell, *holes = map(_xy_array, coordinates)
    if min(map(len, (shell, *holes))) < 3:
        raise ValueError("a ring has fewer than 3 corners.")
    return shapely.Polygon(shell, holes)


def _xy_array(coordinates: Any) -> Floats:
    """Convert a list of GeoJSON positions to rows of x and y, dropping any altitude."""
    if not isinstance(coordinates, list) or not all(
        isinstance(position, list) and len(position) >= 2 for position in coordinates
    ):
        raise ValueError("coordinates must be lists of two or three numbers.")
    return finite_array([position[:2] for position in coordinates], "coordinates", ndim=2)
