"""Choosing a reader for a file of areas, setbacks or turbines."""

from dataclasses import replace
from os import PathLike
from typing import Any, Literal, Unpack

import numpy as np
import shapely

from ..._source import Source
from ...land import Area, Setback
from ...land.area import Shapes
from ...land.points import LayoutFile
from ...land.systems import system_name
from ..shapes.features import Features
from ..shapes.gis import read_shapes
from ..text.formats import GEOJSON_TYPES, GIS_TYPES, YAML_TYPES, file_type
from ..text.sources import Meaning, Reading, listed, reading
from ..text.table import skip_or_refuse
from ..text.units import LENGTH, unit_factor
from ..text.yaml_files import part
from .areas import area_of
from .csv_files import Placing, PointsTable
from .layouts import layout_of
from .setbacks import setback_of
from .windio import FARM_OF_EACH, windio_area, windio_substations, windio_system, windio_turbines
from .windio_farms import read_windio

_QUANTITIES = "x y longitude latitude polygon line hole"


def read_area(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> Area:
    """Read a boundary, or excluded or avoided ground: one or more polygons, with any holes.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ, a windIO site, or
            else a table. A layer or a sheet may follow, as in ``"site.gpkg:lease"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        around: The farm's boundary. With it, a table's coordinates can be found by their values.
        **meaning: The keys of :class:`Meaning`. Its columns are ``x``, ``y``, ``longitude``,
            ``latitude`` and ``hole``, and the ``polygon`` or ``line`` that a row belongs to.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    crs = crs and system_name(crs)
    with reading(path, _QUANTITIES, meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read)
            area = windio_area(
                read, part(document, "boundaries", "site"), windio_system(read, document, crs)
            )
        else:
            found, table = read_features(read, Placing(crs, geographic, decimal, around), "areas")
            area = area_of(read, found, are_holes_stated=bool(table and table.states_holes))
    return replace(area, source=read.source)


def read_setback(
    path: str | PathLike[str],
    distance: float | str,
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> Setback:
    """Read points, lines or polygons to keep away from.

    Args:
        path: As for :func:`read_area`, and so are the other options.
        distance: In metres, in rotor diameters as in ``"5D"``, or else the name of the column that
            has each row's. Its unit is that of ``distance`` in ``units``, or else the header's.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a row has no position or distance.
    """
    crs = crs and system_name(crs)
    with reading(path, f"{_QUANTITIES} distance", meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read)
            found = windio_turbines(read, document, windio_system(read, document, crs))
        else:
            found, _ = read_features(read, Placing(crs, geographic, decimal, around), "obstacles")
        setback = setback_of(read, found, distance, decimal)
    return replace(setback, source=read.source)


def read_layout(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> LayoutFile:
    """Read turbine positions, apart from any substations and masts, from points or a windIO farm.

    The options and errors are as for :func:`read_area`. A column ``type`` gives their types.
    For existing turbines, declare any columns of their own ``hub_height``, ``diameter`` and
    ``sound``.
    """
    crs = crs and system_name(crs)
    with reading(path, f"{_QUANTITIES} type hub_height diameter sound", meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read)
            layout = windio_layout_file(read, document, windio_system(read, document, crs))
        else:
            found, table = read_features(
                read, Placing(crs, geographic, decimal, around), "turbines"
            )
            layout = layout_of(read, found, decimal)
            metres = table.points()[1] if table and layout.crs is None else None
            if metres is not None and layout.positions is None:
                flat = Features(shapely.points(metres).tolist(), found.attributes)
                layout = replace(layout, positions=layout_of(read, flat, decimal).positions)
    substations = layout.substations and replace(
        layout.substations, source=Source(read.source.file)
    )
    return replace(layout, source=read.source, substations=substations)


def windio_layout_file(read: Reading, document: dict[str, Any], crs: str | None) -> LayoutFile:
    """A wind farm's turbines and substations."""
    substations = windio_substations(read, document, crs)
    layout = layout_of(read, turbines := windio_turbines(read, document, crs))
    farms = tuple(each.get(FARM_OF_EACH, "") for each in turbines.attributes)
    return replace(
        layout,
        farms=farms if any(farms) else None,
        substations=layout_of(read, substations) if substations else None,
    )


def read_features(
    read: Reading, placing: Placing, kind: Literal["areas", "obstacles", "houses", "turbines"]
) -> tuple[Features, PointsTable | None]:
    """Read the shapes that ``where`` keeps. The ``kind`` says how a table's rows join to shapes."""
    has_own_axes = {"x", "longitude"} & set(read.declared("columns") or ())
    if file_type(read.path) in GEOJSON_TYPES + GIS_TYPES and not has_own_axes:
        features, own = read_shapes(read)
        read.has_columns(features.own_columns)
        unit = unit_factor(read, "x", LENGTH) or 1
        scaled = shapely.transform(features.shapes, lambda at: at * unit).tolist()
        features = _placed(read, replace(features, shapes=scaled).filtered(read), kind == "areas")
        return features.in_system(read, own, placing.geographic, placing.crs), None
    # A table's own columns choose among its rows, and only then can its shapes be numbered.
    where = dict(read.declared("where") or {})
    read.withdraw("where", "feature")
    table = PointsTable.read(read, placing, has_titles=kind == "areas")
    if table.has_wkt:
        features, own = table.wkt()
        features = features.in_system(read, own, placing.geographic, placing.crs)
    elif kind == "turbines" or (kind == "houses" and not table.has_outlines):
        features = table.points()[0]
    else:
        features = table.shapes(are_outlines=kind == "areas", advises=kind != "houses")
    features = features.numbered()
    if numbers := [str(each) for each in np.ravel(where.get("feature", []))]:
        kept = [at for at, each in enumerate(features.attributes) if each["feature"] in numbers]
        read.count_filtered(len(features.shapes) - len(kept))
        return features.some(kept), None
    return features, None if table.has_wkt else table


def _placed(read: Reading, features: Features, may_skip: bool) -> Features:
    """Keep the features that have a geometry, and account for the others."""
    is_empty = shapely.is_empty(features.shapes)
    labels = [features.label(row) for row in np.flatnonzero(is_empty).tolist()]
    if labels and may_skip:
        read.note(
            "incomplete-rows", f"these features have no shape, and were left out: {listed(labels)}."
        )
    elif labels:
        skip_or_refuse(read, f"the feature {labels[0]!r} has no position", labels)
    return features.some(np.flatnonzero(~is_empty))
