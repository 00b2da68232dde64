"""The ground that a farm may use, with every area brought to one map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .._arrays import Bools, Floats
from .._source import Source, Unsettled
from .area import Area, Setback, Shapes
from .contours import coarsened
from .points import FURTHEST_FROM_FARM, far_from_the_farm, fitting_system
from .projection import Projection
from .systems import WGS84, system_title, transformed

# Our turbines keep this far inside, so that they stay legal through rounding and projection.
CLEARANCE = 0.01
# Others' turbines may be this far outside: published layouts and boundaries are rounded.
_TOLERANCE = 0.1
_WIDEST_FARM = 1e6
# An edge that is straight in degrees bends on the map, so it is cut into pieces of about 100 m.
_EDGE_DEGREES, _EDGE_METRES = 0.001, 100
# A setback's circle is a polygon with this many sides in each quarter, drawn round the circle.
_QUARTER = 16
_MOST_WIDENINGS = 8
# Of a country's worth of exclusions, only what lies within this many metres is kept.
_SURROUNDINGS = 5000
# A line whose ends are further apart than this share of its length is no outline.
_WIDEST_GAP = 0.55
_MOST_GAP_CORNERS = 1500
# Two shapes are the same if they differ by less than this share of their area.
_SAME = 1e-3
# Any other kind of zone is the name of a rule.
_OWN_KINDS = "excluded", "avoided", "setback", "no data"


class NoGround(ValueError):
    """No turbine may stand anywhere on the ``land``."""

    def __init__(self, land: "Land") -> None:
        kinds = [f"the {zone.kind} rule" for zone in land.zones if zone.kind not in _OWN_KINDS]
        what = " and ".join(["The excluded areas", *dict.fromkeys(kinds)])
        super().__init__(f"{what} cover everything inside the boundary.")
        self.land = land


@dataclass(frozen=True, eq=False)
class Zone:
    """One exclusion, setback, avoided area or gap in the data, on the map.

    Attributes:
        features: What a setback keeps away from: a geometry for each of its distances in metres.
    """

    kind: str
    region: Any
    source: Source
    features: tuple[tuple[Any, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Land:
    """Shapely geometries in metres. ``excluded``, with setbacks and gaps, may be empty."""

    boundary: Any
    excluded: Any
    avoided: Any
    projection: Projection | None
    zones: tuple[Zone, ...]
    source: Source

    @classmethod
    def of(
        cls,
        boundary: Area,
        excluded: Sequence[Area] = (),
        avoided: Sequence[Area] = (),
        setbacks: Sequence[Setback] = (),
    ) -> "Land":
        """Put all the areas on one map. The setbacks' distances are in metres.

        Raises:
            ValueError: If they cannot be told to be on one, or the boundary is huge.
        """
        others = [*excluded, *avoided, *setbacks]
        boundary = _with_system(boundary, others)
        projection = None
        if boundary.system is not None:
            corners = shapely.get_coordinates(boundary.geometry)
            projection = Projection.of(corners, boundary.system, boundary.crs)
        outline = _on_map(boundary.geometry, boundary.system, projection, None)
        if not np.ptp(shapely.get_coordinates(outline), axis=0).max() <= _WIDEST_FARM:
            raise ValueError("The boundary is over 1000 km wide. Check its coordinates.")
        drawn = shapely.get_parts(boundary.marked or boundary.geometry) if others else []
        parcels = [_on_map(each, boundary.system, projection, None) for each in drawn]
        parcels = [each for each in parcels if each.intersection(outline).area > 0.01 * each.area]
        source = boundary.source
        if choice := source.facts.get("as_boundary"):
            source = source.warned("boundary-parts", choice)
        kinds = (
            ["excluded"] * len(excluded) + ["avoided"] * len(avoided) + ["setback"] * len(setbacks)
        )
        zones = tuple(
            _zone(kind, _with_system(each, [boundary]), outline, parcels, projection)
            for kind, each in zip(kinds, others, strict=True)
        )
        barred = _union([zone.region for zone in zones if zone.kind != "avoided"])
        unwanted = _union([zone.region for zone in zones if zone.kind == "avoided"])
        return cls(outline, barred, unwanted, projection, zones, source)

    def without_gaps(self, coverage: Any, what: str, source: Source) -> "Land":
        """The land, less the ground that lies outside the ``coverage`` of some data.

        Raises:
            ValueError: If that leaves none.
        """
        ground = self.boundary.difference(self.excluded)
        gaps = ground.difference(coverage.buffer(CLEARANCE / 10, join_style="mitre"))
        if gaps.area <= 1e-7 * ground.area:
            return self
        if gaps.area > 0.9999 * ground.area:
            raise ValueError(
                f"{source.file or 'The input'} has no {what} inside the boundary. Check that both "
                "are of one place, and their coordinate systems (--crs)."
            )
        source = source.warned(
            "data-gaps",
            f"it has no {what} for {gaps.area / 1e6:.3g} km², {gaps.area / ground.area:.1%} of the "
            "usable ground, where no turbine is placed.",
        )
        gaps = coarsened(gaps.buffer(_TOLERANCE, join_style="mitre"), _MOST_GAP_CORNERS)
        return self.without(Zone("no data", gaps, source))

    def without(self, zone: Zone) -> "Land":
        """The land, less some more ground."""
        if zone.region.is_empty:
            return self
        excluded = _union([self.excluded, zone.region])
        return replace(self, zones=(*self.zones, zone), excluded=excluded)

    def region_of(self, kind: str) -> Any:
        """All the zones of one kind."""
        return _union([zone.region for zone in self.zones if zone.kind == kind])

    def ruled_out(self) -> dict[str, Any]:
        """The ground that rules bar, by their names."""
        kinds = (zone.kind for zone in self.zones if zone.kind not in _OWN_KINDS)
        return {kind: self.region_of(kind) for kind in kinds}

    def barred_to_cables(self) -> Any:
        """The excluded ground, and the boundary's holes. Setbacks hold for turbines only."""
        outlines = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(self.boundary)))
        holes = shapely.union_all(outlines).difference(self.boundary)
        return _union([self.region_of("excluded"), holes])

    def usable(self) -> Any:
        """Where our own turbines may stand."""
        region = self.boundary.difference(self.excluded).buffer(-CLEARANCE, join_style="mitre")
        if region.is_empty:
            raise NoGround(self)
        return region

    def usable_without_rules(self) -> Any:
        """Where turbines could stand if no rule barred any ground."""
        zones = [zone for zone in self.zones if zone.kind in _OWN_KINDS and zone.kind != "avoided"]
        return self.boundary.difference(_union([zone.region for zone in zones]))

    def distance_outside(self, positions: Floats) -> Floats:
        """How far each position is beyond the boundary, or 0 if it is inside."""
        distance = shapely.distance(self.boundary, shapely.points(positions))
        return np.where(distance > _TOLERANCE, distance, 0.0)

    def exclusions_at(self, positions: Floats) -> dict[int, str]:
        """For each position that is excluded, the reason, to follow the words "turbine 3"."""
        inside = shapely.contains_xy(self.region_of("excluded").buffer(-_TOLERANCE), *positions.T)
        reasons = dict.fromkeys(np.flatnonzero(inside).tolist(), "stands on excluded ground")
        for zone in self.zones:
            for features, distance in zone.features:
                apart = shapely.distance(features, shapely.points(positions))
                what = zone.source.file or "what it must keep away from"
                for row in np.flatnonzero(apart < max(distance - _TOLERANCE, 1e-9)).tolist():
                    reasons[row] = f"is {apart[row]:.0f} m from {what}, less than {distance:g} m"
        return dict(sorted(reasons.items()))

    def is_avoided(self, positions: Floats) -> Bools:
        """Whether each position is inside an avoided area."""
        return shapely.contains_xy(self.avoided, *positions.T)


def _with_system(shapes: Any, others: Sequence[Shapes]) -> Any:
    """Plain metres are taken to be in the one projected system that the others name."""
    if shapes.system is not None or all(each.system is None for each in others):
        return shapes
    named = {each.crs for each in others if each.crs is not None}
    if len(named) != 1:
        placed = next(each for each in others if each.system is not None)
        place = transformed(shapely.get_coordinates(placed.geometry)[:1], str(placed.system), WGS84)
        advice = fitting_system(shapely.get_coordinates(shapes.geometry), *place[0])
        raise Unsettled(
            f"{shapes.source.file or 'An area'} is in metres, but names no coordinate system, so "
            "it cannot be put on one map with the others. Name it with crs= (--crs).",
            **advice,
        )
    (crs,) = named
    message = (
        f"it names no coordinate system, and is taken to be in {system_title(crs)}, like the rest. "
        "If it is not, give crs= (--crs)."
    )
    return replace(shapes, crs=crs, source=shapes.source.warned("assumed-system", message))


def _zone(
    kind: str, shapes: Any, outline: Any, parcels: list[Any], projection: Projection | None
) -> Zone:
    source = shapes.source
    distances = np.array(shapes.distances if kind == "setback" else [0], float)
    window = outline.envelope.buffer(_SURROUNDINGS + distances.max(), join_style="mitre")
    region = _on_map(shapes.geometry, shapes.system, projection, window)
    features = []
    if kind == "setback":
        if source.paths:
            _refuse_if_far(shapes, outline, projection, distances.max())
        for distance in np.unique(distances).tolist():
            if len(distances) > 1:
                parts = shapely.get_parts(shapes.geometry)[distances == distance]
                region = _on_map(
                    shapely.geometrycollections(parts), shapes.system, projection, window
                )
            features.append((region, distance))
        regions = [_buffered(*each) for each in features]
        region = regions[0] if len(regions) == 1 else _union(regions)
    elif source.facts.get("widest_gap", 0) > _WIDEST_GAP:
        raise ValueError(
            f"{source.file} holds an open line, which encloses no ground. For a corridor along "
            f"it, use keep_away= (--keep-away {source.file}=100). If it is an outline, close it."
        )
    elif shapes.marked is not None:
        every = shapely.union_all([shapes.geometry, *shapely.get_parts(shapes.marked)])
        region = _on_map(every, shapes.system, projection, window)
        if outline.difference(region).area < _SAME * outline.area:
            pieces = [
                _on_map(each, shapes.system, projection, window)
                for each in shapely.get_parts(shapes.marked)
            ]
            if rest := _without_the_boundary(pieces, parcels):
                region = _union(rest)
                source = source.warned(
                    "boundary-in-exclusion",
                    "it holds the boundary itself, and all else in it counts.",
                )
    if not region.intersects(outline):
        source = source.warned(
            "untouched-boundary", _missed(kind, shapes, outline, projection, window)
        )
    return Zone(kind, region, source, tuple(features))


def _buffered(features: Any, distance: float) -> Any:
    """Return a polygon that holds all the ground within ``distance`` of the features."""
    reach = max(distance / math.cos(math.pi / (4 * _QUARTER)), CLEARANCE)
    region = features.buffer(reach, quad_segs=_QUARTER)
    # GEOS cuts the outside of a slight bend with one long chord, and simplifies the features first.
    for _ in range(_MOST_WIDENINGS):
        shortfall = distance - shapely.distance(region.boundary, features)
        if region.is_empty or shortfall <= CLEARANCE / 2:
            break
        reach += shortfall + CLEARANCE
        region = features.buffer(reach, quad_segs=_QUARTER)
    return region


def _refuse_if_far(shapes: Any, outline: Any, projection: Projection | None, reach: float) -> None:
    window = outline.envelope.buffer(FURTHEST_FROM_FARM + reach, join_style="mitre")
    if not _on_map(shapes.geometry, shapes.system, projection, window).intersects(window):
        points = shapely.get_coordinates(shapes.geometry)
        if projection is not None and shapes.system is not None:
            points = projection.to_metres(points, shapes.system)
        nearest = np.linalg.norm(points - outline.centroid.coords[0], axis=1).min()
        raise far_from_the_farm("feature", shapes.source, nearest)


def _without_the_boundary(pieces: list[Any], parcels: list[Any]) -> list[Any]:
    """The rest of a file that serves as the boundary too, or nothing if it does not.

    It must have the shape of each of the boundary's parcels, and something more on one of them.
    """
    rest = list(pieces)
    for parcel in parcels:
        apart = shapely.area(shapely.symmetric_difference(rest, parcel))
        if not (is_same := apart < _SAME * parcel.area).any():
            return []
        del rest[int(np.argmax(is_same))]
    return rest if _union(rest).intersection(_union(parcels)).area > 0 else []


def _missed(
    kind: str, shapes: Any, outline: Any, projection: Projection | None, window: Any
) -> str:
    swapped = shapely.transform(shapes.geometry, lambda points: points[:, ::-1])
    remedy = "Check that it is the right file, and its coordinate system (--crs)."
    if _on_map(swapped, shapes.system, projection, window).intersects(outline):
        remedy = "It would with its two coordinates swapped: longitude, or x, must come first."
    what = "the setback" if kind == "setback" else f"the {kind} ground"
    return f"{what} does not touch the boundary, and so changes nothing. {remedy}"


def _on_map(shape: Any, system: str | None, projection: Projection | None, window: Any) -> Any:
    """A geometry in metres. If it has to be projected, only its part within ``window`` is."""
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
        corners = unwrapped(transformed(corners, projection.definition, system))
        if not np.isfinite(corners).all():
            return shapely.Polygon()
        parts = shapely.make_valid(shapely.get_parts(shape), method="structure")
        shape = shapely.union_all(shapely.intersection(parts, shapely.MultiPoint(corners).envelope))
    piece = _EDGE_DEGREES if system == WGS84 else _EDGE_METRES
    shape = shape.segmentize(max(piece, shape.length / 20_000))
    projected = shapely.transform(shape, lambda points: projection.to_metres(points, system))
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise ValueError("An area lies far from the farm. Are longitude and latitude swapped?")
    return shapely.make_valid(projected, method="structure").simplify(CLEARANCE / 4)


def _union(regions: list[Any]) -> Any:
    parts = shapely.get_parts(regions) if regions else []
    polygons = [each for each in parts if each.area > 0]
    return shapely.union_all(polygons) if polygons else shapely.Polygon()
