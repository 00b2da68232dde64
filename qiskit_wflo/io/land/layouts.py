"""A layout as a file of positions."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..._arrays import Floats
from ...farm.layout import Layout
from ..plant.windio import windio_positions
from ..text.decoding import GEOJSON_TYPES, YAML_TYPES, file_type, naming
from ..text.yaml_files import read_yaml
from .csv_files import read_points_table, table_points
from .geojson import read_points_geojson


@dataclass(frozen=True, eq=False)
class LayoutFile:
    """The turbines in a file, which gives at least one of the two.

    Attributes:
        positions: Rows of x and y in metres, or ``None``.
        coordinates: Rows of longitude and latitude, or ``None``.
    """

    positions: Floats | None
    coordinates: Floats | None


def read_layout(
    path: str | PathLike[str], *, geographic: bool | None = None, decimal: str | None = None
) -> LayoutFile:
    """Read turbine positions from GeoJSON points, a windIO wind farm or plant, or else CSV.

    The options and errors are as for :func:`read_area`.
    """
    path = Path(path)
    with naming(path):
        if file_type(path) in YAML_TYPES:
            return LayoutFile(windio_positions(path, read_yaml(path)), None)
        if file_type(path) in GEOJSON_TYPES:
            points, in_degrees = read_points_geojson(path, geographic)
            return LayoutFile(None, points) if in_degrees else LayoutFile(points, None)
        return LayoutFile(*table_points(read_points_table(path, decimal), geographic))


def turbine_records(layout: Layout) -> list[dict[str, Any]]:
    """What is known of each turbine, with x and y first."""
    records = []
    for index, (x, y) in enumerate(layout.positions.tolist()):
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
