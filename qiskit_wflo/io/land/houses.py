"""Reading the houses that a rule protects."""

from collections import Counter
from functools import partial
from os import PathLike
from typing import Any, Unpack

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import printable
from ...land.area import Shapes
from ...land.projection import Projection
from ...land.receptors import Receptors
from ...land.systems import system_name
from ...rules import NoiseLimit
from ..shapes.features import Features, simple_parts
from ..text.headers import find_columns
from ..text.sources import Meaning, Reading, as_toml, reading
from .attributes import declared_attribute, note_unused_attribute, number_in, values_of
from .csv_files import Placing
from .layouts import points_file
from .reading import read_features
from .setbacks import as_outline

_NAME = r"name|id|label|house|receptor|receiver|dwelling|address|ref|no|nr"
_LIMIT = r"limit|d ?b ?a?"
# In metres along an outline. A turbine 400 m off is at most 0.02 dB louder between two points.
_BETWEEN_POINTS = 50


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
    """Read houses as points, or as outlines whose loudest point counts.

    Args:
        path: As for :func:`read_area`, and so are ``crs``, ``geographic`` and ``decimal``.
        limit: In dB(A), or the name of the column that has each house's.
        model: As for :class:`~qiskit_wflo.rules.NoiseLimit`, and so are ``ground``, ``height`` and
            ``margin``.
        **meaning: The keys of :class:`Meaning`. Its columns are the coordinates, and ``name``.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a house has no limit.
    """
    houses = read_receptors(
        path, limit=limit, crs=crs, geographic=geographic, decimal=decimal, **meaning
    )
    assert houses.limits is not None
    return NoiseLimit(
        houses, houses.limits, model=model, ground=ground, height=height, margin=margin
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
    """Read houses, or other places that a rule protects, as points or as outlines.

    Args:
        path: A GIS file or a table, in any format that :func:`read_area` reads.
        limit: A limit for every house, or the name of the column that has each house's own.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        around: The farm's boundary. With it, a table's coordinates can be found by their values.
        **meaning: The keys of :class:`Meaning`. Its columns are the coordinates, ``name``, and the
            ``polygon`` of which a row is a corner.

    Returns:
        Every house in the file, with its name. An outline becomes points along it, 50 m apart.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a house has no position or limit.
    """
    placing = Placing(crs and system_name(crs), geographic, decimal, around)
    with reading(path, "x y longitude latitude name polygon", meaning) as read:
        found, _ = read_features(read, placing, "houses")
        found.note_mixed(read, with_kinds=True)
        limits = _limits(read, found, limit, decimal)
        found = found.some(limits)
        names = _names(read, found)
        points = [_points_along(shape, found.geographic) for shape in found.shapes]
        houses, counts = points_file(found, np.vstack(points)), [len(each) for each in points]
    outlines = dict(zip(names, map(_enclosed_ground, found.shapes), strict=True))
    return Receptors(
        houses.positions,
        houses.coordinates,
        houses.crs,
        read.source,
        names=tuple(np.repeat(names, counts).tolist()),
        limits=None if limit is None else np.repeat([*limits.values()], counts),
        outlines={name: ground for name, ground in outlines.items() if ground is not None},
    )


def _names(read: Reading, found: Features) -> list[str]:
    """Name the houses by the declared column, or the likeliest one, or else by their numbers."""
    if (wanted := read.declared("columns", "name")) is not None:
        keys = [declared_attribute(read, found, wanted, "columns", "name")]
    else:
        columns = found.own_columns
        likely = [
            columns[at] for pattern in ("name", _NAME) for at in find_columns(columns, pattern)
        ]
        counts = {
            key: len({each.get(key, "") for each in found.attributes} - {""}) for key in likely
        }
        # A column that tells most houses apart will do. The few repeated names get a number.
        keys = [key for key, count in counts.items() if 2 * count > len(found.shapes)]
        keys += [key for key, count in counts.items() if count]
    if keys:
        read.spell_out("columns", keys[0], "name")
        read.use_columns(keys[:1])
    numbers = [each["feature"] for each in found.attributes]
    names = [printable(each.get([*keys, "feature"][0], ""))[:60] for each in found.attributes]
    repeats = Counter(names)
    names = [
        name if name and repeats[name] == 1 else f"{name} #{number}".strip()
        for name, number in zip(names, numbers, strict=True)
    ]
    # Points of one name are one house, so a made-up name must not be another house's own.
    return (
        names
        if len({*names}) == len(names)
        else [f"{name} ({number})" for name, number in zip(names, numbers, strict=True)]
    )


def _limits(
    read: Reading, found: Features, limit: float | str | None, decimal: str | None
) -> dict[int, Any]:
    """The limit of each house that is kept, by its place."""
    if isinstance(limit, str):
        name = declared_attribute(read, found, limit, "limit")
        return values_of(
            read, found, name, partial(number_in, decimal=decimal), "house {} has no limit"
        )
    if limit is not None:
        note_unused_attribute(read, _LIMIT, lambda name: as_toml(limit=name))
    return dict.fromkeys(range(len(found.shapes)), limit)


def _enclosed_ground(shape: Any) -> Any:
    if shape.geom_type == "Point":
        return None
    polygons = [
        each for each in map(as_outline, simple_parts(shape)) if each.geom_type == "Polygon"
    ]
    return shapely.union_all(shapely.make_valid(polygons)) if polygons else None


def _points_along(shape: Any, is_in_degrees: bool) -> Floats:
    if shape.geom_type == "Point" or not simple_parts(shape):
        return shapely.get_coordinates(shape)
    local = Projection.around(shapely.get_coordinates(shape)) if is_in_degrees else None
    flat = shapely.transform(shape, local.to_metres) if local else shape
    points = np.unique(
        shapely.get_coordinates(flat.simplify(0.1).segmentize(_BETWEEN_POINTS)), axis=0
    )
    return local.to_degrees(points) if local else points
