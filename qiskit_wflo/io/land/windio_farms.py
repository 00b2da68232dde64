"""A windIO list of wind farms, as one farm whose turbines say where they belong."""

from typing import Any

import numpy as np

from ..._source import printable
from ..text.sources import Reading
from ..text.yaml_files import optional, points, read_yaml
from .windio import FARM_OF_EACH, windio_layout, windio_types


def read_windio(read: Reading) -> dict[str, Any]:
    """A windIO file, with any list of farms joined."""
    document = read_yaml(read, list_as="wind_farm")
    farms = document.get("wind_farm")
    if not isinstance(farms, list):
        return document
    if not farms or not all(isinstance(each, dict) for each in farms):
        raise ValueError("the file does not hold a YAML mapping, or a list of wind farms.")
    return document | {"wind_farm": farms[0] if len(farms) == 1 else _joined(read, farms)}


def _joined(read: Reading, farms: list[dict[str, Any]]) -> dict[str, Any]:
    rows, kinds, names, types, substations, systems = [], [], [], list[Any](), list[Any](), set()
    for number, farm in enumerate(farms, 1):
        layout = windio_layout(read, farm)
        rows.append(own := points(optional(layout, "coordinates")))
        systems.add(optional(layout, "coordinates", "crs"))
        names += [printable(f"{number}: {optional(farm, 'name') or 'farm'}")] * len(own)
        known = {key: each for key, (_, each) in windio_types(farm).items()}
        single = (
            optional(farm, "turbines")
            or optional(farm, "turbine")
            or next(iter(known.values()), None)
        )
        keys = optional(layout, "turbine_types")
        for turbine in (
            [single] * len(own) if keys is None else [known.get(str(key)) for key in keys]
        ):
            types += [turbine] * (turbine not in types)
            kinds.append(types.index(turbine))
        given = optional(farm, "electrical_substations") or []
        substations += given if isinstance(given, list) else [given]
    if len(systems := systems - {None}) > 1:
        raise ValueError("its farms are in different coordinate systems. Give them in one.")
    x, y = np.vstack(rows).T.tolist()
    layout = {"coordinates": {"x": x, "y": y} | ({"crs": systems.pop()} if systems else {})}
    farm = {
        "name": "",
        "layouts": [layout | {FARM_OF_EACH: names}],
        "electrical_substations": substations,
    }
    if len(types) > 1:
        if None in types:
            raise ValueError("some of its turbines have no type.")
        farm["layouts"] = [layout | {FARM_OF_EACH: names, "turbine_types": kinds}]
        return farm | {"turbine_types": dict(enumerate(types))}
    return farm | ({"turbines": types[0]} if types[0] else {})
