"""Choosing a reader for a file of areas, setbacks or turbines."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import shapely

from ..._source import Source
from ...land import Area, Setback
from ...land.points import LayoutFile
from ...land.systems import system_name
from ..shapes.features import Features
from ..shapes.gis import read_shapes
from ..text.formats import GEOJSON_TYPES, GIS_TYPES, YAML_TYPES, file_type
from ..text.sources import Meaning, declared, reading, withdraw
from ..text.units import LENGTH, unit_factor
from ..text.yaml_files import part
from .areas import area_of, obstacles_of
from .csv_files import PointsTable
from .layouts import layout_of
from .windio import FARM_OF_EACH, windio_area, windio_substations, windio_system, windio_turbines
from .windio_farms import read_windio

_QUANTITIES = "x y longitude latitude polygon line hole"


def read_area(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> Area:
    """Read a boundary, or excluded or avoided ground: one or more polygons, with any holes.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ, a windIO site, or
            else a table. A layer or a sheet may follow, as in ``"site.gpkg:lease"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        **meaning: The keys of :class:`Meaning`. Its columns are ``x``, ``y``, ``longitude``,
            ``latitude`` and ``hole``, and the ``polygon`` or ``line`` that a row belongs to.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    crs = crs and system_name(crs)
    with reading(path, _QUANTITIES, meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read.path)
            area = windio_area(part(document, "boundaries", "site"), windio_system(document, crs))
        else:
            found, table = read_features(read.path, crs, geographic, decimal, are_outlines=True)
            area = area_of(found, are_holes_stated=bool(table and table.states_holes))
    return replace(area, source=read.source)


def read_setback(
    path: str | PathLike[str],
    distance: float | str,
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> Setback:
    """Read points, lines or polygons to keep away from, by metres or as in ``"5D"``.

    The options and errors are as for :func:`read_area`.
    """
    crs = crs and system_name(crs)
    with reading(path, _QUANTITIES, meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read.path)
            found = windio_turbines(document, windio_system(document, crs))
        else:
            found, _ = read_features(read.path, crs, geographic, decimal, are_outlines=False)
        setback = Setback(obstacles_of(found), distance, geographic=found.geographic, crs=found.crs)
    return replace(setback, source=read.source)


def read_layout(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> LayoutFile:
    """Read turbine positions, apart from any substations and masts, from points or a windIO farm.

    The options and errors are as for :func:`read_area`. A column ``type`` gives their types.
    """
    crs = crs and system_name(crs)
    with reading(path, f"{_QUANTITIES} type", meaning) as read:
        if file_type(read.path) in YAML_TYPES:
            document = read_windio(read.path)
            layout = windio_layout_file(document, windio_system(document, crs))
        else:
            found, table = read_features(read.path, crs, geographic, decimal, are_outlines=None)
            layout = layout_of(found)
            metres = table.points()[1] if table and layout.crs is None else None
            if metres is not None and layout.positions is None:
                flat = Features(shapely.points(metres).tolist(), found.attributes)
                layout = replace(layout, positions=layout_of(flat).positions)
    substations = layout.substations and replace(
        layout.substations, source=Source(read.source.file)
    )
    return replace(layout, source=read.source, substations=substations)


def windio_layout_file(document: dict[str, Any], crs: str | None) -> LayoutFile:
    """A wind farm's turbines and substations."""
    substations = windio_substations(document, crs)
    layout = layout_of(turbines := windio_turbines(document, crs))
    farms = tuple(each.get(FARM_OF_EACH, "") for each in turbines.attributes)
    return replace(
        layout,
        farms=farms if any(farms) else None,
        substations=layout_of(substations) if substations else None,
    )


def read_features(
    path: Path,
    crs: str | None,
    geographic: bool | None,
    decimal: str | None,
    *,
    are_outlines: bool | None,
) -> tuple[Features, PointsTable | None]:
    """What ``where`` keeps. A table's rows are joined to shapes unless ``are_outlines`` is None."""
    has_own_axes = {"x", "longitude"} & set(declared("columns") or ())
    if file_type(path) in GEOJSON_TYPES + GIS_TYPES and not has_own_axes:
        features, own = read_shapes(path)
        scaled = shapely.transform(features.shapes, lambda at: at * (unit_factor("x", LENGTH) or 1))
        return replace(features, shapes=scaled.tolist()).filtered().in_system(
            own, geographic, crs
        ), None
    # A table's own columns choose among its rows, and only then can its shapes be numbered.
    where = dict(declared("where") or {})
    withdraw("where", "feature")
    table = PointsTable.read(path, crs, geographic, decimal)
    if table.has_wkt:
        features, own = table.wkt()
        features = features.in_system(own, geographic, crs)
    else:
        features = (
            table.points()[0] if are_outlines is None else table.shapes(are_outlines=are_outlines)
        )
    features = features.numbered()
    if numbers := [str(each) for each in np.ravel(where.get("feature", []))]:
        return features.some(
            at for at, each in enumerate(features.attributes) if each["feature"] in numbers
        ), None
    return features, None if table.has_wkt else table
