"""Turbine positions from a file, and the conversion of inputs to a farm's map."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bools, Floats, Ints, points_array
from .._source import AmbiguousInputError, Source
from .crs import WGS84, is_geographic, is_local_map, transform_points
from .projection import Projection
from .surface import Surface

# No turbine is heard or casts a shadow this many metres away, and no setback reaches this far.
# If a whole file lies further from the farm, its coordinates must have been misread.
MAX_DISTANCE_FROM_FARM = 20_000


@dataclass(frozen=True, eq=False)
class LayoutFile:
    """The turbines that were read from a file. It has ``positions``, ``coordinates`` or both.

    Attributes:
        positions: One row of x and y for each turbine in metres, or ``None``.
        coordinates: One row of longitude and latitude for each turbine, or ``None``.
        crs: The projected coordinate system of ``positions``, if it is known.
        source: The name of the file, with the reader's warnings.
        substations: The substations in the file, or ``None`` if it has none.
        others: The points that the reader guessed not to be turbines, or ``None``. In a file of
            existing turbines they cast no wake, but new turbines keep the spacing to them.
        types: The name of each turbine's type, if the file gives it.
        farms: The number and name of each turbine's farm, if the file lists several farms.
        own_values: Values for each turbine under the keys ``hub_height``, ``diameter`` and
            ``sound``, if a column was declared for them. NaN means the value of the turbine's type.
        names: What the file calls each turbine, if a column gives each its own name or number.
        name_column: The heading of that column.
    """

    positions: Floats | None
    coordinates: Floats | None
    crs: str | None = None
    source: Source = field(default_factory=Source, repr=False)
    substations: "LayoutFile | None" = None
    others: "LayoutFile | None" = None
    types: tuple[str, ...] | None = None
    farms: tuple[str, ...] | None = None
    own_values: dict[str, Floats] = field(default_factory=dict, repr=False)
    names: tuple[str, ...] | None = field(default=None, repr=False)
    name_column: str | None = field(default=None, repr=False)

    @property
    def points(self) -> Floats:
        """The ``positions`` if there are any, and otherwise the ``coordinates``.

        After conversion to a farm's map, they are always in metres.
        """
        points = self.coordinates if self.positions is None else self.positions
        return np.asarray(points)

    def some(self, is_kept: Bools | Ints) -> "LayoutFile":
        """Return a copy with only the turbines that a mask or an array of row indices selects."""
        rows = np.arange(len(self.points))[is_kept]

        def kept(texts: tuple[str, ...] | None) -> tuple[str, ...] | None:
            return texts and tuple(texts[row] for row in rows)

        return replace(
            self,
            positions=None if self.positions is None else self.positions[is_kept],
            coordinates=None if self.coordinates is None else self.coordinates[is_kept],
            types=kept(self.types),
            farms=kept(self.farms),
            names=kept(self.names),
            own_values={name: values[is_kept] for name, values in self.own_values.items()},
        )


def too_far_error(noun: str, source: Source, metres: float) -> ValueError:
    """Create the error for an input whose nearest ``noun`` is ``metres`` from the farm."""
    distance = f"{metres / 1000:,.0f} km" if np.isfinite(metres) else "far"
    return ValueError(
        f"The nearest {noun} of {source.file or 'a rule'} is {distance} from the farm. Check its "
        "coordinate system, and that east comes before north. If it is right, leave the file out."
    )


def points_on_map(layout_file: LayoutFile, projection: Projection | None) -> tuple[Floats, Source]:
    """Return a file's points in metres on a farm's map, and its source with any new warnings."""
    metres = layout_file.positions
    degrees = layout_file.coordinates
    source = layout_file.source
    if projection is None:
        if metres is None:
            raise _no_system_error(source)
        if layout_file.crs:
            source = source.with_warning(
                "assumed-system",
                f"the farm names no coordinate system, so y is taken as north. "
                f"Name the farm's system with crs=, such as {layout_file.crs}.",
            )
        return metres, source
    if degrees is not None:
        projected = projection.to_metres(degrees)
        # Prefer the file's own metres, which are exact, if they agree with the map to 1 m.
        if metres is None or abs(projected - metres).max() > 1:
            return projected, source
        return metres, source
    assert metres is not None
    system, source = _assumed_system(projection, source, metres)
    return projection.to_metres(metres, system), source


def array_on_map(points: ArrayLike, projection: Projection | None, name: str) -> Floats:
    """Convert an array of x and y to metres on a farm's map.

    Rows that all fit the range of longitude and latitude are taken as degrees, and any others as
    the user's own coordinate system. ``name`` is the argument's name in an error message.
    """
    rows = points_array(np.atleast_2d(points), name)
    if projection is not None and (np.abs(rows) <= (180, 90)).all():
        rows = projection.to_metres(rows)
    elif projection is not None and projection.input_system is not None:
        rows = projection.to_metres(rows, projection.input_system)
    return points_array(rows, name)


def surface_on_map(
    surface: Surface, source: Source, projection: Projection | None
) -> tuple[Surface, Source]:
    """Return a surface that takes positions on a farm's map, and its source with any new warnings.

    Without a projection, the farm is assumed to be in the coordinate system of the surface.
    """
    if projection is None:
        is_in_degrees = surface.crs and (is_geographic(surface.crs) or is_local_map(surface.crs))
        if is_in_degrees and surface.map_system is None:
            raise _no_system_error(source)
        return surface, source
    if surface.crs is None:
        system, source = _assumed_system(projection, source, surface.sample_data_points(1000))
        surface = replace(surface, crs=system)
    return surface.for_map(projection.definition), source


def _assumed_system(projection: Projection, source: Source, metres: Floats) -> tuple[str, Source]:
    """Assume that an input with no coordinate system is in the farm's, and warn about it."""
    if projection.input_system is None:
        raise AmbiguousInputError(
            f"The farm is in degrees, but {source.file or 'an input'} has no longitude and "
            "latitude. Name its coordinate system with crs=.",
            **suggest_utm_zone(metres, projection.longitude, projection.latitude),
        )
    message = (
        "it names no coordinate system, and is taken to be in the farm's. If it is not, give crs=."
    )
    return projection.input_system, source.with_warning("assumed-system", message)


def suggest_utm_zone(metres: Floats, longitude: float, latitude: float) -> dict[str, Any]:
    """Return ``{"crs": code}`` for a UTM zone that puts a point near a location, or else ``{}``."""
    zone = int((longitude + 180) // 6)
    for number in ((zone + step) % 60 + 1 for step in (0, -1, 1)):
        crs = f"EPSG:{32600 + number + 100 * (latitude < 0)}"
        reference = transform_points(np.array([[longitude, latitude]]), WGS84, crs)
        if np.linalg.norm(metres - reference, axis=1).min() < 2 * MAX_DISTANCE_FROM_FARM:
            return {"crs": crs}
    return {}


def _no_system_error(source: Source) -> ValueError:
    return ValueError(
        f"{source.file or 'An input'} is in degrees, but the farm is in metres of no known "
        "system. Name the farm's system with crs=.",
    )
