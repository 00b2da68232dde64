"""windIO's boundaries and layouts."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._source import printable
from ...land.area import Area
from ...land.projection import Projection
from ...land.systems import system_name
from ..shapes.features import Features
from ..text.sources import Reading
from ..text.yaml_files import entry, number, optional, part, points
from .areas import area_of

# Our own key in a layout that was joined from several farms.
FARM_OF_EACH = "farm and title"


def windio_layout(read: Reading, document: dict[str, Any], *, required: bool = True) -> Any:
    """A wind farm's first layout. Earlier versions of windIO gave each a name."""
    if not required and optional(optional(document, "wind_farm") or document, "layouts") is None:
        return None
    layouts = part(document, "layouts", "wind_farm")
    if isinstance(layouts, list) or optional(layouts, "coordinates"):
        layouts = dict(enumerate(layouts if isinstance(layouts, list) else [layouts], 1))
    if not isinstance(layouts, dict) or not layouts:
        raise ValueError("layouts must hold a layout.")
    names = [*map(str, layouts)]
    if len(names) > 1 and required and read.declared("layer") is None:
        read.note(
            "first-layout",
            f"the first of {len(names)} layouts is used. Choose with layer = 1, 2 and so on.",
        )
    return [*layouts.values()][names.index(read.chosen_layer(names, "layout", names[:1]))]


def windio_system(read: Reading, document: dict[str, Any], crs: str | None) -> str | None:
    """The system that a plant names anywhere, which then holds for all of it, or else ``crs``."""
    site = optional(document, "site") or document
    polygons = optional(site, "boundaries", "polygons")
    holders = [
        optional(windio_layout(read, document, required=False), "coordinates"),
        *(polygons if isinstance(polygons, list) else [polygons]),
        optional(site, "boundaries"),
        site,
        document,
    ]
    own = next(filter(None, (optional(holder, "crs") for holder in holders)), None)
    own = read.declared("own_crs") or own
    return crs if own is None else system_name(own)


def windio_turbines(read: Reading, document: dict[str, Any], crs: str | None) -> Features:
    """The points of a wind farm's first layout."""
    coordinates = entry(layout := windio_layout(read, document), "coordinates")
    if len({*map(str, optional(coordinates, "z") or ())}) > 1:
        read.note(
            "uneven-ground",
            "its turbines stand at different heights, z, but the ground is taken as flat.",
        )
    found = _features(read, shapely.points(points(coordinates)).tolist(), coordinates, crs)
    if (listed := optional(layout, "turbine_types")) is not None:
        keys = [*map(str, np.ravel(listed))]
        if len(keys) != len(found.shapes):
            raise ValueError(f"it has {len(found.shapes)} turbines, but {len(keys)} turbine_types.")
        names = {
            key: name
            for key, (name, _) in windio_types(optional(document, "wind_farm") or document).items()
        }
        found = replace(found, attributes=[{"type": names.get(key, key)} for key in keys])
    if (farms := optional(layout, FARM_OF_EACH)) is not None:
        said = ({"farm": name.partition(":")[0], FARM_OF_EACH: name} for name in farms)
        found = replace(
            found, attributes=[a | b for a, b in zip(found.attributes, said, strict=True)]
        )
    return found.filtered(read)


def windio_types(farm: Any) -> dict[str, tuple[str, Any]]:
    """A farm's ``turbine_types`` by their keys, each with a name that no other has."""
    types = optional(farm, "turbine_types") or optional(farm, "turbines", "turbine_types")
    types = dict(enumerate(types)) if isinstance(types, list) else types
    if not isinstance(types, dict):
        return {}
    names = [printable(str(optional(each, "name") or key)) for key, each in types.items()]
    return {
        str(key): (name if names.count(name) == 1 else f"{name} {key}", each)
        for name, (key, each) in zip(names, types.items(), strict=True)
    }


def windio_substations(read: Reading, document: dict[str, Any], crs: str | None) -> Features | None:
    """Earlier versions of windIO gave one list of coordinates for all."""
    given = optional(optional(document, "wind_farm") or document, "electrical_substations")
    listed = given if isinstance(given, list) else [given] * bool(given)
    holders = [
        optional(optional(each, "electrical_substation") or each, "coordinates") for each in listed
    ]
    try:
        found = [point for each in holders for point in shapely.points(points(each))]
    except ValueError as error:
        read.note("unused-substations", f"its electrical_substations are not used: {error}")
        return None
    return _features(read, found, holders[0], crs) if found else None


def windio_area(read: Reading, shapes: Any, crs: str | None) -> Area:
    """A site's ``boundaries`` or ``exclusions``: polygons, or a circle."""
    if circle := optional(shapes, "circle"):
        center = number(circle, "center", "x"), number(circle, "center", "y")
        return _circle(read, center, number(circle, "radius"), crs)
    polygons = entry(shapes, "polygons")
    polygons = polygons if isinstance(polygons, list) else [polygons]
    outlines = [Area(points(polygon)).geometry for polygon in polygons]
    return area_of(
        read, _features(read, outlines, polygons[0] if polygons else None, crs).filtered(read)
    )


def _circle(read: Reading, center: tuple[float, float], radius: float, crs: str | None) -> Area:
    """The radius is in metres, whatever the centre is in."""
    middle = Features([shapely.Point(center)], [{}]).referenced(read, crs)
    if not middle.geographic:
        return Area(Area.circle(radius, center=center).geometry, crs=middle.crs)
    local = Projection.around(shapely.get_coordinates(middle.shapes))
    ring = shapely.transform(Area.circle(radius).geometry, local.to_degrees)
    return Area(ring, geographic=True, crs=middle.crs)


def _features(read: Reading, shapes: list[Any], holder: Any, crs: str | None) -> Features:
    own = read.declared("own_crs") or optional(holder, "crs")
    return Features(shapes, [{}] * len(shapes)).referenced(
        read, crs if own is None else system_name(own)
    )
