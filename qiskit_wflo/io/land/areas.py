"""Converting features to an area, which may serve as a boundary or as excluded ground.

Guesses fail safe: a guess may take ground away from a boundary, but may never add any.
"""

import re
from typing import Any

import numpy as np
import shapely

from ..._source import AmbiguousInputError
from ...land import Area
from ..shapes.features import Features, simple_parts
from ..text.context import ReadContext
from ..text.headers import is_filtered_by

# Matches a label such as "Exclusion zone", "no-go" or "Keep out", but not "Exclusivity area".
_EXCLUSION_LABEL = re.compile(
    r"\b(exclu(sions?|ded?)|no.?go|keep.?out|no.?build|restricted|hole)\b", re.I
)
# Rounding may leave this share of a polygon's area outside the polygon that contains it.
_AREA_TOLERANCE = 1e-3


def area_from_features(
    context: ReadContext, features: Features, *, has_hole_column: bool = False
) -> Area:
    """Build an area from polygons, and from lines, which are closed to polygons.

    The area's geometry, which a boundary uses, leaves out the polygons that lie inside others or
    are labelled as excluded. Its ``marked`` geometry, which an exclusion uses, has all of them.
    With ``has_hole_column``, the file has declared its holes, so nested polygons are not holes.
    """
    feature_indices, polygons = _collect_polygons(context, features)
    nested = set() if has_hole_column else _nested_polygons(polygons)
    labelled = {
        index
        for index, feature_index in enumerate(feature_indices)
        if _is_labelled_as_excluded(context, features.attributes[feature_index])
    }
    holes = nested | labelled if len(nested | labelled) < len(polygons) else nested
    parcels = [index for index in range(len(polygons)) if index not in holes]
    outline = shapely.union_all([polygons[index] for index in parcels])
    region = outline
    if holes:
        region = outline.difference(shapely.union_all([polygons[index] for index in holes]))
    if region.area < _AREA_TOLERANCE * outline.area:
        # The inner polygons only subdivide the outline, as blocks subdivide a lease.
        region = outline
        holes = set()
    # The advice becomes a warning only if the area is used as a boundary.
    parcel_features = [feature_indices[index] for index in parcels]
    if holes:
        context.record(
            as_boundary=f"{len(holes)} of its polygons lie inside another or are marked as "
            "excluded, and are no part of the boundary. To choose, declare "
            + features.suggest_where(context, parcel_features)
        )
    elif len(set(parcel_features)) > 1:
        context.record(
            as_boundary=f"its {len(parcels)} parcels are all part of the boundary. To keep one, "
            f"declare {features.suggest_where(context, feature_indices[:1])}"
        )
    features.warn_of_mixed_status(context, include_kinds=True)
    return Area(
        region,
        marked=shapely.GeometryCollection(polygons),
        geographic=features.geographic,
        crs=features.crs,
    )


def _collect_polygons(context: ReadContext, features: Features) -> tuple[list[int], list[Any]]:
    """Return the index of each polygon's feature, and the polygons."""
    feature_indices = []
    polygons = []
    widest_gap = 0.0  # The distance between a line's ends, as a share of its length.
    point_count = 0
    for index, shape in enumerate(features.shapes):
        for part in simple_parts(shape):
            if part.geom_type == "Point":
                point_count += 1
                continue
            if part.geom_type != "Polygon":
                corners = shapely.get_coordinates(part)
                gap = float(np.hypot(*(corners[-1] - corners[0]))) / (part.length or 1)
                widest_gap = max(widest_gap, gap)
            polygons.append(_to_polygon(features, index, part))
            feature_indices.append(index)
    if not polygons:
        raise ValueError(
            "there is no Polygon or LineString. To keep turbines away from points, use keep_away=."
        )
    if point_count:
        context.warn(
            "unused-points",
            f"its points ({point_count}) enclose no ground, and were left out. To keep turbines "
            "away from them, use keep_away=.",
        )
    if widest_gap:
        context.record(widest_gap=widest_gap)
        context.warn(
            "open-line",
            "an open line was closed, and taken as the outline of a polygon. For a corridor "
            "along it, use keep_away=.",
        )
    return feature_indices, polygons


def _to_polygon(features: Features, index: int, part: Any) -> Any:
    """Validate a polygon, or close a line, that is a part of the feature at ``index``."""
    is_line = part.geom_type != "Polygon"
    try:
        return Area(shapely.get_coordinates(part) if is_line else part).geometry
    except ValueError as error:
        label = features.attributes[index].get("from line") or f"shape {index + 1}"
        message = f"{label}: {error}"
        if is_line:
            message += " For a corridor along a line, use keep_away=."
        other_numbers = [other + 1 for other in range(len(features.shapes)) if other != index]
        keys = {"where": {"feature": other_numbers}} if 0 < len(other_numbers) < 30 else {}
        raise AmbiguousInputError(message, **keys) from None


def _nested_polygons(polygon_list: list[Any]) -> set[int]:
    """Return the indices of the polygons that lie inside a larger one."""
    polygons = np.array(polygon_list)
    areas = shapely.area(polygon_list)
    inner, outer = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    is_smaller = areas[inner] < (1 - _AREA_TOLERANCE) * areas[outer]
    inner = inner[is_smaller]
    outer = outer[is_smaller]
    area_outside = shapely.area(shapely.difference(polygons[inner], polygons[outer]))
    return set(inner[area_outside <= _AREA_TOLERANCE * areas[inner]].tolist())


def _is_labelled_as_excluded(context: ReadContext, attributes: dict[str, str]) -> bool:
    """Return whether a short attribute, by which the user does not filter, marks an exclusion."""
    labels = (
        text
        for name, text in attributes.items()
        if not is_filtered_by(context, name) and len(text) < 60
    )
    return any(_EXCLUSION_LABEL.search(label.replace("_", " ")) for label in labels)
