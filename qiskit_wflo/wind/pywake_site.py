"""The wind of a PyWake model's own site, which is never asked about ground that it lacks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .._arrays import Bools, Floats
from .._source import Source
from ..land.surface import Surface
from .field import Conditions, WindField, nearest_sector
from .rose import WindRose

_SECTORS = np.arange(0, 360, 10.0)
_CLIMATE = "Weibull_A", "Weibull_k", "Sector_frequency", "P"
_PROBES = 12
_EVERYWHERE = np.array([-1e9, 1e9])


@dataclass(frozen=True, eq=False)
class SiteField(WindField):
    """The site turns each condition into a local wind.

    Attributes:
        table: Shares by (sector, speed) if they are a user's rose's, and not the site's own.
        turbulence: A typical intensity, for wakes on flat ground.
    """

    site: Any
    height: float
    table: Floats | None = None
    turbulence: float | None = None

    def covers(self, positions: Floats) -> Bools:
        if self.surface is None or not len(positions):
            return super().covers(positions)
        # PyWake has no slack for rounded coordinates.
        points = shapely.multipoints(positions)
        return shapely.intersects_xy(self.surface.coverage(points.envelope.buffer(1)), *positions.T)

    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        covered = self.covers(positions)
        speeds, shares = np.full((2, len(positions), len(self.sectors), len(self.speeds)), np.nan)
        if covered.any():
            wind = self.local_wind(positions[covered], self.sectors, self.speeds)
            speeds[covered] = wind.WS_ilk
            shares[covered] = wind.P_ilk if self.table is None else self.table
        return speeds, shares

    def local_wind(self, positions: Floats, directions: Floats, speeds: Floats) -> Any:
        """PyWake's ``LocalWind`` at the hub."""
        heights = np.full(len(positions), self.height)
        return self.site.local_wind(*positions.T, heights, wd=directions, ws=speeds)

    def shares(self, positions: Floats, rose: Conditions) -> Floats:
        if self.table is not None:
            return np.repeat(rose.probabilities[:, None], len(positions), axis=1)
        distinct = np.unique(rose.directions)
        table = self.local_wind(positions, distinct, self.speeds).P_ilk
        size = len(positions), len(distinct), len(self.speeds)
        return np.broadcast_to(table, size).reshape(len(positions), -1).T


def speed_range(site: Any) -> tuple[float, float]:
    """The speeds that a site may be asked about. One with a table by speed refuses any others."""
    variables = getattr(getattr(site, "ds", None), "data_vars", {})
    if not any("ws" in each.dims for each in variables.values()):
        return 0.0, np.inf
    return float(site.ds.ws.min()), float(site.ds.ws.max())


def is_by_turbine(site: Any) -> bool:
    """Whether a site's wind belongs to numbered turbines, and to no position."""
    return "i" in getattr(getattr(site, "ds", None), "dims", ())


def site_field(model: Any) -> SiteField:
    """A model's site, with its own climate."""
    site = model.site
    speeds = np.atleast_1d(np.asarray(site.default_ws, dtype=float))
    speeds = speeds[speeds == speeds.clip(*speed_range(site))]
    height = float(model.windTurbines.hub_height())
    return SiteField(_extent(site), _SECTORS, speeds, site, height)


def wind_of_site(field: SiteField, rose: WindRose | None, near: Floats) -> WindRose:
    """The wind that a farm ``near`` some covered positions has under a model's site.

    A user's rose stands unless the site has a climate of its own for each place. It varies if the
    site speeds it up.
    """
    probes = near[np.linspace(0, len(near) - 1, _PROBES).astype(int)]
    directions = np.asarray(field.site.default_wd, dtype=float)
    wind = field.local_wind(probes, directions, field.speeds)
    has_climates, has_speedups = (_differ(each) for each in (wind.P_ilk, wind.WS_ilk))
    dataset = getattr(field.site, "ds", {})
    has_climates |= any(_is_mapped(dataset[name]) for name in _CLIMATE if name in dataset)
    turbulence = float(np.mean(wind["TI_ilk"])) if "TI_ilk" in wind else None
    field = replace(field, turbulence=turbulence)
    varies = has_climates or has_speedups or field.surface is not None
    if rose is not None and isinstance(rose.field, SiteField):  # That of an earlier farm.
        rose = None if rose.field.table is None else rose.replaced(field=None)
    if rose is not None and not has_climates:
        if varies and rose.varies:
            raise ValueError("The rose and the PyWake model's site both vary. Make one uniform.")
        return rose.replaced(field=_with_table(field, rose)) if varies else rose
    shares = np.broadcast_to(wind.P_ilk.mean(axis=0), (len(directions), len(field.speeds)))
    directions, speeds = np.meshgrid(directions, field.speeds, indexing="ij")
    own = WindRose(directions.ravel(), speeds.ravel(), shares.ravel() / max(shares.sum(), 1))
    source = Source(facts={"location": "the PyWake model's own site"})
    if rose is not None:
        message = (
            "the rose is not used, since the PyWake model's site has a climate for each place."
        )
        source = source.warned("unused-rose", f"{message} Pass None in its place.")
    return own.replaced(field=field if varies else None, source=source)


def _with_table(field: SiteField, rose: WindRose) -> SiteField:
    speeds = rose.speeds.round().clip(*speed_range(field.site))
    speeds, speed_at = np.unique(speeds, return_inverse=True)
    table = np.zeros((len(_SECTORS), len(speeds)))
    np.add.at(table, (nearest_sector(_SECTORS, rose.directions), speed_at), rose.probabilities)
    return replace(field, speeds=speeds, table=table)


def _differ(values: Any) -> bool:
    return not np.allclose(values, values[:1], rtol=1e-9, atol=0)


def _is_mapped(variable: Any) -> bool:
    return bool({"x", "y"} & set(variable.dims))


def _extent(site: Any) -> Surface | None:
    """Where all of a gridded site's variables have values."""
    dataset = getattr(site, "ds", None)
    if dataset is None or not _is_mapped(dataset):
        return None
    x, y = (dataset[name].values if name in dataset.dims else _EVERYWHERE for name in "xy")
    known = np.ones((len(y), len(x)), bool)
    for name in filter(dataset.__contains__, (*_CLIMATE, "Speedup", "Turning", "WS", "Elevation")):
        if _is_mapped(variable := dataset[name]):
            present = variable.notnull().all(
                [dim for dim in variable.dims if dim not in ("x", "y")]
            )
            missing = [axis for axis in "xy" if axis not in present.dims]
            known &= present.expand_dims(missing).transpose("y", "x").values
    return Surface.of_grid(x, y, np.where(known, 1.0, np.nan), crs=None, are_cells=False)
