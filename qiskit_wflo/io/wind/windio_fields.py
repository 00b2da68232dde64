"""Reading a windIO wind resource that is given on a grid, or at each turbine."""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ...wind.field import TableField, WeibullField, WindField, weibull_rows
from ..land.windio import windio_layout
from ..text.context import ReadContext
from ..text.yaml_files import get_points, get_required
from .varying import build_wind_surface, warn_of_unusual_totals
from .windio_variables import WEIBULL_VARIABLES, aligned_variable, variable_data, varies_with

# The time series of each point is counted in bins of these widths, in degrees and in m/s.
_DIRECTION_STEP = 5.0
_SPEED_STEP = 0.25
_BIN_DIRECTIONS = np.arange(0, 360, _DIRECTION_STEP)
_BIN_SPEEDS = np.arange(0, 40.1, _SPEED_STEP)
# The bins of this many points take half a gigabyte.
_MAX_SERIES_POINTS = 5000


def field_from_windio(
    context: ReadContext,
    document: Any,
    resource: dict[str, Any],
    height_index: int,
    crs: str | None,
) -> WindField:
    """Build the wind field of a resource that varies over the site, at one of its heights."""
    spatial_axes, spatial_shape, points = _resource_points(context, document, resource)

    def by_point(name: str, **lengths: int | None) -> Floats:
        """Return a variable as (points, further axes). A length of ``None`` is the data's own."""
        data = aligned_variable(resource, name, (*spatial_axes, *lengths), height_index)
        data_lengths = data.shape[len(spatial_shape) :]
        shape = [
            length or data_length
            for length, data_length in zip(lengths.values(), data_lengths, strict=True)
        ]
        full_shape = (*spatial_shape, *shape)
        try:
            return np.broadcast_to(data, full_shape).reshape(len(points), *shape)
        except ValueError:
            raise ValueError(f"{name} has the shape {data.shape}, and not {full_shape}.") from None

    if "time" in resource:
        if len(points) > _MAX_SERIES_POINTS:
            raise ValueError(
                f"it has a time series at {len(points):,} points, over the limit of "
                f"{_MAX_SERIES_POINTS:,}. Crop or thin the grid, or give Weibull parameters for "
                "each point and sector."
            )
        climates = _bin_series(
            by_point("wind_direction", time=None), by_point("wind_speed", time=None)
        )
        surface = build_wind_surface(context, points, climates, crs)
        return TableField(surface, _BIN_DIRECTIONS, _BIN_SPEEDS)
    directions = np.atleast_1d(variable_data(resource, "wind_direction"))
    sector_count = len(directions)
    # A last sector at 360° only closes the circle.
    repeats_first_sector = sector_count > 1 and directions[-1] - directions[0] == 360
    kept = slice(-1 if repeats_first_sector else None)
    if "weibull_a" in resource:
        frequencies, scale, shape = (
            by_point(name, wind_direction=sector_count)[:, kept] for name in WEIBULL_VARIABLES
        )
        warn_of_unusual_totals(context, frequencies.sum(axis=1))
        surface = build_wind_surface(context, points, weibull_rows(frequencies, scale, shape), crs)
        return WeibullField.of(surface, directions[kept] % 360)
    speeds = np.atleast_1d(variable_data(resource, "wind_speed"))
    frequencies = by_point("probability", wind_direction=sector_count, wind_speed=len(speeds))
    if "sector_probability" in resource:  # The table is then conditional on the sector.
        totals = np.maximum(frequencies.sum(axis=2, keepdims=True), 1e-300)
        sector_frequencies = by_point("sector_probability", wind_direction=sector_count)
        frequencies = frequencies / totals * sector_frequencies[..., None]
    frequencies = frequencies[:, kept]
    warn_of_unusual_totals(context, frequencies.sum(axis=(1, 2)))
    climates = _normalize_rows(frequencies[..., np.argsort(speeds)].reshape(len(points), -1))
    surface = build_wind_surface(context, points, climates, crs)
    return TableField(surface, directions[kept] % 360, np.sort(speeds))


def _resource_points(
    context: ReadContext, document: Any, resource: dict[str, Any]
) -> tuple[tuple[str, ...], tuple[int, ...], Floats]:
    """Return the names and the lengths of the spatial axes, and the x and y of every point."""
    if not varies_with(resource, "wind_turbine"):
        x, y = (np.atleast_1d(variable_data(resource, name)) for name in "xy")
        if min(len(x), len(y)) < 2:
            raise ValueError(
                "its wind varies along one line only. A grid needs two or more values of both x "
                "and y."
            )
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        return ("x", "y"), (len(x), len(y)), points
    if "x" in resource and "y" in resource:
        points = get_points({name: variable_data(resource, name) for name in "xy"})
    else:
        layout = windio_layout(context, document, required=False)
        if layout is None:
            raise ValueError("it has a wind for each turbine, but not the turbines' x and y.")
        points = get_points(get_required(layout, "coordinates"))
    return ("wind_turbine",), (len(points),), points


def _bin_series(directions: Floats, speeds: Floats) -> Floats:
    """Convert time series of shape (points, times) to a row of bin probabilities for each point."""
    directions, speeds = np.broadcast_arrays(directions, speeds)
    is_valid = np.isfinite(directions + speeds) & (speeds >= 0)
    sectors = (directions[is_valid] / _DIRECTION_STEP).round().astype(int) % len(_BIN_DIRECTIONS)
    speed_bins = (speeds[is_valid] / _SPEED_STEP).round().astype(int)
    speed_bins = np.minimum(speed_bins, len(_BIN_SPEEDS) - 1)
    counts = np.zeros((len(speeds), len(_BIN_DIRECTIONS), len(_BIN_SPEEDS)))
    np.add.at(counts, (np.nonzero(is_valid)[0], sectors, speed_bins), 1)
    return _normalize_rows(counts.reshape(len(speeds), -1))


def _normalize_rows(rows: Floats) -> Floats:
    """Scale each row to a sum of 1. A row that is all zero, or has a negative value, is NaN."""
    totals = rows.sum(axis=1, keepdims=True)
    is_valid = (totals > 0) & (rows >= 0).all(axis=1, keepdims=True)
    return rows / np.where(is_valid, totals, np.nan)
