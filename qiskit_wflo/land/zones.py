"""A farm's land: its boundary, exclusions, setbacks and avoided areas, all on one map."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from .._arrays import Bools, Floats
from .._source import AmbiguousInputError, Source
from .area import Area, Setback, Shapes
from .contours import simplify_outward
from .crs import WGS84, system_title, transform_points
from .offsets import CLEARANCE, region_within
from .points import MAX_DISTANCE_FROM_FARM, suggest_utm_zone, too_far_error
from .projection import Projection

# A scored turbine may be this many metres outside, as published layouts and boundaries are rounded.
SCORING_TOLERANCE = 0.1
# A boundary that is wider than this many metres is refused.
_MAX_FARM_WIDTH = 1e6
# An edge that is straight in degrees bends on the map, so it is cut into segments of about 100 m.
_SEGMENT_DEGREES = 0.001
_SEGMENT_METRES = 100
# A file may cover a whole country. Only the part within this many metres of the farm is projected.
_WINDOW_MARGIN = 5000
# A line whose ends are further apart than this fraction of its length is not an outline.
_MAX_OUTLINE_GAP = 0.55
# The outline of the gaps in some data is simplified to this many corners.
_MAX_GAP_CORNERS = 1500
# Two shapes count as equal if they differ by less than this fraction of their area.
_SAME_AREA_TOLERANCE = 1e-3
# A zone of any other kind comes from a rule, and its kind is the rule's name.
_BUILT_IN_KINDS = "excluded", "avoided", "setback", "no data"


class NoUsableGroundError(ValueError):
    """No turbine may stand anywhere inside the boundary. The attribute ``land`` has the zones."""

    def __init__(self, land: "Land") -> None:
        rules = [f"the {zone.kind} rule" for zone in land.zones if zone.kind not in _BUILT_IN_KINDS]
        if land.rotor_inside:
            rules.append("the room for the blades")
        if land.tolerance:
            rules.append("the tolerance")
        causes = " and ".join(["The excluded areas", *dict.fromkeys(rules)])
        super().__init__(f"{causes} cover everything inside the boundary.")
        self.land = land


@dataclass(frozen=True, eq=False)
class Zone:
    """One exclusion, setback, avoided area or gap in the data, on the farm's map.

    Attributes:
        kind: ``"excluded"``, ``"avoided"``, ``"setback"``, ``"no data"`` or the name of a rule.
        region: The shapely region that the zone covers.
        source: The file that the zone came from, with its warnings.
        features: For a setback, pairs of a geometry and the distance to keep from it in metres.
    """

    kind: str
    region: Any
    source: Source
    features: tuple[tuple[Any, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Land:
    """The land of a farm, as shapely geometries in metres on its map.

    Attributes:
        boundary: The region inside the farm's boundary.
        excluded: The union of all zones in which no turbine may stand. It may be empty.
        avoided: The union of the avoided areas. It may be empty.
        projection: The map, or ``None`` if the coordinate system is unknown.
        zones: The individual zones.
        source: The file that the boundary came from, with its warnings.
        tolerance: The metres that a new turbine keeps from every edge, in case it is built off.
        rotor_inside: Whether the blades too must stay inside the boundary and out of exclusions.
        smallest_rotor: The smallest rotor diameter on offer, in metres.
    """

    boundary: Any
    excluded: Any
    avoided: Any
    projection: Projection | None
    zones: tuple[Zone, ...]
    source: Source
    tolerance: float = 0.0
    rotor_inside: bool = False
    smallest_rotor: float = 0.0
    _ground_by_margin: dict[float, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        boundary: Area,
        excluded: Sequence[Area] = (),
        avoided: Sequence[Area] = (),
        setbacks: Sequence[Setback] = (),
    ) -> "Land":
        """Convert all the areas to one map. The distances of the setbacks must be in metres.

        Raises:
            ValueError: If the coordinate systems cannot be reconciled, or the boundary is huge.
        """
        others = [*excluded, *avoided, *setbacks]
        boundary = _with_system(boundary, others)
        projection = None
        if boundary.system is not None:
            corners = shapely.get_coordinates(boundary.geometry)
            projection = Projection.of(corners, boundary.system, boundary.crs)
        outline = _on_map(boundary.geometry, boundary.system, projection, None)
        if not np.ptp(shapely.get_coordinates(outline), axis=0).max() <= _MAX_FARM_WIDTH:
            raise ValueError("The boundary is over 1000 km wide. Check its coordinates.")
        # One file may hold both the boundary and exclusions. `marked` has all of its polygons, and
        # a zone that repeats one of the boundary's parcels is then not taken as an exclusion.
        polygons = shapely.get_parts(boundary.marked or boundary.geometry) if others else []
        parcels = []
        for polygon in polygons:
            parcel = _on_map(polygon, boundary.system, projection, None)
            if parcel.intersection(outline).area > 0.01 * parcel.area:
                parcels.append(parcel)
        source = boundary.source
        # The reader left this warning, which applies only if its area is used as a boundary.
        parts_warning = source.facts.get("as_boundary")
        if parts_warning:
            source = source.with_warning("boundary-parts", parts_warning)
        kinds = (
            ["excluded"] * len(excluded) + ["avoided"] * len(avoided) + ["setback"] * len(setbacks)
        )
        zones = tuple(
            _zone(kind, _with_system(shapes, [boundary]), outline, parcels, projection)
            for kind, shapes in zip(kinds, others, strict=True)
        )
        forbidden = _union([zone.region for zone in zones if zone.kind != "avoided"])
        avoided_region = _union([zone.region for zone in zones if zone.kind == "avoided"])
        return cls(outline, forbidden, avoided_region, projection, zones, source)

    def without_gaps(self, coverage: Any, quantity: str, source: Source) -> "Land":
        """Return the land with the ground outside the region ``coverage`` excluded.

        ``quantity`` names the data in messages, such as ``"wind"`` or ``"depth"``.

        Raises:
            ValueError: If no ground has data.
        """
        ground = self.boundary.difference(self.excluded)
        gaps = ground.difference(coverage.buffer(CLEARANCE / 10, join_style="mitre"))
        if gaps.area <= 1e-7 * ground.area:
            return self
        if gaps.area > 0.9999 * ground.area:
            raise ValueError(
                f"{source.file or 'The input'} has no {quantity} inside the boundary. Check that "
                "both describe the same place, and check their coordinate systems with crs=."
            )
        source = source.with_warning(
            "data-gaps",
            f"it has no {quantity} for {gaps.area / 1e6:.3g} km², {gaps.area / ground.area:.1%} "
            "of the usable ground, where no turbine is placed.",
        )
        gaps = simplify_outward(
            gaps.buffer(SCORING_TOLERANCE, join_style="mitre"), _MAX_GAP_CORNERS
        )
        return self.without(Zone("no data", gaps, source))

    def without(self, zone: Zone) -> "Land":
        """Return the land with one more zone excluded."""
        if zone.region.is_empty:
            return self
        excluded = _union([self.excluded, zone.region])
        return replace(self, zones=(*self.zones, zone), excluded=excluded)

    def region_of(self, kind: str) -> Any:
        """Return the union of all the zones of one kind."""
        return _union([zone.region for zone in self.zones if zone.kind == kind])

    def forbidden_by_rule(self) -> dict[str, Any]:
        """Return the region that each rule forbids, by the rule's name."""
        kinds = (zone.kind for zone in self.zones if zone.kind not in _BUILT_IN_KINDS)
        return {kind: self.region_of(kind) for kind in kinds}

    def barred_to_cables(self) -> Any:
        """Return the exclusions and the boundary's holes. Setbacks do not apply to cables."""
        outlines = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(self.boundary)))
        holes = shapely.union_all(outlines).difference(self.boundary)
        return _union([self.region_of("excluded"), holes])

    def usable(self) -> Any:
        """Return the region where new turbines may stand, or raise ``NoUsableGroundError``."""
        region = self.ground_for(self.smallest_rotor)
        if region.is_empty:
            raise NoUsableGroundError(self)
        return region

    def ground_for(self, diameter: float) -> Any:
        """Return the region where a new turbine with this rotor may stand. It may be empty."""
        margin = self.tolerance + self.rotor_inside * diameter / 2
        if margin not in self._ground_by_margin:
            region = self.boundary.difference(self.excluded)
            if margin:
                edges = [self.boundary.boundary, self.region_of("excluded").boundary]
                region = region.difference(region_within(shapely.union_all(edges), margin))
            if self.tolerance:
                # Of the other zones, only setbacks need it: a rule's zone already includes it.
                region = region.difference(region_within(self.region_of("setback"), self.tolerance))
            self._ground_by_margin[margin] = region.buffer(-CLEARANCE, join_style="mitre")
        return self._ground_by_margin[margin]

    def distances_to_edges(self, positions: Floats) -> dict[str, Floats]:
        """Return the metres from each position to the ``"boundary"`` and to ``"excluded"`` ground.

        A position outside the boundary, or on excluded ground, is 0 m from it. The distance is NaN
        if there is no excluded ground.
        """
        points = shapely.points(positions)
        is_inside = shapely.intersects(self.boundary, points)
        return {
            "boundary": is_inside * shapely.distance(self.boundary.boundary, points),
            "excluded": shapely.distance(self.region_of("excluded"), points),
        }

    def too_near_edges(self, positions: Floats, diameters: Floats) -> dict[str, dict[int, str]]:
        """Find the turbines that lack the room for their blades or for the tolerance.

        Returns:
            For ``"boundary"`` and for ``"excluded"``, the reason of each such turbine by its index.
        """
        margins = self.tolerance + self.rotor_inside * diameters / 2
        if not margins.any():
            return {}
        needs = ["its blades"] if self.rotor_inside else []
        if self.tolerance:
            needs.append(f"the tolerance of {self.tolerance:g} m")
        reasons: dict[str, dict[int, str]] = {}
        for kind, distances in self.distances_to_edges(positions).items():
            edge = "the boundary" if kind == "boundary" else "excluded ground"
            reasons[kind] = {
                row: f"is {distances[row]:.1f} m from {edge}, and needs {margins[row]:g} m for "
                + " and ".join(needs)
                for row in np.flatnonzero(distances < margins - SCORING_TOLERANCE).tolist()
            }
        return reasons

    def usable_without_rules(self) -> Any:
        """Return the region in which turbines could stand if no rule forbade any ground."""
        zones = [
            zone for zone in self.zones if zone.kind in _BUILT_IN_KINDS and zone.kind != "avoided"
        ]
        return self.boundary.difference(_union([zone.region for zone in zones]))

    def distance_outside(self, positions: Floats) -> Floats:
        """Return how many metres each position is outside the boundary, or 0 within tolerance."""
        distance = shapely.distance(self.boundary, shapely.points(positions))
        return np.where(distance > SCORING_TOLERANCE, distance, 0.0)

    def exclusions_at(self, positions: Floats) -> dict[int, str]:
        """Return why each excluded position is illegal, by its index.

        A reason completes a sentence that starts with the turbine, as in "turbine 3 stands on...".
        """
        inside = shapely.contains_xy(
            self.region_of("excluded").buffer(-SCORING_TOLERANCE), *positions.T
        )
        reasons = dict.fromkeys(np.flatnonzero(inside).tolist(), "stands on excluded ground")
        for zone in self.zones:
            for features, distance in zone.features:
                distances = shapely.distance(features, shapely.points(positions))
                feature_name = zone.source.file or "what it must keep away from"
                is_too_close = distances < max(distance + self.tolerance - SCORING_TOLERANCE, 1e-9)
                for row in np.flatnonzero(is_too_close).tolist():
                    reasons[row] = (
                        f"is {distances[row]:.0f} m from {feature_name}, less than {distance:g} m"
                    )
                    if self.tolerance:
                        reasons[row] += f" and the tolerance of {self.tolerance:g} m"
        return dict(sorted(reasons.items()))

    def is_avoided(self, positions: Floats) -> Bools:
        """Return whether each position is inside an avoided area."""
        return shapely.contains_xy(self.avoided, *positions.T)


def _with_system(shapes: Any, others: Sequence[Shapes]) -> Any:
    """Give shapes in plain metres the one projected coordinate system that the others name."""
    if shapes.system is not None or all(other.system is None for other in others):
        return shapes
    systems = {other.crs for other in others if other.crs is not None}
    if len(systems) != 1:
        located = next(other for other in others if other.system is not None)
        location = transform_points(
            shapely.get_coordinates(located.geometry)[:1], str(located.system), WGS84
        )
        advice = suggest_utm_zone(shapely.get_coordinates(shapes.geometry), *location[0])
        raise AmbiguousInputError(
            f"{shapes.source.file or 'An area'} is in metres, but names no coordinate system, so "
            "it cannot be put on one map with the others. Name it with crs=.",
            **advice,
        )
    (crs,) = systems
    message = (
        f"it names no coordinate system, and is taken to be in {system_title(crs)}, like the rest. "
        "If it is not, give crs=."
    )
    return replace(shapes, crs=crs, source=shapes.source.with_warning("assumed-system", message))


def _zone(
    kind: str, shapes: Any, outline: Any, parcels: list[Any], projection: Projection | None
) -> Zone:
    """Convert an area or a setback to a zone on the map, given the boundary and its parcels."""
    source = shapes.source
    distances = np.array(shapes.distances if kind == "setback" else [0], float)
    window = outline.envelope.buffer(_WINDOW_MARGIN + distances.max(), join_style="mitre")

    def to_map(geometry: Any) -> Any:
        return _on_map(geometry, shapes.system, projection, window)

    region = to_map(shapes.geometry)
    features = []
    if kind == "setback":
        if source.paths:
            _check_near_farm(shapes, outline, projection, distances.max())
        for distance in np.unique(distances).tolist():
            if len(distances) > 1:
                parts = shapely.get_parts(shapes.geometry)[distances == distance]
                region = to_map(shapely.geometrycollections(parts))
            features.append((region, distance))
        regions = [region_within(geometry, distance) for geometry, distance in features]
        region = regions[0] if len(regions) == 1 else _union(regions)
    elif source.facts.get("widest_gap", 0) > _MAX_OUTLINE_GAP:
        raise ValueError(
            f"{source.file} holds an open line, which encloses no ground. For a corridor along "
            "it, use keep_away= with a distance. If it is an outline, close it."
        )
    elif shapes.marked is not None:
        marked_parts = shapely.get_parts(shapes.marked)
        region = to_map(shapely.union_all([shapes.geometry, *marked_parts]))
        covers_boundary = outline.difference(region).area < _SAME_AREA_TOLERANCE * outline.area
        if covers_boundary:
            remaining = _without_the_boundary([to_map(part) for part in marked_parts], parcels)
            if remaining:
                region = _union(remaining)
                source = source.with_warning(
                    "boundary-in-exclusion",
                    "it holds the boundary itself, so only its other polygons count.",
                )
    if not region.intersects(outline):
        message = _untouched_message(kind, shapes, outline, projection, window)
        source = source.with_warning("untouched-boundary", message)
    return Zone(kind, region, source, tuple(features))


def _check_near_farm(
    shapes: Any, outline: Any, projection: Projection | None, distance: float
) -> None:
    window = outline.envelope.buffer(MAX_DISTANCE_FROM_FARM + distance, join_style="mitre")
    if not _on_map(shapes.geometry, shapes.system, projection, window).intersects(window):
        points = shapely.get_coordinates(shapes.geometry)
        if projection is not None and shapes.system is not None:
            points = projection.to_metres(points, shapes.system)
        nearest = np.linalg.norm(points - outline.centroid.coords[0], axis=1).min()
        raise too_far_error("feature", shapes.source, nearest)


def _without_the_boundary(pieces: list[Any], parcels: list[Any]) -> list[Any]:
    """Remove the boundary's parcels from the polygons of a file that also holds the boundary.

    The result is empty unless the file has every parcel, and another polygon that overlaps one.
    """
    remaining = list(pieces)
    for parcel in parcels:
        differences = shapely.area(shapely.symmetric_difference(remaining, parcel))
        is_same = differences < _SAME_AREA_TOLERANCE * parcel.area
        if not is_same.any():
            return []
        del remaining[int(np.argmax(is_same))]
    return remaining if _union(remaining).intersection(_union(parcels)).area > 0 else []


def _untouched_message(
    kind: str, shapes: Any, outline: Any, projection: Projection | None, window: Any
) -> str:
    swapped = shapely.transform(shapes.geometry, lambda points: points[:, ::-1])
    remedy = "Check that it is the right file, and check its coordinate system with crs=."
    if _on_map(swapped, shapes.system, projection, window).intersects(outline):
        remedy = "It would with its two coordinates swapped: longitude, or x, must come first."
    subject = "the setback" if kind == "setback" else f"the {kind} ground"
    return f"{subject} does not touch the boundary, and so changes nothing. {remedy}"


def _on_map(shape: Any, system: str | None, projection: Projection | None, window: Any) -> Any:
    """Convert a geometry to the map. If it must be projected, it is first clipped to ``window``."""
    if projection is None or system is None or system == projection.definition:
        return shape

    def unwrapped(points: Floats) -> Floats:
        if system != WGS84:
            return points
        east = (points[:, 0] - projection.longitude + 180) % 360 - 180
        return np.column_stack([projection.longitude + east, points[:, 1]])

    shape = shapely.transform(shape, unwrapped)
    if window is not None:
        corners = shapely.get_coordinates(window.segmentize(window.length / 64))
        corners = unwrapped(transform_points(corners, projection.definition, system))
        if not np.isfinite(corners).all():
            return shapely.Polygon()
        parts = shapely.make_valid(shapely.get_parts(shape), method="structure")
        shape = shapely.union_all(shapely.intersection(parts, shapely.MultiPoint(corners).envelope))
    segment_length = _SEGMENT_DEGREES if system == WGS84 else _SEGMENT_METRES
    shape = shape.segmentize(max(segment_length, shape.length / 20_000))
    projected = shapely.transform(shape, lambda points: projection.to_metres(points, system))
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise ValueError("An area lies far from the farm. Are longitude and latitude swapped?")
    return shapely.make_valid(projected, method="structure").simplify(CLEARANCE / 4)


def _union(regions: list[Any]) -> Any:
    parts = shapely.get_parts(regions) if regions else []
    polygons = [part for part in parts if part.area > 0]
    return shapely.union_all(polygons) if polygons else shapely.Polygon()
