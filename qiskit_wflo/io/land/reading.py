"""The public readers of areas, setbacks and layouts, which choose a parser by the file's format."""

from dataclasses import replace
from os import PathLike
from typing import Any, Literal, Unpack

import numpy as np
import shapely

from ..._source import Source
from ...land import Area, Setback
from ...land.area import Shapes
from ...land.crs import system_name
from ...land.points import LayoutFile
from ..shapes.features import Features
from ..shapes.gis import read_shapes
from ..text.context import Meaning, ReadContext, format_list, open_input
from ..text.formats import GEOJSON_SUFFIXES, GIS_SUFFIXES, YAML_SUFFIXES, file_suffix
from ..text.table import report_incomplete_rows
from ..text.units import LENGTH_UNITS, unit_factor
from ..text.yaml_files import get_section
from .areas import area_from_features
from .csv_files import CoordinateOptions, CoordinateTable
from .csv_shapes import has_hole_column, has_outlines, join_rows_to_shapes
from .layouts import layout_from_features
from .setbacks import setback_from_features
from .windio import FARM_TITLE_KEY, windio_area, windio_crs, windio_substations, windio_turbines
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
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ or a windIO site. Any
            other file is read as a table. A layer or a sheet may follow the name, as in
            ``"site.gpkg:lease"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. With it, a table's coordinate columns can be found by their
            values.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``x``, ``y``,
            ``longitude``, ``latitude``, ``hole``, and the ``polygon`` or ``line`` that a row
            belongs to.

    Returns:
        The area. As a boundary, it leaves out the polygons that lie inside others or are labelled
        as excluded. As excluded ground, all of its polygons count.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, or has no polygon.
        OSError: If the file cannot be opened.
    """
    crs = crs and system_name(crs)
    with open_input(path, _QUANTITIES, meaning) as context:
        if file_suffix(context.path) in YAML_SUFFIXES:
            document = read_windio(context)
            boundaries = get_section(document, "boundaries", "site")
            area = windio_area(context, boundaries, windio_crs(context, document, crs))
        else:
            options = CoordinateOptions(crs, geographic, decimal, around)
            features, source = read_features(context, options, "areas")
            declares_holes = source is not None and has_hole_column(source.table)
            area = area_from_features(context, features, has_hole_column=declares_holes)
    return replace(area, source=context.source)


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
    """Read points, lines or polygons from which turbines must keep a distance.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ, or a windIO wind farm
            for its turbines. Any other file is read as a table. A layer or a sheet may follow the
            name, as in ``"site.gpkg:roads"``.
        distance: The distance in metres, or in rotor diameters as in ``"5D"``, or else the name of
            the column that has each row's own distance. That column is in metres, unless its
            header, its cells or ``units`` name another unit.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. With it, a table's coordinate columns can be found by their
            values, and swapped axes are detected.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``x``, ``y``,
            ``longitude``, ``latitude``, ``hole``, and the ``polygon`` or ``line`` that a row
            belongs to. ``units`` also takes ``distance``.

    Returns:
        The setback, to be given to a farm as ``keep_away``. A closed line counts as a polygon.

    Raises:
        ValueError: If the file is malformed or ambiguous, or a row has no position or distance.
        OSError: If the file cannot be opened.
    """
    crs = crs and system_name(crs)
    with open_input(path, f"{_QUANTITIES} distance", meaning) as context:
        if file_suffix(context.path) in YAML_SUFFIXES:
            document = read_windio(context)
            features = windio_turbines(context, document, windio_crs(context, document, crs))
        else:
            options = CoordinateOptions(crs, geographic, decimal, around)
            features, _ = read_features(context, options, "obstacles")
        setback = setback_from_features(context, features, distance, decimal)
    return replace(setback, source=context.source)


def read_layout(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> LayoutFile:
    """Read the positions of turbines, either of a layout to score or of existing turbines.

    Points that are labelled as substations or masts are set apart from the turbines.

    Args:
        path: GeoJSON, a shapefile, which may be zipped, GeoPackage, KML, KMZ, or a windIO wind farm
            or plant. Any other file is read as a table. A layer or a sheet may follow the name, as
            in ``"site.gpkg:turbines"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. With it, a table's coordinate columns can be found by their
            values, and swapped axes are detected.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` are ``x``, ``y``,
            ``longitude``, ``latitude`` and a turbine's ``type``. Existing turbines may also have
            their own ``hub_height``, ``diameter`` and ``sound``, which are read only if their
            columns are declared.

    Returns:
        The turbines' positions, with any types and substations.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, or a turbine has no position.
        OSError: If the file cannot be opened.
    """
    crs = crs and system_name(crs)
    with open_input(path, f"{_QUANTITIES} type hub_height diameter sound", meaning) as context:
        if file_suffix(context.path) in YAML_SUFFIXES:
            document = read_windio(context)
            layout = layout_from_windio(context, document, windio_crs(context, document, crs))
        else:
            layout = _read_points(context, CoordinateOptions(crs, geographic, decimal, around))
    substations = layout.substations and replace(
        layout.substations, source=Source(context.source.file)
    )
    return replace(layout, source=context.source, substations=substations)


def _read_points(context: ReadContext, options: CoordinateOptions) -> LayoutFile:
    """Read a layout from a GIS file or a table."""
    features, source = read_features(context, options, "turbines")
    layout = layout_from_features(context, features, options.decimal)
    if source is None or layout.crs is not None:
        return layout
    _, spare_xy = source.point_features()
    if spare_xy is None or layout.positions is not None:
        return layout
    # Beside its degrees the table has x and y of an unknown system, which are kept too.
    xy_features = Features(shapely.points(spare_xy).tolist(), features.attributes)
    positions = layout_from_features(context, xy_features, options.decimal).positions
    return replace(layout, positions=positions)


def layout_from_windio(
    context: ReadContext, document: dict[str, Any], crs: str | None
) -> LayoutFile:
    """Read the turbines and the substations of a windIO wind farm."""
    substations = windio_substations(context, document, crs)
    turbines = windio_turbines(context, document, crs)
    layout = layout_from_features(context, turbines)
    farms = tuple(turbines.cells(FARM_TITLE_KEY))
    return replace(
        layout,
        farms=farms if any(farms) else None,
        substations=layout_from_features(context, substations) if substations else None,
    )


def read_features(
    context: ReadContext,
    options: CoordinateOptions,
    purpose: Literal["areas", "obstacles", "receptors", "turbines"],
) -> tuple[Features, CoordinateTable | None]:
    """Read the features that ``where`` keeps, from a GIS file or a table.

    ``purpose`` decides how a table's rows are joined to shapes. The table is returned too, if the
    features were made from its coordinate columns and were not then chosen by their numbers.
    """
    # A GIS layer is read as a table if the user has declared attributes as its coordinates.
    has_declared_axes = {"x", "longitude"} & set(context.declared("columns") or ())
    if file_suffix(context.path) in GEOJSON_SUFFIXES + GIS_SUFFIXES and not has_declared_axes:
        return _read_gis_features(context, options, may_lack_geometry=purpose == "areas"), None
    # The table's own columns filter its rows first. Only then can its shapes be numbered.
    where = dict(context.declared("where") or {})
    context.remove_declared("where", "feature")
    source = CoordinateTable.read(context, options, is_area=purpose == "areas")
    if source.has_wkt:
        features, file_crs = source.wkt_features()
        features = features.with_detected_crs(context, file_crs, options.geographic, options.crs)
    elif purpose == "turbines" or (purpose == "receptors" and not has_outlines(source)):
        features, _ = source.point_features()
    else:
        features = join_rows_to_shapes(
            source, are_outlines=purpose == "areas", warns_of_points=purpose != "receptors"
        )
    features = features.numbered()
    kept_numbers = [str(number) for number in np.ravel(where.get("feature", []))]
    if kept_numbers:
        numbers = features.cells("feature")
        kept = [index for index, number in enumerate(numbers) if number in kept_numbers]
        context.count_filtered(len(features.shapes) - len(kept))
        return features.select(kept), None
    return features, None if source.has_wkt else source


def _read_gis_features(
    context: ReadContext, options: CoordinateOptions, *, may_lack_geometry: bool
) -> Features:
    """Read the features that ``where`` keeps, and report those that have no geometry."""
    features, file_crs = read_shapes(context)
    context.register_columns(features.file_columns)
    factor = unit_factor(context, "x", LENGTH_UNITS) or 1
    scaled = shapely.transform(features.shapes, lambda xy: xy * factor).tolist()
    features = replace(features, shapes=scaled).filtered(context)
    is_empty = shapely.is_empty(features.shapes)
    labels = [features.label(index) for index in np.flatnonzero(is_empty).tolist()]
    if labels and may_lack_geometry:
        context.warn(
            "incomplete-rows",
            f"these features have no shape, and were left out: {format_list(labels)}.",
        )
    elif labels:
        report_incomplete_rows(context, f"the feature {labels[0]!r} has no position", labels)
    features = features.select(np.flatnonzero(~is_empty))
    return features.with_detected_crs(context, file_crs, options.geographic, options.crs)
