"""Coordinate systems. They are handled by pyproj, which is imported only when one is used."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from .._arrays import Floats

WGS84 = "EPSG:4326"


def system_name(crs: Any) -> str:
    """Return the code of a coordinate system, such as ``EPSG:25831``, or else its definition.

    Raises:
        ValueError: If the system is unknown, or is neither projected nor geographic.
    """
    import pyproj

    try:
        system = pyproj.CRS(int(crs) if str(crs).strip().isdigit() else crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"the coordinate system {str(crs)[:80]!r} is unknown. Use a code such as EPSG:25831."
        ) from None
    system = system.sub_crs_list[0] if system.is_compound else system
    if not (system.is_projected or system.is_geographic):
        raise ValueError(
            f"the coordinate system {system.name!r} is not tied to the earth's surface."
        )
    if isinstance(crs, str) and crs.lstrip().startswith("+"):
        return crs.strip()
    code = system.to_authority(min_confidence=70)
    return ":".join(code) if code else system.to_wkt()


def system_title(crs: str) -> str:
    """Return a short description of a coordinate system, for messages and reports."""
    name = _system(crs).name
    if crs.startswith("+"):
        return crs
    return f"{crs} ({name})" if len(crs) < 30 else name


def is_geographic(crs: str) -> bool:
    """Return whether the coordinates of a system are longitude and latitude."""
    return bool(_system(crs).is_geographic)


def unit_in_metres(crs: str) -> float:
    """Return the length of a projected system's unit, in metres."""
    return float(_system(crs).axis_info[0].unit_conversion_factor)


def area_of_use(crs: str) -> Floats | None:
    """Return rows of longitude and latitude over a system's area of use, or ``None`` if unknown."""
    area = _system(crs).area_of_use
    if area is None:
        return None
    east = area.east if area.east > area.west else area.east + 360
    axes = np.linspace(area.west, east, 9), np.linspace(area.south, area.north, 9)
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])


def transform_points(points: Floats, source: str, target: str) -> Floats:
    """Convert rows of east and north between systems. A point outside ``target`` is infinite."""
    if source == target:
        return points
    with _offline():
        x, y = _transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist())
    return np.column_stack([x, y])


def in_degrees(points: Floats, crs: str) -> Floats:
    """Convert points in the system ``crs`` to WGS 84 longitude and latitude.

    Raises:
        ValueError: If the points cannot be coordinates of that system.
    """
    if is_geographic(crs):
        check_degrees(points)
    degrees = transform_points(points, crs, WGS84)
    if not np.isfinite(degrees).all():
        raise ValueError(f"the coordinates lie outside {system_title(crs)}. Check the system.")
    return degrees


def check_degrees(points: Floats) -> None:
    """Raise a ``ValueError`` unless the points can be longitude and latitude."""
    beyond = (np.abs(points) > (360, 90)).any(axis=1)
    if beyond.any():
        x, y = points[np.argmax(beyond)]
        raise ValueError(f"({x:g}, {y:g}) is not a longitude and latitude, in that order.")


@lru_cache(maxsize=64)
def _system(crs: str) -> Any:
    import pyproj

    return pyproj.CRS(crs)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from downloading grids, which the user's settings may allow."""
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)


def is_local_map(crs: str) -> bool:
    """Return whether a system is a local projection, such as we make for points in degrees."""
    return "+lon_0" in crs
