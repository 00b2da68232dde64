"""The public readers of receptors, which are the houses or other places that a rule protects."""

from collections import Counter
from functools import partial
from os import PathLike
from typing import Any, Unpack

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import printable
from ...land.area import Shapes
from ...land.crs import system_name
from ...land.projection import Projection
from ...land.receptors import Receptors
from ...rules import NoiseLimit
from ..shapes.features import Features, simple_parts
from ..text.context import Meaning, ReadContext, as_toml, open_input
from ..text.headers import find_columns
from .attributes import (
    parse_attribute,
    parse_attribute_number,
    resolve_attribute,
    warn_of_unused_attribute,
)
from .csv_files import CoordinateOptions
from .layouts import points_as_layout
from .reading import read_features
from .setbacks import fill_closed_line

# Matches a column that may name the receptors, such as "Address" or "Receptor ID".
_NAME_HEADER = r"name|id|label|house|receptor|receiver|dwelling|address|ref|no|nr"
# Matches "Night limit" or "dB(A)".
_LIMIT_HEADER = r"limit|d ?b ?a?"
# In metres along an outline. A turbine 400 m away is at most 0.02 dB louder between two points.
_OUTLINE_POINT_SPACING = 50


def read_noise_limit(
    path: str | PathLike[str],
    limit: float | str,
    *,
    model: str = "iso",
    ground: float | None = None,
    height: float | None = None,
    margin: float = 0.0,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> NoiseLimit:
    """Read noise receptors, such as houses, and build the rule that limits the level at each.

    A receptor is a point, or an outline whose loudest point counts.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML or KMZ. Any other file is
            read as a table. A layer or a sheet may follow the name, as in ``"site.gpkg:houses"``.
        limit: The limit for every receptor in dB(A), or the name of the column that has each
            receptor's own limit.
        model: The propagation model: ``"iso"`` for ISO 9613-2, or ``"german"`` for the German
            interim method.
        ground: The ground factor of ISO 9613-2, from 0 for hard to 1 for porous ground. The
            default is 0.5.
        height: The receptors' height above the ground, in metres. The default is 4, or 5 for the
            German method.
        margin: The decibels that are added to every level, to allow for uncertainty.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``x``, ``y``,
            ``longitude``, ``latitude``, ``name``, and the ``polygon`` of which a row is a corner.

    Returns:
        The rule, to be given to a farm in its ``rules``.

    Raises:
        ValueError: If the file is malformed or ambiguous, if a receptor has no position or no
            limit, or if an argument is out of range.
        OSError: If the file cannot be opened.
    """
    receptors = read_receptors(
        path, limit=limit, crs=crs, geographic=geographic, decimal=decimal, **meaning
    )
    assert receptors.limits is not None
    return NoiseLimit(
        receptors, receptors.limits, model=model, ground=ground, height=height, margin=margin
    )


def read_receptors(
    path: str | PathLike[str],
    *,
    limit: float | str | None = None,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> Receptors:
    r"""Read receptors, which are houses or other places that a rule protects.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML or KMZ. Any other file is
            read as a table. A layer or a sheet may follow the name, as in ``"site.gpkg:houses"``.
        limit: A limit for every receptor, or the name of the column that has each receptor's own
            limit. By default no limits are read.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. With it, a table's coordinate columns can be found by their
            values, and swapped axes are detected.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``x``, ``y``,
            ``longitude``, ``latitude``, ``name``, and the ``polygon`` of which a row is a corner.

    Returns:
        Every receptor in the file, with a unique name. A receptor that is an outline becomes points
        along that outline, at most 50 m apart.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a receptor has no position or limit.
        OSError: If the file cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> from qiskit_wflo.io import read_receptors
        >>> text = "name,x,y,night\nMill farm,400,300,40\nSchool,3000,0,45\n"
        >>> _ = Path("houses.csv").write_text(text)
        >>> receptors = read_receptors("houses.csv", limit="night")
        >>> receptors.names
        ('Mill farm', 'School')
        >>> receptors.limits.tolist()
        [40.0, 45.0]
    """
    options = CoordinateOptions(crs and system_name(crs), geographic, decimal, around)
    with open_input(path, "x y longitude latitude name polygon", meaning) as context:
        features, _ = read_features(context, options, "receptors")
        features.warn_of_mixed_status(context, include_kinds=True)
        limit_by_index = _read_limits(context, features, limit, decimal)
        features = features.select(limit_by_index)
        names = _unique_names(context, features)
        points = [_points_along(shape, features.geographic) for shape in features.shapes]
        located = points_as_layout(features, np.vstack(points))
    point_counts = list(map(len, points))
    outlines = dict(zip(names, map(_enclosed_ground, features.shapes), strict=True))
    return Receptors(
        located.positions,
        located.coordinates,
        located.crs,
        context.source,
        names=tuple(np.repeat(names, point_counts).tolist()),
        limits=None if limit is None else np.repeat(list(limit_by_index.values()), point_counts),
        outlines={name: outline for name, outline in outlines.items() if outline is not None},
    )


def _find_name_column(context: ReadContext, features: Features) -> str | None:
    """Return the declared column of names, or else the likeliest one, if there is any."""
    declared = context.declared("columns", "name")
    if declared is not None:
        return resolve_attribute(context, features, declared, "columns", "name")
    columns = features.file_columns
    likely = [
        columns[index]
        for pattern in ("name", _NAME_HEADER)
        for index in find_columns(columns, pattern)
    ]
    distinct_counts = {column: len(set(features.cells(column)) - {""}) for column in likely}
    # A column that tells most receptors apart will do, as the few repeated names get a number.
    candidates = [column for column in likely if 2 * distinct_counts[column] > len(features.shapes)]
    candidates += [column for column in likely if distinct_counts[column]]
    return candidates[0] if candidates else None


def _unique_names(context: ReadContext, features: Features) -> list[str]:
    """Name the receptors by a column or else by number, and add a number to any repeated name."""
    column = _find_name_column(context, features)
    if column is None:
        column = "feature"
    else:
        context.record_guess("columns", column, "name")
        context.mark_columns_used([column])
    numbers = features.cells("feature")
    names = [printable(cell)[:60] for cell in features.cells(column)]
    occurrences = Counter(names)
    names = [
        name if name and occurrences[name] == 1 else f"{name} #{number}".strip()
        for name, number in zip(names, numbers, strict=True)
    ]
    if len(set(names)) == len(names):
        return names
    # Points of one name are one receptor, so a numbered name must not equal another's real name.
    return [f"{name} ({number})" for name, number in zip(names, numbers, strict=True)]


def _read_limits(
    context: ReadContext, features: Features, limit: float | str | None, decimal: str | None
) -> dict[int, Any]:
    """Return the limit of each receptor that is kept, by the index of its feature."""
    if isinstance(limit, str):
        name = resolve_attribute(context, features, limit, "limit")
        parser = partial(parse_attribute_number, decimal=decimal)
        return parse_attribute(context, features, name, parser, "house {} has no limit")
    if limit is not None:
        warn_of_unused_attribute(context, _LIMIT_HEADER, lambda name: as_toml(limit=name))
    return dict.fromkeys(range(len(features.shapes)), limit)


def _enclosed_ground(shape: Any) -> Any:
    """Return the ground within a geometry's polygons and closed lines, or else ``None``."""
    if shape.geom_type == "Point":
        return None
    parts = map(fill_closed_line, simple_parts(shape))
    polygons = [part for part in parts if part.geom_type == "Polygon"]
    return shapely.union_all(shapely.make_valid(polygons)) if polygons else None


def _points_along(shape: Any, is_in_degrees: bool) -> Floats:
    """Return points along a geometry's lines, in the geometry's own coordinates."""
    if shape.geom_type == "Point" or not simple_parts(shape):
        return shapely.get_coordinates(shape)
    projection = Projection.around(shapely.get_coordinates(shape)) if is_in_degrees else None
    in_metres = shapely.transform(shape, projection.to_metres) if projection else shape
    densified = in_metres.simplify(0.1).segmentize(_OUTLINE_POINT_SPACING)
    points = np.unique(shapely.get_coordinates(densified), axis=0)
    return projection.to_degrees(points) if projection else points
