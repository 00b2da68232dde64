"""GeoJSON, read leniently: people leave rings open, and name a coordinate system."""

import json
from collections.abc import Iterator
from typing import Any

import shapely

from ..._arrays import Floats, finite_array
from ..._source import Unsettled
from ..text.sources import Reading
from ..text.yaml_files import optional
from .features import Features


def read_geojson(read: Reading) -> tuple[Features, Any]:
    """The shapes, and the system that the file names, if it does."""
    try:
        document = json.loads(read.text())
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: the JSON is malformed: {error.msg}.") from None
    if optional(document, "type") == "Topology" or optional(document, "spatialReference"):
        raise ValueError("this is TopoJSON or Esri JSON, which is not read. Export it as GeoJSON.")
    if isinstance(optional(document, "elements"), list):
        raise ValueError("this is Overpass JSON, which is not read. Export it as GeoJSON.")
    shapes, attributes = [], []
    for kind, coordinates, properties in _geometries(document, {}):
        try:
            shapes.append(_shape(kind, coordinates))
        except ValueError as error:
            raise ValueError(f"shape {len(shapes) + 1}: {error}") from None
        attributes.append(properties)
    if (layer := read.declared("layer")) not in (None, "*"):
        keys = [key for each in attributes for key, value in each.items() if value == layer]
        message = f"GeoJSON has no layers, and so no {layer!r}. A project file can choose features."
        raise Unsettled(message, layer=None, where={next(iter(keys), "name"): layer})
    named = optional(document, "crs", "properties")
    own = optional(named, "name") or optional(named, "code")
    if isinstance(optional(document, "crs"), str):
        own = document["crs"]
    return Features(shapes, attributes), own


def _geometries(node: Any, properties: dict[str, str]) -> Iterator[tuple[str, Any, dict[str, str]]]:
    """Each simple geometry's kind in lower case, its coordinates and its feature's properties."""
    if isinstance(node, list):
        for child in node:
            yield from _geometries(child, properties)
    elif isinstance(node, dict):
        if isinstance(own := node.get("properties"), dict) and "geometry" in node:
            properties = {key: str(value) for key, value in own.items() if value is not None}
        kind, coordinates = str(node.get("type")).lower(), node.get("coordinates")
        if isinstance(coordinates, list) and coordinates:
            for part in coordinates if kind.startswith("multi") else [coordinates]:
                if isinstance(part, list) and part:
                    yield kind.removeprefix("multi"), part, properties
        elif kind == "feature" and not any(_geometries(node.get("geometry"), {})):
            yield "point", None, properties
        for key in ("features", "geometry", "geometries"):
            yield from _geometries(node.get(key), properties)


def _shape(kind: str, coordinates: Any) -> Any:
    if coordinates is None:
        return shapely.Point()
    if kind == "point":
        return shapely.Point(_positions([coordinates])[0])
    if kind == "linestring":
        points = _positions(coordinates)
        return shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
    if kind != "polygon":
        raise ValueError(f"{kind!r} is no kind of geometry.")
    shell, *holes = map(_positions, coordinates)
    if min(map(len, (shell, *holes))) < 3:
        raise ValueError("a ring has fewer than 3 corners.")
    return shapely.Polygon(shell, holes)


def _positions(coordinates: Any) -> Floats:
    if not isinstance(coordinates, list) or not all(
        isinstance(position, list) and len(position) >= 2 for position in coordinates
    ):
        raise ValueError("coordinates must be lists of two or three numbers.")
    return finite_array([position[:2] for position in coordinates], "coordinates", ndim=2)
