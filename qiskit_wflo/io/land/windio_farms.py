"""Reading a windIO file, and merging a list of wind farms in it into a single farm."""

from typing import Any

import numpy as np

from ..._source import printable
from ..text.context import ReadContext
from ..text.yaml_files import get_optional, get_points, read_yaml
from .windio import FARM_TITLE_KEY, windio_layout, windio_turbine_types


def read_windio(context: ReadContext) -> dict[str, Any]:
    """Read a windIO document. If its ``wind_farm`` is a list, the farms are merged into one."""
    document = read_yaml(context, list_as="wind_farm")
    farms = document.get("wind_farm")
    if not isinstance(farms, list):
        return document
    if not farms or not all(isinstance(farm, dict) for farm in farms):
        raise ValueError("the file does not hold a YAML mapping, or a list of wind farms.")
    return document | {"wind_farm": farms[0] if len(farms) == 1 else _merge_farms(context, farms)}


def _merge_farms(context: ReadContext, farms: list[dict[str, Any]]) -> dict[str, Any]:
    """Build one windIO wind farm, whose layout records the farm that each turbine came from."""
    positions = []
    farm_titles: list[str] = []
    turbines: list[Any] = []
    substations: list[Any] = []
    systems = set()
    for number, farm in enumerate(farms, start=1):
        layout = windio_layout(context, farm)
        points = get_points(get_optional(layout, "coordinates"))
        positions.append(points)
        systems.add(get_optional(layout, "coordinates", "crs"))
        title = printable(f"{number}: {get_optional(farm, 'name') or 'farm'}")
        farm_titles += [title] * len(points)
        turbines += _turbine_at_each_position(farm, layout, len(points))
        entries = get_optional(farm, "electrical_substations") or []
        substations += entries if isinstance(entries, list) else [entries]
    systems.discard(None)
    if len(systems) > 1:
        raise ValueError("its farms are in different coordinate systems. Give them in one.")
    x, y = np.vstack(positions).T.tolist()
    coordinates = {"x": x, "y": y}
    if systems:
        coordinates["crs"] = systems.pop()
    merged_layout: dict[str, Any] = {"coordinates": coordinates, FARM_TITLE_KEY: farm_titles}
    merged = {"name": "", "layouts": [merged_layout], "electrical_substations": substations}
    types = []
    for turbine in turbines:
        if turbine not in types:
            types.append(turbine)
    if len(types) > 1:
        if None in types:
            raise ValueError("some of its turbines have no type.")
        merged_layout["turbine_types"] = [types.index(turbine) for turbine in turbines]
        return merged | {"turbine_types": dict(enumerate(types))}
    return merged | {"turbines": types[0]} if types[0] else merged


def _turbine_at_each_position(farm: dict[str, Any], layout: Any, count: int) -> list[Any]:
    """Return the section that describes each of a farm's turbines, or ``None`` for no type."""
    sections = {key: section for key, (_, section) in windio_turbine_types(farm).items()}
    keys = get_optional(layout, "turbine_types")
    if keys is not None:
        return [sections.get(str(key)) for key in keys]
    single = get_optional(farm, "turbines") or get_optional(farm, "turbine")
    return [single or next(iter(sections.values()), None)] * count
