"""windIO's wind resource on a grid, or at each turbine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...wind.field import TableField, WeibullField, WindField, weibull_rows
from ..land.windio import windio_layout
from ..text.sources import Reading
from ..text.yaml_files import entry, points
from .varying import note_if_scaled, wind_surface
from .windio_variables import data_of, variable, varies_with

# A series at each point is binned to this.
_SECTORS, _SPEEDS = np.arange(0, 360, 5.0), np.arange(0, 40.1, 0.25)
_MOST_SERIES = 5000  # Their bins take half a gigabyte.


def windio_field(
    read: Reading, document: Any, resource: dict[str, Any], level: int, crs: str | None
) -> WindField:
    """The climate at one of the heights."""
    places, sizes, where = _places(read, document, resource)

    def table(name: str, **lengths: int | None) -> Floats:
        data = variable(resource, name, (*places, *lengths), level)
        shape = [
            wanted or own
            for wanted, own in zip(lengths.values(), data.shape[len(sizes) :], strict=True)
        ]
        try:
            return np.broadcast_to(data, (*sizes, *shape)).reshape(len(where), *shape)
        except ValueError:
            raise ValueError(
                f"{name} has the shape {data.shape}, and not {(*sizes, *shape)}."
            ) from None

    if "time" in resource:
        if len(where) > _MOST_SERIES:
            raise ValueError(
                f"it has a series at {len(where):,} points, over the limit of {_MOST_SERIES:,}. "
                "Crop or thin the grid, or give a Weibull for each point and sector."
            )
        return TableField(wind_surface(read, where, _binned(table), crs), _SECTORS, _SPEEDS)
    sectors = np.atleast_1d(data_of(resource, "wind_direction"))
    count = len(sectors)
    # A last sector at 360° only closes the circle.
    kept = slice(-1 if count > 1 and sectors[-1] - sectors[0] == 360 else None)
    if "weibull_a" in resource:
        names = "sector_probability", "weibull_a", "weibull_k"
        tables = [table(name, wind_direction=count)[:, kept] for name in names]
        note_if_scaled(read, tables[0].sum(axis=1))
        rows = weibull_rows(*tables)
        return WeibullField.of(wind_surface(read, where, rows, crs), sectors[kept] % 360)
    speeds = np.atleast_1d(data_of(resource, "wind_speed"))
    shares = table("probability", wind_direction=count, wind_speed=len(speeds))
    if "sector_probability" in resource:  # The table is then conditional on the sector.
        within = np.maximum(shares.sum(axis=2, keepdims=True), 1e-300)
        shares = shares / within * table("sector_probability", wind_direction=count)[..., None]
    note_if_scaled(read, shares[:, kept].sum(axis=(1, 2)))
    rows = _normalized(shares[:, kept][..., np.argsort(speeds)].reshape(len(where), -1))
    return TableField(wind_surface(read, where, rows, crs), sectors[kept] % 360, np.sort(speeds))


def _places(
    read: Reading, document: Any, resource: dict[str, Any]
) -> tuple[tuple[str, ...], tuple[int, ...], Floats]:
    """The axes of place, their lengths, and the points."""
    if not varies_with(resource, "wind_turbine"):
        x, y = (np.atleast_1d(data_of(resource, name)) for name in "xy")
        if min(len(x), len(y)) < 2:
            raise ValueError("its wind varies along one line. A grid needs two or more x, and y.")
        where = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        return ("x", "y"), (len(x), len(y)), where
    if "x" in resource and "y" in resource:
        where = points({name: data_of(resource, name) for name in "xy"})
    elif (layout := windio_layout(read, document, required=False)) is not None:
        where = points(entry(layout, "coordinates"))
    else:
        raise ValueError("it has a wind for each turbine, but not their x and y.")
    return ("wind_turbine",), (len(where),), where


def _binned(table: Callable[..., Floats]) -> Floats:
    directions, speeds = np.broadcast_arrays(
        table("wind_direction", time=None), table("wind_speed", time=None)
    )
    is_read = np.isfinite(directions + speeds) & (speeds >= 0)
    sector = (directions[is_read] / _SECTORS[1]).round().astype(int) % len(_SECTORS)
    speed = np.minimum((speeds[is_read] / _SPEEDS[1]).round().astype(int), len(_SPEEDS) - 1)
    counts = np.zeros((len(speeds), len(_SECTORS), len(_SPEEDS)))
    np.add.at(counts, (np.nonzero(is_read)[0], sector, speed), 1)
    return _normalized(counts.reshape(len(speeds), -1))


def _normalized(rows: Floats) -> Floats:
    totals = rows.sum(axis=1, keepdims=True)
    return rows / np.where((totals > 0) & (rows >= 0).all(axis=1, keepdims=True), totals, np.nan)
