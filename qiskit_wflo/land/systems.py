"""Coordinate systems, by pyproj, which is imported only when one is used."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from .._arrays import Floats

WGS84 = "EPSG:4326"


def system_name(crs: Any) -> str:
    """A system's code, such as ``EPSG:25831``, or else its definition.

    Raises:
        ValueError: If it is unknown, or is no map.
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
    """A system in a few words."""
    name = _system(crs).name
    return crs if crs.startswith("+") else f"{crs} ({name})" if len(crs) < 30 else name


def is_geographic(crs: str) -> bool:
    """Whether the system's coordinates are longitude and latitude."""
    return bool(_system(crs).is_geographic)


def unit_in_metres(crs: str) -> float:
    """The length of a projected system's unit."""
    return float(_system(crs).axis_info[0].unit_conversion_factor)


def area_of_use(crs: str) -> Floats | None:
    """A grid of longitudes and latitudes over the area that a system is for, if it names one."""
    if (area := _system(crs).area_of_use) is None:
        return None
    east = area.east if area.east > area.west else area.east + 360
    axes = np.linspace(area.west, east, 9), np.linspace(area.south, area.north, 9)
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Rows of east and north in another system. A point that has no place there is infinite."""
    if source == target:
        return points
    with _offline():
        x, y = _transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist())
    return np.column_stack([x, y])


def in_degrees(points: Floats, crs: str) -> Floats:
    """Points as WGS 84 longitude and latitude.

    Raises:
        ValueError: If they cannot be in that system.
    """
    if is_geographic(crs):
        check_degrees(points)
    degrees = transformed(points, crs, WGS84)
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
    """PROJ may be set to download grids."""
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)
