"""A layout as CSV, as GeoJSON and as a windIO wind farm."""

import csv
import io
import json
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from ..._arrays import Floats
from ...economics import Cable, Costs
from ...farm.evaluation import turbines_of
from ...farm.layout import Layout
from ...farm.wind_farm import WindFarm, model_of
from ...land.projection import Projection
from ...wind import Turbine

FORMULAS = "=", "+", "-", "@"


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
        record["avoided"] = int(index in layout.avoided)
        if layout.depths is not None:
            record["depth"] = float(layout.depths[index])
        if layout.is_typed:
            record["type"] = layout.types[index]
        records.append(record)
    return records


def layout_csv(layout: Layout) -> str:
    """The layout as CSV, to full precision, so that it is as legal when it is read back."""
    return as_csv(turbine_records(layout))


def as_csv(records: list[dict[str, Any]]) -> str:
    """A user's text that a spreadsheet would take for a formula gets an apostrophe."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(records[0])
    for record in records:
        writer.writerow(
            "'" + each if str(each) == each and each.lstrip().startswith(FORMULAS) else each
            for each in record.values()
        )
    return text.getvalue()


def in_users_system(points: Floats, projection: Projection | None) -> Floats:
    """Any points of the map as the user's x and y."""
    own = None if projection is None else projection.to_user_system(points)
    return points if own is None else own


def cable_record(link: Cable) -> dict[str, Any]:
    """Turbines are numbered from 1, and substations from -1 at the end of their list."""
    ends = {"from": link.start + 1, "to": link.end + (link.end >= 0)}
    return ends | {"turbines_carried": link.load, "cable": link.kind, "length": link.length}


def layout_geojson(layout: Layout, projection: Projection) -> str:
    """The turbines as points, and then any substations and cables, which have a ``kind``."""
    shapes = [
        ("Point", [each["longitude"], each["latitude"]], each) for each in turbine_records(layout)
    ]
    if (cables := layout.cables) is not None:
        places = projection.to_degrees(cables.substations).tolist()
        shapes += [("Point", place, {"kind": "substation"}) for place in places]
        for link in cables.links:
            path = projection.to_degrees(link.path).tolist()
            shapes.append(("LineString", path, {"kind": "cable"} | cable_record(link)))
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": about}
        for kind, at, about in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def wind_farm_yaml(farm: WindFarm, layout: Layout, crs: str | None) -> str:
    """A windIO wind farm. It holds the turbines only if all that the schema requires is known."""

    def placed(points: Floats) -> dict[str, Any]:
        x, y = points.T.tolist()
        return {"coordinates": {"x": x, "y": y} | ({"crs": crs} if crs else {})}

    document: dict[str, Any] = {"name": farm.name, "layouts": [placed(users_positions(layout))]}
    if layout.cables is not None and farm.costs is not None:
        substations = in_users_system(layout.cables.substations, model_of(farm).site.projection)
        document["electrical_substations"] = [
            {"electrical_substation": placed(each[None])} for each in substations
        ]
        document["electrical_collection_array"] = _collection_array(layout.cables.links, farm.costs)
    if all(each.power_curve is not None and each.hub_height for each in farm.turbines):
        types = [*map(_windio_turbine, farm.turbines)]
        document |= (
            {"turbine_types": dict(enumerate(types))} if types[1:] else {"turbines": types[0]}
        )
    if layout.is_typed:
        document["layouts"][0]["turbine_types"] = turbines_of(
            model_of(farm).site, layout
        ).kinds.tolist()
    # Quoted, so that no reader of any YAML version takes a name such as "no" for a boolean.
    document["name"] = DoubleQuotedScalarString(document["name"])
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = None
    yaml.dump(document, text)
    return text.getvalue()


def _windio_turbine(turbine: Turbine) -> dict[str, Any]:
    assert turbine.power_curve is not None and turbine.hub_height is not None
    curves = {"power": turbine.power_curve, "Ct": turbine.thrust_curve}
    return {
        "name": DoubleQuotedScalarString(turbine.name),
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


def _collection_array(links: tuple[Cable, ...], costs: Costs) -> dict[str, Any]:
    """Turbines are numbered from 0, and substations from -1. A capacity is in turbines."""
    return {
        "edges": [[link.start, link.end, link.kind] for link in links],
        "cables": {
            "cable_type": list(range(len(costs.cables))),
            "cross_section": [None] * len(costs.cables),
            "capacity": [most for most, _ in costs.cables],
            "cost": [price for _, price in costs.cables],
        },
    }
