"""Turbines from a file, and how anything with coordinates comes onto a farm's map."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Bools, Floats, points_array
from .._source import Source, Unsettled
from .projection import Projection
from .surface import Surface
from .systems import is_geographic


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
    """

    positions: Floats | None
    coordinates: Floats | None
    crs: str | None = None
    source: Source = field(default_factory=Source, repr=False)
    substations: "LayoutFile | None" = None
    others: "LayoutFile | None" = None
    types: tuple[str, ...] | None = None
    farms: tuple[str, ...] | None = None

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
        return replace(self, positions=positions, coordinates=coordinates, types=types, farms=farms)


def points_on_map(found: LayoutFile, projection: Projection | None) -> tuple[Floats, Source]:
    """A file's points on a farm's map, and its source with whatever had to be assumed."""
    metres, degrees, source = found.positions, found.coordinates, found.source
    if projection is None:
        if metres is None:
            raise _no_system(source)
        if found.crs:
            source = source.warned(
                f"the farm names no coordinate system, so y is taken as north. "
                f"Give --crs {found.crs}."
            )
        return metres, source
    if degrees is not None:
        placed = projection.to_metres(degrees)
        # The file's own metres are exact, if they are on the farm's map.
        return (placed if metres is None or abs(placed - metres).max() > 1 else metres), source
    assert metres is not None
    system, source = _assumed_system(projection, source)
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
        system, source = _assumed_system(projection, source)
        surface = replace(surface, crs=system)
    return surface.on(projection.definition), source


def _assumed_system(projection: Projection, source: Source) -> tuple[str, Source]:
    if projection.users_grid is None:
        raise Unsettled(
            f"The farm is in degrees, but {source.file or 'an input'} has no longitude and "
            "latitude. Name its coordinate system with crs= (--crs).",
            crs="EPSG:25831",
        )
    message = "it names no coordinate system, and is taken to be in the farm's (--crs)."
    return projection.users_grid, source.warned(message)


def _no_system(source: Source) -> ValueError:
    return Unsettled(
        f"{source.file or 'An input'} is in degrees, but the farm is in metres of no known "
        "system. Name that with crs= (--crs).",
        crs="EPSG:25831",
    )
