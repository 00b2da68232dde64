"""The wind of a PyWake model's own site. The site is never queried outside its data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from typing_extensions import override

from .._arrays import Bools, Floats
from .._source import Source
from ..land.surface import Surface
from .field import WindConditions, WindField, nearest_sector
from .rose import WindRose

_SECTORS = np.arange(0, 360, 10.0)
_CLIMATE_VARIABLES = "Weibull_A", "Weibull_k", "Sector_frequency", "P"
# The site is queried at this many positions to find out whether its wind varies.
_PROBE_COUNT = 12
# This stands in for the x or y axis of a site that varies along the other axis only.
_UNBOUNDED_AXIS = np.array([-1e9, 1e9])


@dataclass(frozen=True, eq=False)
class PyWakeSiteField(WindField):
    """A wind field in which a PyWake site turns each wind condition into a local wind.

    Attributes:
        site: The PyWake site.
        height: The hub height at which the site is queried, in metres.
        table: The probabilities of a user's rose with the axes (sector, speed), or ``None`` to use
            the site's own.
        turbulence: A typical turbulence intensity, for simulating wakes on flat ground.
    """

    site: Any
    height: float
    table: Floats | None = None
    turbulence: float | None = None

    @override
    def covers(self, positions: Floats) -> Bools:
        if self.surface is None or not len(positions):
            return super().covers(positions)
        # Unlike a Surface, PyWake allows no tolerance for rounded coordinates.
        points = shapely.multipoints(positions)
        return shapely.intersects_xy(self.surface.coverage(points.envelope.buffer(1)), *positions.T)

    @override
    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        covered = self.covers(positions)
        speeds, probabilities = np.full(
            (2, len(positions), len(self.sectors), len(self.speeds)), np.nan
        )
        if covered.any():
            wind = self.local_wind(positions[covered], self.sectors, self.speeds)
            speeds[covered] = wind.WS_ilk
            probabilities[covered] = wind.P_ilk if self.table is None else self.table
        return speeds, probabilities

    def local_wind(self, positions: Floats, directions: Floats, speeds: Floats) -> Any:
        """Return PyWake's ``LocalWind`` at hub height."""
        heights = np.full(len(positions), self.height)
        return self.site.local_wind(*positions.T, heights, wd=directions, ws=speeds)

    @override
    def shares(self, positions: Floats, rose: WindConditions) -> Floats:
        if self.table is not None:
            return np.repeat(rose.probabilities[:, None], len(positions), axis=1)
        distinct = np.unique(rose.directions)
        table = self.local_wind(positions, distinct, self.speeds).P_ilk
        size = len(positions), len(distinct), len(self.speeds)
        return np.broadcast_to(table, size).reshape(len(positions), -1).T


def speed_range(site: Any) -> tuple[float, float]:
    """Return the lowest and highest speed that a site accepts. Only a table by speed limits it."""
    variables = getattr(getattr(site, "ds", None), "data_vars", {})
    if not any("ws" in variable.dims for variable in variables.values()):
        return 0.0, np.inf
    return float(site.ds.ws.min()), float(site.ds.ws.max())


def has_wind_per_turbine(site: Any) -> bool:
    """Return whether a site gives its wind by turbine number, instead of by position."""
    return "i" in getattr(getattr(site, "ds", None), "dims", ())


def pywake_site_field(model: Any) -> PyWakeSiteField:
    """Return the wind field of a PyWake model's site, with the site's own climate."""
    site = model.site
    speeds = np.atleast_1d(np.asarray(site.default_ws, dtype=float))
    speeds = speeds[speeds == speeds.clip(*speed_range(site))]
    height = float(model.windTurbines.hub_height())
    return PyWakeSiteField(_data_extent(site), _SECTORS, speeds, site, height)


def rose_for_pywake_site(
    field: PyWakeSiteField, rose: WindRose | None, positions: Floats
) -> WindRose:
    """Return the wind of a farm that uses a PyWake model's site.

    The user's rose is kept unless the site has its own climate for each position. If the site has
    speed-ups, the returned rose varies over the ground.

    Args:
        field: The wind field of the site.
        rose: The user's rose, or ``None``.
        positions: Positions of the farm at which the site has data, in metres.
    """
    probes = positions[np.linspace(0, len(positions) - 1, _PROBE_COUNT).astype(int)]
    directions = np.asarray(field.site.default_wd, dtype=float)
    wind = field.local_wind(probes, directions, field.speeds)
    has_climates = _differs_by_position(wind.P_ilk) or _has_climate_map(field.site)
    has_speedups = _differs_by_position(wind.WS_ilk)
    turbulence = float(np.mean(wind["TI_ilk"])) if "TI_ilk" in wind else None
    field = replace(field, turbulence=turbulence)
    varies = has_climates or has_speedups or field.surface is not None
    if rose is not None and isinstance(rose.field, PyWakeSiteField):
        # The rose comes from another farm, so recover what the user gave to that farm.
        rose = None if rose.field.table is None else rose.replaced(field=None)
    if rose is not None and not has_climates:
        if varies and rose.varies:
            raise ValueError("The rose and the PyWake model's site both vary. Make one uniform.")
        return rose.replaced(field=_with_rose_probabilities(field, rose)) if varies else rose
    probabilities = np.broadcast_to(wind.P_ilk.mean(axis=0), (len(directions), len(field.speeds)))
    directions, speeds = np.meshgrid(directions, field.speeds, indexing="ij")
    site_rose = WindRose(
        directions.ravel(), speeds.ravel(), probabilities.ravel() / max(probabilities.sum(), 1)
    )
    source = Source(facts={"location": "the PyWake model's own site"})
    if rose is not None:
        message = (
            "the rose is not used, since the PyWake model's site has a climate for each place."
        )
        source = source.with_warning("unused-rose", f"{message} Pass None in its place.")
    return site_rose.replaced(field=field if varies else None, source=source)


def _has_climate_map(site: Any) -> bool:
    dataset = getattr(site, "ds", {})
    return any(
        _depends_on_position(dataset[name]) for name in _CLIMATE_VARIABLES if name in dataset
    )


def _with_rose_probabilities(field: PyWakeSiteField, rose: WindRose) -> PyWakeSiteField:
    speeds = rose.speeds.round().clip(*speed_range(field.site))
    speeds, speed_index = np.unique(speeds, return_inverse=True)
    table = np.zeros((len(_SECTORS), len(speeds)))
    np.add.at(table, (nearest_sector(_SECTORS, rose.directions), speed_index), rose.probabilities)
    return replace(field, speeds=speeds, table=table)


def _differs_by_position(values: Any) -> bool:
    return not np.allclose(values, values[:1], rtol=1e-9, atol=0)


def _depends_on_position(variable: Any) -> bool:
    return bool({"x", "y"} & set(variable.dims))


def _data_extent(site: Any) -> Surface | None:
    """Return a surface that has data where all of a site's variables do, if the site is gridded."""
    dataset = getattr(site, "ds", None)
    if dataset is None or not _depends_on_position(dataset):
        return None
    x, y = (dataset[name].values if name in dataset.dims else _UNBOUNDED_AXIS for name in "xy")
    has_data = np.ones((len(y), len(x)), bool)
    for name in (*_CLIMATE_VARIABLES, "Speedup", "Turning", "WS", "Elevation"):
        if name in dataset and _depends_on_position(dataset[name]):
            variable = dataset[name]
            present = variable.notnull().all(
                [dim for dim in variable.dims if dim not in ("x", "y")]
            )
            missing = [axis for axis in "xy" if axis not in present.dims]
            has_data &= present.expand_dims(missing).transpose("y", "x").values
    return Surface.from_grid(x, y, np.where(has_data, 1.0, np.nan), crs=None, are_cells=False)
