"""A layout as CSV, as GeoJSON and as a windIO wind farm."""

import io
import json
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from ..._arrays import Floats
from ...farm.layout import Layout
from ...wind import Turbine


def users_positions(layout: Layout) -> Floats:
    """x and y in the user's own system."""
    return layout.positions if layout.projected is None else layout.projected


def turbine_records(layout: Layout) -> list[dict[str, Any]]:
    """What is known of each turbine, with x and y first."""
    records = []
    for index, (x, y) in enumerate(users_positions(layout).tolist()):
        record: dict[str, Any] = {"x": x, "y": y}
        if layout.coordinates is not None:
            record["longitude"], record["latitude"] = layout.coordinates[index].tolist()
        record["turbine"] = index + 1
        if layout.sites is not None:
            record["site"] = layout.sites[index]
        if layout.energy is not None:
            record["net_mwh"] = float(layout.energy.turbine_mwh[index])
        records.append(record | {"avoided": int(index in layout.avoided)})
    return records


def layout_csv(layout: Layout) -> str:
    """The layout as CSV, to full precision, so that it is as legal when it is read back."""
    records = turbine_records(layout)
    lines = [list(records[0]), *(map(repr, record.values()) for record in records)]
    return "".join(",".join(cells) + "\n" for cells in lines)


def layout_geojson(layout: Layout) -> str:
    """A collection of points, for a layout whose longitudes and latitudes are known."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [each["longitude"], each["latitude"]]},
            "properties": each,
        }
        for each in turbine_records(layout)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def wind_farm_yaml(name: str, positions: Floats, turbine: Turbine, crs: str | None) -> str:
    """A windIO wind farm. It holds the turbine only if all that the schema requires is known."""
    coordinates = {"x": positions[:, 0].tolist(), "y": positions[:, 1].tolist()}
    layout = {"coordinates": coordinates | ({"crs": crs} if crs else {})}
    document: dict[str, Any] = {"name": name, "layouts": [layout]}
    if turbine.power_curve is not None and turbine.hub_height is not None:
        curves = {"power": turbine.power_curve, "Ct": turbine.thrust_curve}
        document["turbines"] = {
            "name": turbine.name,
            "hub_height": float(turbine.hub_height),
            "rotor_diameter": float(turbine.diameter),
            "performance": {
                f"{key}_curve": {
                    f"{key}_values": values.tolist(),
                    f"{key}_wind_speeds": speeds.tolist(),
                }
                for key, (speeds, values) in curves.items()
            },
        }
    # Quoted, so that no reader of any YAML version takes a name such as "no" for a boolean.
    for holder in (document, document.get("turbines", {"name": ""})):
        holder["name"] = DoubleQuotedScalarString(holder["name"])
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = None
    yaml.dump(document, text)
    return text.getvalue()
