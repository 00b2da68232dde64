"""Bringing the wind, existing turbines, the depth and substations onto a farm's map."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._arrays import Bools, Floats, points_array
from .._source import Source
from ..economics import Costs, Depth
from ..land.candidates import sites_within
from ..land.points import LayoutFile, points_on_map, surface_on_map
from ..land.projection import Projection
from ..land.zones import Land
from ..wind import Turbine, WakeModel, WindRose
from ..wind.fleet import Existing
from ..wind.hub import at_hub
from ..wind.pywake import PyWakeModel
from ..wind.pywake_site import SiteField, is_by_turbine, site_field, wind_of_site
from ..wind.rose import compact_rose, mean_rose, turned_rose

Points = LayoutFile | Sequence[LayoutFile] | ArrayLike

# In rotor diameters. At this distance a Jensen wake takes under 0.1% of the speed.
_WAKES_REACH = 250
_FURTHEST_SUBSTATION = 200_000


def check_types(costs: object, depth: object, existing_turbine: object) -> None:
    """Refuse a file's name in place of what is read from it."""
    for name, value, kind in (
        ("costs", costs, Costs),
        ("depth", depth, Depth),
        ("existing_turbine", existing_turbine, Turbine),
    ):
        if value is not None and not isinstance(value, kind):
            reader = f"qiskit_wflo.io.read_{kind.__name__.lower()}"
            raise TypeError(f"{name} must be a {kind.__name__}, as {reader} gives, not {value!r}.")


def wind_on_map(rose: WindRose, projection: Projection | None) -> WindRose:
    """A wind that varies, for positions on the map."""
    if rose.field is None or rose.field.surface is None or isinstance(rose.field, SiteField):
        return rose
    surface, source = surface_on_map(rose.field.surface, rose.source, projection)
    return rose.replaced(field=replace(rose.field, surface=surface), source=source)


def fine_rose(
    rose: WindRose, projection: Projection | None, step: float | None, sites: Floats
) -> WindRose:
    """The wind at some sites, in sectors of at most ``step`` degrees from the map's north."""
    if isinstance(rose.field, SiteField):
        return rose
    if rose.field is not None and (covered := rose.field.covers(sites)).any():
        rose = rose.with_conditions(mean_rose(rose.field, sites[covered]))
        rose = rose.replaced(source=rose.source.with_facts(main_direction=rose.main_direction))
    rose = compact_rose(rose) if step is None else compact_rose(rose).subdivide(step)
    return (
        turned_rose(rose, projection.true_north) if projection and projection.true_north else rose
    )


def wind_at_hub(
    rose: WindRose | None, turbine: Turbine, shear: float | None, wake: WakeModel, sites: Floats
) -> tuple[WindRose, Turbine]:
    """As ``at_hub``, with whatever a PyWake model's own site says."""
    if rose is not None:
        rose, turbine = at_hub(wind_on_map(rose, None), turbine, shear)
    if not isinstance(wake, PyWakeModel) or is_by_turbine(wake.model.site):
        if rose is None:
            raise ValueError(
                "A farm needs a rose, unless wake= is a PyWake model whose site has a wind "
                "for any position."
            )
        return compact_rose(rose), turbine
    if rose is None and shear is not None:
        raise ValueError("shear= needs a rose. A PyWake model's site has its own shear.")
    field = site_field(wake.model)
    if not (covered := field.covers(sites)).any():
        raise ValueError("The PyWake model's site has no wind at any of the farm's positions.")
    return at_hub(wind_of_site(field, rose and compact_rose(rose), sites[covered]), turbine, None)


def depth_on_map(depth: Depth | None, projection: Projection | None, ground: Floats) -> Any:
    """The depth for positions on the map, and positive at a sample of the farm's ``ground``."""
    if depth is None:
        return None
    return Depth(*surface_on_map(depth.surface, depth.source, projection)).downward(ground)


def land_with_data(
    land: Land, rose: WindRose | None, wake: WakeModel, costs: Costs | None, depth: Depth | None
) -> tuple[Land, Depth | None]:
    """The land less the ground that has no wind or no depth, and the depth on its map."""
    if isinstance(wake, PyWakeModel) and (extent := site_field(wake.model).surface):
        land = land.without_gaps(extent.coverage(land.boundary), "wind", Source("The PyWake site"))
    elif rose and rose.field and (surface := rose.field.surface):
        land = land.without_gaps(surface.coverage(land.boundary), "wind", rose.source)
    if depth is not None:
        ground = sites_within(land.usable(), count=1, resolution=None)
        depth = depth_on_map(depth, land.projection, ground)
    if depth is not None and costs is not None and costs.needs_depth:
        land = land.without_gaps(depth.surface.coverage(land.boundary), "depth", depth.source)
    return land, depth


def files_on_map(
    given: Points | None, projection: Projection | None, name: str
) -> list[LayoutFile]:
    """Points in metres on the map. Bare rows are in the user's own system, or in degrees."""
    if given is None:
        return []
    files: Any = [given] if isinstance(given, LayoutFile) else given
    if not all(isinstance(each, LayoutFile) for each in files):
        rows = points_array(np.atleast_2d(files), name)
        if projection is not None and (np.abs(rows) <= (180, 90)).all():
            rows = projection.to_metres(rows)
        elif projection is not None and projection.users_grid is not None:
            rows = projection.to_metres(rows, projection.users_grid)
        return [LayoutFile(points_array(rows, name), None)]
    placed = (points_on_map(each, projection) for each in files)
    return [LayoutFile(points_array(at, name), None, source=source) for at, source in placed]


def joined(files: list[LayoutFile]) -> Floats:
    """All the points of files that are on the map."""
    return np.vstack([np.zeros((0, 2)), *(np.asarray(each.positions) for each in files)])


def substations_of(given: Points | None, sites: Floats) -> Floats | None:
    """Rows of x and y, if any are given."""
    points = joined(files_on_map(given, None, "substation"))
    for point, apart in zip(points, KDTree(sites).query(points)[0], strict=True):
        if apart > _FURTHEST_SUBSTATION:
            raise ValueError(
                f"The substation at {point[0]:.0f}, {point[1]:.0f} is {apart / 1000:,.0f} km from "
                "the farm. Give x and then y, in the boundary's coordinate system."
            )
    return points if len(points) else None


def existing_turbines(
    given: Points | None,
    theirs: Turbine | None,
    is_own: bool,
    *,
    ours: Turbine,
    rose: WindRose,
    sites: Floats,
) -> tuple[Existing | None, list[Source]]:
    """The turbines whose wakes matter, and the sources that tell of any others."""
    files = files_on_map(given, None, "existing")
    if given is None and (theirs is not None or is_own):
        raise ValueError("existing_turbine= and own_existing= need existing= (--existing).")
    if files and None in (ours.power_curve, (theirs or ours).power_curve):
        raise ValueError("Existing turbines need a power curve, and so do the new ones.")
    kept, sources, reach = [], [], _WAKES_REACH * (theirs or ours).diameter
    for each in files:
        listed, source = np.asarray(each.positions), each.source
        points = listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])]
        if repeats := len(listed) - len(points):
            source = source.warned(f"{repeats} existing turbines are listed twice, and count once.")
        matters = KDTree(sites).query(points)[0] <= reach
        if not matters.all():
            source = source.warned(
                f"{(~matters).sum()} of {len(points)} existing turbines are over "
                f"{reach / 1000:.0f} km away, and were left out. If they are nearer, check --crs."
            )
        if rose.field is not None and (beyond := matters & ~rose.field.covers(points)).any():
            is_probed = isinstance(rose.field, SiteField)
            matters &= ~(beyond & is_probed)
            source = source.warned(
                f"{beyond.sum()} existing turbines stand where there is no wind data. "
                + ("They are left out." if is_probed else "They get the nearest point's.")
            )
        kept.append(points[matters])
        sources.append(source)
    if not sum(map(len, kept)):
        return None, sources
    factor = 1.0
    if theirs is not None:
        factor, theirs = _in_their_wind(theirs, ours, rose)
        sources.append(theirs.source)
    return Existing(np.vstack(kept), theirs, factor, bool(is_own)), sources


def _in_their_wind(theirs: Turbine, ours: Turbine, rose: WindRose) -> tuple[float, Turbine]:
    """The free speed at their hub as a share of that at ours, and their type in the site's air."""
    theirs = at_hub(rose.replaced(height=None), theirs, None)[1]
    their_hub, our_hub = theirs.hub_height, ours.hub_height
    if their_hub == our_hub:
        return 1.0, theirs
    if their_hub and our_hub and (shear := rose.shear) is not None:
        return float((their_hub / our_hub) ** shear), theirs
    message = (
        "the existing turbines get the same wind as the new ones. Give the shear with --shear."
    )
    if not (their_hub and our_hub):
        message = (
            "the existing and the new hubs are taken to be at one height. Give --hub-height and "
            "--existing-hub-height."
        )
    return 1.0, replace(theirs, source=theirs.source.warned(message))


def is_near(points: Floats, others: Floats | None, distance: float) -> Bools:
    """Whether each point is less than ``distance`` from any of the others."""
    if others is None or not len(others) or not len(points):
        return np.zeros(len(points), bool)
    return KDTree(others).query(points)[0] < distance * (1 - 1e-12)
