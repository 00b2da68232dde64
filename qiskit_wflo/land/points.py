"""Turbines from a file, and how anything with coordinates comes onto a farm's map."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bools, Floats, points_array
from .._source import Source, Unsettled
from .projection import Projection
from .surface import Surface
from .systems import WGS84, is_geographic, transformed

# In metres. No turbine is heard or casts a shadow this far, and no setback reaches it. If a whole
# file is further from the farm, its coordinates must have been misread.
FURTHEST_FROM_FARM = 20_000


@dataclass(frozen=True, eq=False)
class LayoutFile:
    """The turbines in a file, which gives at least one of the first two.

    Attributes:
        positions: Rows of x and y in metres, or ``None``.
        coordinates: Rows of longitude and latitude, or ``None``.
        crs: The file's projected system, if it is known.
        source: What the reader says about the file.
        substations: The file's substations in the same form, if it has any.
        others: All of its points that were guessed to be no turbines, if there are any. Among
            existing turbines they cast no wake, but the spacing holds to them.
        types: What the file calls each turbine's type, if it says.
        farms: The number and name of each one's farm, if the file lists several.
        own_values: Each turbine's own ``hub_height``, ``diameter`` or ``sound``, by those names,
            if a column was declared for it. NaN stands for the value of the turbine's type.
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

    @property
    def points(self) -> Floats:
        """The ``positions``, or else the ``coordinates``. On a farm's map they are in metres."""
        points = self.coordinates if self.positions is None else self.positions
        return np.asarray(points)

    def some(self, is_kept: Bools) -> "LayoutFile":
        """The turbines that a mask keeps."""
        points, labels = (self.positions, self.coordinates), (self.types, self.farms)
        positions, coordinates = (None if each is None else each[is_kept] for each in points)
        types, farms = (each and tuple(compress(each, is_kept)) for each in labels)
        own_values = {name: values[is_kept] for name, values in self.own_values.items()}
        return replace(
            self,
            positions=positions,
            coordinates=coordinates,
            types=types,
            farms=farms,
            own_values=own_values,
        )


def far_from_the_farm(what: str, source: Source, metres: float) -> ValueError:
    """Make the refusal for an input to a rule that has nothing near the farm."""
    distance = f"{metres / 1000:,.0f} km" if np.isfinite(metres) else "far"
    return ValueError(
        f"The nearest {what} of {source.file or 'a rule'} is {distance} from the farm. Check its "
        "coordinate system, and that east comes before north. If it is right, leave the file out."
    )


def points_on_map(found: LayoutFile, projection: Projection | None) -> tuple[Floats, Source]:
    """A file's points on a farm's map, and its source with whatever had to be assumed."""
    metres, degrees, source = found.positions, found.coordinates, found.source
    if projection is None:
        if metres is None:
            raise _no_system(source)
        if found.crs:
            source = source.warned(
                "assumed-system",
                f"the farm names no coordinate system, so y is taken as north. "
                f"Give --crs {found.crs}.",
            )
        return metres, source
    if degrees is not None:
        placed = projection.to_metres(degrees)
        # The file's own metres are exact, if they are on the farm's map.
        return (placed if metres is None or abs(placed - metres).max() > 1 else metres), source
    assert metres is not None
    system, source = _assumed_system(projection, source, metres)
    return projection.to_metres(metres, system), source


def rows_on_map(given: ArrayLike, projection: Projection | None, name: str) -> Floats:
    """Bare rows of x and y, which are in the user's own system or in degrees, on a farm's map."""
    rows = points_array(np.atleast_2d(given), name)
    if projection is not None and (np.abs(rows) <= (180, 90)).all():
        rows = projection.to_metres(rows)
    elif projection is not None and projection.users_grid is not None:
        rows = projection.to_metres(rows, projection.users_grid)
    return points_array(rows, name)


def surface_on_map(
    surface: Surface, source: Source, projection: Projection | None
) -> tuple[Surface, Source]:
    """The same for a surface. With no projection, the farm is taken to be in its system."""
    if projection is None:
        is_in_degrees = surface.crs and (is_geographic(surface.crs) or "+lon_0" in surface.crs)
        if is_in_degrees and surface.map_system is None:
            raise _no_system(source)
        return surface, source
    if surface.crs is None:
        system, source = _assumed_system(projection, source, surface.known_points(1000))
        surface = replace(surface, crs=system)
    return surface.on(projection.definition), source


def _assumed_system(projection: Projection, source: Source, metres: Floats) -> tuple[str, Source]:
    if projection.users_grid is None:
        raise Unsettled(
            f"The farm is in degrees, but {source.file or 'an input'} has no longitude and "
            "latitude. Name its coordinate system with crs= (--crs).",
            **fitting_system(metres, projection.longitude, projection.latitude),
        )
    message = "it names no coordinate system, and is taken to be in the farm's (--crs)."
    return projection.users_grid, source.warned("assumed-system", message)


def fitting_system(metres: Floats, longitude: float, latitude: float) -> dict[str, Any]:
    """Offer the UTM zone that puts some of the points near a place, as a key, if one does."""
    zone = int((longitude + 180) // 6)
    for number in ((zone + step) % 60 + 1 for step in (0, -1, 1)):
        crs = f"EPSG:{32600 + number + 100 * (latitude < 0)}"
        place = transformed(np.array([[longitude, latitude]]), WGS84, crs)
        if np.linalg.norm(metres - place, axis=1).min() < 2 * FURTHEST_FROM_FARM:
            return {"crs": crs}
    return {}


def _no_system(source: Source) -> ValueError:
    return ValueError(
        f"{source.file or 'An input'} is in degrees, but the farm is in metres of no known "
        "system. Name that with crs= (--crs).",
    )
