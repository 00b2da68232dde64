"""Reading the houses that a rule protects."""

from collections import Counter
from os import PathLike
from typing import Any, Unpack

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import Unsettled, printable
from ...land.projection import Projection
from ...land.receptors import Receptors
from ...land.systems import system_name
from ...rules import NoiseLimit
from ..shapes.features import Features, simple_parts
from ..text.headers import find_columns, named_columns
from ..text.numbers import parse_number
from ..text.sources import Meaning, declared, listed, note, reading, spell_out
from .layouts import points_file
from .reading import read_features

_NAME = r"name|id|label|house|receptor|receiver|dwelling|address|ref|no|nr"
_LIMIT = r"limit|d ?b ?a?"
# In metres along an outline. A turbine 400 m off is at most 0.02 dB louder between two ears.
_BETWEEN_EARS = 50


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
    **meaning: Unpack[Meaning],
) -> Receptors:
    """Read houses, or other places that a rule protects, as points or as outlines.

    Args:
        path: A GIS file or a table, in any format that :func:`read_area` reads.
        limit: A limit for every house, or the name of the column that has each house's own.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        **meaning: The keys of :class:`Meaning`. Its columns are the coordinates, and ``name``.

    Returns:
        Every house in the file, with its name. An outline becomes points along it, 50 m apart.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a house has no position or limit.
    """
    with reading(path, "x y longitude latitude name", meaning) as read:
        found, _ = read_features(
            read.path, crs and system_name(crs), geographic, decimal, are_outlines=None
        )
        found.note_mixed(with_kinds=True)
        names = _names(found)
        limits = None if limit is None else _limits(found, limit, decimal)
        points = [_ears(shape, found.geographic) for shape in found.shapes]
        houses, counts = points_file(found, np.vstack(points)), [len(each) for each in points]
        if 0 in counts:
            raise ValueError(f"house {names[counts.index(0)]} has no position.")
    return Receptors(
        houses.positions,
        houses.coordinates,
        houses.crs,
        read.source,
        names=tuple(np.repeat(names, counts).tolist()),
        limits=None if limits is None else np.repeat(limits, counts),
    )


def _names(found: Features) -> list[str]:
    """By the declared column, or the first that tells the houses apart, or else their numbers."""
    columns = found.columns
    if (wanted := declared("columns", "name")) is not None:
        keys = [_column(found, wanted, columns={"name": columns[-1]})]
    else:
        likely = [
            columns[at] for pattern in ("name", _NAME) for at in find_columns(columns, pattern)
        ]
        distinct = ({each.get(key, "") for each in found.attributes} - {""} for key in likely)
        keys = [
            key
            for key, values in zip(likely, distinct, strict=True)
            if len(values) == len(found.shapes)
        ]
    if keys:
        spell_out("columns", keys[0], "name")
    numbers = [each["feature"] for each in found.attributes]
    names = [printable(each.get([*keys, "feature"][0], ""))[:60] for each in found.attributes]
    repeats = Counter(names)
    return [
        name if name and repeats[name] == 1 else f"{name} #{number}".strip()
        for name, number in zip(names, numbers, strict=True)
    ]


def _limits(found: Features, limit: float | str, decimal: str | None) -> list[float]:
    if not isinstance(limit, str):
        if unused := [found.columns[at] for at in find_columns(found.columns, _LIMIT)]:
            note(f"its column {unused[0]!r} is not used. For that, declare limit = {unused[0]!r}")
        return [limit] * len(found.shapes)
    key, limits = _column(found, limit, limit=found.columns[-1]), []
    for each in found.attributes:
        cell = each.get(key, "").lower().partition("db")[0].strip()
        try:
            limits.append(parse_number(cell, decimal or ("," if "," in cell else ".")))
        except ValueError:
            raise ValueError(
                f"house {each['feature']} has no limit: its {key!r} is {each.get(key, '')!r}. "
                "Fill that in, or leave the house out with where."
            ) from None
    return limits


def _column(found: Features, wanted: Any, **example: Any) -> str:
    names = [each for each in found.columns if each != "feature"]
    if len(columns := named_columns(names, wanted)) != 1:
        raise Unsettled(f"it has no one column {wanted!r}, but {listed(names)}.", names, **example)
    return names[columns[0]]


def _ears(shape: Any, is_in_degrees: bool) -> Floats:
    if shape.geom_type == "Point" or not simple_parts(shape):
        return shapely.get_coordinates(shape)
    local = Projection.around(shapely.get_coordinates(shape)) if is_in_degrees else None
    flat = shapely.transform(shape, local.to_metres) if local else shape
    ears = np.unique(shapely.get_coordinates(flat.simplify(0.1).segmentize(_BETWEEN_EARS)), axis=0)
    return local.to_degrees(ears) if local else ears
