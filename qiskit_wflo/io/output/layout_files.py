"""Formatting a layout as CSV, as GeoJSON and as a windIO wind farm."""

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
from ...farm.solving import FarmSolution
from ...farm.wind_farm import WindFarm, model_of
from ...land.projection import Projection
from ...wind import Turbine

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_PREFIXES = ("=", "+", "-", "@")


def _user_positions(layout: Layout) -> Floats:
    """Return the turbines' x and y in the user's coordinate system, or else on the farm's map."""
    return layout.positions if layout.projected is None else layout.projected


def to_user_coordinates(points: Floats, projection: Projection | None) -> Floats:
    """Convert points from the farm's map to the user's projected system, if there is one."""
    converted = None if projection is None else projection.to_user_system(points)
    return points if converted is None else converted


def turbine_records(layout: Layout) -> list[dict[str, Any]]:
    """Return a dictionary of all that is known about each turbine, with x and y first."""
    records = []
    downtime_hours = layout.downtime_hours
    for index, (x, y) in enumerate(_user_positions(layout).tolist()):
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
        if downtime_hours is not None:
            record["downtime_hours"] = float(downtime_hours[index])
        if layout.is_typed:
            record["type"] = layout.types[index]
        records.append(record)
    return records


def move_records(solution: FarmSolution) -> list[dict[str, Any]]:
    """Return each turbine's move from the start as JSON values, with turbines numbered from 1."""
    names = solution.start.names if solution.start else ()
    return [
        {
            "turbine": None if move.after is None else move.after + 1,
            "start_turbine": None if move.before is None else move.before + 1,
            "start_name": names[move.before] if names and move.before is not None else None,
            "distance": move.distance,
        }
        for move in solution.moves
    ]


def layout_csv(layout: Layout) -> str:
    """Format a layout as CSV, to full precision, so that it is still legal when it is read back."""
    return records_to_csv(turbine_records(layout))


def records_to_csv(records: list[dict[str, Any]]) -> str:
    """Format dictionaries with the same keys as CSV, so that no text can run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    for record in records:
        writer.writerow(map(_escape_formula, record.values()))
    return text.getvalue()


def _escape_formula(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_PREFIXES):
        return "'" + value
    return value


def cable_record(cable: Cable) -> dict[str, Any]:
    """Return a cable as JSON values.

    Turbines are numbered from 1. Substations have negative numbers, of which -1 is the last one.
    """
    return {
        "from": cable.start + 1,
        "to": cable.end + 1 if cable.end >= 0 else cable.end,
        "turbines_carried": cable.load,
        "cable": cable.kind,
        "length": cable.length,
    }


def layout_geojson(layout: Layout, projection: Projection) -> str:
    """Format the turbines as GeoJSON points, followed by any substations and cables."""
    features = [
        _geojson_feature("Point", [record["longitude"], record["latitude"]], record)
        for record in turbine_records(layout)
    ]
    if layout.cables is not None:
        for position in projection.to_degrees(layout.cables.substations).tolist():
            features.append(_geojson_feature("Point", position, {"kind": "substation"}))
        for cable in layout.cables.links:
            path = projection.to_degrees(cable.path).tolist()
            properties = {"kind": "cable"} | cable_record(cable)
            features.append(_geojson_feature("LineString", path, properties))
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _geojson_feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def wind_farm_yaml(farm: WindFarm, layout: Layout, crs: str | None) -> str:
    """Format a layout as a windIO wind farm, whose coordinates are labelled with ``crs``.

    The turbine types are included only if each has the power curve and hub height that windIO's
    schema requires.
    """
    site = model_of(farm).site
    layout_section = _windio_coordinates(_user_positions(layout), crs)
    if layout.is_typed:
        layout_section["turbine_types"] = turbines_of(site, layout).kinds.tolist()
    # Names are quoted, so that no YAML version takes a name such as "no" for a boolean.
    document: dict[str, Any] = {
        "name": DoubleQuotedScalarString(farm.name),
        "layouts": [layout_section],
    }
    if layout.cables is not None and farm.costs is not None:
        substations = to_user_coordinates(layout.cables.substations, site.projection)
        document["electrical_substations"] = [
            {"electrical_substation": _windio_coordinates(point[None], crs)}
            for point in substations
        ]
        document["electrical_collection_array"] = _windio_cables(layout.cables.links, farm.costs)
    if all(turbine.power_curve is not None and turbine.hub_height for turbine in farm.turbines):
        types = [_windio_turbine(turbine) for turbine in farm.turbines]
        if len(types) > 1:
            document["turbine_types"] = dict(enumerate(types))
        else:
            document["turbines"] = types[0]
    yaml = YAML()
    yaml.default_flow_style = None
    text = io.StringIO()
    yaml.dump(document, text)
    return text.getvalue()


def _windio_coordinates(points: Floats, crs: str | None) -> dict[str, Any]:
    x, y = points.T.tolist()
    coordinates = {"x": x, "y": y}
    if crs:
        coordinates["crs"] = crs
    return {"coordinates": coordinates}


def _windio_turbine(turbine: Turbine) -> dict[str, Any]:
    assert turbine.power_curve is not None and turbine.hub_height is not None
    curves = {"power": turbine.power_curve, "Ct": turbine.thrust_curve}
    return {
        "name": DoubleQuotedScalarString(turbine.name),
        "hub_height": float(turbine.hub_height),
        "rotor_diameter": float(turbine.diameter),
        "performance": {
            f"{quantity}_curve": {
                f"{quantity}_values": values.tolist(),
                f"{quantity}_wind_speeds": speeds.tolist(),
            }
            for quantity, (speeds, values) in curves.items()
        },
    }


def _windio_cables(cables: tuple[Cable, ...], costs: Costs) -> dict[str, Any]:
    """Return windIO's collection array, whose capacities are numbers of turbines.

    Turbines are numbered from 0, and substations from -1 downwards.
    """
    return {
        "edges": [[cable.start, cable.end, cable.kind] for cable in cables],
        "cables": {
            "cable_type": list(range(len(costs.cables))),
            "cross_section": [None] * len(costs.cables),
            "capacity": [capacity for capacity, _ in costs.cables],
            "cost": [price for _, price in costs.cables],
        },
    }
