"""Choosing one location from a file that holds the wind of several stations or grid points."""

import re
from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats
from ..._source import AmbiguousInputError
from ..text.context import ReadContext
from ..text.long_columns import ColumnCells
from ..text.numbers import parse_degrees
from ..text.table import Table

_KM_PER_DEGREE = 111.2
# The user is warned if the nearest point is further away than this.
_WARNING_DISTANCE_KM = 60
# Matches "7.84,55.49" or "-3.2 53.5".
_LONGITUDE_LATITUDE = re.compile(r"\s*(-?[\d.]+)\s*[, ]\s*(-?[\d.]+)\s*")


@dataclass(frozen=True)
class LocationRequest:
    """The location for which the wind is needed.

    Attributes:
        name: What the user gave as ``location``: a station's name, or a longitude and latitude.
        farm_position: The farm's longitude and latitude, if they are known.
    """

    name: str | None = None
    farm_position: tuple[float, float] | None = None

    def target_position(self) -> tuple[float, float] | None:
        """Return the longitude and latitude that the user gave, or else those of the farm."""
        if self.name is None:
            return self.farm_position
        match = _LONGITUDE_LATITUDE.fullmatch(self.name)
        if match is None:
            raise ValueError(f"location= must be LONGITUDE,LATITUDE, not {self.name!r}.")
        return float(match[1]), float(match[2])


def nearest_point(
    context: ReadContext, longitudes: Floats, latitudes: Floats, location: LocationRequest
) -> int:
    """Return the index of the point nearest to the location, and record that point."""
    target = location.target_position()
    index = 0
    if target is not None:
        longitude, latitude = target
        east = ((longitudes - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
        distances_km = _KM_PER_DEGREE * np.hypot(east, latitudes - latitude)
        index = int(np.nanargmin(distances_km))
        if distances_km[index] > _WARNING_DISTANCE_KM:
            context.warn(
                "far-wind",
                f"its nearest point is {distances_km[index]:,.0f} km away. Is it for this site?",
            )
    elif len(longitudes) > 1:
        example = f"{longitudes[0]:g},{latitudes[0]:g}"
        raise AmbiguousInputError(
            f"it has the wind at {len(longitudes):,} points, and the farm's position is unknown. "
            f"Give a longitude and latitude, such as {example}, with location=, or name the "
            "farm's coordinate system with crs=.",
            location=example,
        )
    context.record(point=[float(longitudes[index]), float(latitudes[index])])
    return index


def rows_at_location(
    table: Table, location_columns: dict[int, ColumnCells], location: LocationRequest
) -> Bools | None:
    """Return a mask of the rows of one location, or ``None`` if all the rows are to be used.

    ``location_columns`` holds one column of names, or the columns of longitude and latitude.
    """
    if not location_columns:
        if location.name is not None:
            table.context.warn(
                "unused-option", "it has no column of locations, so location= changes nothing."
            )
        return None
    if len(location_columns) == 1:
        ((column, cells),) = location_columns.items()
        return _rows_with_name(table.context, table.headers[column], cells, location.name)

    def read_degrees(pattern: str) -> Floats:
        column = next(iter(table.find(pattern)), min(location_columns))
        return location_columns[column].parse(parse_degrees, table.decimal)[0]

    # A complex number holds both coordinates, so that ``np.unique`` finds the distinct points.
    points = (read_degrees("^lon.*") + 1j * read_degrees("^lat.*")).round(2)
    distinct = np.unique(points[np.isfinite(points)])
    if not len(distinct):
        return None
    nearest = distinct[nearest_point(table.context, distinct.real, distinct.imag, location)]
    return points == nearest if len(distinct) > 1 else None


def _rows_with_name(
    context: ReadContext, header: str, cells: ColumnCells, name: str | None
) -> Bools | None:
    """Return a mask of the named station's rows, or ``None`` if no choice is needed."""
    counts = np.bincount(cells.text_indices, minlength=len(cells.texts))
    # A footnote or a repeated header also lands in this column, so a station needs two rows.
    min_count = min(2, counts.max())
    stations = [
        text for text, count in zip(cells.texts, counts, strict=True) if text and count >= min_count
    ]
    if name is None and len(stations) <= 1:
        return None
    if name is None or name.casefold() not in map(str.casefold, cells.texts):
        raise AmbiguousInputError(
            f"its column {header!r} has the locations {', '.join(map(repr, stations[:12]))}. "
            "Choose one with location=.",
            stations,
            where={header: stations[0]},
        )
    context.record(location=name)
    return cells.rows_where(lambda text: text.casefold() == name.casefold())
