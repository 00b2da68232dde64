"""Which place to read, in a file that holds the wind of several."""

import re
from dataclasses import dataclass

import numpy as np

from ..._arrays import Bools, Floats
from ..._source import Unsettled
from ..text.long_columns import Column
from ..text.numbers import parse_degrees
from ..text.sources import Reading
from ..text.table import Table

_KM_A_DEGREE, _FAR_KM = 111.2, 60


@dataclass(frozen=True)
class Place:
    """What the user named, and the farm's longitude and latitude. Either may be unknown."""

    name: str | None
    near: tuple[float, float] | None

    def target(self) -> tuple[float, float] | None:
        """The longitude and latitude to be nearest to."""
        if self.name is None:
            return self.near
        if match := re.fullmatch(r"\s*(-?[\d.]+)\s*[, ]\s*(-?[\d.]+)\s*", self.name):
            return float(match[1]), float(match[2])
        raise ValueError(f"location (--location) must be LONGITUDE,LATITUDE, not {self.name!r}.")


def nearest(read: Reading, longitudes: Floats, latitudes: Floats, place: Place) -> int:
    """The point to read. The farm's own position is enough to choose it."""
    target, chosen = place.target(), 0
    if target is None and len(longitudes) > 1:
        raise Unsettled(
            f"it has the wind at {len(longitudes):,} points, and the farm's position is unknown. "
            f"Choose with location= (--location {longitudes[0]:g},{latitudes[0]:g}), longitude "
            "first, or name the farm's coordinate system (--crs).",
            location=f"{longitudes[0]:g},{latitudes[0]:g}",
        )
    if target is not None:
        east = ((longitudes - target[0] + 180) % 360 - 180) * np.cos(np.radians(target[1]))
        apart = _KM_A_DEGREE * np.hypot(east, latitudes - target[1])
        chosen = int(np.nanargmin(apart))
        if apart[chosen] > _FAR_KM:
            read.note(
                "far-wind",
                f"its nearest point is {apart[chosen]:,.0f} km away. Is it for this site?",
            )
    read.record(point=[float(longitudes[chosen]), float(latitudes[chosen])])
    return chosen


def rows_of_place(table: Table, labels: dict[int, Column], place: Place) -> Bools | None:
    """The rows of one place, or ``None`` if the table tells no places apart."""
    if not labels:
        if place.name is not None:
            table.read.note(
                "unused-option",
                "it has no column of locations, so location= (--location) changes nothing.",
            )
        return None
    if len(labels) == 1:
        ((column, cells),) = labels.items()
        return _rows_by_name(table.read, table.headers[column], cells, place.name)
    east, north = (
        labels[next(iter(table.find(name)), min(labels))].parsed(parse_degrees, table.mark)[0]
        for name in ("^lon.*", "^lat.*")
    )
    points = (east + 1j * north).round(2)
    if not len(distinct := np.unique(points[np.isfinite(points)])):
        return None
    chosen = distinct[nearest(table.read, distinct.real, distinct.imag, place)]
    return points == chosen if len(distinct) > 1 else None


def _rows_by_name(read: Reading, header: str, cells: Column, name: str | None) -> Bools | None:
    counts = np.bincount(cells.codes, minlength=len(cells.texts))
    # A footnote or a repeated header also lands in this column.
    least = min(2, counts.max())
    names = [
        text for text, count in zip(cells.texts, counts, strict=True) if text and count >= least
    ]
    if name is None and len(names) <= 1:
        return None
    if name is None or name.casefold() not in map(str.casefold, cells.texts):
        raise Unsettled(
            f"its column {header!r} has the locations {', '.join(map(repr, names[:12]))}. "
            "Choose one with location= (--location).",
            names,
            where={header: names[0]},
        )
    read.record(location=name)
    return cells.holds(lambda text: text.casefold() == name.casefold())
