"""Wind in a NetCDF file: a reanalysis such as ERA5, at the point nearest the farm."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.decoding import check_size
from ..text.netcdf import opened_netcdf
from ..text.sources import record
from ..text.table import find_columns
from ..text.yaml_files import netcdf_as_yaml
from .columns import component_columns, direction_columns, height_in, speed_columns, speed_factor
from .heights import Heights
from .places import Place, nearest
from .series import Readings, from_components, series_rose
from .series_csv import Named
from .windio import windio_rose


def read_netcdf(
    path: Path, named: Named, wanted: Heights, place: Place, crs: str | None
) -> WindRose:
    """A series of u and v, or of speed and direction, or else windIO's own resource."""
    with opened_netcdf(path) as dataset:
        if {"sector_probability", "probability"} & set(dataset.data_vars):
            return windio_rose({"wind_resource": netcdf_as_yaml(path)}, wanted, crs)
        is_polar, pairs = _variables(dataset, named)
        dataset = _at_one_point(dataset[[name for pair in pairs for name in pair]], place)
        check_size(dataset.nbytes)
        times = [name for name in dataset.dims if find_columns([name], "time|date|step")]
        levels = _levels(dataset, pairs)

        def readings_at(heights: list[float | None]) -> list[Readings]:
            record(columns=[name for height in heights for name in levels[height][0]])
            readings = []
            for names, at in (levels[height] for height in heights):
                first, second = (_series(dataset[name].isel(at), times) for name in names)
                factor = speed_factor(str(dataset[names[0]].attrs.get("units", ""))) or 1.0
                speeds, directions = (first, second) if is_polar else from_components(first, second)
                readings.append((np.where(speeds < 0, np.nan, factor * speeds), directions))
            return readings

        return series_rose([*levels], readings_at, wanted, _seconds_apart(dataset, times))


def _variables(dataset: Any, named: Named) -> tuple[bool, list[tuple[str, str]]]:
    """Whether they are speeds and directions, and a pair of names for each height."""
    names = [str(name) for name in dataset.data_vars]
    # ERA5's neutral wind, u10n, stands beside the real one.
    names.sort(key=lambda name: name.endswith("n"))
    pairs = [(names[east], names[north]) for east, north in component_columns(names)]
    if given := {name for name in vars(named).values() if name}:
        pairs = [pair for pair in pairs if given <= set(pair)]
    if pairs:
        return False, pairs
    speeds, vanes = speed_columns(names, named.speed), direction_columns(names, named.direction)
    if not speeds or not vanes:
        raise ValueError(
            f"it has no u and v, and no wind speed and direction, among {', '.join(names[:12])}. "
            "Name them with speed_column= (--speed-column) and direction_column=."
        )

    def vane_for(speed: str) -> str:
        height = height_in(speed) or 0
        return names[min(vanes, key=lambda vane: abs((height_in(names[vane]) or 0) - height))]

    return True, [(names[speed], vane_for(names[speed])) for speed in speeds]


def _at_one_point(dataset: Any, place: Place) -> Any:
    import xarray

    names = [str(name) for name in dataset.coords]
    found = [
        find_columns(names, pattern) for pattern in ("lon|longitude|xlong", "lat|latitude|xlat")
    ]
    if not all(found):
        return dataset
    east, north = xarray.broadcast(*(dataset[names[each[0]]] for each in found))
    chosen = nearest(east.values.ravel(), north.values.ravel(), place)
    return dataset.isel(dict(zip(east.dims, np.unravel_index(chosen, east.shape), strict=True)))


def _levels(dataset: Any, pairs: list[tuple[str, str]]) -> dict[float | None, tuple[Any, dict]]:
    """For each height, its pair of variables and its place on their axis of heights."""
    names = [str(name) for name in dataset.coords]
    for column in find_columns(names, r"^(height|z|altitude|height above ground)$"):
        axis, heights = names[column], np.atleast_1d(dataset[names[column]].values).tolist()
        if axis in dataset.dims:
            return {float(height): (pairs[0], {axis: at}) for at, height in enumerate(heights)}
        if len(pairs) == len(heights) == 1 and height_in(pairs[0][0]) is None:
            return {float(heights[0]): (pairs[0], {})}
    return {height_in(pair[0]): (pair, {}) for pair in pairs}


def _series(variable: Any, times: list[str]) -> Floats:
    if "expver" in variable.dims:  # ERA5's final and preliminary data, of which each time has one.
        variable = variable.mean("expver")
    if others := [
        str(dim) for dim in variable.dims if dim not in times and variable.sizes[dim] > 1
    ]:
        raise ValueError(
            f"{variable.name} varies with {others[0]}, which is not read. Export one point, "
            "with the wind at heights above the ground, such as ERA5's u100 and v100."
        )
    return np.asarray(variable.values, dtype=float).ravel()


def _seconds_apart(dataset: Any, times: list[str]) -> float | None:
    stamps: Any = dataset[times[0]].values if len(times) == 1 else np.zeros(0)
    if stamps.dtype.kind != "M" or len(stamps) < 2:
        return None
    return float(np.median(np.diff(stamps) / np.timedelta64(1, "s")))
