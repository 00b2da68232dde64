"""Joining the rows of a coordinate table to polygons and lines.

Rows with the same labels form a group. A group is split into runs, each of which ends where a ring
closes or where the group ends. Each run becomes a polygon, a line or separate points.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import shapely

from ..._arrays import Floats
from ..shapes.features import Features
from ..text.context import as_toml
from ..text.table import Table
from .csv_files import CoordinateTable

# These match, from the surest to the least sure, a column that says which polygon a row is in.
_STRICT_POLYGON_HEADER = r"polygon|poly|ring"
_POLYGON_HEADER = r"polygon|poly|part|ring|area|zone|shape"
_IDENTIFIER_HEADER = r"id|name"
# Matches a column that says which line a row is in.
_LINE_HEADER = r"line|polyline|road|route|cable|segment|path"
_HOLE_SPELLINGS = {"1", "true", "yes", "y", "hole", "interior", "inner"}

# A geometry and its attributes.
_Feature = tuple[Any, dict[str, str]]


def has_outlines(source: CoordinateTable) -> bool:
    """Return whether the rows are corners of polygons, by a column or by labelled closed rings."""
    table = source.table
    if table.columns_for("polygon", table.find(_STRICT_POLYGON_HEADER)):
        return True
    columns = table.find(_POLYGON_HEADER) + _shared_identifier_columns(table, are_outlines=False)
    if not columns:
        return False
    runs = _split_into_runs(_group_rows(table, columns), source.coordinates()[0])
    return any(is_closed for _, is_closed in runs)


def has_hole_column(table: Table) -> bool:
    """Return whether a column says which rings are holes, so that no other ring is one."""
    return bool(table.columns_for("hole", table.find("hole")))


def join_rows_to_shapes(
    source: CoordinateTable, *, are_outlines: bool, warns_of_points: bool = True
) -> Features:
    """Join the rows to polygons, lines and points, and cut out the rings that are marked as holes.

    Args:
        source: The table.
        are_outlines: Whether every run is a polygon. Otherwise a run that is neither closed nor
            labelled as a polygon is a line if a column says so, and else separate points.
        warns_of_points: Whether to warn if no rows were joined.
    """
    table = source.table
    points, crs, _ = source.coordinates(prefers_xy=source.geographic is False)
    guessed_lines = [] if _has_unique_cells(table, "name") else table.find(_LINE_HEADER)
    line_columns = table.columns_for("line", guessed_lines)
    label_columns = table.columns_for(
        "polygon",
        table.find(f"{_POLYGON_HEADER}|hole|interior|type|kind")
        + _shared_identifier_columns(table, are_outlines=are_outlines),
    )
    are_polygons = _labels_name_polygons(table, line_columns)
    label_columns = label_columns + table.columns_for("hole")
    if not are_outlines:
        label_columns += line_columns
    row_attributes = source.row_attributes()
    features: list[_Feature] = []
    holes: list[_Feature] = []
    for rows, is_closed in _split_into_runs(_group_rows(table, label_columns), points):
        attributes = _common_attributes([row_attributes[row] for row in rows])
        attributes["from line"] = f"the polygon from line {table.rows[rows[0]][0]}"
        if len(rows) > 2 and (is_closed or are_polygons or are_outlines):
            destination = holes if _is_hole(table, rows[0]) else features
            destination.append((shapely.Polygon(points[rows]), attributes))
        elif are_outlines:
            raise ValueError(
                f"{attributes['from line']} needs at least 3 corners, but has {len(rows)}."
            )
        else:
            features += _open_run(rows, points, attributes, row_attributes, bool(line_columns))
    _cut_out_holes(features, holes)
    if len(features) < len(points):
        table.mark_used(*label_columns)
    elif warns_of_points:
        _warn_of_unjoined_rows(table, label_columns)
    shapes = [shape for shape, _ in features]
    return Features(shapes, [attributes for _, attributes in features]).with_crs(table.context, crs)


def _labels_name_polygons(table: Table, line_columns: list[int]) -> bool:
    """Return whether the table's labels show that even a run that is not closed is a polygon."""
    if table.columns_for("polygon", table.find(_STRICT_POLYGON_HEADER)):
        return True
    if line_columns or _has_unique_cells(table, _IDENTIFIER_HEADER):
        return False
    return bool(
        _shared_identifier_columns(table, are_outlines=False) or table.find(_POLYGON_HEADER)
    )


def _open_run(
    rows: list[int],
    points: Floats,
    common_attributes: dict[str, str],
    row_attributes: list[dict[str, str]],
    is_line: bool,
) -> list[_Feature]:
    """Return a run that is not a polygon as one line, or else as a point for each row."""
    if len(rows) == 1:
        return [(shapely.Point(points[rows[0]]), common_attributes)]
    if is_line:
        return [(shapely.LineString(points[rows]), common_attributes)]
    return [(shapely.Point(points[row]), row_attributes[row]) for row in rows]


def _cut_out_holes(features: list[_Feature], holes: list[_Feature]) -> None:
    """Subtract each hole from the smallest larger polygon that it meets, or else keep it whole."""
    for hole, hole_attributes in holes:
        containers = [
            index
            for index, (shape, _) in enumerate(features)
            if shape.area > hole.area and shape.is_valid and shape.intersects(hole)
        ]
        if containers:
            index = min(containers, key=lambda index: features[index][0].area)
            shape, attributes = features[index]
            features[index] = shape.difference(shapely.make_valid(hole)), attributes
        else:
            features.append((hole, hole_attributes))


def _warn_of_unjoined_rows(table: Table, label_columns: list[int]) -> None:
    if len(table.rows) > 1 and not table.columns_for("polygon"):
        likeliest_column = [*table.find(_LINE_HEADER), *label_columns, 0][0]
        table.context.warn(
            "rows-as-points",
            "each row is taken as a point. For lines or polygons, declare the column that names "
            f"each one, as in {as_toml(columns={'line': table.column_key(likeliest_column)})}",
        )


def _is_hole(table: Table, row: int) -> bool:
    """Return whether a row is marked as the corner of a hole."""
    cells = table.rows[row][1]
    hole_columns = table.columns_for("hole", table.find("hole|interior"))
    marks = {cells[column].lower() for column in hole_columns}
    # In a column that numbers the rings or their kinds, 1 does not mean yes.
    marks |= {cells[column].lower() for column in table.find("type|kind|ring")} - {"1"}
    return bool(marks & _HOLE_SPELLINGS)


def _has_unique_cells(table: Table, pattern: str) -> bool:
    """Return whether such a column gives each row its own name, as houses have and corners not."""
    return any(len(set(table.cells(column))) == len(table.rows) for column in table.find(pattern))


def _shared_identifier_columns(table: Table, *, are_outlines: bool) -> list[int]:
    """Return the columns of names or IDs that identify polygons rather than single corners.

    Raises:
        ValueError: If the rows ``are_outlines``, and a name that mostly runs over several rows has
            a group of fewer than three.
    """
    columns = []
    for column in table.find(_IDENTIFIER_HEADER):
        groups = _group_rows(table, [column])
        adjacent_pairs = sum(
            later == earlier + 1 for rows in groups for earlier, later in pairwise(rows)
        )
        short_groups = [rows for rows in groups if len(rows) < 3]
        if short_groups and are_outlines and 2 * adjacent_pairs >= len(table.rows) - 1:
            line, cells = table.rows[short_groups[0][0]]
            raise ValueError(
                f"line {line}: the polygon {cells[column]!r} has fewer than 3 corners. "
                "Is its name mistyped?"
            )
        if adjacent_pairs and not short_groups:
            columns.append(column)
    return columns


def _common_attributes(rows: list[dict[str, str]]) -> dict[str, str]:
    """Return the attributes on which all the rows agree, ignoring blank cells."""
    common = {}
    for name in rows[0]:
        values = {row[name] for row in rows} - {""}
        if len(values) < 2:
            common[name] = values.pop() if values else ""
    return common


def _group_rows(table: Table, columns: list[int]) -> list[list[int]]:
    """Group the indices of the rows by their labels in these columns, ignoring case."""
    groups: dict[tuple[str, ...], list[int]] = {}
    label: tuple[str, ...] = ("",) * len(columns)
    for row, (_, cells) in enumerate(table.rows):
        row_label = tuple(cells[column].lower() for column in columns)
        if any(row_label):  # People often label only the first row of a polygon.
            label = row_label
        groups.setdefault(label, []).append(row)
    return list(groups.values())


def _split_into_runs(groups: list[list[int]], points: Floats) -> Iterator[tuple[list[int], bool]]:
    """Yield the rows of each run, and whether it is closed by a repeat of its first point."""
    for rows in groups:
        run: list[int] = []
        for row in rows:
            if len(run) >= 3 and (points[row] == points[run[0]]).all():
                yield run, True
                run = []
            else:
                run.append(row)
        if run:
            yield run, False
