"""Reading the boundaries, layouts and substations of a windIO document.

In each function, ``crs`` is the coordinate system to assume where the document names none.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._source import printable
from ...land.area import Area
from ...land.crs import system_name
from ...land.projection import Projection
from ..shapes.features import Features
from ..text.context import ReadContext
from ..text.yaml_files import get_number, get_optional, get_points, get_required, get_section
from .areas import area_from_features

# A layout that was merged from several farms has this extra key. It lists the number and the name
# of each turbine's farm, as in "2: East".
FARM_TITLE_KEY = "farm and title"


def windio_layout(context: ReadContext, document: dict[str, Any], *, required: bool = True) -> Any:
    """Return the wind farm's layout that the user has chosen as ``layer``, or else its first.

    If the layout is not ``required``, the result is ``None`` for a document that has none.
    """
    farm = get_optional(document, "wind_farm") or document
    if not required and get_optional(farm, "layouts") is None:
        return None
    layouts = get_section(document, "layouts", "wind_farm")
    # Earlier versions of windIO have a mapping of named layouts, so other forms are made into one.
    if isinstance(layouts, list):
        layouts = dict(enumerate(layouts, start=1))
    elif get_optional(layouts, "coordinates"):
        layouts = {1: layouts}
    if not isinstance(layouts, dict) or not layouts:
        raise ValueError("layouts must hold a layout.")
    names = list(map(str, layouts))
    if len(names) > 1 and required and context.declared("layer") is None:
        context.warn(
            "first-layout",
            f"the first of {len(names)} layouts is used. Choose with layer = 1, 2 and so on.",
        )
    name = context.choose_layer(names, "layout", names[:1])
    return list(layouts.values())[names.index(name)]


def windio_crs(context: ReadContext, document: dict[str, Any], crs: str | None) -> str | None:
    """Return the coordinate system of a whole plant: the declared one, or any that it names."""
    site = get_optional(document, "site") or document
    polygons = get_optional(site, "boundaries", "polygons")
    sections = [
        get_optional(windio_layout(context, document, required=False), "coordinates"),
        *(polygons if isinstance(polygons, list) else [polygons]),
        get_optional(site, "boundaries"),
        site,
        document,
    ]
    file_crs = next(filter(None, (get_optional(section, "crs") for section in sections)), None)
    file_crs = context.declared("own_crs") or file_crs
    return crs if file_crs is None else system_name(file_crs)


def windio_turbines(context: ReadContext, document: dict[str, Any], crs: str | None) -> Features:
    """Return the turbines of the chosen layout that ``where`` keeps, with their types and farms."""
    layout = windio_layout(context, document)
    coordinates = get_required(layout, "coordinates")
    if len(set(map(str, get_optional(coordinates, "z") or ()))) > 1:
        context.warn(
            "uneven-ground",
            "its turbines stand at different heights, z, but the ground is taken as flat.",
        )
    points = shapely.points(get_points(coordinates)).tolist()
    features = _to_features(context, points, coordinates, crs)
    layout_types = get_optional(layout, "turbine_types")
    if layout_types is not None:
        keys = list(map(str, np.ravel(layout_types)))
        if len(keys) != len(points):
            raise ValueError(f"it has {len(points)} turbines, but {len(keys)} turbine_types.")
        types = windio_turbine_types(get_optional(document, "wind_farm") or document)
        names = [types[key][0] if key in types else key for key in keys]
        features = replace(features, attributes=[{"type": name} for name in names])
    farm_titles = get_optional(layout, FARM_TITLE_KEY)
    if farm_titles is not None:
        with_farms = [
            attributes | {"farm": title.partition(":")[0], FARM_TITLE_KEY: title}
            for attributes, title in zip(features.attributes, farm_titles, strict=True)
        ]
        features = replace(features, attributes=with_farms)
    return features.filtered(context)


def windio_turbine_types(farm: Any) -> dict[str, tuple[str, Any]]:
    """Map each key of a farm's ``turbine_types`` to a unique name and the type's section."""
    types = get_optional(farm, "turbine_types") or get_optional(farm, "turbines", "turbine_types")
    if isinstance(types, list):
        types = dict(enumerate(types))
    if not isinstance(types, dict):
        return {}
    names = [printable(str(get_optional(section, "name") or key)) for key, section in types.items()]
    return {
        str(key): (name if names.count(name) == 1 else f"{name} {key}", section)
        for name, (key, section) in zip(names, types.items(), strict=True)
    }


def windio_substations(
    context: ReadContext, document: dict[str, Any], crs: str | None
) -> Features | None:
    """Return the farm's substations, or ``None`` if it has none or they are malformed."""
    farm = get_optional(document, "wind_farm") or document
    entries = get_optional(farm, "electrical_substations") or []
    if not isinstance(entries, list):
        # Earlier versions of windIO have one list of coordinates for all the substations.
        entries = [entries]
    sections = [
        get_optional(get_optional(entry, "electrical_substation") or entry, "coordinates")
        for entry in entries
    ]
    try:
        points = [point for section in sections for point in shapely.points(get_points(section))]
    except ValueError as error:
        context.warn("unused-substations", f"its electrical_substations are not used: {error}")
        return None
    return _to_features(context, points, sections[0], crs) if points else None


def windio_area(context: ReadContext, section: Any, crs: str | None) -> Area:
    """Read a site's ``boundaries`` or ``exclusions``, which are polygons or a circle."""
    circle = get_optional(section, "circle")
    if circle:
        center = get_number(circle, "center", "x"), get_number(circle, "center", "y")
        return _circular_area(context, center, get_number(circle, "radius"), crs)
    polygons = get_required(section, "polygons")
    if not isinstance(polygons, list):
        polygons = [polygons]
    shapes = [Area(get_points(polygon)).geometry for polygon in polygons]
    features = _to_features(context, shapes, polygons[0] if polygons else None, crs)
    return area_from_features(context, features.filtered(context))


def _circular_area(
    context: ReadContext, center: tuple[float, float], radius: float, crs: str | None
) -> Area:
    """Build a circle whose radius is in metres, even if its centre is in degrees."""
    located = Features([shapely.Point(center)], [{}]).with_crs(context, crs)
    if not located.geographic:
        return Area(Area.circle(radius, center=center).geometry, crs=located.crs)
    projection = Projection.around(shapely.get_coordinates(located.shapes))
    circle = shapely.transform(Area.circle(radius).geometry, projection.to_degrees)
    return Area(circle, geographic=True, crs=located.crs)


def _to_features(
    context: ReadContext, shapes: list[Any], section: Any, crs: str | None
) -> Features:
    """Wrap geometries in the declared system, or else that of their section, or else ``crs``."""
    file_crs = context.declared("own_crs") or get_optional(section, "crs")
    features = Features(shapes, [{}] * len(shapes))
    return features.with_crs(context, crs if file_crs is None else system_name(file_crs))
