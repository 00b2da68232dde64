"""The one place where a user's inputs are brought to one map and to the hub."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._arrays import Floats, finite_array, non_negative_array, points_array
from .._source import Source, printable
from ..economics import Depth
from ..economics.depth import downward
from ..land import Area, Setback
from ..land.candidates import check_site_count, sites_within
from ..land.points import LayoutFile, points_on_map, rows_on_map, surface_on_map
from ..land.projection import Projection
from ..land.zones import Land, Zone
from ..rules.ground import Ground
from ..rules.rulebook import Rules
from ..rules.shapes import GroundRule, PairRule, Surroundings
from ..rules.spacing import Spacing, length_in_metres
from ..wind import JensenWake, Turbine, WakeModel, WindRose
from ..wind.engineering import USUAL_HUB, EngineeringWake
from ..wind.fleet import Turbines
from ..wind.hub import at_hub
from ..wind.pywake import PyWakeModel, as_wake_model
from ..wind.pywake_site import SiteField, is_by_turbine, site_field, wind_of_site
from ..wind.rose import compact_rose, mean_rose, turned_rose
from .account import account_of, joined_sources
from .existing import existing_turbines, in_its_wind, joined, typed
from .site import Site
from .spec import FarmSpec, Points

_FURTHEST_SUBSTATION = 200_000


def build_site(spec: FarmSpec) -> tuple[Site, Rules]:
    """Bring every input to one map and to the hub. Without ``sites``, a grid of them is laid."""
    largest_rotor = max(turbine.diameter for turbine in spec.offered)
    land, sites = _land_of(spec, largest_rotor), spec.sites
    projection = land.projection if land else spec.projection
    wake = JensenWake() if spec.wake is None else as_wake_model(spec.wake)
    rose, turbine = spec.rose, spec.offered[0]
    if rose is not None:
        rose, turbine = _raised(_wind_on_map(rose, projection), turbine, spec.shear, wake)
    land = land and _with_wind(land, rose, wake)
    depth = spec.depth and _depth_on_map(spec.depth, projection, land, sites)
    if land and depth and spec.costs and spec.costs.needs_depth:
        land = land.without_gaps(depth.surface.coverage(land.boundary), "depth", depth.source)
    extent = land.boundary if land else shapely.MultiPoint(sites)
    standing, types = typed(_files_on_map(spec.existing, projection, "existing"), spec, extent)
    unsure = [
        each._replace(file=file)
        for each in standing
        if each.file.others is not None
        for file in _files_on_map(
            replace(each.file.others, source=each.file.source), projection, "existing"
        )
    ]
    every = joined(standing + unsure, types)
    around = Surroundings(projection, spec.offered, every, land and land.boundary, depth, extent)
    spacing = Spacing(spec.least_spacing).bind_to_site(around)
    rules = Rules(spec.counts, (spacing,), every)
    barring = [rule.bind_to_site(around) for rule in spec.rules if isinstance(rule, GroundRule)]
    for rule in barring:
        land = land and land.without(Zone(rule.name, rule.barred, Source()))
    if sites is None:
        assert land is not None
        sites = _candidates(land, spec, largest_rotor, rules)
    check_site_count(len(sites), "Use fewer.")
    if rose is not None and not spec.keeps_rose:
        rose = _fine_rose(rose, projection, spec.direction_step, sites)
    rose, turbine = _under_the_wakes_own_site(rose, turbine, spec.shear, wake, sites)
    turbulence = spec.turbulence or rose.turbulence
    wake, turbine = _in_turbulence(wake, turbulence, turbine, is_given=spec.turbulence is not None)
    factors, types = zip(
        (1.0, turbine), *(in_its_wind(each, turbine, rose) for each in types[1:]), strict=True
    )
    existing, sources = existing_turbines(
        standing, types, offered := len(spec.offered), rose, sites
    )
    substations = _substations(_files_on_map(spec.substation, projection, "substation"), sites)
    main_direction = rose.source.facts.get("main_direction", rose.main_direction)
    around = around._replace(main_direction=main_direction)
    own = [
        *barring,
        *(rule.bind_to_site(around) for rule in spec.rules if not isinstance(rule, GroundRule)),
    ]
    site = Site(
        rose=rose,
        types=types,
        speed_factors=factors,
        offered=offered,
        count=sum(rules.counts) // 2,
        losses={printable(str(name)): share for name, share in (spec.losses or {}).items()},
        turbulence=getattr(wake, "turbulence", turbulence),
        wake=wake,
        land=land,
        projection=projection,
        candidates=sites,
        excluded=_site_numbers(spec.excluded_sites, len(sites)),
        avoidance=_avoidance(spec.avoidance, land, sites),
        given_avoidance_cost=spec.avoidance_cost,
        existing=existing,
        existing_sources=sources,
        costs=spec.costs,
        depth=depth,
        substations=substations if len(substations) else None,
        objective=spec.chosen_objective(),
        has_default_spacing=spec.spacing is None
        and not any(isinstance(each, PairRule) for each in spec.rules),
        notes=spec.economic_notes(has_substations=len(substations) > 0),
    )
    discs = np.column_stack([substations, np.full(len(substations), around.largest_rotor)])
    ground = Ground(land, sites[list(site.excluded)], discs)
    rules = replace(rules, others=(spacing, *own, ground))
    rules.check(site.choices)
    source = joined_sources(site, own)
    return replace(site, inputs=account_of(site, own, source), input_paths=source.paths), rules


def _land_of(spec: FarmSpec, largest_rotor: float) -> Land | None:
    if spec.boundary is None:
        return None
    setbacks = [_in_metres(setback, largest_rotor) for setback in _listed(spec.keep_away)]
    return Land.of(spec.boundary, _listed(spec.excluded), _listed(spec.avoided), setbacks)


def _in_metres(setback: Setback, rotor: float) -> Setback:
    metres = [length_in_metres(each, rotor, "A setback") for each in setback.distances]
    return replace(setback, distance=metres if len(metres) > 1 else metres[0])


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, Area | Setback) else list(given)


def _site_numbers(values: ArrayLike, size: int) -> tuple[int, ...]:
    if np.asarray(values).dtype == bool and np.shape(values) == (size,):
        values = np.flatnonzero(values)
    numbers = finite_array(values, "excluded")
    if not np.isin(numbers, np.arange(size)).all():
        raise ValueError(f"excluded must hold site numbers from 0 to {size - 1}.")
    return tuple(np.unique(numbers).astype(int).tolist())


def _candidates(land: Land, spec: FarmSpec, largest_rotor: float, rules: Rules) -> Floats:
    offered, resolution = spec.offered, None
    if spec.resolution is not None:
        resolution = length_in_metres(spec.resolution, largest_rotor, "resolution")
    sites = sites_within(
        land.usable(), count=rules.counts[1], resolution=resolution, types=len(offered)
    )
    smallest = np.full(len(sites), np.argmin([each.diameter for each in offered]))
    taken = rules.working_spacing().crowded(
        Turbines(sites, smallest, rules.existing.types), rules.existing
    )
    if len(taken) == len(sites):
        raise ValueError("The spacing to the existing turbines leaves no ground.")
    return points_array(np.delete(sites, list(taken), axis=0), "sites")


def _avoidance(values: ArrayLike | None, land: Land | None, sites: Floats) -> Floats:
    if values is None:
        values = np.zeros(len(sites)) if land is None else land.is_avoided(sites)
    avoidance = non_negative_array(values, "avoidance")
    if len(avoidance) != len(sites) or (avoidance > 1).any():
        raise ValueError(f"avoidance needs a value from 0 to 1 for each of the {len(sites)} sites.")
    return avoidance


def _raised(
    rose: WindRose, turbine: Turbine, shear: float | None, wake: WakeModel
) -> tuple[WindRose, Turbine]:
    """As ``at_hub``. A PyWake site with a shear raises the wind itself, from its own height."""
    own = getattr(wake.model.site, "shear", None) if isinstance(wake, PyWakeModel) else None
    if own is None or rose.height is None:
        return at_hub(rose, turbine, shear)
    if (height := getattr(own, "h_ref", None)) is None:
        raise ValueError(
            "The PyWake site has a shear from no known height. Give a rose of no height."
        )
    exponent = next((each for each in (shear, rose.shear) if each is not None), None)
    if exponent is None and np.size(alpha := getattr(own, "alpha", ())) == 1:
        exponent = float(np.ravel(alpha)[0])
    rose, moved = at_hub(
        rose.replaced(shear=exponent), replace(turbine, hub_height=float(height)), None
    )
    message = f"the PyWake site's own shear raises the wind from {height:g} m to the hub."
    rose = rose.replaced(height=None, source=rose.source.warned("pywake-shear", message))
    return rose, replace(moved, hub_height=turbine.hub_height)


def _in_turbulence(
    wake: WakeModel, turbulence: Any, turbine: Turbine, *, is_given: bool
) -> tuple[WakeModel, Turbine]:
    """A model that is ready to run. The turbine's source says what had to be assumed."""
    if isinstance(wake, PyWakeModel) and is_given:
        message = "turbulence= changes nothing for a PyWake model, whose site has its own."
        return wake, replace(turbine, source=turbine.source.warned("unused-option", message))
    if not isinstance(wake, EngineeringWake):
        return wake, turbine
    if is_given or wake.turbulence is None:
        wake = replace(wake, turbulence=turbulence)
    wake.intensity(np.zeros(1))  # Only as a check.
    if turbine.hub_height is None and wake.name == "turbopark":
        message = (
            f"for the ground's effect on TurbOPark's wakes, the hub is taken to be at "
            f"{USUAL_HUB * turbine.diameter:g} m. Give hub_height= (--hub-height)."
        )
        turbine = replace(turbine, source=turbine.source.warned("assumed-hub", message))
    return wake, turbine


def _wind_on_map(rose: WindRose, projection: Projection | None) -> WindRose:
    """A wind that varies, for positions on the map."""
    if rose.field is None or rose.field.surface is None or isinstance(rose.field, SiteField):
        return rose
    surface, source = surface_on_map(rose.field.surface, rose.source, projection)
    return rose.replaced(field=replace(rose.field, surface=surface), source=source)


def _fine_rose(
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


def _under_the_wakes_own_site(
    rose: WindRose | None, turbine: Turbine, shear: float | None, wake: WakeModel, sites: Floats
) -> tuple[WindRose, Turbine]:
    """The wind and the turbine, with whatever a PyWake model's own site says."""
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


def _with_wind(land: Land, rose: WindRose | None, wake: WakeModel) -> Land:
    if isinstance(wake, PyWakeModel) and (extent := site_field(wake.model).surface):
        return land.without_gaps(extent.coverage(land.boundary), "wind", Source("The PyWake site"))
    if rose and rose.field and (surface := rose.field.surface):
        return land.without_gaps(surface.coverage(land.boundary), "wind", rose.source)
    return land


def _depth_on_map(
    depth: Depth, projection: Projection | None, land: Land | None, sites: Any
) -> Depth:
    ground = (
        sites
        if land is None or sites is not None
        else sites_within(land.usable(), count=1, resolution=None)
    )
    return downward(Depth(*surface_on_map(depth.surface, depth.source, projection)), ground)


def _files_on_map(
    given: Points | None, projection: Projection | None, name: str
) -> list[LayoutFile]:
    """Points in metres on the map. Bare rows are in the user's own system, or in degrees."""
    if given is None:
        return []
    files: Any = [given] if isinstance(given, LayoutFile) else given
    if not all(isinstance(each, LayoutFile) for each in files):
        return [LayoutFile(rows_on_map(files, projection, name), None)]
    placed = ((*points_on_map(each, projection), each) for each in files)
    return [
        replace(each, positions=points_array(at, name), coordinates=None, crs=None, source=source)
        for at, source, each in placed
    ]


def _substations(files: list[LayoutFile], sites: Floats) -> Floats:
    points = np.vstack([np.zeros((0, 2)), *(np.asarray(each.positions) for each in files)])
    for point, apart in zip(points, KDTree(sites).query(points)[0], strict=True):
        if apart > _FURTHEST_SUBSTATION:
            raise ValueError(
                f"The substation at {point[0]:.0f}, {point[1]:.0f} is {apart / 1000:,.0f} km from "
                "the farm. Give x and then y, in the boundary's coordinate system."
            )
    return points
